//! How a condition is described.

use std::borrow::Borrow;
use std::fmt;

use futures_core::Stream;

use super::feed::Readable;
use super::flag::Flag;
use super::runtime::Runtime;
use super::source::EventSource;

/// Takes a listener, and gives what unsubscribes it when dropped.
type Subscribe<'a> = Box<dyn FnOnce(Box<dyn Fn() + Send + Sync>) -> Box<dyn Send> + Send + 'a>;

/// What a condition follows, events apart.
pub(super) enum Origin<'a> {
    Flag(&'a Flag),
    Feed(Readable),
}

/// A status that a [`Flag`], events, a watch or a stream turn on and off. It starts inactive.
///
/// It is not a counter: one `off` undoes any number of `on`s. Nothing is subscribed or read until
/// it is given to [`event_state`](super::event_state()) or a [`Roster`](super::Roster), and the
/// borrows of its sources end there.
///
/// # When sources go away
///
/// | What happens | The condition |
/// |---|---|
/// | Its sources drop every `off` listener | is inactive for good: nobody could report a loss |
/// | Its sources drop every `on` listener | stays as it is, but cannot activate again |
/// | The last clone of its flag is dropped | is inactive for good |
/// | Its watch closes, or its stream ends or panics | is inactive for good |
///
/// So a condition with no `off` is a latch: once fired, it outlives its source.
/// [`latched`](Self::latched) makes one of any condition.
///
/// # Examples
///
/// ```
/// use revocable::{Condition, Emitter, EventSource, event_state};
///
/// fn link<'a>(name: &str, socket: &'a (impl EventSource<Event = str> + Sync)) -> Condition<'a> {
///     Condition::new()
///         .named(name)
///         .on(socket, "connected")
///         .off(socket, "closed")
///         .off(socket, "failed")
/// }
///
/// let socket = Emitter::<str, ()>::new();
/// let state = event_state([link("feed", &socket)]);
/// socket.emit("connected", &());
/// assert!(state.is_active());
/// socket.emit("failed", &());
/// assert_eq!(state.inactive(), ["feed"]);
/// ```
#[derive(Default)]
#[must_use = "a condition does nothing until it is given to `event_state` or a roster"]
pub struct Condition<'a> {
    pub(super) name: Option<String>,
    pub(super) ons: Vec<Subscribe<'a>>,
    pub(super) offs: Vec<Subscribe<'a>>,
    pub(super) initially: Option<Box<dyn FnOnce() -> bool + Send + 'a>>,
    pub(super) origin: Option<Origin<'a>>,
    pub(super) latches: bool,
}

impl<'a> Condition<'a> {
    /// A condition with no sources yet. Left so, it can never be active.
    pub fn new() -> Self {
        Self::default()
    }

    fn following(origin: Origin<'a>) -> Self {
        Self {
            origin: Some(origin),
            ..Self::default()
        }
    }

    /// A condition that is active while `flag` is, and inactive for good once its last clone is gone.
    ///
    /// The flag overrides [`initially`](Self::initially).
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let warmed_up = Flag::new(true);
    /// assert!(event_state([Condition::from_flag(&warmed_up)]).is_active());
    /// ```
    pub fn from_flag(flag: &'a Flag) -> Self {
        Self::following(Origin::Flag(flag))
    }

    /// A condition that follows the items of `stream`, and is inactive for good once that ends.
    ///
    /// The stream is read to its end before any verdict, by whoever asks for one; while nobody
    /// does, its items pile up. An item counts from when it is read, so its order against other
    /// sources is not kept. Every item wakes every waiter. A stream that is always ready never
    /// lets a wait succeed. To read tokio's channels, keep the `tokio` feature on: without it a
    /// channel that has used up the task's budget looks as if it had no more items.
    ///
    /// A plain thread reads it inside the tokio runtime that last read it, or else the one in which
    /// it or its state was made, so it may use timers and sockets.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::channel::mpsc;
    /// use revocable::{Condition, event_state};
    ///
    /// let (report, reports) = mpsc::unbounded();
    /// let state = event_state([Condition::from_stream(reports).named("disk")]);
    ///
    /// report.unbounded_send(true).unwrap();
    /// assert!(state.inactive().is_empty());
    /// drop(report);
    /// assert_eq!(state.inactive(), ["disk"]);
    /// ```
    pub fn from_stream(stream: impl Stream<Item = bool> + Send + 'static) -> Self {
        let mut runtime = Runtime::default();
        runtime.note();
        Self::following(Origin::Feed(Readable::Stream(Box::pin(stream), runtime)))
    }

    /// A condition that is active while `is_active` holds for the value in `watch`, and inactive
    /// for good once the watch closes.
    ///
    /// It is read before any verdict, by whoever asks for one, and a verdict agrees with every value
    /// that the caller could have seen. A watch keeps only its latest value, so a drop that is
    /// overwritten before it is read is never seen. The condition counts as two of its receivers.
    ///
    /// `is_active` runs while the value is borrowed, and must not send to the same watch. Nor may a
    /// caller that holds a `borrow()` of the watch use the state: with a sender waiting, that can
    /// deadlock.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{Condition, event_state};
    /// use tokio::sync::watch;
    ///
    /// let (replicas, count) = watch::channel(1);
    /// let state = event_state([Condition::from_watch(count, |&n| n >= 2).named("replicas")]);
    /// assert_eq!(state.inactive(), ["replicas"]);
    ///
    /// replicas.send_replace(3);
    /// assert!(state.inactive().is_empty());
    /// ```
    #[cfg(feature = "tokio")]
    pub fn from_watch<T: Send + Sync + 'static>(
        watch: tokio::sync::watch::Receiver<T>,
        is_active: impl FnMut(&T) -> bool + Send + 'static,
    ) -> Self {
        Self::following(Origin::Feed(super::watch::readable(watch, is_active)))
    }

    /// Names the condition in errors and in [`inactive`](super::EventState::inactive).
    ///
    /// One with no name goes by its position: `#0`, `#1` and so on.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{Condition, event_state};
    ///
    /// let state = event_state([Condition::new().named("db"), Condition::new()]);
    /// assert_eq!(state.inactive(), ["db", "#1"]);
    /// ```
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Activates the condition whenever `source` emits `event`. May be repeated.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{Condition, Emitter, event_state};
    ///
    /// let config = Emitter::<str, ()>::new();
    /// let state = event_state([Condition::new().on(&config, "loaded")]);
    /// assert!(!state.is_active());
    /// config.emit("loaded", &());
    /// assert!(state.is_active());
    /// ```
    pub fn on<S>(mut self, source: &'a S, event: &S::Event) -> Self
    where
        S: EventSource<Event: ToOwned<Owned: Send + 'a>> + Sync + ?Sized,
    {
        self.ons.push(subscribe_later(source, event));
        self
    }

    /// Deactivates the condition whenever `source` emits `event`. May be repeated.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{Condition, Emitter, event_state};
    ///
    /// let socket = Emitter::<str, ()>::new();
    /// let state = event_state([Condition::new().off(&socket, "closed").initially(|| true)]);
    /// assert!(state.is_active());
    /// socket.emit("closed", &());
    /// assert!(!state.is_active());
    /// ```
    pub fn off<S>(mut self, source: &'a S, event: &S::Event) -> Self
    where
        S: EventSource<Event: ToOwned<Owned: Send + 'a>> + Sync + ?Sized,
    {
        self.offs.push(subscribe_later(source, event));
        self
    }

    /// Asks `is_active` for the first status, for a source that may be up already.
    ///
    /// It runs once, after the `off`s and then the `on`s have subscribed, so no change falls into
    /// a gap. Its answer overrides events heard before it starts; an event heard after it starts
    /// overrides the answer, as does a flag, and any reading of a watch or stream. A second call
    /// replaces the first.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{Condition, event_state};
    ///
    /// let changes = futures::stream::pending();
    /// let state = event_state([Condition::from_stream(changes).initially(|| true)]);
    /// assert!(state.inactive().is_empty());
    /// ```
    pub fn initially(mut self, is_active: impl FnOnce() -> bool + Send + 'a) -> Self {
        self.initially = Some(Box::new(is_active));
        self
    }

    /// Makes the condition stay active for good once it has been seen active, whatever becomes of
    /// its source. For start-up steps.
    ///
    /// A watch or a stream is seen when it is read. A stream is dropped once it has set the latch.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let migrated = Flag::new(false);
    /// let state = event_state([Condition::from_flag(&migrated).latched()]);
    /// migrated.set(true);
    /// drop(migrated);
    /// assert!(state.is_active());
    /// ```
    pub fn latched(mut self) -> Self {
        self.latches = true;
        self
    }

    pub(super) fn has_feed(&self) -> bool {
        matches!(self.origin, Some(Origin::Feed(_)))
    }
}

impl fmt::Debug for Condition<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

fn subscribe_later<'a, S>(source: &'a S, event: &S::Event) -> Subscribe<'a>
where
    S: EventSource<Event: ToOwned<Owned: Send + 'a>> + Sync + ?Sized,
{
    let event = event.to_owned();
    Box::new(move |listener| Box::new(source.subscribe(event.borrow(), listener)))
}
