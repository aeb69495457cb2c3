//! The connection for subscriptions, opened when the first one is needed.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Once};
use std::time::Duration;

use redis::{PushInfo, RedisResult, Value};
use tokio::runtime::Handle;
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::server::Server;
use super::session::Session;
use crate::redis::script::Request;
use crate::redis::{Error, ErrorKind};
use crate::sync::Mutex;

const MOST_PER_COMMAND: usize = 512;
const LONGEST_UNCHECKED: Duration = Duration::from_millis(2500);
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_millis(500);

pub(in crate::redis) enum Notice<'a> {
    /// Every message is heard from now on. Earlier ones may have been missed.
    Subscribed,
    Message(&'a [u8]),
    /// Nothing is heard until the next `Subscribed`.
    Interrupted(&'a Error),
}

/// Runs on the connection's own task, so it only passes the notice on.
type Listener = Arc<dyn Fn(Notice<'_>) + Send + Sync>;

/// The connection closes when this is dropped.
pub(in crate::redis) struct Channels {
    shared: Arc<Shared>,
    runtime: Handle,
    started: Once,
    alive: watch::Sender<()>,
}

/// Stops listening when dropped.
pub(in crate::redis) struct Listening {
    shared: Arc<Shared>,
    channel: String,
    number: u64,
}

struct Shared {
    server: Arc<Server>,
    registry: Mutex<Registry>,
    changed: Notify,
}

#[derive(Default)]
struct Registry {
    listeners: HashMap<String, HashMap<u64, Listener>>,
    /// Channels to subscribe to, with their listeners that have not heard `Subscribed` yet.
    joining: HashMap<String, HashSet<u64>>,
    leaving: HashSet<String>,
    issued: u64,
}

impl Channels {
    pub(in crate::redis) fn new(server: Arc<Server>, runtime: Handle) -> Self {
        Self {
            shared: Arc::new(Shared {
                server,
                registry: Mutex::default(),
                changed: Notify::new(),
            }),
            runtime,
            started: Once::new(),
            alive: watch::Sender::new(()),
        }
    }

    pub(in crate::redis) fn listen(
        &self,
        channel: String,
        listener: impl Fn(Notice<'_>) + Send + Sync + 'static,
    ) -> Listening {
        self.started.call_once(|| {
            let (shared, mut alive) = (self.shared.clone(), self.alive.subscribe());
            self.runtime.spawn(async move {
                tokio::select! {
                    _ = alive.changed() => {}
                    () = shared.server.life.until_closed(supervise(&shared)) => {}
                }
            });
        });
        let number = self
            .shared
            .registry
            .lock()
            .add(&channel, Arc::new(listener));
        self.shared.changed.notify_one();
        Listening {
            shared: self.shared.clone(),
            channel,
            number,
        }
    }

    /// Rings `bell` whenever there may be news, which includes having missed some.
    pub(in crate::redis) fn ring(&self, channel: String, bell: &Arc<Notify>) -> Listening {
        let bell = bell.clone();
        self.listen(channel, move |_| bell.notify_one())
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        let listener = self
            .shared
            .registry
            .lock()
            .remove(&self.channel, self.number);
        drop(listener);
        self.shared.changed.notify_one();
    }
}

impl Registry {
    fn add(&mut self, channel: &str, listener: Listener) -> u64 {
        self.issued += 1;
        let listeners = self.listeners.entry(channel.into()).or_default();
        listeners.insert(self.issued, listener);
        let joining = self.joining.entry(channel.into()).or_default();
        joining.insert(self.issued);
        self.leaving.remove(channel);
        self.issued
    }

    fn remove(&mut self, channel: &str, number: u64) -> Option<Listener> {
        if let Some(joining) = self.joining.get_mut(channel) {
            joining.remove(&number);
        }
        let listeners = self.listeners.get_mut(channel)?;
        let listener = listeners.remove(&number);
        if listeners.is_empty() {
            self.listeners.remove(channel);
            self.joining.remove(channel);
            self.leaving.insert(channel.into());
        }
        listener
    }

    /// A new connection has no subscriptions.
    fn start_over(&mut self) {
        let all = self.listeners.iter();
        let all = all.map(|(channel, those)| (channel.clone(), those.keys().copied().collect()));
        self.joining = all.collect();
        self.leaving = HashSet::new();
    }

    /// The channels to leave, the channels to join, and who waits to hear of the latter.
    fn take_changes(&mut self) -> (Vec<String>, Vec<String>, Vec<Listener>) {
        let (mut joining, mut newcomers) = (Vec::new(), Vec::new());
        for (channel, numbers) in std::mem::take(&mut self.joining) {
            let listeners = &self.listeners[&channel];
            newcomers.extend(numbers.iter().map(|number| listeners[number].clone()));
            joining.push(channel);
        }
        let leaving = std::mem::take(&mut self.leaving).into_iter().collect();
        (leaving, joining, newcomers)
    }
}

impl Shared {
    fn deliver(&self, push: &PushInfo) {
        let [Value::BulkString(channel), Value::BulkString(message)] = &push.data[..] else {
            return;
        };
        let listeners: Vec<Listener> = {
            let registry = self.registry.lock();
            let listeners = registry.listeners.get(&*String::from_utf8_lossy(channel));
            listeners
                .into_iter()
                .flat_map(HashMap::values)
                .cloned()
                .collect()
        };
        for listener in listeners {
            listener(Notice::Message(message));
        }
    }

    fn interrupt(&self, error: &Error) {
        let listeners: Vec<Listener> = {
            let mut registry = self.registry.lock();
            registry.start_over();
            let channels = registry.listeners.values();
            channels.flat_map(HashMap::values).cloned().collect()
        };
        for listener in listeners {
            listener(Notice::Interrupted(error));
        }
    }

    /// Keeps the server's subscriptions in step with the registry, until that fails.
    async fn serve(&self, session: &Session) -> Result<std::convert::Infallible, Error> {
        let mut connection = session.connection.clone();
        let period = LONGEST_UNCHECKED.min(self.server.options.timeout / 2);
        let mut next_check = Instant::now() + period;
        loop {
            let (leaving, joining, newcomers) = self.registry.lock().take_changes();
            for channels in leaving.chunks(MOST_PER_COMMAND) {
                (self.in_time(session, connection.unsubscribe(channels))).await?;
            }
            for channels in joining.chunks(MOST_PER_COMMAND) {
                (self.in_time(session, connection.subscribe(channels))).await?;
            }
            for listener in newcomers {
                listener(Notice::Subscribed);
            }
            let _ = timeout_at(next_check, self.changed.notified()).await;
            if Instant::now() >= next_check {
                self.in_time(session, self.check(session)).await?;
                next_check = Instant::now() + period;
            }
        }
    }

    /// A connection that died in silence, or whose server was demoted, looks like a quiet one.
    async fn check(&self, session: &Session) -> RedisResult<()> {
        let ping = Request::on_primary(&self.server.keys.format, "PING");
        match session.send(&ping.command, None).await {
            Err(cause) if cause.code().is_none() => Err(cause),
            Err(refusal) if self.server.route.heed_refusal(session, &refusal) => Err(refusal),
            // A primary that refuses writes for now still passes messages on.
            _ => Ok(()),
        }
    }

    async fn in_time(
        &self,
        session: &Session,
        command: impl Future<Output = RedisResult<()>>,
    ) -> Result<(), Error> {
        match timeout(self.server.options.timeout / 2, command).await {
            Ok(answer) => answer.map_err(|cause| session.node().explain(&cause)),
            Err(_) => Err(session.node().silence()),
        }
    }
}

async fn supervise(shared: &Arc<Shared>) {
    let (server, receiver) = (&shared.server, shared.clone());
    let on_message = move |push| receiver.deliver(&push);
    loop {
        let on_failure = |error| shared.interrupt(&error);
        let opening = server.reopen(server.options.timeout, on_message.clone(), on_failure);
        let session = opening.await;
        let error = tokio::select! {
            Err(error) = shared.serve(&session) => error,
            () = server.route.outdated(&session) => {
                let problem = "closed the connection, or is no longer the primary";
                session.node().error(ErrorKind::Unavailable, problem)
            }
        };
        drop(session);
        shared.interrupt(&error);
        if error.kind() != ErrorKind::Unavailable {
            sleep(PAUSE_AFTER_REFUSAL).await;
        }
    }
}
