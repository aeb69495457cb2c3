//! The zip as a stream.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use futures_core::{FusedStream, Stream};

use super::Queues;
use super::seat::Place;
use super::table::{Table, arrange, by_queue};
use crate::queue::error::TryRecvError;
use crate::queue::{Supply, Watch};
use crate::sync::budget;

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
/// If a queue stands more often than its capacity, since no row could ever form.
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
    pub fn recv(&mut self) -> impl Future<Output = Option<Q::Row>> {
        futures_util::StreamExt::next(self)
    }

    /// Takes a row without waiting.
    ///
    /// # Errors
    ///
    /// `Disconnected` if the zip has ended, and otherwise `Empty` if no whole row is available.
    pub fn try_recv(&self) -> Result<Q::Row, TryRecvError> {
        take_row(self.queues.as_ref(), |_| ())
    }

    /// Gives the receivers back, with all their values still queued.
    pub fn into_inner(mut self) -> Q {
        self.unwatch();
        self.queues.take().expect("a zip is taken apart once")
    }

    #[inline]
    fn poll_row(&mut self, waker: &Waker) -> Poll<Option<Q::Row>> {
        let has_wait_to_end = self.watches.iter().any(Watch::is_set);
        if !self.terminated
            && !has_wait_to_end
            && let Some(row) = self.queues.as_ref().and_then(Q::row_at_hand)
        {
            return Poll::Ready(Some(row));
        }
        self.poll_table(waker)
    }

    #[inline(never)]
    fn poll_table(&mut self, waker: &Waker) -> Poll<Option<Q::Row>> {
        let row = take_row(self.queues.as_ref(), |table| match table.supply() {
            Supply::Later => table.watch(&mut self.watches, waker),
            Supply::Now | Supply::Never => table.unwatch(&mut self.watches),
        });
        match row {
            Ok(row) => Poll::Ready(Some(row)),
            Err(TryRecvError::Empty) => Poll::Pending,
            Err(TryRecvError::Disconnected) => {
                self.terminated = true;
                Poll::Ready(None)
            }
        }
    }

    fn unwatch(&mut self) {
        if let Some(queues) = &self.queues {
            inspect(queues, |places| {
                Table::lock(places).unwatch(&mut self.watches)
            });
        }
    }
}

/// One atomic step. `before_taking` runs under the same locks, so no change can slip past it.
#[inline]
fn take_row<Q: Queues>(
    queues: Option<&Q>,
    before_taking: impl FnOnce(&mut Table<'_, '_>),
) -> Result<Q::Row, TryRecvError> {
    queues.ok_or(TryRecvError::Disconnected)?.row(|places| {
        if places.is_empty() {
            return Err(TryRecvError::Disconnected);
        }
        let mut table = Table::lock(places);
        before_taking(&mut table);
        match table.supply() {
            Supply::Now => {
                table.take_row();
                Ok(())
            }
            Supply::Later => Err(TryRecvError::Empty),
            Supply::Never => Err(TryRecvError::Disconnected),
        }
    })
}

/// Seats the queues for a step that takes nothing.
fn inspect<Q: Queues, R>(queues: &Q, look: impl FnOnce(&mut [Place<'_>]) -> R) -> R {
    match queues.row(|places| Err(look(places))) {
        Err(seen) => seen,
        Ok(_) => unreachable!("the step did not succeed"),
    }
}

impl<Q: Queues> Stream for LazyZip<Q> {
    type Item = Q::Row;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Q::Row>> {
        budget::poll(cx, |cx| self.poll_row(cx.waker()))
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
