//! The producing end.

use std::fmt;
use std::sync::Arc;
use std::task::{Poll, ready};
#[cfg(feature = "tokio")]
use std::time::Duration;

use super::error::{SendError, SendTimeoutError, TrySendError};
use super::inner::{CloseWait, End, Rules, SendWait, Shared, State};
use super::{Ticket, Transfer};
use crate::collections::Id;
use crate::sync::budget;

/// Sends values to a queue. Clones send to the same queue, which closes when the last is dropped.
pub struct Sender<T> {
    pub(super) shared: Arc<Shared<T>>,
    pub(super) rules: Option<Arc<Rules<T>>>,
}

impl<T> Sender<T> {
    /// Wraps a sender that `shared` already counts.
    pub(super) fn counted(shared: Arc<Shared<T>>, rules: Option<Arc<Rules<T>>>) -> Self {
        Self { shared, rules }
    }

    /// Waits for a free slot and sends `value`. Slots go to senders in the order they asked.
    ///
    /// Nothing is sent until the future is awaited, even on an unbounded queue.
    ///
    /// # Errors
    ///
    /// If the queue is closed, or closes during the wait. The error holds `value`.
    ///
    /// # Cancel safety
    ///
    /// A cancelled send has sent nothing. It loses its place in line and drops `value`; to keep
    /// the value, wait with [`reserve`](Self::reserve) instead.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::bounded(1);
    /// let ticket = tx.send("job").await.unwrap();
    /// assert!(ticket.is_pending());
    /// assert_eq!(rx.recv().await, Some("job"));
    /// # });
    /// ```
    #[doc(alias = "add")]
    #[inline]
    pub fn send(&self, value: T) -> impl Future<Output = Result<Ticket<T>, SendError<T>>> {
        let mut wait = self.send_wait();
        let mut value = Some(value);
        budget::future(move |waker| {
            let sent = ready!(wait.poll(&mut value, waker));
            Poll::Ready(self.ticket_or(sent, &mut value))
        })
    }

    /// Like [`send`](Self::send), but puts `value` ahead of all pending values of its priority. On
    /// a full queue it waits its turn for a slot like any other send.
    ///
    /// # Errors
    ///
    /// If the queue is closed, or closes during the wait. The error holds `value`.
    ///
    /// # Cancel safety
    ///
    /// As for [`send`](Self::send).
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::bounded(8);
    /// tx.send("routine").await.unwrap();
    /// tx.send_first("urgent").await.unwrap();
    /// assert_eq!(rx.recv().await, Some("urgent"));
    /// # });
    /// ```
    #[doc(alias = "insertFirst")]
    pub fn send_first(&self, value: T) -> impl Future<Output = Result<Ticket<T>, SendError<T>>> {
        let mut wait = self.send_wait();
        let mut value = Some(value);
        budget::future(move |waker| {
            let sent = ready!(wait.poll_then(&mut value, End::Front, waker, |_, _| ()));
            Poll::Ready(self.ticket_or(sent, &mut value))
        })
    }

    /// Sends `value` without waiting.
    ///
    /// # Errors
    ///
    /// If the queue is full or closed. The error holds `value`.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::queue::{self, error::TrySendError};
    ///
    /// let (tx, _rx) = queue::bounded(1);
    /// assert!(tx.try_send(1).is_ok());
    /// assert_eq!(tx.try_send(2), Err(TrySendError::Full(2)));
    /// ```
    #[inline]
    pub fn try_send(&self, value: T) -> Result<Ticket<T>, TrySendError<T>> {
        let mut value = Some(value);
        match self.shared.try_send_at_once(&mut value) {
            Some(id) => Ok(self.ticket(id)),
            None => self.try_send_then(&mut value, End::Back, |state, _| {
                self.shared.open_inbox(state);
            }),
        }
    }

    /// Like [`try_send`](Self::try_send), but puts `value` ahead of all pending values of its
    /// priority.
    ///
    /// # Errors
    ///
    /// If the queue is full or closed. The error holds `value`.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::bounded(8);
    /// tx.try_send("routine").unwrap();
    /// tx.try_send_first("urgent").unwrap();
    /// assert_eq!(rx.try_recv(), Ok("urgent"));
    /// ```
    pub fn try_send_first(&self, value: T) -> Result<Ticket<T>, TrySendError<T>> {
        self.try_send_then(&mut Some(value), End::Front, |_, _| ())
    }

    /// Like [`send`](Self::send), but gives up after `timeout`.
    ///
    /// # Errors
    ///
    /// If the time runs out or the queue is closed. The error holds `value`.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime with timers enabled.
    ///
    /// # Cancel safety
    ///
    /// As for [`send`](Self::send).
    #[cfg(feature = "tokio")]
    pub async fn send_timeout(
        &self,
        value: T,
        timeout: Duration,
    ) -> Result<Ticket<T>, SendTimeoutError<T>> {
        let mut wait = self.send_wait();
        let mut value = Some(value);
        let send = budget::future(|waker| wait.poll(&mut value, waker));
        let sent = tokio::time::timeout(timeout, send).await;
        self.ticket_or_timeout(sent.map_or(Poll::Pending, Poll::Ready), &mut value)
    }

    /// Sends `value` without waiting. If the queue is full, the front value is evicted to make
    /// room, even from under an [`Offer`](super::Offer), and returned beside the ticket.
    ///
    /// Under a [policy](super::builder()) the lowest priority goes first, and never one above that
    /// of `value`. If `value` needs the room of several, the first is returned and the others are
    /// discarded.
    ///
    /// # Errors
    ///
    /// `Closed` if the queue is closed. `Full`, with nothing evicted, if too much of the room
    /// belongs to permits, waiting sends or higher priorities. The error holds `value`.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::bounded(1);
    /// tx.try_send("stale").unwrap();
    /// let (_ticket, evicted) = tx.force_send("fresh").unwrap();
    /// assert_eq!(evicted, Some("stale"));
    /// assert_eq!(rx.try_recv(), Ok("fresh"));
    /// ```
    pub fn force_send(&self, value: T) -> Result<(Ticket<T>, Option<T>), TrySendError<T>> {
        let mut terms = Rules::terms(self.rules.as_deref(), &value);
        let mut value = Some(value);
        let mut evicted = None;
        let force = |state: &mut State<T>, wakes: &mut _| {
            state.force_send(&mut value, &mut terms, &mut evicted, wakes)
        };
        let sent = self.shared.with(force);
        // Closures make the results, so that a debug build does not keep
        // their copies of the value on the stack beneath the call above.
        sent.map_or_else(
            |error| Err(error.holding(unsent(&mut value))),
            |id| Ok((self.ticket(id), evicted.take())),
        )
    }

    /// Sends `value`, then waits until a consumer has taken it.
    ///
    /// # Errors
    ///
    /// If the value was not taken and never will be: see
    /// [`TransferError`](super::error::TransferError).
    ///
    /// # Cancel safety
    ///
    /// Dropping the future revokes the value and drops it, unless a consumer has just taken it.
    /// To learn which, and to keep the value, call [`Transfer::revoke`].
    ///
    /// # Examples
    ///
    /// ```
    /// # use std::time::Duration;
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// let (tx, _idle) = revocable::queue::bounded(8);
    /// let mut transfer = tx.transfer("job");
    /// let waited = tokio::time::timeout(Duration::from_secs(1), &mut transfer).await;
    /// assert!(waited.is_err());
    /// assert_eq!(transfer.revoke(), Ok("job"));
    /// # }
    /// ```
    pub fn transfer(&self, value: T) -> Transfer<'_, T> {
        Transfer::new(&self.shared, self.rules.as_deref(), value)
    }

    /// Takes back every pending value, from any sender, offered or not, in the order of
    /// [`peek_all`](Self::peek_all).
    ///
    /// Senders who were waiting get the freed slots. To leave the queue empty for good,
    /// [`close`](Self::close) it first.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// tx.try_send("job").unwrap();
    /// tx.close();
    /// assert_eq!(tx.revoke_all(), ["job"]);
    /// assert!(rx.is_empty());
    /// ```
    pub fn revoke_all(&self) -> Vec<T> {
        self.revoke_if(|_| true)
    }

    /// Takes back the pending values that `unwanted` picks, offered or not, in the order of
    /// [`peek_all`](Self::peek_all).
    ///
    /// `unwanted` runs under the queue's lock. It must be quick, and must not use any queue or
    /// ticket, or it can deadlock. If it panics, nothing is revoked.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// for number in 1..=4 {
    ///     tx.try_send(number).unwrap();
    /// }
    /// assert_eq!(tx.revoke_if(|number| number % 2 == 1), [1, 3]);
    /// assert_eq!(rx.try_recv(), Ok(2));
    /// ```
    pub fn revoke_if(&self, mut unwanted: impl FnMut(&T) -> bool) -> Vec<T> {
        self.shared
            .with(|state, wakes| state.revoke_if(&mut unwanted, wakes))
    }

    /// Closes the queue for all senders. Pending values can still be received or revoked, and
    /// permits can still send.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// tx.try_send("job").unwrap();
    /// tx.close();
    /// assert!(tx.try_send("too late").is_err());
    /// assert_eq!(rx.try_recv(), Ok("job"));
    /// ```
    pub fn close(&self) {
        self.shared.with(State::close);
    }

    /// Waits until the queue is closed, by a `close` or by the loss of its last receiver.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::unbounded();
    /// std::thread::spawn(move || drop(rx));
    /// tx.closed().await;
    /// assert!(tx.try_send("job").is_err());
    /// # });
    /// ```
    pub fn closed(&self) -> impl Future<Output = ()> {
        let mut wait = CloseWait::new(&self.shared);
        budget::future(move |waker| wait.poll(waker))
    }

    /// Whether the queue refuses new values.
    pub fn is_closed(&self) -> bool {
        self.shared.is_closed()
    }

    /// How many values are pending, be they ready, offered, held back or delayed.
    pub fn len(&self) -> usize {
        self.shared.with(|state, _| state.len())
    }

    /// Whether no value is pending.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many slots, or how much weight, is free now. Values, permits and waiting sends all use
    /// them up.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx) = revocable::queue::bounded(8);
    /// tx.try_send("job").unwrap();
    /// assert_eq!((tx.len(), tx.capacity(), tx.max_capacity()), (1, 7, 8));
    /// ```
    pub fn capacity(&self) -> usize {
        self.shared.capacity()
    }

    /// The capacity that the queue was made with, or `usize::MAX` if it is unbounded.
    pub fn max_capacity(&self) -> usize {
        self.shared.max_capacity
    }

    /// Whether `other` sends to the same queue.
    pub fn same_channel(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared)
    }

    /// How many [`Sender`]s the queue has.
    pub fn strong_count(&self) -> usize {
        self.shared.senders()
    }

    /// How many [`WeakSender`](super::WeakSender)s the queue has.
    pub fn weak_count(&self) -> usize {
        self.shared.weak_senders()
    }

    #[inline]
    pub(super) fn ticket(&self, id: Id) -> Ticket<T> {
        Ticket::new(Arc::clone(&self.shared), id)
    }

    #[inline]
    pub(super) fn send_wait(&self) -> SendWait<'_, T> {
        SendWait::new(&self.shared, self.rules.as_deref())
    }

    #[inline]
    pub(super) fn ticket_or(
        &self,
        sent: Result<Id, SendError<()>>,
        value: &mut Option<T>,
    ) -> Result<Ticket<T>, SendError<T>> {
        match sent {
            Ok(id) => Ok(self.ticket(id)),
            Err(SendError(())) => Err(SendError(unsent(value))),
        }
    }

    /// Reads the last poll of a send that had a time limit.
    pub(super) fn ticket_or_timeout(
        &self,
        sent: Poll<Result<Id, SendError<()>>>,
        value: &mut Option<T>,
    ) -> Result<Ticket<T>, SendTimeoutError<T>> {
        let failure = match sent {
            Poll::Ready(Ok(id)) => return Ok(self.ticket(id)),
            Poll::Ready(Err(SendError(()))) => SendTimeoutError::Closed,
            Poll::Pending => SendTimeoutError::Timeout,
        };
        Err(failure(unsent(value)))
    }

    /// Once the value has entered, `then` runs under the same lock.
    #[inline(never)]
    pub(super) fn try_send_then(
        &self,
        value: &mut Option<T>,
        end: End,
        then: impl FnOnce(&mut State<T>, Id),
    ) -> Result<Ticket<T>, TrySendError<T>> {
        let unsent_value = value.as_ref().expect("a value is being sent");
        let mut terms = Rules::terms(self.rules.as_deref(), unsent_value);
        let sent = self.shared.with(|state, wakes| {
            let id = state.try_send(value, &mut terms, end, wakes)?;
            then(state, id);
            Ok::<_, TrySendError<()>>(id)
        });
        match sent {
            Ok(id) => Ok(self.ticket(id)),
            Err(error) => Err(error.holding(unsent(value))),
        }
    }
}

fn unsent<T>(value: &mut Option<T>) -> T {
    value.take().expect("a send that fails leaves its value")
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        self.shared.add_sender();
        Self::counted(Arc::clone(&self.shared), self.rules.clone())
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.shared.remove_sender();
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shared.describe("Sender", f)
    }
}
