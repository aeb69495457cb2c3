//! The consuming end.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use futures_core::{FusedStream, Stream};

use super::Offer;
use super::error::TryRecvError;
use super::inner::{CloseWait, Shared, State, ValueWait, Watch};
use crate::sync::{Wakes, budget};

/// Takes values from a queue, through its methods or as a `Stream`.
///
/// Clones compete: each value goes to one of them. When the last is dropped, along with the last
/// [`Offer`], the queue closes and its pending values are dropped.
pub struct Receiver<T> {
    pub(crate) shared: Arc<Shared<T>>,
    pub(crate) watch: Watch,
    terminated: bool,
}

impl<T> Receiver<T> {
    /// Wraps a receiver that `shared` already counts.
    pub(super) fn counted(shared: Arc<Shared<T>>) -> Self {
        Self {
            shared,
            watch: Watch::default(),
            terminated: false,
        }
    }

    /// Waits for a value and takes it, or gives `None` once the queue has
    /// [ended](super#closing).
    ///
    /// Waiting calls are woken one for each value, in the order they began to wait, though a
    /// consumer that is already running may get there first.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing: the value is taken only by the poll that returns it, and an
    /// unused wake-up is passed on when the future is dropped.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::unbounded();
    /// tx.try_send("job").unwrap();
    /// drop(tx);
    /// assert_eq!(rx.recv().await, Some("job"));
    /// assert_eq!(rx.recv().await, None);
    /// # });
    /// ```
    #[inline]
    pub fn recv(&self) -> impl Future<Output = Option<T>> {
        let mut wait = ValueWait::new(&self.shared);
        budget::future(move |waker| wait.poll_value(waker))
    }

    /// Waits for a value, appends up to `limit` to `buffer` under one lock, and counts them.
    /// Gives 0 only if `limit` is 0 or the queue has ended.
    ///
    /// # Cancel safety
    ///
    /// As for [`recv`](Self::recv): a cancelled call has appended nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::unbounded();
    /// for number in 1..=3 {
    ///     tx.try_send(number).unwrap();
    /// }
    /// let mut batch = Vec::new();
    /// assert_eq!(rx.recv_many(&mut batch, 2).await, 2);
    /// assert_eq!(batch, [1, 2]);
    /// # });
    /// ```
    pub fn recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> impl Future<Output = usize> {
        let mut wait = ValueWait::new(&self.shared);
        budget::future(move |waker| wait.poll_many(buffer, limit, waker))
    }

    /// Waits for a value and offers it without taking it, or gives `None` once the queue has
    /// ended. It waits in the same line as [`recv`](Self::recv).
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
    /// let ticket = tx.try_send("job").unwrap();
    ///
    /// let offer = rx.ready().await.unwrap();
    /// assert_eq!(offer.peek(), Ok("job"));
    /// assert_eq!(ticket.revoke(), Ok("job"));
    /// assert_eq!(offer.get(), Err(revocable::Empty));
    /// # });
    /// ```
    pub fn ready(&self) -> impl Future<Output = Option<Offer<T>>> {
        let mut wait = ValueWait::new(&self.shared);
        budget::future(move |waker| {
            let mut offer = None;
            ready!(wait.poll(1, waker, |state, _| {
                offer = Offer::of_first(&self.shared, state);
                offer.is_some()
            }));
            Poll::Ready(offer)
        })
    }

    /// Like [`ready`](Self::ready), without waiting.
    ///
    /// # Errors
    ///
    /// As for [`try_recv`](Self::try_recv).
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// assert!(rx.try_ready().is_err());
    /// tx.try_send("job").unwrap();
    /// assert_eq!(rx.try_ready().unwrap().get(), Ok("job"));
    /// ```
    pub fn try_ready(&self) -> Result<Offer<T>, TryRecvError> {
        let mut offer = Err(TryRecvError::Empty);
        self.shared.with_front(1, |state, _| {
            offer = Offer::of_first(&self.shared, state).ok_or_else(|| state.why_empty());
        });
        offer
    }

    /// Takes a value without waiting.
    ///
    /// # Errors
    ///
    /// `Disconnected` if the queue has ended, and otherwise `Empty` if no value is available.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::queue::{self, error::TryRecvError};
    ///
    /// let (tx, rx) = queue::unbounded();
    /// tx.try_send("job").unwrap();
    /// assert_eq!(rx.try_recv(), Ok("job"));
    /// assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    /// ```
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        let mut value = None;
        match self.try_take(&mut value) {
            Ok(()) => Ok(value.expect("it was taken")),
            Err(error) => Err(error),
        }
    }

    /// Polls for a value, as [`recv`](Self::recv) does. Only the waker of the latest poll is kept.
    ///
    /// A receiver cannot tell whether it will be polled again, so each new value wakes every
    /// receiver that waits this way or as a `Stream`. For a large pool of workers, `recv` is cheaper.
    #[inline]
    pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let mut value = None;
        ready!(budget::poll(cx, |cx| self.poll_take(&mut value, cx.waker())));
        Poll::Ready(value)
    }

    /// Polls for up to `limit` values, as [`recv_many`](Self::recv_many) does. It waits as
    /// [`poll_recv`](Self::poll_recv) does.
    pub fn poll_recv_many(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Poll<usize> {
        let before = buffer.len();
        let take = |state: &mut State<T>, wakes: &mut _| state.take_many(buffer, limit, wakes);
        ready!(budget::poll(cx, |cx| self.poll_with(
            limit,
            cx.waker(),
            take
        )));
        Poll::Ready(buffer.len() - before)
    }

    /// Closes the queue for all senders. Pending values can still be received or revoked, and
    /// permits can still send, so receive until `None` to miss nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::unbounded();
    /// tx.try_send("job").unwrap();
    /// rx.close();
    /// assert!(tx.try_send("too late").is_err());
    /// assert_eq!([rx.recv().await, rx.recv().await], [Some("job"), None]);
    /// # });
    /// ```
    pub fn close(&self) {
        self.shared.with(State::close);
    }

    /// Waits until the queue is closed, by a `close` or by the loss of its last sender, and takes
    /// nothing. Values may still be pending.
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
    /// std::thread::spawn(move || tx.try_send("last words"));
    /// rx.closed().await;
    /// assert_eq!(rx.try_recv(), Ok("last words"));
    /// # });
    /// ```
    pub fn closed(&self) -> impl Future<Output = ()> {
        let mut wait = CloseWait::new(&self.shared);
        budget::future(move |waker| wait.poll(waker))
    }

    /// Whether the queue refuses new values. Some may still be pending.
    pub fn is_closed(&self) -> bool {
        self.shared.is_closed()
    }

    /// How many values are pending, be they ready, offered, held back or delayed.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// tx.try_send("job").unwrap();
    /// let _offer = rx.try_ready().unwrap();
    /// assert_eq!(rx.len(), 1);
    /// ```
    pub fn len(&self) -> usize {
        self.shared.with(|state, _| state.len())
    }

    /// Whether no value is pending.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many slots, or how much weight, is free now. Values, permits and waiting sends all use
    /// them up.
    pub fn capacity(&self) -> usize {
        self.shared.capacity()
    }

    /// The capacity that the queue was made with, or `usize::MAX` if it is unbounded.
    pub fn max_capacity(&self) -> usize {
        self.shared.max_capacity
    }

    /// How many [`Sender`](super::Sender)s the queue has.
    pub fn sender_strong_count(&self) -> usize {
        self.shared.senders()
    }

    /// How many [`WeakSender`](super::WeakSender)s the queue has.
    pub fn sender_weak_count(&self) -> usize {
        self.shared.weak_senders()
    }

    /// Whether `other` receives from the same queue.
    pub fn same_channel(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared)
    }

    #[inline]
    pub(crate) fn try_take(&self, out: &mut Option<T>) -> Result<(), TryRecvError> {
        self.shared
            .with_front(1, |state, wakes| match state.take(out, wakes) {
                true => Ok(()),
                false => Err(state.why_empty()),
            })
    }

    /// Polls as a stream, outside the budget. Ready with nothing taken once the queue has ended.
    #[inline]
    pub(crate) fn poll_take(&mut self, out: &mut Option<T>, waker: &Waker) -> Poll<()> {
        self.poll_with(1, waker, |state, wakes| state.take(out, wakes))
    }

    /// Ready once `take`, which wants `most` values at most, has been served, or the queue has ended.
    #[inline]
    fn poll_with(
        &mut self,
        most: usize,
        waker: &Waker,
        take: impl FnOnce(&mut State<T>, &mut Wakes) -> bool,
    ) -> Poll<()> {
        self.shared.with_front(most, |state, wakes| {
            let is_served = take(state, wakes);
            state.poll_as_watcher(&mut self.watch, is_served, waker, wakes)
        })
    }
}

impl<T> Stream for Receiver<T> {
    type Item = T;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let value = ready!(self.poll_recv(cx));
        self.terminated = value.is_none();
        Poll::Ready(value)
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.terminated
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        self.shared.add_receiver();
        Self::counted(Arc::clone(&self.shared))
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.shared.remove_receiver(&mut self.watch);
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shared.describe("Receiver", f)
    }
}
