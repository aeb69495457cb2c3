//! How a condition is described, and how it is attached to its sources.

use std::borrow::Borrow;
use std::fmt;
use std::sync::Arc;

use futures_core::Stream;

use super::EventSource;
use super::board::{Board, Flag};
use super::feed::{Feed, Readings};
use crate::sync::Mutex;

pub(super) type Subscription = Box<dyn Send>;
type Subscribe<'a> = Box<dyn FnOnce(Listener) -> Subscription + Send + 'a>;

/// A flag that events, a watch or a stream turn on and off. It starts inactive.
///
/// It is not a counter: one `off` undoes any number of `on`s. Nothing is subscribed or read until
/// it is given to [`event_state`](super::event_state()), and the borrows of its sources end there.
///
/// # When sources go away
///
/// | What happens | The condition |
/// |---|---|
/// | Its sources drop every `off` listener | is inactive for good: nobody could report a loss |
/// | Its sources drop every `on` listener | stays as it is, but cannot activate again |
/// | Its watch closes, or its stream ends or panics | is inactive for good |
///
/// So a condition with no `off` is a latch: once fired, it outlives its source.
///
/// # Examples
///
/// ```
/// use revocable::{Condition, EventSource};
///
/// fn link<'a>(name: &str, socket: &'a (impl EventSource<Event = str> + Sync)) -> Condition<'a> {
///     Condition::new()
///         .named(name)
///         .on(socket, "connected")
///         .off(socket, "closed")
///         .off(socket, "failed")
/// }
/// ```
#[derive(Default)]
#[must_use = "a condition does nothing until it is given to `event_state`"]
pub struct Condition<'a> {
    name: Option<String>,
    ons: Vec<Subscribe<'a>>,
    offs: Vec<Subscribe<'a>>,
    initially: Option<Box<dyn FnOnce() -> bool + Send + 'a>>,
    readings: Option<Readings>,
}

impl<'a> Condition<'a> {
    /// A condition with no sources yet. Left so, it can never be active.
    pub fn new() -> Self {
        Self::default()
    }

    /// A condition that follows the items of `stream`, and is inactive for good once that ends.
    ///
    /// The stream is read to its end before any verdict, by whoever asks for one; while nobody
    /// does, its items pile up. An item counts from when it is read, so its order against other
    /// sources is not kept. Every item wakes every waiter. A stream that is always ready never
    /// lets a wait succeed. To read tokio's channels, keep the `tokio` feature on: without it a
    /// channel that has used up the task's budget looks as if it had no more items.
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
        Self {
            readings: Some(Box::pin(stream)),
            ..Self::default()
        }
    }

    /// A condition that is active while `is_active` holds for the value in `watch`, and inactive
    /// for good once the watch closes.
    ///
    /// It is read as [a stream](Self::from_stream) is, starting with the current value. A watch
    /// keeps only its latest value, so a drop that is overwritten before it is read is never
    /// seen. `is_active` runs while the value is borrowed, and must not send to the same watch.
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
        mut watch: tokio::sync::watch::Receiver<T>,
        is_active: impl FnMut(&T) -> bool + Send + 'static,
    ) -> Self {
        watch.mark_changed();
        Self::from_stream(futures_util::stream::unfold(
            (watch, is_active),
            |(mut watch, mut is_active)| async move {
                watch.changed().await.ok()?;
                let active = is_active(&watch.borrow_and_update());
                Some((active, (watch, is_active)))
            },
        ))
    }

    /// Names the condition in errors and in [`inactive`](super::EventState::inactive).
    ///
    /// One with no name goes by its position: `#0`, `#1` and so on.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Activates the condition whenever `source` emits `event`. May be repeated.
    pub fn on<S>(mut self, source: &'a S, event: &S::Event) -> Self
    where
        S: EventSource<Event: ToOwned<Owned: Send + 'a>> + Sync + ?Sized,
    {
        self.ons.push(subscribe_later(source, event));
        self
    }

    /// Deactivates the condition whenever `source` emits `event`. May be repeated.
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
    /// overrides the answer, as does any reading of a watch or stream. A second call replaces the
    /// first.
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

    pub(super) fn flag(&self) -> Flag {
        Flag::new(self.ons.len(), self.offs.len(), self.readings.is_some())
    }

    pub(super) fn take_name(&mut self) -> Option<String> {
        self.name.take()
    }

    /// Subscribes the `on`s or the `off`s. `board` must hold this condition's
    /// [flag](Self::flag) at `condition`.
    pub(super) fn subscribe(
        &mut self,
        activates: bool,
        board: &Arc<Mutex<Board>>,
        condition: usize,
    ) -> impl Iterator<Item = Subscription> {
        let sources = if activates {
            &mut self.ons
        } else {
            &mut self.offs
        };
        sources.drain(..).map(move |subscribe| {
            subscribe(Listener {
                board: board.clone(),
                condition,
                activates,
            })
        })
    }

    /// Ends the set-up, after both calls of [`subscribe`](Self::subscribe).
    pub(super) fn start(self, board: &Arc<Mutex<Board>>, condition: usize) -> Option<Feed> {
        if let Some(is_active) = self.initially {
            board.lock().start_initially(condition);
            let active = is_active();
            board.with(|board, wakes| board.finish_initially(condition, active, wakes));
        }
        board.with(|board, wakes| board.lose_way_on(condition, wakes));
        Some(Feed::new(self.readings?, board, condition))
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
    Box::new(move |listener| {
        Box::new(source.subscribe(event.borrow(), Box::new(move || listener.hear())))
    })
}

/// Owns the board alone, so calling or dropping it under a source's lock never unsubscribes.
struct Listener {
    board: Arc<Mutex<Board>>,
    condition: usize,
    activates: bool,
}

impl Listener {
    fn hear(&self) {
        self.board
            .with(|board, wakes| board.set(self.condition, self.activates, wakes));
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.board.with(|board, wakes| match self.activates {
            true => board.lose_way_on(self.condition, wakes),
            false => board.lose_off_listener(self.condition, wakes),
        });
    }
}
