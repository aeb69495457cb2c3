//! The zip that looks before it takes.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use futures_core::{FusedStream, Stream};

use super::lazy::{LazyZip, Miss};
use super::shape::Queues;
use super::verdict::Match;
use crate::queue::error::{RecvTimeoutError, TryRecvError};
use crate::sync::{blocking, budget};

/// Lets other tasks run on an executor that has no budget, and a timeout be noticed.
const DISCARDS_PER_POLL: usize = 1024;

/// Looking first.
impl<Q: Queues> LazyZip<Q> {
    /// Shows each row to `judge` before it is taken. What `judge` saw is what is taken.
    ///
    /// After [`Match::Wait`] it is asked again whenever that row changes, and on any poll. The
    /// stream ends when the plain zip would, and on a `Wait` once every queue is closed and has
    /// nothing delayed, held back, offered or reserved.
    ///
    /// `judge` runs under the queues' locks. It must be quick, and must not use any queue or
    /// ticket, except to clone a handle, or it can deadlock. A panic in it changes nothing, and
    /// neither does the panic that a [`Match::Discard`] outside the row causes.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::zip::Match;
    /// use revocable::{lazy_zip, queue};
    ///
    /// let ((buy, bids), (sell, asks)) = (queue::unbounded::<u32>(), queue::unbounded::<u32>());
    /// let mut trades = lazy_zip((bids, asks)).matching(|(bid, ask)| match bid >= ask {
    ///     true => Match::Take,
    ///     false => Match::Wait,
    /// });
    ///
    /// let bid = buy.try_send(98).unwrap();
    /// sell.try_send(100).unwrap();
    /// assert!(trades.try_recv().is_err());
    /// bid.replace(101).unwrap();
    /// assert_eq!(trades.try_recv(), Ok((101, 100)));
    /// ```
    pub fn matching<F: FnMut(Q::Heads<'_>) -> Match>(self, judge: F) -> Matching<Q, F> {
        Matching { zip: self, judge }
    }
}

/// The stream of rows from [`LazyZip::matching`].
#[must_use = "a zip takes nothing until it is polled"]
pub struct Matching<Q: Queues, F> {
    zip: LazyZip<Q>,
    judge: F,
}

impl<Q: Queues, F: FnMut(Q::Heads<'_>) -> Match> Matching<Q, F> {
    /// Waits for a row that is accepted and takes it, or gives `None` once the zip has ended.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{lazy_zip, queue, zip::Match};
    ///
    /// # futures::executor::block_on(async {
    /// let (join, ratings) = queue::unbounded::<u32>();
    /// let mut games = lazy_zip([ratings.clone(), ratings]).matching(|[a, b]| match a.abs_diff(*b) {
    ///     0..100 => Match::Take,
    ///     _ => Match::Wait,
    /// });
    /// for rating in [1500, 1540, 900, 2100] {
    ///     join.try_send(rating).unwrap();
    /// }
    /// join.close();
    /// assert_eq!([games.recv().await, games.recv().await], [Some([1500, 1540]), None]);
    /// # });
    /// ```
    pub fn recv(&mut self) -> impl Future<Output = Option<Q::Row>> {
        futures_util::StreamExt::next(self)
    }

    /// Takes a row without waiting, after as many discards as that needs.
    ///
    /// # Errors
    ///
    /// `Disconnected` if the zip has ended, and otherwise `Empty` if there is no row to accept.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{lazy_zip, queue, zip::Match};
    ///
    /// let (tx, rx) = queue::unbounded::<&str>();
    /// let mut lines = lazy_zip([rx]).matching(|[line]| match line.is_empty() {
    ///     true => Match::Discard(0),
    ///     false => Match::Take,
    /// });
    /// for line in ["", "", "text"] {
    ///     tx.try_send(line).unwrap();
    /// }
    /// assert_eq!(lines.try_recv(), Ok(["text"]));
    /// ```
    pub fn try_recv(&mut self) -> Result<Q::Row, TryRecvError> {
        let mut row = None;
        loop {
            match self.zip.step(&mut self.judge, None, &mut row) {
                Ok(()) => return Ok(row.expect("the step succeeded")),
                Err(Miss::Discarded) => {}
                Err(miss) => return Err(miss.into_error()),
            }
        }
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
    /// use revocable::{lazy_zip, queue, zip::Match};
    ///
    /// let (tx, bids) = queue::unbounded::<u32>();
    /// let mut sales = lazy_zip([bids]).matching(|[&bid]| match bid {
    ///     100.. => Match::Take,
    ///     _ => Match::Wait,
    /// });
    /// let bid = tx.try_send(90).unwrap();
    /// std::thread::spawn(move || bid.replace(105));
    /// assert_eq!(sales.blocking_recv(), Some([105]));
    /// ```
    #[track_caller]
    pub fn blocking_recv(&mut self) -> Option<Q::Row> {
        let mut row = None;
        blocking::wait(|waker| self.poll_unbudgeted(waker, &mut row));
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
    /// use revocable::{lazy_zip, zip::Match};
    ///
    /// let (tx, rx) = queue::unbounded();
    /// let mut choosy = lazy_zip([rx]).matching(|_| Match::Wait);
    /// tx.try_send("not this").unwrap();
    /// let waited = choosy.blocking_recv_timeout(Duration::from_millis(1));
    /// assert_eq!((waited, tx.len()), (Err(RecvTimeoutError::Timeout), 1));
    /// ```
    #[track_caller]
    pub fn blocking_recv_timeout(&mut self, timeout: Duration) -> Result<Q::Row, RecvTimeoutError> {
        let mut row = None;
        let last_poll = blocking::wait_for(timeout, |waker| self.poll_unbudgeted(waker, &mut row));
        RecvTimeoutError::unless_ready(last_poll.map(|()| row.take()))
    }

    /// Gives the receivers back, with all their values still queued.
    pub fn into_inner(self) -> Q {
        self.zip.into_inner()
    }

    fn poll_unbudgeted(&mut self, waker: &Waker, row: &mut Option<Q::Row>) -> Poll<()> {
        poll_steps(&mut Context::from_waker(waker), |_| {
            self.poll_step(waker, row)
        })
    }

    #[inline]
    fn poll_step(&mut self, waker: &Waker, row: &mut Option<Q::Row>) -> Poll<Result<(), Miss>> {
        match self.zip.step(&mut self.judge, Some(waker), row) {
            Err(Miss::Later) => Poll::Pending,
            outcome => Poll::Ready(outcome),
        }
    }
}

#[inline]
fn poll_steps(
    cx: &mut Context<'_>,
    mut poll_step: impl FnMut(&mut Context<'_>) -> Poll<Result<(), Miss>>,
) -> Poll<()> {
    for _ in 0..DISCARDS_PER_POLL {
        if ready!(poll_step(cx)) != Err(Miss::Discarded) {
            return Poll::Ready(());
        }
    }
    cx.waker().wake_by_ref();
    Poll::Pending
}

impl<Q: Queues, F: FnMut(Q::Heads<'_>) -> Match> Stream for Matching<Q, F> {
    type Item = Q::Row;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Q::Row>> {
        let mut row = None;
        let step =
            |cx: &mut Context<'_>| budget::poll(cx, |cx| self.poll_step(cx.waker(), &mut row));
        ready!(poll_steps(cx, step));
        Poll::Ready(row)
    }
}

impl<Q: Queues, F: FnMut(Q::Heads<'_>) -> Match> FusedStream for Matching<Q, F> {
    fn is_terminated(&self) -> bool {
        self.zip.is_terminated()
    }
}

// The closure is called but never pinned.
impl<Q: Queues, F> Unpin for Matching<Q, F> {}

impl<Q: Queues, F> fmt::Debug for Matching<Q, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matching")
            .field("zip", &self.zip)
            .finish_non_exhaustive()
    }
}
