//! The producer's hold on one pending value.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

use super::error::{Empty, ReplaceError};
use super::inner::Shared;
use crate::collections::Id;

/// Names one value that was sent, for as long as it is pending.
///
/// A ticket is two words and allocates nothing. Dropping it leaves the value queued. It keeps
/// neither end of the queue open, and once spent it never touches a later value. Clones are equal
/// and name the same value.
pub struct Ticket<T> {
    shared: Arc<Shared<T>>,
    id: Id,
}

impl<T> Ticket<T> {
    #[inline]
    pub(super) fn new(shared: Arc<Shared<T>>, id: Id) -> Self {
        Self { shared, id }
    }

    /// Takes the value back, even from under an [`Offer`](super::Offer), and frees its slot.
    ///
    /// # Errors
    ///
    /// [`Empty`] if the value is no longer pending.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// let ticket = tx.try_send("job").unwrap();
    /// assert_eq!(ticket.revoke(), Ok("job"));
    /// assert!(rx.is_empty());
    /// ```
    #[inline]
    pub fn revoke(&self) -> Result<T, Empty> {
        self.shared
            .state
            .with(|state, wakes| state.revoke(self.id, wakes))
            .ok_or(Empty)
    }

    /// Puts `value` in the pending value's place and returns the old one.
    ///
    /// The ticket then names the new value, which consumers can take at once. An open
    /// [`Offer`](super::Offer) on the old one yields [`Empty`].
    ///
    /// # Errors
    ///
    /// If the old value is no longer pending. The error holds `value`.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// let ticket = tx.try_send("draft").unwrap();
    /// assert_eq!(ticket.replace("final"), Ok("draft"));
    /// assert_eq!(rx.try_recv(), Ok("final"));
    /// ```
    pub fn replace(&self, value: T) -> Result<T, ReplaceError<T>> {
        self.shared
            .state
            .with(|state, wakes| state.replace(self.id, value, wakes))
            .map_err(ReplaceError)
    }

    /// A clone of the value. `T::clone` runs under the lock, as [`peek_with`](Self::peek_with)'s
    /// closure does.
    ///
    /// # Errors
    ///
    /// [`Empty`] if the value is no longer pending.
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
    /// [`Empty`] if the value is no longer pending.
    pub fn peek_with<R>(&self, look: impl FnOnce(&T) -> R) -> Result<R, Empty> {
        // As a local, the guard drops before a `look` that was not called.
        let mut state = self.shared.state.lock();
        let value = state.pending(self.id).ok_or(Empty)?;
        Ok(look(value))
    }

    /// Whether the value is still in the queue. A consumer may take it the next instant, so act
    /// on what [`revoke`](Self::revoke) returns rather than on this.
    #[must_use]
    pub fn is_pending(&self) -> bool {
        self.peek_with(|_| ()).is_ok()
    }

    /// Makes a guard that revokes and drops the value when it is dropped itself.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// let guard = tx.try_send("job").unwrap().revoke_on_drop();
    /// drop(guard);
    /// assert!(rx.is_empty());
    /// ```
    pub fn revoke_on_drop(self) -> RevokeOnDrop<T> {
        RevokeOnDrop {
            ticket: self,
            armed: true,
        }
    }
}

impl<T> Clone for Ticket<T> {
    fn clone(&self) -> Self {
        Self::new(Arc::clone(&self.shared), self.id)
    }
}

impl<T> PartialEq for Ticket<T> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && Arc::ptr_eq(&self.shared, &other.shared)
    }
}

impl<T> Eq for Ticket<T> {}

impl<T> Hash for Ticket<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (Arc::as_ptr(&self.shared), self.id).hash(hasher);
    }
}

impl<T> fmt::Debug for Ticket<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ticket").finish_non_exhaustive()
    }
}

/// A [`Ticket`] that revokes its value when dropped, from [`Ticket::revoke_on_drop`].
#[must_use = "dropping the guard revokes the value"]
pub struct RevokeOnDrop<T> {
    ticket: Ticket<T>,
    armed: bool,
}

impl<T> RevokeOnDrop<T> {
    /// Leaves the value queued, and gives the plain ticket back.
    pub fn disarm(mut self) -> Ticket<T> {
        self.armed = false;
        self.ticket.clone()
    }
}

impl<T> Deref for RevokeOnDrop<T> {
    type Target = Ticket<T>;

    fn deref(&self) -> &Ticket<T> {
        &self.ticket
    }
}

impl<T> Drop for RevokeOnDrop<T> {
    fn drop(&mut self) {
        if self.armed {
            drop(self.ticket.revoke());
        }
    }
}

impl<T> fmt::Debug for RevokeOnDrop<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RevokeOnDrop").finish_non_exhaustive()
    }
}
