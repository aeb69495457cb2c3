//! Taking values in batches that are worth the trip.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::time::{Sleep, sleep};

use super::inner::{Linger, Shared};
use super::receiver::Receiver;
use crate::collections::Id;
use crate::sync::budget;

/// As good as for ever, and safe to add to any instant.
const LONGEST_LINGER: Duration = Duration::from_secs(30 * 365 * 24 * 60 * 60);

/// Batches.
impl<T> Receiver<T> {
    /// Waits for a value, lingers for more, then appends a batch to `buffer` and counts it. Gives
    /// 0 only if `limit` is 0 or the queue has ended.
    ///
    /// It lingers until a weight of `limit` is ready, `linger` has passed since it found a value,
    /// or no more can come because the queue is closed or full. It then takes values in order, in
    /// one step, up to the first that does not fit `limit`, and one at least.
    ///
    /// It holds nothing while it lingers. The values can be revoked or go to other consumers, and
    /// if they all go it waits anew.
    ///
    /// # Panics
    ///
    /// If it has to linger outside a tokio runtime with timers enabled.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing: a cancelled call has appended nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// let (tx, rx) = revocable::queue::unbounded();
    /// for row in 1..=3 {
    ///     tx.try_send(row).unwrap();
    /// }
    /// let (mut rows, linger) = (Vec::new(), Duration::from_millis(20));
    /// assert_eq!(rx.recv_batch(&mut rows, 2, linger).await, 2); // At once.
    /// assert_eq!(rx.recv_batch(&mut rows, 2, linger).await, 1); // After 20 ms.
    /// # }
    /// ```
    pub fn recv_batch(
        &self,
        buffer: &mut Vec<T>,
        limit: usize,
        linger: Duration,
    ) -> impl Future<Output = usize> {
        let mut wait = BatchWait {
            shared: &self.shared,
            limit,
            span: linger.min(LONGEST_LINGER),
            taker: None,
            linger: Linger::default(),
            deadline: None,
        };
        poll_fn(move |cx| {
            let before = buffer.len();
            ready!(budget::poll(cx, |cx| wait.poll(buffer, cx)));
            Poll::Ready(buffer.len() - before)
        })
    }
}

/// Waits as `recv` does until it finds a value, and then as a lookout.
struct BatchWait<'a, T> {
    shared: &'a Shared<T>,
    limit: usize,
    span: Duration,
    taker: Option<Id>,
    linger: Linger,
    deadline: Option<Pin<Box<Sleep>>>,
}

impl<T> BatchWait<'_, T> {
    fn poll(&mut self, buffer: &mut Vec<T>, cx: &mut Context<'_>) -> Poll<()> {
        if self.limit == 0 {
            return Poll::Ready(());
        }
        loop {
            let has_elapsed = (self.deadline.as_mut())
                .is_some_and(|deadline| deadline.as_mut().poll(cx).is_ready());
            let mut is_same_linger = false;
            let taken = self.shared.with(|state, wakes| {
                is_same_linger = state.is_still_lingering(&self.linger);
                let is_overdue = self.span.is_zero() || (has_elapsed && is_same_linger);
                state.poll_batch(
                    (&mut self.taker, &mut self.linger),
                    (buffer, self.limit),
                    is_overdue,
                    cx.waker(),
                    wakes,
                )
            });
            if taken.is_ready() || is_same_linger {
                return taken;
            }
            self.deadline = (self.linger.has_begun()).then(|| Box::pin(sleep(self.span)));
            if self.deadline.is_none() {
                return Poll::Pending;
            }
        }
    }
}

impl<T> Drop for BatchWait<'_, T> {
    fn drop(&mut self) {
        if self.taker.is_some() || self.linger.has_begun() {
            self.shared.with(|state, wakes| {
                state.cancel_taker(&mut self.taker, wakes);
                state.stop_lingering(&mut self.linger, wakes);
            });
        }
    }
}
