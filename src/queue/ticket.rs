//! The producer's hold on one pending value.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::{Arc, Weak};

use super::error::{Empty, ReplaceError};
use super::fate::Fate;
use super::inner::{Rules, Shared, State};
use crate::collections::Id;

/// Names one value that was sent, for as long as it is pending.
///
/// A ticket is two words and allocates nothing. Dropping it leaves the value queued. It keeps
/// neither end of the queue open, and once spent it never touches a later value. Clones are equal
/// and name the same value.
pub struct Ticket<T> {
    pub(super) shared: Arc<Shared<T>>,
    pub(super) id: Id,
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
        let mut value = None;
        self.shared
            .with(|state, wakes| state.end(self.id, Fate::Revoked, &mut value, wakes));
        value.ok_or(Empty)
    }

    /// Puts `value` in the pending value's place and returns the old one.
    ///
    /// The ticket then names the new value. An open [`Offer`](super::Offer) on the old one yields
    /// [`Empty`].
    ///
    /// A [policy](super::builder()) is asked afresh, and both clocks restart. A ready value keeps
    /// its place if its priority is the same and it has no delay; any other is placed as if just
    /// sent. If `value` has another key, a value pending there is superseded. It never waits: a
    /// heavier value overdraws the queue.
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
    pub fn replace(&self, mut value: T) -> Result<T, ReplaceError<T>> {
        let rules = self.shared.rules().and_then(Weak::upgrade);
        // If the rules have gone, so have all the values.
        let mut terms = Rules::terms(rules.as_deref(), &value);
        let swap = |state: &mut State<T>, wakes: &mut _| {
            state.replace(self.id, &mut value, &mut terms, wakes)
        };
        if self.shared.with(swap) {
            Ok(value)
        } else {
            Err(ReplaceError(value))
        }
    }

    /// A clone of the value. `T::clone` runs under the lock, as [`peek_with`](Self::peek_with)'s
    /// closure does.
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
    /// assert_eq!(ticket.peek(), Ok("job"));
    /// rx.try_recv().unwrap();
    /// assert!(ticket.peek().is_err());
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
    /// [`Empty`] if the value is no longer pending.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx) = revocable::queue::unbounded();
    /// let ticket = tx.try_send("job").unwrap();
    /// assert_eq!(ticket.peek_with(|job| job.len()), Ok(3));
    /// ```
    pub fn peek_with<R>(&self, look: impl FnOnce(&T) -> R) -> Result<R, Empty> {
        self.shared.look(|state| state.pending(self.id), look)
    }

    /// How many values stand before this one in [`peek_all`](super::Sender::peek_all).
    ///
    /// It counts them under the queue's lock, so it takes time in proportion to its answer.
    ///
    /// # Errors
    ///
    /// [`Empty`] if the value is no longer pending.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// tx.try_send("first").unwrap();
    /// let second = tx.try_send("second").unwrap();
    /// assert_eq!(second.position(), Ok(1));
    /// rx.try_recv().unwrap();
    /// assert_eq!(second.position(), Ok(0));
    /// ```
    pub fn position(&self) -> Result<usize, Empty> {
        self.shared
            .with(|state, _| state.position(self.id))
            .ok_or(Empty)
    }

    /// Whether the value is still in the queue. A consumer may take it the next instant, so act
    /// on what [`revoke`](Self::revoke) returns rather than on this.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// let ticket = tx.try_send("job").unwrap();
    /// assert!(ticket.is_pending());
    /// rx.try_recv().unwrap();
    /// assert!(!ticket.is_pending());
    /// ```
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
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// let guard = tx.try_send("job").unwrap().revoke_on_drop();
    /// drop(guard.disarm());
    /// assert_eq!(rx.try_recv(), Ok("job"));
    /// ```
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
