//! What became of each value whose sender waits to hear of it.

use std::mem;
use std::task::{Poll, Waker};

use crate::collections::{Id, Line};
use crate::queue::error::TransferError;
use crate::sync::{WAITER_BYTES_KEPT, Wakes};

enum Fate<T> {
    /// The value is in the store.
    Pending(Waker),
    Settled(Result<(), TransferError<T>>),
}

/// One entry for each transfer that has sent its value and not yet finished.
pub(super) struct Fates<T>(Line<Fate<T>, WAITER_BYTES_KEPT>);

impl<T> Fates<T> {
    pub(super) fn new() -> Self {
        Self(Line::default())
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn ids(&self) -> Vec<Id> {
        self.0.iter().map(|(id, _)| id).collect()
    }

    pub(super) fn follow(&mut self, id: Id, waker: Waker) {
        self.0.put_back(id, Fate::Pending(waker));
    }

    /// Tells the value's transfer, if it has one, that the value has left the store.
    #[inline(never)]
    pub(super) fn settle(
        &mut self,
        id: Id,
        outcome: Result<(), TransferError<T>>,
        wakes: &mut Wakes,
    ) {
        if let Some(fate) = self.0.get_mut(id)
            && let Fate::Pending(waker) = mem::replace(fate, Fate::Settled(outcome))
        {
            wakes.wake(waker);
        }
    }

    pub(super) fn poll(
        &mut self,
        id: Id,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Result<(), TransferError<T>>> {
        if let Some(Fate::Pending(stored)) = self.0.get_mut(id) {
            wakes.refresh(stored, waker);
            return Poll::Pending;
        }
        self.forget(id, wakes)
    }

    /// Stops following the value, and tells what has become of it so far.
    pub(super) fn forget(
        &mut self,
        id: Id,
        wakes: &mut Wakes,
    ) -> Poll<Result<(), TransferError<T>>> {
        match self
            .0
            .remove(id)
            .expect("a transfer is followed until it finishes")
        {
            Fate::Settled(outcome) => Poll::Ready(outcome),
            Fate::Pending(waker) => {
                wakes.discard(waker);
                Poll::Pending
            }
        }
    }
}
