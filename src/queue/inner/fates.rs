//! What became of each value whose sender wants to hear of it.

use std::sync::{Arc, OnceLock};
use std::task::{Poll, Waker};

use crate::collections::{Id, Line};
use crate::queue::error::TransferError;
use crate::queue::fate::Fate;
use crate::sync::{WAITER_BYTES_KEPT, WaitList, Wakes};

/// Where a tracked value's fate is written, under the lock, to outlast all that the queue knows.
pub(crate) type FateCell = Arc<OnceLock<Fate>>;

/// Values are boxed here, so that a queue of large ones has small followers.
enum Follower<T> {
    Tracker(FateCell, Option<Box<WaitList>>),
    Transfer(Waker),
    /// A transfer that has yet to hear its outcome.
    Settled(Fate, Option<Box<T>>),
}

/// One entry for each tracked value that is pending, and for each transfer that has sent its
/// value and not yet finished. Made by the first of them.
pub(super) struct Fates<T>(Option<Box<Line<Follower<T>, WAITER_BYTES_KEPT>>>);

impl<T> Fates<T> {
    pub(super) fn new() -> Self {
        Self(None)
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.as_ref().is_none_or(|line| line.is_empty())
    }

    pub(super) fn track(&mut self, id: Id, cell: FateCell) {
        self.line().put_back(id, Follower::Tracker(cell, None));
    }

    pub(super) fn follow_transfer(&mut self, id: Id, waker: Waker) {
        self.line().put_back(id, Follower::Transfer(waker));
    }

    /// Tells the value's follower, if it has one, that the value has left the store.
    #[inline(never)]
    pub(super) fn settle(&mut self, id: Id, fate: Fate, wakes: &mut Wakes) {
        let line = self.line();
        let Some(follower) = line.get_mut(id) else {
            return;
        };
        match std::mem::replace(follower, Follower::Settled(fate, None)) {
            Follower::Transfer(waker) => wakes.wake(waker),
            Follower::Tracker(cell, waiters) => {
                line.remove(id);
                cell.get_or_init(|| fate);
                if let Some(mut waiters) = waiters {
                    waiters.wake_all(wakes);
                }
            }
            Follower::Settled(..) => unreachable!("a value ends once"),
        }
    }

    /// Gives a value that the queue would drop to its transfer, if it has one whose error
    /// can hold it.
    pub(super) fn hand_back(&mut self, id: Id, value: &mut Option<T>) {
        let follower = self.0.as_mut().and_then(|line| line.get_mut(id));
        if let Some(Follower::Settled(fate, kept)) = follower
            && *fate != Fate::Evicted
        {
            *kept = value.take().map(Box::new);
        }
    }

    /// Who waits for a tracked value's fate, unless that is settled.
    pub(super) fn waiters(&mut self, id: Id) -> Option<&mut WaitList> {
        match self.line().get_mut(id)? {
            Follower::Tracker(_, waiters) => Some(waiters.get_or_insert_default()),
            _ => None,
        }
    }

    pub(super) fn poll_transfer(
        &mut self,
        id: Id,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Result<(), TransferError<Box<T>>>> {
        if let Some(Follower::Transfer(stored)) = self.line().get_mut(id) {
            wakes.refresh(stored, waker);
            return Poll::Pending;
        }
        self.forget_transfer(id, wakes)
    }

    /// Stops following the value, and tells what has become of it so far.
    pub(super) fn forget_transfer(
        &mut self,
        id: Id,
        wakes: &mut Wakes,
    ) -> Poll<Result<(), TransferError<Box<T>>>> {
        let (fate, value) = match self.line().remove(id) {
            Some(Follower::Settled(fate, value)) => (fate, value),
            Some(Follower::Transfer(waker)) => {
                wakes.discard(waker);
                return Poll::Pending;
            }
            _ => unreachable!("a transfer is followed until it finishes"),
        };
        let value = || value.expect("it was handed back");
        Poll::Ready(match fate {
            Fate::Taken => Ok(()),
            Fate::Revoked => Err(TransferError::Revoked),
            Fate::Evicted => Err(TransferError::Evicted),
            Fate::Expired => Err(TransferError::Expired(value())),
            Fate::Superseded => Err(TransferError::Superseded(value())),
            Fate::Unmatched => Err(TransferError::Unmatched(value())),
            Fate::Abandoned => Err(TransferError::Closed(value())),
        })
    }

    fn line(&mut self) -> &mut Line<Follower<T>, WAITER_BYTES_KEPT> {
        self.0.get_or_insert_default()
    }
}
