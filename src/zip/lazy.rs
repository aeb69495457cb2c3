//! The zip as a stream.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use futures_core::{FusedStream, Stream};

use super::seat::Place;
use super::shape::Queues;
use super::table::{Table, arrange, by_queue};
use super::verdict::Match;
use crate::queue::error::{RecvTimeoutError, TryRecvError};
use crate::queue::{Supply, Watch};
use crate::sync::{blocking, budget};

/// The quick way to a row saves nothing on a larger one, and needs more of a debug build's stack.
const LARGEST_QUICK_ROW: usize = 4096;

/// Zips a tuple, array or `Vec` of [`Receiver`](crate::queue::Receiver)s into a stream of rows of
/// the same shape.
///
/// A row is taken from all the queues in one atomic step. Until that step every value stays in its
/// queue, where it can be revoked, and where other consumers can take it and so starve the zip.
/// Zips over the same queues in any order never deadlock. A queue may stand more than once, and
/// then gives that many values to each row, in order.
///
/// The stream ends once any queue can never supply its share, and at once if there are no queues.
/// Leftovers stay queued for as long as any receiver lives.
///
/// # Panics
///
/// If a queue stands more often than its capacity, since no row could ever form. A row whose
/// values together weigh more than their queue's capacity never forms either, and that is not
/// detected.
///
/// # Cancel safety
///
/// The zip never holds a value, so dropping it or its `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use revocable::{lazy_zip, queue};
///
/// # futures::executor::block_on(async {
/// let (join, lobby) = queue::unbounded();
/// let mut matches = lazy_zip([lobby.clone(), lobby]);
///
/// let red = join.try_send("red").unwrap();
/// assert!(matches.try_recv().is_err());
/// assert_eq!(red.revoke(), Ok("red"));
///
/// join.try_send("green").unwrap();
/// join.try_send("blue").unwrap();
/// assert_eq!(matches.recv().await, Some(["green", "blue"]));
/// # });
/// ```
#[doc(alias = "lazyZip")]
#[track_caller]
pub fn lazy_zip<Q: Queues>(queues: Q) -> LazyZip<Q> {
    let (width, too_small) = inspect(&queues, |places| {
        arrange(places);
        let too_small = by_queue(places)
            .map(|(first, others)| (1 + others.len(), first.seat.max_capacity()))
            .find(|(share, capacity)| share > capacity);
        (places.len(), too_small)
    });
    if let Some((share, capacity)) = too_small {
        panic!("a queue stands {share} times in the zip, but its capacity is {capacity}");
    }
    LazyZip {
        queues: Some(queues),
        watches: (0..width).map(|_| Watch::default()).collect(),
        terminated: width == 0,
    }
}

/// The stream of rows from [`lazy_zip`].
#[must_use = "a zip takes nothing until it is polled"]
pub struct LazyZip<Q: Queues> {
    /// `None` only on the way out of `into_inner`.
    queues: Option<Q>,
    /// One for each position. Only the first seat at a queue uses its own.
    watches: Box<[Watch]>,
    terminated: bool,
}

impl<Q: Queues> LazyZip<Q> {
    /// Waits for a row and takes it, or gives `None` once the zip has ended.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{lazy_zip, queue};
    ///
    /// # futures::executor::block_on(async {
    /// let ((rider, riders), (cab, cabs)) = (queue::unbounded(), queue::unbounded());
    /// let mut rides = lazy_zip((riders, cabs));
    /// rider.try_send("to the airport").unwrap();
    /// cab.try_send(7).unwrap();
    /// drop(cab);
    /// assert_eq!(rides.recv().await, Some(("to the airport", 7)));
    /// assert_eq!(rides.recv().await, None);
    /// # });
    /// ```
    pub fn recv(&mut self) -> impl Future<Output = Option<Q::Row>> {
        futures_util::StreamExt::next(self)
    }

    /// Takes a row without waiting.
    ///
    /// # Errors
    ///
    /// `Disconnected` if the zip has ended, and otherwise `Empty` if no whole row is available.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::queue::{self, error::TryRecvError};
    ///
    /// let (join, lobby) = queue::unbounded();
    /// let pairs = revocable::lazy_zip([lobby.clone(), lobby]);
    /// join.try_send("red").unwrap();
    /// assert_eq!(pairs.try_recv(), Err(TryRecvError::Empty));
    /// join.try_send("blue").unwrap();
    /// assert_eq!(pairs.try_recv(), Ok(["red", "blue"]));
    /// ```
    pub fn try_recv(&self) -> Result<Q::Row, TryRecvError> {
        let mut row = None;
        step(self.queues(), |_| Match::Take, None, &mut row).map_err(Miss::into_error)?;
        Ok(row.expect("the step succeeded"))
    }

    /// Like [`recv`](Self::recv), for a plain thread.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, inside a task of a tokio runtime.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// let mut pairs = revocable::lazy_zip([rx.clone(), rx]);
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| tx.try_send(n).map(drop)));
    /// assert_eq!([pairs.blocking_recv(), pairs.blocking_recv()], [Some([1, 2]), None]);
    /// ```
    #[track_caller]
    pub fn blocking_recv(&mut self) -> Option<Q::Row> {
        let mut row = None;
        blocking::wait(|waker| self.poll_row(waker, &mut row));
        row
    }

    /// Like [`blocking_recv`](Self::blocking_recv), but gives up after `timeout` on the real
    /// clock. Zero tries once, and `Duration::MAX` is for ever.
    ///
    /// # Errors
    ///
    /// If the time runs out or the zip has ended.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, inside a task of a tokio runtime.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// use revocable::queue::{self, error::RecvTimeoutError};
    ///
    /// let (join, lobby) = queue::unbounded();
    /// let mut pairs = revocable::lazy_zip([lobby.clone(), lobby]);
    /// let alone = join.try_send("red").unwrap();
    /// let waited = pairs.blocking_recv_timeout(Duration::from_millis(1));
    /// assert_eq!((waited, alone.revoke()), (Err(RecvTimeoutError::Timeout), Ok("red")));
    /// ```
    #[track_caller]
    pub fn blocking_recv_timeout(&mut self, timeout: Duration) -> Result<Q::Row, RecvTimeoutError> {
        let mut row = None;
        let last_poll = blocking::wait_for(timeout, |waker| self.poll_row(waker, &mut row));
        RecvTimeoutError::unless_ready(last_poll.map(|()| row.take()))
    }

    /// Gives the receivers back, with all their values still queued.
    ///
    /// # Examples
    ///
    /// ```
    /// let (join, lobby) = revocable::queue::unbounded();
    /// let pairs = revocable::lazy_zip([lobby.clone(), lobby]);
    /// join.try_send("odd one out").unwrap();
    /// let [lobby, _] = pairs.into_inner();
    /// assert_eq!(lobby.try_recv(), Ok("odd one out"));
    /// ```
    pub fn into_inner(mut self) -> Q {
        self.unwatch();
        self.queues.take().expect("a zip is taken apart once")
    }

    #[inline]
    fn queues(&self) -> &Q {
        self.queues.as_ref().expect("a zip is taken apart last")
    }

    /// Ready with no row once the zip has ended.
    #[inline]
    fn poll_row(&mut self, waker: &Waker, row: &mut Option<Q::Row>) -> Poll<()> {
        match self.step(&mut |_| Match::Take, Some(waker), row) {
            Ok(()) | Err(Miss::Ended) => Poll::Ready(()),
            Err(Miss::Later | Miss::Discarded) => Poll::Pending,
        }
    }

    /// Asks `judge` once at most. After `Later`, `waker` is woken when another step may do better.
    #[inline]
    pub(super) fn step(
        &mut self,
        judge: &mut impl FnMut(Q::Heads<'_>) -> Match,
        waker: Option<&Waker>,
        row: &mut Option<Q::Row>,
    ) -> Result<(), Miss> {
        let queues = self.queues.as_ref().filter(|_| !self.terminated);
        let queues = queues.ok_or(Miss::Ended)?;
        let has_wait_to_end = self.watches.iter().any(Watch::is_set);
        let mut waiter = waker.map(|waker| (&mut *self.watches, waker));
        let mut miss = None;
        if size_of::<Q::Row>() <= LARGEST_QUICK_ROW && !has_wait_to_end {
            let otherwise = |verdict, places: &mut [Place<'_>]| {
                miss = carry_out(verdict, &mut Table::held(places), waiter.take()).err();
            };
            queues.row_at_hand(&mut *judge, otherwise, row);
            if row.is_some() {
                return Ok(());
            }
        }
        let outcome = miss.map_or_else(|| step(queues, judge, waiter, row), Err);
        self.terminated = outcome == Err(Miss::Ended);
        outcome
    }

    fn unwatch(&mut self) {
        if let Some(queues) = &self.queues
            && self.watches.iter().any(Watch::is_set)
        {
            inspect(queues, |places| {
                Table::lock(places).unwatch(&mut self.watches)
            });
        }
    }
}

/// Why a step gave no row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Miss {
    Later,
    Ended,
    Discarded,
}

impl Miss {
    pub(super) fn into_error(self) -> TryRecvError {
        match self {
            Self::Ended => TryRecvError::Disconnected,
            Self::Later | Self::Discarded => TryRecvError::Empty,
        }
    }
}

type Waiter<'a> = (&'a mut [Watch], &'a Waker);

/// One atomic step. The waiter is registered under the same locks, so no change can slip past it.
#[inline(never)]
fn step<Q: Queues>(
    queues: &Q,
    judge: impl FnOnce(Q::Heads<'_>) -> Match,
    waiter: Option<Waiter<'_>>,
    row: &mut Option<Q::Row>,
) -> Result<(), Miss> {
    queues.row(row, |places| {
        if places.is_empty() {
            return Err(Miss::Ended);
        }
        let mut table = Table::lock(places);
        match (table.supply(), waiter) {
            (Supply::Now, waiter) => carry_out(Q::show(table.places(), judge), &mut table, waiter),
            (Supply::Later, Some((watches, waker))) => {
                table.watch(watches, waker);
                Err(Miss::Later)
            }
            (Supply::Later, None) => Err(Miss::Later),
            (Supply::Never, waiter) => {
                stop_waiting(&mut table, waiter);
                Err(Miss::Ended)
            }
        }
    })
}

fn carry_out(
    verdict: Match,
    table: &mut Table<'_, '_>,
    waiter: Option<Waiter<'_>>,
) -> Result<(), Miss> {
    if verdict == Match::Wait && !table.is_final() {
        if let Some((watches, waker)) = waiter {
            table.watch_row(watches, waker);
        }
        return Err(Miss::Later);
    }
    stop_waiting(table, waiter);
    match verdict {
        Match::Take => {
            table.take_row();
            Ok(())
        }
        Match::Wait => Err(Miss::Ended),
        Match::Discard(position) => {
            table.discard(position);
            Err(Miss::Discarded)
        }
    }
}

fn stop_waiting(table: &mut Table<'_, '_>, waiter: Option<Waiter<'_>>) {
    if let Some((watches, _)) = waiter {
        table.unwatch(watches);
    }
}

/// Seats the queues for a step that takes nothing.
fn inspect<Q: Queues, R>(queues: &Q, look: impl FnOnce(&mut [Place<'_>]) -> R) -> R {
    match queues.row(&mut None, |places| Err(look(places))) {
        Err(seen) => seen,
        Ok(()) => unreachable!("the step did not succeed"),
    }
}

impl<Q: Queues> Stream for LazyZip<Q> {
    type Item = Q::Row;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Q::Row>> {
        let mut row = None;
        ready!(budget::poll(cx, |cx| self.poll_row(cx.waker(), &mut row)));
        Poll::Ready(row)
    }
}

impl<Q: Queues> FusedStream for LazyZip<Q> {
    fn is_terminated(&self) -> bool {
        self.terminated
    }
}

impl<Q: Queues> Unpin for LazyZip<Q> {}

impl<Q: Queues> Drop for LazyZip<Q> {
    fn drop(&mut self) {
        self.unwatch();
    }
}

impl<Q: Queues> fmt::Debug for LazyZip<Q> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LazyZip")
            .field("width", &self.watches.len())
            .finish_non_exhaustive()
    }
}
