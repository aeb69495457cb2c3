//! The queue under the names of `tokio::sync::mpsc`, so that moving over changes one import.
//!
//! ```
//! use revocable::mpsc; // was: use tokio::sync::mpsc;
//!
//! # futures::executor::block_on(async {
//! let (tx, rx) = mpsc::unbounded_channel();
//! let _ = tx.send("sent at once");
//! let regretted = tx.send("taken back").unwrap();
//!
//! assert_eq!(regretted.revoke(), Ok("taken back"));
//! drop(tx);
//! assert_eq!(rx.recv().await, Some("sent at once"));
//! assert_eq!(rx.recv().await, None);
//! # });
//! ```
//!
//! A send gives a [`Ticket`] where tokio's gives `()`, so a pattern `Ok(())` becomes `Ok(_)`, and
//! [`OwnedPermit::send`](queue::OwnedPermit::send) gives the ticket beside the sender.
//!
//! Only the two unbounded senders are types of their own. The rest are those of [`queue`], and work
//! with zips and merges. [`Receiver`] and [`UnboundedReceiver`] are one type, so a trait cannot be
//! implemented for each.

use std::fmt;

use crate::queue::{self, Ticket};
use error::SendError;

// Aliases, since tools that meet a re-export may take this module for the types' home.

/// The sending end of a [`channel`].
pub type Sender<T> = queue::Sender<T>;
/// A [`Sender`] that does not keep its queue open.
pub type WeakSender<T> = queue::WeakSender<T>;
/// The receiving end of a [`channel`].
pub type Receiver<T> = queue::Receiver<T>;
/// The receiving end of an [`unbounded_channel`], which is the same type as [`Receiver`].
pub type UnboundedReceiver<T> = queue::Receiver<T>;
/// Room for one value, which borrows its [`Sender`].
pub type Permit<'a, T> = queue::Permit<'a, T>;
/// Room for several values, as one [`Permit`] after another.
pub type PermitIterator<'a, T> = queue::PermitIterator<'a, T>;
/// Room for one value, which owns its [`Sender`].
pub type OwnedPermit<T> = queue::OwnedPermit<T>;

/// The errors that tokio's channels have. The others are in [`queue::error`].
pub mod error {
    pub use crate::queue::error::{SendError, SendTimeoutError, TryRecvError, TrySendError};
}

/// Makes a queue that holds at most `buffer` values, as [`queue::bounded`] does.
///
/// # Panics
///
/// If `buffer` is zero.
///
/// # Examples
///
/// ```
/// # futures::executor::block_on(async {
/// let (tx, rx) = revocable::mpsc::channel(8);
/// tx.send("job").await.unwrap();
/// assert_eq!(rx.recv().await, Some("job"));
/// # });
/// ```
#[must_use]
#[track_caller]
pub fn channel<T>(buffer: usize) -> (Sender<T>, Receiver<T>) {
    queue::bounded(buffer)
}

/// Makes a queue without a limit, whose [`send`](UnboundedSender::send) is not a future.
///
/// # Examples
///
/// ```
/// let (tx, rx) = revocable::mpsc::unbounded_channel();
/// std::thread::spawn(move || tx.send("done"));
/// assert_eq!(rx.blocking_recv(), Some("done"));
/// ```
#[must_use]
pub fn unbounded_channel<T>() -> (UnboundedSender<T>, UnboundedReceiver<T>) {
    let (tx, rx) = queue::unbounded();
    (UnboundedSender(tx), rx)
}

/// Sends to a queue from [`unbounded_channel`]. Clones send to the same queue, which closes when
/// the last is dropped.
pub struct UnboundedSender<T>(Sender<T>);

impl<T> UnboundedSender<T> {
    /// Sends `value` at once, from a task or a plain thread.
    ///
    /// # Errors
    ///
    /// If the queue is closed. The error holds `value`.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::mpsc::{self, error::SendError};
    ///
    /// let (tx, rx) = mpsc::unbounded_channel();
    /// let _ = tx.send(1);
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// drop(rx);
    /// assert_eq!(tx.send(2), Err(SendError(2)));
    /// ```
    #[inline]
    pub fn send(&self, value: T) -> Result<Ticket<T>, SendError<T>> {
        // An unbounded queue is never full.
        (self.0.try_send(value)).map_err(|closed| SendError(closed.into_inner()))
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
    /// let (tx, rx) = revocable::mpsc::unbounded_channel::<u8>();
    /// std::thread::spawn(move || drop(rx));
    /// tx.closed().await;
    /// assert!(tx.is_closed());
    /// # });
    /// ```
    pub fn closed(&self) -> impl Future<Output = ()> {
        self.0.closed()
    }

    /// Whether the queue refuses new values.
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    /// Whether `other` sends to the same queue.
    pub fn same_channel(&self, other: &Self) -> bool {
        self.0.same_channel(&other.0)
    }

    /// Makes a handle that does not keep the queue open.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::mpsc::unbounded_channel::<u8>();
    /// let weak = tx.downgrade();
    /// assert_eq!((weak.strong_count(), weak.weak_count()), (1, 1));
    /// drop(tx);
    /// assert!(rx.is_closed());
    /// ```
    #[must_use]
    pub fn downgrade(&self) -> WeakUnboundedSender<T> {
        WeakUnboundedSender(self.0.downgrade())
    }

    /// How many [`UnboundedSender`]s the queue has.
    pub fn strong_count(&self) -> usize {
        self.0.strong_count()
    }

    /// How many [`WeakUnboundedSender`]s the queue has.
    pub fn weak_count(&self) -> usize {
        self.0.weak_count()
    }
}

impl<T> Clone for UnboundedSender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for UnboundedSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("UnboundedSender").field(&self.0).finish()
    }
}

/// A handle that can become an [`UnboundedSender`] while another one lives, from
/// [`UnboundedSender::downgrade`].
///
/// ```
/// let (tx, _rx) = revocable::mpsc::unbounded_channel::<u8>();
/// let weak = tx.downgrade();
/// assert!(weak.upgrade().is_some());
/// drop(tx);
/// assert!(weak.upgrade().is_none());
/// ```
pub struct WeakUnboundedSender<T>(WeakSender<T>);

impl<T> WeakUnboundedSender<T> {
    /// A sender, unless the last one has been dropped.
    #[must_use]
    pub fn upgrade(&self) -> Option<UnboundedSender<T>> {
        self.0.upgrade().map(UnboundedSender)
    }

    /// How many [`UnboundedSender`]s the queue has.
    pub fn strong_count(&self) -> usize {
        self.0.strong_count()
    }

    /// How many [`WeakUnboundedSender`]s the queue has.
    pub fn weak_count(&self) -> usize {
        self.0.weak_count()
    }
}

impl<T> Clone for WeakUnboundedSender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for WeakUnboundedSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WeakUnboundedSender").field(&self.0).finish()
    }
}
