//! Reserving a slot now and filling it later.

use std::fmt;
use std::iter::FusedIterator;

use super::error::{SendError, TrySendError};
use super::inner::{Rules, SlotWait};
use super::{Sender, Ticket};
use crate::collections::Id;
use crate::sync::budget;

/// Permits.
impl<T> Sender<T> {
    /// Waits for a free slot and keeps it, so that a later send cannot fail or wait.
    ///
    /// A closed queue does not end while a permit is out.
    ///
    /// # Errors
    ///
    /// If the queue is closed, or closes during the wait.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses only the place in line.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::bounded(1);
    /// let permit = tx.reserve().await.unwrap();
    /// assert_eq!(tx.capacity(), 0);
    /// permit.send("job");
    /// assert_eq!(rx.recv().await, Some("job"));
    /// # });
    /// ```
    pub async fn reserve(&self) -> Result<Permit<'_, T>, SendError<()>> {
        self.issue_permits(1).await?;
        Ok(Permit::new(self))
    }

    /// Like [`reserve`](Self::reserve), for `n` slots at once. While it is first in line it
    /// collects slots as they come free, and later senders wait behind it.
    ///
    /// # Errors
    ///
    /// If the queue is closed or closes during the wait, or if `n` is more than
    /// [`max_capacity`](Self::max_capacity).
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses the place in line, and passes on the slots collected so far.
    pub async fn reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, SendError<()>> {
        if n > self.max_capacity() {
            return Err(SendError(()));
        }
        self.issue_permits(n).await?;
        Ok(PermitIterator {
            sender: self,
            left: n,
        })
    }

    /// Like [`reserve`](Self::reserve), but the permit owns the sender and so borrows nothing.
    ///
    /// # Errors
    ///
    /// If the queue is closed, or closes during the wait.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses the place in line and drops the sender.
    pub async fn reserve_owned(self) -> Result<OwnedPermit<T>, SendError<()>> {
        self.issue_permits(1).await?;
        Ok(OwnedPermit { sender: Some(self) })
    }

    /// Like [`reserve`](Self::reserve), without waiting.
    ///
    /// # Errors
    ///
    /// If the queue is full or closed.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::bounded(1);
    /// let permit = tx.try_reserve().unwrap();
    /// assert!(tx.try_send("no room").is_err());
    /// permit.send("job");
    /// assert_eq!(rx.try_recv(), Ok("job"));
    /// ```
    pub fn try_reserve(&self) -> Result<Permit<'_, T>, TrySendError<()>> {
        self.try_issue_permits(1)?;
        Ok(Permit::new(self))
    }

    /// Like [`reserve_many`](Self::reserve_many), without waiting.
    ///
    /// # Errors
    ///
    /// If fewer than `n` slots are free, or the queue is closed.
    pub fn try_reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, TrySendError<()>> {
        if n > self.max_capacity() {
            return Err(TrySendError::Full(()));
        }
        self.try_issue_permits(n)?;
        Ok(PermitIterator {
            sender: self,
            left: n,
        })
    }

    /// Like [`reserve_owned`](Self::reserve_owned), without waiting.
    ///
    /// # Errors
    ///
    /// If the queue is full or closed. The error holds the sender.
    pub fn try_reserve_owned(self) -> Result<OwnedPermit<T>, TrySendError<Self>> {
        match self.try_issue_permits(1) {
            Ok(()) => Ok(OwnedPermit { sender: Some(self) }),
            Err(error) => Err(error.holding(self)),
        }
    }

    fn issue_permits(&self, slots: usize) -> impl Future<Output = Result<(), SendError<()>>> {
        let mut wait = SlotWait::new(&self.shared, slots);
        budget::future(move |waker| wait.poll(waker))
    }

    fn try_issue_permits(&self, slots: usize) -> Result<(), TrySendError<()>> {
        SlotWait::new(&self.shared, slots).try_once()
    }

    /// Clears `has_permit` unless the policy panics. Leaves the value if no receiver is left.
    pub(super) fn use_permit(&self, has_permit: &mut bool, value: &mut Option<T>) -> Option<Id> {
        let mut terms = Rules::terms(self.rules.as_deref(), value.as_ref()?);
        self.shared
            .with(|state, wakes| state.use_permit(has_permit, value, &mut terms, wakes))
    }

    pub(super) fn return_permits(&self, slots: usize) {
        self.shared
            .with(|state, wakes| state.return_permits(slots, wakes));
    }
}

/// One reserved slot, from [`Sender::reserve`]. Dropping it frees the slot.
#[must_use = "dropping a permit frees its slot"]
pub struct Permit<'a, T> {
    sender: &'a Sender<T>,
    is_unused: bool,
}

impl<'a, T> Permit<'a, T> {
    fn new(sender: &'a Sender<T>) -> Self {
        Self {
            sender,
            is_unused: true,
        }
    }
}

impl<T> Permit<'_, T> {
    /// Sends `value`, even if the queue has closed since. If no receiver is left, `value` is
    /// abandoned at once and the ticket is already spent.
    ///
    /// A permit holds a weight of 1. A heavier value overdraws the queue.
    pub fn send(mut self, value: T) -> Ticket<T> {
        let mut value = Some(value);
        let id = self.sender.use_permit(&mut self.is_unused, &mut value);
        if id.is_none() {
            (self.sender.shared).with(|state, wakes| state.abandon_unsent(&mut value, wakes));
        }
        self.sender.ticket(id.unwrap_or(Id::NO_ENTRY))
    }
}

impl<T> Drop for Permit<'_, T> {
    fn drop(&mut self) {
        if self.is_unused {
            self.sender.return_permits(1);
        }
    }
}

/// Several reserved slots, from [`Sender::reserve_many`]. Dropping it frees those not yet yielded.
#[must_use = "dropping permits frees their slots"]
pub struct PermitIterator<'a, T> {
    sender: &'a Sender<T>,
    left: usize,
}

impl<'a, T> Iterator for PermitIterator<'a, T> {
    type Item = Permit<'a, T>;

    fn next(&mut self) -> Option<Self::Item> {
        self.left = self.left.checked_sub(1)?;
        Some(Permit::new(self.sender))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<T> ExactSizeIterator for PermitIterator<'_, T> {}

impl<T> FusedIterator for PermitIterator<'_, T> {}

impl<T> Drop for PermitIterator<'_, T> {
    fn drop(&mut self) {
        self.sender.return_permits(self.left);
    }
}

/// One reserved slot and its sender, from [`Sender::reserve_owned`]. Dropping it frees the slot.
#[must_use = "dropping a permit frees its slot"]
pub struct OwnedPermit<T> {
    /// `None` only on the way out of a method that consumes the permit.
    sender: Option<Sender<T>>,
}

impl<T> OwnedPermit<T> {
    /// Like [`Permit::send`], and gives the sender back beside the ticket.
    pub fn send(mut self, value: T) -> (Ticket<T>, Sender<T>) {
        let sender = self.take_sender();
        (Permit::new(&sender).send(value), sender)
    }

    /// Frees the slot and gives the sender back.
    pub fn release(mut self) -> Sender<T> {
        let sender = self.take_sender();
        sender.return_permits(1);
        sender
    }

    /// Whether `other` is a slot in the same queue.
    pub fn same_channel(&self, other: &Self) -> bool {
        other
            .sender
            .iter()
            .any(|sender| self.same_channel_as_sender(sender))
    }

    /// Whether `sender` sends to this permit's queue.
    pub fn same_channel_as_sender(&self, sender: &Sender<T>) -> bool {
        self.sender.iter().any(|own| own.same_channel(sender))
    }

    fn take_sender(&mut self) -> Sender<T> {
        self.sender.take().expect("a permit is consumed once")
    }
}

impl<T> Drop for OwnedPermit<T> {
    fn drop(&mut self) {
        if let Some(sender) = &self.sender {
            sender.return_permits(1);
        }
    }
}

impl<T> fmt::Debug for Permit<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Permit").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for PermitIterator<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PermitIterator")
            .field("left", &self.left)
            .finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for OwnedPermit<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedPermit").finish_non_exhaustive()
    }
}
