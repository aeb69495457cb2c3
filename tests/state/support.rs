//! An emitter as awkward as the contract allows, and shorthands.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::task::{Wake, Waker};

use futures::FutureExt;
use futures::channel::mpsc::{self, UnboundedSender};
use revocable::state::{Active, Flag, Unreachable};
use revocable::{Condition, EventSource, event_state, state::EventState};

pub type Listener = Box<dyn Fn() + Send + Sync>;
type Listeners = Mutex<BTreeMap<usize, (String, Listener)>>;

/// Calls and drops its listeners under its own lock, which unsubscribing takes too.
#[derive(Default)]
pub struct Link {
    listeners: Arc<Listeners>,
    next_id: AtomicUsize,
}

impl Link {
    pub fn emit(&self, event: &str) {
        for (name, listener) in self.listeners.lock().unwrap().values() {
            if name == event {
                listener();
            }
        }
    }

    pub fn up(&self) {
        self.emit("up");
    }

    pub fn down(&self) {
        self.emit("down");
    }

    pub fn drop_listeners(&self, event: &str) {
        let mut listeners = self.listeners.lock().unwrap();
        listeners.retain(|_, (name, _)| name != event);
    }

    /// The events that have listeners, in the order of subscription.
    pub fn subscribed(&self) -> Vec<String> {
        let listeners = self.listeners.lock().unwrap();
        listeners.values().map(|(name, _)| name.clone()).collect()
    }

    pub fn condition(&self) -> Condition<'_> {
        Condition::new().on(self, "up").off(self, "down")
    }
}

pub struct Unsubscribe(Weak<Listeners>, usize);

impl Drop for Unsubscribe {
    fn drop(&mut self) {
        if let Some(listeners) = self.0.upgrade() {
            listeners.lock().unwrap().remove(&self.1);
        }
    }
}

impl EventSource for Link {
    type Event = str;
    type Subscription = Unsubscribe;

    fn subscribe(&self, event: &str, listener: Listener) -> Unsubscribe {
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let mut listeners = self.listeners.lock().unwrap();
        listeners.insert(id, (event.to_owned(), listener));
        Unsubscribe(Arc::downgrade(&self.listeners), id)
    }
}

/// A source whose `subscribe` is a closure. What that returns is kept as the subscription.
pub struct Scripted<F>(pub F);

impl<F: Fn(Listener) -> Option<Listener>> EventSource for Scripted<F> {
    type Event = ();
    type Subscription = Option<Listener>;

    fn subscribe(&self, (): &(), listener: Listener) -> Option<Listener> {
        self.0(listener)
    }
}

/// Unnamed conditions over links that are all down.
pub fn links<const N: usize>() -> ([Link; N], EventState) {
    let links = std::array::from_fn(|_| Link::default());
    let state = event_state(links.iter().map(Link::condition));
    (links, state)
}

/// Unnamed conditions over flags.
pub fn flags<const N: usize>(active: [bool; N]) -> ([Flag; N], EventState) {
    let flags = active.map(Flag::new);
    let state = event_state(flags.iter().map(Condition::from_flag));
    (flags, state)
}

#[cfg(feature = "tokio")]
pub fn watched(up: bool) -> (tokio::sync::watch::Sender<bool>, Condition<'static>) {
    let (sender, receiver) = tokio::sync::watch::channel(up);
    (sender, Condition::from_watch(receiver, |&up| up))
}

/// A waker that runs `action` on the waking thread.
pub fn on_wake(action: impl Fn() + Send + Sync + 'static) -> Waker {
    struct OnWake<F>(F);

    impl<F: Fn()> Wake for OnWake<F> {
        fn wake(self: Arc<Self>) {
            self.0();
        }
    }

    Arc::new(OnWake(action)).into()
}

pub struct Reporter(pub UnboundedSender<bool>);

impl Reporter {
    pub fn send(&self, readings: impl IntoIterator<Item = bool>) {
        for reading in readings {
            self.0.unbounded_send(reading).unwrap();
        }
    }
}

pub fn stream() -> (Reporter, Condition<'static>) {
    let (sender, readings) = mpsc::unbounded();
    (Reporter(sender), Condition::from_stream(readings))
}

#[track_caller]
pub fn now<T>(future: impl Future<Output = T>) -> T {
    future.now_or_never().expect("ready at the first poll")
}

#[track_caller]
pub fn active(state: &EventState) -> Active {
    now(state.all_active()).unwrap()
}

#[track_caller]
pub fn failure(state: &EventState) -> Unreachable {
    now(state.all_active()).unwrap_err()
}

#[track_caller]
pub fn assert_waits(future: impl Future) {
    assert!(future.now_or_never().is_none(), "it should still wait");
}
