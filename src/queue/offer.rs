//! The consumer's hold on a value that it has not taken yet.

use std::fmt;
use std::sync::Arc;

use super::error::Empty;
use super::inner::{OfferKey, Shared, State};

/// First refusal on one pending value, from [`Receiver::ready`](super::Receiver::ready).
///
/// Other consumers do not see the value, but its producer can still revoke or replace it, and it
/// still fills a slot. If the offer is dropped unused, the value returns to its old place. An
/// offer keeps the queue open as a receiver does, and a closed queue has not ended while its value
/// could come back.
///
/// Holding an offer while waiting on a queue can deadlock, as holding one lock while waiting for
/// another can. To take from several queues at once use [`lazy_zip`](crate::lazy_zip), which holds
/// nothing while it waits.
#[must_use = "dropping an offer puts its value back"]
pub struct Offer<T> {
    pub(crate) shared: Arc<Shared<T>>,
    pub(crate) key: OfferKey,
    /// Spares the drop after a `get` from taking the lock again.
    used: bool,
}

impl<T> Offer<T> {
    /// Offers the first ready value. The offer is made under the lock, and must be kept outside
    /// the visit, so that a waker's panic cannot leave the value offered for good.
    pub(super) fn of_first(shared: &Arc<Shared<T>>, state: &mut State<T>) -> Option<Self> {
        let key = state.offer()?;
        shared.add_consumer();
        Some(Self {
            shared: Arc::clone(shared),
            key,
            used: false,
        })
    }

    /// Takes the value that was offered, and never another.
    ///
    /// # Errors
    ///
    /// [`Empty`] if it was replaced or left the queue meanwhile.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// let ticket = tx.try_send("job").unwrap();
    /// let offer = rx.try_ready().unwrap();
    /// assert_eq!(offer.get(), Ok("job"));
    /// assert!(!ticket.is_pending());
    /// ```
    pub fn get(mut self) -> Result<T, Empty> {
        self.used = true;
        let mut value = None;
        self.shared
            .with(|state, wakes| state.take_offered(self.key, &mut value, wakes));
        value.ok_or(Empty)
    }

    /// A clone of the value. `T::clone` runs under the lock, as [`peek_with`](Self::peek_with)'s
    /// closure does.
    ///
    /// # Errors
    ///
    /// [`Empty`] if the value was replaced or left the queue meanwhile.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// tx.try_send("job").unwrap();
    /// assert_eq!(rx.try_ready().unwrap().peek(), Ok("job"));
    /// assert_eq!(rx.try_recv(), Ok("job"));
    /// ```
    pub fn peek(&self) -> Result<T, Empty>
    where
        T: Clone,
    {
        self.peek_with(T::clone)
    }

    /// Shows the value to `look`.
    ///
    /// `look` runs under the queue's lock. It must be quick, and must not use any queue or
    /// ticket, except to clone a handle, or it can deadlock. A panic in it harms nothing.
    ///
    /// # Errors
    ///
    /// [`Empty`] if the value was replaced or left the queue meanwhile.
    pub fn peek_with<R>(&self, look: impl FnOnce(&T) -> R) -> Result<R, Empty> {
        self.shared.look(|state| state.offered(self.key), look)
    }
}

impl<T> Drop for Offer<T> {
    fn drop(&mut self) {
        self.shared.remove_consumer_after(|| {
            if !self.used {
                self.shared
                    .with(|state, wakes| state.decline(self.key, wakes));
            }
        });
    }
}

impl<T> fmt::Debug for Offer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Offer").finish_non_exhaustive()
    }
}
