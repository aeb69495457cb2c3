//! The task that reads who is present, and feeds conditions.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::time::{Instant, sleep, sleep_until};

use crate::emitter::Subscription;
use crate::redis::client::Client;
use crate::redis::connection::{Link, Listening};
use crate::redis::script;
use crate::sync::Mutex;
use crate::{Condition, Emitter, EventSource};

/// The longest that the task relies on announcements alone.
const LONGEST_SLEEP: Duration = Duration::from_secs(10);
/// Bounds how often all names are read, however many of them are changing.
const SHORTEST_SLEEP: Duration = Duration::from_millis(5);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);

/// The task ends when this is dropped.
pub(in crate::redis) struct Watcher {
    this: Weak<Self>,
    client: Arc<Client>,
    shared: Arc<Shared>,
    started: OnceLock<()>,
    alive: watch::Sender<()>,
}

#[derive(Default)]
struct Shared {
    /// By key.
    names: Mutex<HashMap<String, Name>>,
    edges: Emitter<Edge, ()>,
    stale: Arc<Notify>,
    task_gone: AtomicBool,
}

struct Name {
    /// `Some` while it is active: the time up to which it is known to be held.
    held_until: Option<Instant>,
    watches: usize,
    _listening: Listening,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::redis) struct Edge {
    key: String,
    active: bool,
}

/// One listener of one name. It keeps the connection open.
pub(in crate::redis) struct Watch {
    watcher: Arc<Watcher>,
    key: String,
    _subscription: Subscription,
}

impl Watcher {
    pub(in crate::redis) fn new(client: Arc<Client>) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            this: this.clone(),
            client,
            shared: Arc::default(),
            started: OnceLock::new(),
            alive: watch::Sender::default(),
        })
    }

    pub(in crate::redis) fn condition(&self, name: &str) -> Condition<'_> {
        let key = self.client.keys().presence(name);
        let edge = |active| Edge {
            key: key.clone(),
            active,
        };
        let condition = Condition::new().named(name);
        let condition = condition.on(self, &edge(true)).off(self, &edge(false));
        condition.initially(move || {
            let names = self.shared.names.lock();
            names
                .get(&key)
                .is_some_and(|name| name.held_until.is_some())
        })
    }
}

impl EventSource for Watcher {
    type Event = Edge;
    type Subscription = Watch;

    fn subscribe(&self, edge: &Edge, listener: Box<dyn Fn() + Send + Sync>) -> Watch {
        let Self { client, shared, .. } = self;
        self.started.get_or_init(|| {
            let (task, link) = (Task(shared.clone()), client.keeper.shared.clone());
            let mut alive = self.alive.subscribe();
            client.runtime.spawn(async move {
                tokio::select! {
                    _ = alive.changed() => {}
                    () = link.server.life.until_closed(task.run(&link)) => {}
                }
            });
        });
        // Made outside the lock, and dropped outside it if the name is watched already.
        let channel = client.keys().channel(&edge.key);
        let mut listening = Some(client.channels.ring(channel, &shared.stale));
        let mut names = shared.names.lock();
        let name = names.entry(edge.key.clone()).or_insert_with(|| Name {
            held_until: None,
            watches: 0,
            _listening: listening.take().expect("it is taken once"),
        });
        name.watches += 1;
        drop(names);
        shared.stale.notify_one();
        let subscription = shared.edges.subscribe(edge, listener);
        if shared.task_gone.load(Ordering::SeqCst) {
            shared.edges.clear();
        }
        Watch {
            watcher: self.this.upgrade().expect("it is borrowed, so it lives"),
            key: edge.key.clone(),
            _subscription: subscription,
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let _unwatched;
        let mut names = self.watcher.shared.names.lock();
        if let Some(name) = names.get_mut(&self.key) {
            name.watches -= 1;
            if name.watches == 0 {
                _unwatched = names.remove(&self.key);
            }
        }
    }
}

impl Shared {
    /// Tells every off before any on, so that names that never overlapped are never seen
    /// active together.
    fn update(&self, held_until: impl Fn(&str, Option<Instant>) -> Option<Instant>) {
        let now = Instant::now();
        for active in [false, true] {
            let mut changed = Vec::new();
            for (key, name) in self.names.lock().iter_mut() {
                let until = held_until(key, name.held_until).filter(|until| *until > now);
                if until.is_some() == active {
                    if name.held_until.is_some() != active {
                        changed.push(key.clone());
                    }
                    name.held_until = until;
                }
            }
            for key in changed {
                self.edges.emit(&Edge { key, active }, &());
            }
        }
    }

    fn first_lease_end(&self) -> Option<Instant> {
        let names = self.names.lock();
        names.values().filter_map(|name| name.held_until).min()
    }

    /// Runs `future`, and meanwhile turns off the names whose leases run out.
    async fn expiring<R>(&self, future: impl Future<Output = R>) -> R {
        let mut future = pin!(future);
        while let Some(lease_end) = self.first_lease_end() {
            tokio::select! {
                biased;
                output = &mut future => return output,
                () = sleep_until(lease_end) => self.update(|_, until| until),
            }
        }
        future.await
    }
}

struct Task(Arc<Shared>);

impl Task {
    async fn run(&self, link: &Link) {
        let shared = &self.0;
        loop {
            let pause = match shared.expiring(self.read(link)).await {
                // Long before the first end, so that most of a lease is in hand for an outage.
                true => (shared.first_lease_end()).map_or(LONGEST_SLEEP, |lease_end| {
                    LONGEST_SLEEP.min(lease_end.saturating_duration_since(Instant::now()) / 4)
                }),
                false => PAUSE_AFTER_FAILURE,
            };
            let rest = async {
                sleep(SHORTEST_SLEEP).await;
                let _ = tokio::time::timeout(pause, shared.stale.notified()).await;
            };
            shared.expiring(rest).await;
        }
    }

    /// Tells whether what is known now is fresh.
    async fn read(&self, link: &Link) -> bool {
        let keys: Vec<String> = self.0.names.lock().keys().cloned().collect();
        if keys.is_empty() {
            return true;
        }
        let mut request = script::PRESENCE.request(keys.len());
        request.command.arg(&keys);
        // The server looks later than this, so a lease is never taken for longer than it is.
        let asked = Instant::now();
        let Ok(remaining) = link.run::<Vec<u64>>(&request).await else {
            return false;
        };
        let answered = Instant::now();
        let mut fresh = true;
        let held = keys.iter().zip(remaining).filter(|(_, millis)| *millis > 0);
        let held_until: HashMap<&str, Instant> = held
            .map(|(key, millis)| (&**key, asked + Duration::from_millis(millis)))
            .inspect(|(_, until)| fresh &= *until > answered)
            .collect();
        self.0.update(|key, _| held_until.get(key).copied());
        fresh
    }
}

/// Conditions take the loss of their listeners as inactive for good, which is right when the
/// namespace is closed or the runtime has dropped this task.
impl Drop for Task {
    fn drop(&mut self) {
        self.0.update(|_, _| None);
        self.0.task_gone.store(true, Ordering::SeqCst);
        self.0.edges.clear();
    }
}
