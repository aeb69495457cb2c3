//! Events as a stream, and the wait for the next one.

use std::error::Error;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::{fmt, mem};

use futures_core::{FusedFuture, FusedStream, Stream};

use super::subscription::Subscription;
use crate::collections::Line;
use crate::sync::{Mutex, budget};

const BYTES_KEPT: usize = 1024;

/// Not a queue, because an eviction and its count have to change under one lock for a gap to be
/// reported exactly where it is.
struct Buffer<T> {
    events: Line<T, BYTES_KEPT>,
    capacity: usize,
    /// Events evicted from just before the front.
    missed: u64,
    closed: bool,
    reader: Option<Waker>,
}

/// The emitter's end of a stream. Dropping it ends the stream.
pub(super) struct Inlet<T>(Arc<Mutex<Buffer<T>>>);

impl<T> Inlet<T> {
    pub(super) fn push(&self, event: T) {
        let _evicted = self.change(|buffer| {
            let mut evicted = None;
            if buffer.events.len() == buffer.capacity {
                evicted = buffer.events.pop_front();
                buffer.missed += 1;
            }
            buffer.events.push_back(event);
            evicted
        });
    }

    fn change<R>(&self, change: impl FnOnce(&mut Buffer<T>) -> R) -> R {
        self.0.with(|buffer, wakes| {
            if let Some(reader) = buffer.reader.take() {
                wakes.wake(reader);
            }
            change(buffer)
        })
    }
}

impl<T> Drop for Inlet<T> {
    fn drop(&mut self) {
        self.change(|buffer| buffer.closed = true);
    }
}

#[track_caller]
pub(super) fn open<T>(
    capacity: usize,
    subscribe: impl FnOnce(Inlet<T>) -> Subscription,
) -> EventStream<T> {
    assert!(capacity > 0, "an event stream needs a capacity above zero");
    let buffer = Arc::new(Mutex::new(Buffer {
        events: Line::default(),
        capacity,
        missed: 0,
        closed: false,
        reader: None,
    }));
    EventStream {
        _subscription: subscribe(Inlet(Arc::clone(&buffer))),
        buffer,
        ended: false,
    }
}

/// Copies of an emitter's events, from [`stream`](super::Emitter::stream).
///
/// An emit never waits for a stream. When the stream is full, its oldest event makes room, and
/// the reader gets one [`Lagged`] in the place of those it missed. If producers should wait
/// instead, have an async listener send into a bounded queue.
///
/// It yields what it holds and then ends once the emitter is dropped or removes it. Dropping it
/// unsubscribes.
///
/// # Cancel safety
///
/// An event leaves the stream only in the poll that returns it, so a cancelled read loses nothing.
#[must_use = "dropping a stream unsubscribes"]
pub struct EventStream<T> {
    _subscription: Subscription,
    buffer: Arc<Mutex<Buffer<T>>>,
    ended: bool,
}

impl<T> EventStream<T> {
    fn poll_buffer(&self, waker: &Waker) -> Poll<Option<Result<T, Lagged>>> {
        self.buffer.with(|buffer, wakes| {
            if buffer.missed > 0 {
                let missed = mem::take(&mut buffer.missed);
                return Poll::Ready(Some(Err(Lagged { missed })));
            }
            if let Some((_, event)) = buffer.events.pop_front() {
                return Poll::Ready(Some(Ok(event)));
            }
            if buffer.closed {
                return Poll::Ready(None);
            }
            match &mut buffer.reader {
                Some(stored) => wakes.refresh(stored, waker),
                none => *none = Some(waker.clone()),
            }
            Poll::Pending
        })
    }
}

impl<T> Stream for EventStream<T> {
    type Item = Result<T, Lagged>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let item = ready!(budget::poll(cx, |cx| self.poll_buffer(cx.waker())));
        self.ended = item.is_none();
        Poll::Ready(item)
    }
}

impl<T> FusedStream for EventStream<T> {
    fn is_terminated(&self) -> bool {
        self.ended
    }
}

impl<T> fmt::Debug for EventStream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventStream").finish_non_exhaustive()
    }
}

/// An [`EventStream`] was full and dropped its oldest events. It goes on with those it kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lagged {
    /// How many events were dropped at this place in the stream.
    pub missed: u64,
}

impl fmt::Display for Lagged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let missed = self.missed;
        write!(f, "the stream was full and missed {missed} of its events")
    }
}

impl Error for Lagged {}

/// The wait for one event, from [`next`](super::Emitter::next).
///
/// It listens from that call on, not from its first poll. It gives `None` if the emitter is
/// dropped, or removes it, before the event comes.
///
/// # Cancel safety
///
/// Dropping it unsubscribes and takes nothing from other listeners, but its own copy of the event
/// goes with it, and events between two waits reach neither. In a `select!` loop, poll one wait by
/// `&mut`, or read an [`EventStream`].
#[must_use = "dropping the wait unsubscribes"]
pub struct Next<T>(EventStream<T>);

impl<T> Next<T> {
    /// `stream` is fed once at most, so it never lags.
    pub(super) fn of(stream: EventStream<T>) -> Self {
        Self(stream)
    }
}

impl<T> Future for Next<T> {
    type Output = Option<T>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let item = ready!(Pin::new(&mut self.0).poll_next(cx));
        self.0.ended = true;
        Poll::Ready(item.and_then(Result::ok))
    }
}

impl<T> FusedFuture for Next<T> {
    fn is_terminated(&self) -> bool {
        self.0.ended
    }
}

impl<T> fmt::Debug for Next<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Next").finish_non_exhaustive()
    }
}
