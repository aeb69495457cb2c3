//! A queue for many producers and many consumers, whose pending values can be taken back.
//!
//! Every send returns a [`Ticket`]. Until a consumer takes the value, the ticket can revoke it.
//!
//! ```
//! use revocable::queue::{self, Empty};
//!
//! # futures::executor::block_on(async {
//! let (tx, rx) = queue::bounded(16);
//! let first = tx.send("resize").await?;
//! let second = tx.send("upload").await?;
//!
//! assert_eq!(first.revoke(), Ok("resize"));
//! assert_eq!(rx.recv().await, Some("upload"));
//! assert_eq!(second.revoke(), Err(Empty));
//! # Ok::<_, Box<dyn std::error::Error>>(()) }).unwrap();
//! ```
//!
//! Methods that tokio's bounded `mpsc` also has mean the same here. An unbounded queue has the
//! same types, so its non-waiting send is [`Sender::try_send`]. The
//! [`builder()`] makes queues with priorities, weights, delays, expiry or keys, again with the same
//! types.
//!
//! # Closing
//!
//! A queue closes when either end calls `close`, or when the last [`Sender`] is dropped. It then
//! refuses new values, but consumers still get the pending ones. It has *ended* once it is closed
//! and no value, [`Offer`] or [`Permit`] is left. Dropping the last [`Receiver`] closes the queue
//! and drops its pending values at once.

// The documented face.
#[cfg(feature = "tokio")]
mod batch;
mod blocking;
mod builder;
pub mod error;
mod fate;
mod keys;
mod offer;
mod permit;
mod questions;
mod receiver;
mod sender;
mod sink;
mod ticket;
mod tracked;
mod transfer;
mod weak;

// The mechanism.
mod inner;

pub use builder::{Builder, builder};
pub use error::Empty;
pub use fate::{Fate, Stats};
pub(crate) use inner::{OfferKey, Shared, State, Supply, Watch};
pub use keys::{KeyGuard, Keys};
pub use offer::Offer;
pub use permit::{OwnedPermit, Permit, PermitIterator};
pub use questions::PendingValues;
pub use receiver::Receiver;
pub use sender::Sender;
pub use sink::SenderSink;
pub use ticket::{RevokeOnDrop, Ticket};
pub use tracked::Tracked;
pub use transfer::Transfer;
pub use weak::WeakSender;

/// Makes a queue that holds at most `capacity` values. Memory is allocated as values arrive.
///
/// # Panics
///
/// If `capacity` is zero. For a hand-to-hand send, see [`Sender::transfer`].
///
/// # Examples
///
/// ```
/// let (tx, rx) = revocable::queue::bounded(1);
/// tx.try_send(1).unwrap();
/// assert!(tx.try_send(2).is_err());
/// assert_eq!(rx.try_recv(), Ok(1));
/// ```
#[doc(alias = "channel")]
#[must_use]
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    builder().capacity(capacity).build()
}

/// Makes a queue without a limit. Send to it with [`Sender::try_send`], which then fails only
/// when the queue is closed.
///
/// # Examples
///
/// ```
/// let (tx, rx) = revocable::queue::unbounded();
/// for number in 0..1000 {
///     tx.try_send(number).unwrap();
/// }
/// assert_eq!(rx.len(), 1000);
/// ```
#[doc(alias = "unbounded_channel")]
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    bounded(usize::MAX)
}
