//! A ticket that also learns how its value ended.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};

use super::error::{SendError, TrySendError};
use super::fate::Fate;
use super::inner::{End, FateCell};
use super::sender::Sender;
use super::ticket::{RevokeOnDrop, Ticket};
use crate::collections::Id;
use crate::sync::budget;

/// Tracked sends.
impl<T> Sender<T> {
    /// Like [`send`](Self::send), with a ticket that also tells the value's [`Fate`].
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
    /// use revocable::queue::{self, Fate};
    ///
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = queue::bounded(8);
    /// let job = tx.send_tracked("job").await.unwrap();
    /// assert_eq!(job.fate(), None);
    /// rx.recv().await;
    /// assert_eq!(job.settled().await, Fate::Taken);
    /// # });
    /// ```
    pub fn send_tracked(&self, value: T) -> impl Future<Output = Result<Tracked<T>, SendError<T>>> {
        let mut wait = self.send_wait();
        let mut value = Some(value);
        let cell = FateCell::default();
        budget::future(move |waker| {
            let sent = ready!(wait.poll_then(&mut value, End::Back, waker, |state, id| {
                state.track(id, Arc::clone(&cell));
            }));
            let cell = Arc::clone(&cell);
            Poll::Ready((self.ticket_or(sent, &mut value)).map(|ticket| Tracked { ticket, cell }))
        })
    }

    /// Like [`try_send`](Self::try_send), with a ticket that also tells the value's [`Fate`].
    ///
    /// # Errors
    ///
    /// If the queue is full or closed. The error holds `value`.
    pub fn try_send_tracked(&self, value: T) -> Result<Tracked<T>, TrySendError<T>> {
        let cell = FateCell::default();
        self.try_send_then(&mut Some(value), End::Back, |state, id| {
            state.track(id, Arc::clone(&cell));
        })
        .map(|ticket| Tracked { ticket, cell })
    }
}

/// A [`Ticket`] that also tells its value's [`Fate`], from [`Sender::send_tracked`].
///
/// Dropping it leaves the value queued. `replace` does not settle it: it then follows the new value.
pub struct Tracked<T> {
    ticket: Ticket<T>,
    cell: FateCell,
}

impl<T> Tracked<T> {
    /// How the value ended, however long ago, or `None` while it is pending.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// let job = tx.try_send_tracked("job").unwrap();
    /// assert_eq!(job.fate(), None);
    /// rx.try_recv().unwrap();
    /// assert_eq!(job.fate(), Some(revocable::queue::Fate::Taken));
    /// ```
    #[must_use]
    pub fn fate(&self) -> Option<Fate> {
        let known = || self.cell.get().copied();
        // The lock also expires the value, if its timer is late.
        known().or_else(|| self.ticket.shared.with(|_, _| known()))
    }

    /// Waits until the value has ended, and tells how. The future borrows nothing.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing, and leaves the value queued.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::unbounded();
    /// let job = tx.try_send_tracked("job").unwrap();
    /// std::thread::spawn(move || drop(rx));
    /// assert_eq!(job.settled().await, revocable::queue::Fate::Abandoned);
    /// # });
    /// ```
    pub fn settled(&self) -> impl Future<Output = Fate> + use<T> {
        let mut wait = FateWait {
            tracked: self.clone(),
            key: None,
        };
        budget::future(move |waker| wait.poll(waker))
    }

    /// Makes a guard that revokes and drops the value when it is dropped itself. This handle can
    /// still be asked for the fate.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx) = revocable::queue::unbounded();
    /// let job = tx.try_send_tracked("job").unwrap();
    /// drop(job.revoke_on_drop());
    /// assert_eq!(job.fate(), Some(revocable::queue::Fate::Revoked));
    /// ```
    pub fn revoke_on_drop(&self) -> RevokeOnDrop<T> {
        self.ticket.clone().revoke_on_drop()
    }
}

struct FateWait<T> {
    tracked: Tracked<T>,
    key: Option<Id>,
}

impl<T> FateWait<T> {
    fn poll(&mut self, waker: &Waker) -> Poll<Fate> {
        let Tracked { ticket, cell } = &self.tracked;
        if cell.get().is_none() {
            (ticket.shared)
                .with(|state, wakes| state.watch_fate(ticket.id, &mut self.key, waker, wakes));
        }
        cell.get().map_or(Poll::Pending, |&fate| Poll::Ready(fate))
    }
}

impl<T> Drop for FateWait<T> {
    fn drop(&mut self) {
        let Tracked { ticket, cell } = &self.tracked;
        if self.key.is_some() && cell.get().is_none() {
            (ticket.shared)
                .with(|state, wakes| state.unwatch_fate(ticket.id, &mut self.key, wakes));
        }
    }
}

impl<T> Deref for Tracked<T> {
    type Target = Ticket<T>;

    fn deref(&self) -> &Ticket<T> {
        &self.ticket
    }
}

impl<T> Clone for Tracked<T> {
    fn clone(&self) -> Self {
        Self {
            ticket: self.ticket.clone(),
            cell: Arc::clone(&self.cell),
        }
    }
}

impl<T> fmt::Debug for Tracked<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracked")
            .field("fate", &self.cell.get())
            .finish_non_exhaustive()
    }
}
