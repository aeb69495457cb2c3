//! Everything under the queue's lock, and every change that can be made to it.
//!
//! No method here drops a value or touches a waker except to clone it: values are returned, and
//! wakers go to [`Wakes`].

use std::mem;
use std::task::{Poll, Waker};

use super::fates::Fates;
use super::room::Room;
use super::store::{OfferKey, Store};
use crate::collections::Id;
use crate::queue::error::{SendError, TransferError, TryRecvError, TrySendError};
use crate::sync::{WaitList, Wakes};

/// Whether a queue can give a number of values.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Supply {
    Now,
    Later,
    Never,
}

/// A stream's places on the lists of one queue.
#[derive(Default)]
pub(crate) struct Watch {
    on_change: Option<Id>,
    on_close: Option<Id>,
}

impl Watch {
    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        self.on_change.is_some() || self.on_close.is_some()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Open,
    /// Only permits can still send.
    Closed,
    /// No receiver is left, and the store is empty for good.
    Abandoned,
}

/// While the queue is open, each slot is in one of four places: free in `room`, given by `room`
/// to a waiter, held as one of `permits`, or filled by a value in `store`.
pub(crate) struct State<T> {
    phase: Phase,
    store: Store<T>,
    room: Room,
    permits: usize,
    /// Futures, which pass on a wake-up when dropped. One is woken for each value that becomes
    /// available, and all when the queue ends.
    takers: WaitList,
    /// Streams, which may never be polled again. All are woken when a value becomes available,
    /// and whenever a closed queue has less to give.
    watchers: WaitList,
    /// Woken once, when the queue closes.
    close_watchers: WaitList,
    fates: Fates<T>,
}

/// Facts.
impl<T> State<T> {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            phase: Phase::Open,
            store: Store::default(),
            room: Room::new(capacity),
            permits: 0,
            takers: WaitList::default(),
            watchers: WaitList::default(),
            close_watchers: WaitList::default(),
            fates: Fates::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.store.len()
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.phase != Phase::Open
    }

    pub(super) fn free_slots(&self, capacity: usize) -> usize {
        if self.is_closed() {
            // The room does not get back what it had given to the waiters it dismissed.
            capacity - self.len() - self.permits
        } else {
            self.room.free()
        }
    }

    #[inline]
    pub(crate) fn supply(&self, wanted: usize) -> Supply {
        if self.store.available.len() >= wanted {
            Supply::Now
        } else if self.is_closed() && self.len() + self.permits < wanted {
            Supply::Never
        } else {
            Supply::Later
        }
    }

    #[inline]
    fn has_ended(&self) -> bool {
        self.is_closed() && self.supply(1) == Supply::Never
    }

    pub(crate) fn pending(&mut self, id: Id) -> Option<&T> {
        self.store.get_mut(id).map(|value| &*value)
    }

    pub(crate) fn offered(&mut self, key: OfferKey) -> Option<&T> {
        self.store.offered(key)
    }
}

/// Sending: first take a slot, then fill it.
impl<T> State<T> {
    #[inline]
    pub(crate) fn try_take_slots(&mut self, slots: usize) -> Result<(), TrySendError<()>> {
        if self.is_closed() {
            Err(TrySendError::Closed(()))
        } else if self.room.try_take(slots) {
            Ok(())
        } else {
            Err(TrySendError::Full(()))
        }
    }

    #[inline]
    pub(crate) fn poll_take_slots(
        &mut self,
        key: &mut Option<Id>,
        slots: usize,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Result<(), SendError<()>>> {
        if self.is_closed() {
            *key = None;
            return Poll::Ready(Err(SendError(())));
        }
        self.room.poll_take(key, slots, waker, wakes).map(Ok)
    }

    pub(crate) fn cancel_slot_wait(&mut self, id: Id, slots: usize, wakes: &mut Wakes) {
        if !self.is_closed() {
            self.room.cancel(id, slots, wakes);
        }
    }

    #[inline]
    pub(crate) fn push_back(&mut self, value: T, wakes: &mut Wakes) -> Id {
        let id = self.store.available.push_back(value);
        self.announce_value(wakes);
        id
    }

    pub(crate) fn push_front(&mut self, value: T, wakes: &mut Wakes) -> Id {
        let id = self.store.available.push_front(value);
        self.announce_value(wakes);
        id
    }

    /// Empties the first filled slot, and keeps it for the caller to fill.
    pub(crate) fn evict(&mut self, wakes: &mut Wakes) -> Option<T> {
        let (id, value) = self.store.remove_first()?;
        self.fates.settle(id, Err(TransferError::Evicted), wakes);
        Some(value)
    }

    /// Keeps slots that were just taken for later. A closed queue waits for them.
    pub(crate) fn issue_permits(&mut self, slots: usize) {
        self.permits += slots;
    }

    pub(crate) fn return_permits(&mut self, slots: usize, wakes: &mut Wakes) {
        self.permits -= slots;
        self.free(slots, wakes);
    }

    pub(crate) fn use_permit(&mut self, value: T, wakes: &mut Wakes) -> Result<Id, SendError<T>> {
        self.permits -= 1;
        if self.phase == Phase::Abandoned {
            return Err(SendError(value));
        }
        Ok(self.push_back(value, wakes))
    }
}

/// Changing one's mind.
impl<T> State<T> {
    #[inline]
    pub(crate) fn revoke(&mut self, id: Id, wakes: &mut Wakes) -> Option<T> {
        let value = self.store.remove(id)?;
        self.free(1, wakes);
        Some(value)
    }

    pub(crate) fn revoke_if(
        &mut self,
        unwanted: &mut impl FnMut(&T) -> bool,
        wakes: &mut Wakes,
    ) -> Vec<T> {
        // All verdicts come before any removal, so that a panic in one changes nothing.
        let pending = self.store.in_order().into_iter();
        let ids: Vec<Id> = pending
            .filter_map(|(id, value)| unwanted(value).then_some(id))
            .collect();
        let mut revoked = Vec::with_capacity(ids.len());
        for id in ids {
            self.fates.settle(id, Err(TransferError::Revoked), wakes);
            revoked.extend(self.revoke(id, wakes));
        }
        revoked
    }

    pub(crate) fn replace(&mut self, id: Id, value: T, wakes: &mut Wakes) -> Result<T, T> {
        if self.store.make_available(id) {
            self.announce_value(wakes);
        }
        self.store.replace(id, value)
    }
}

/// Transfers.
impl<T> State<T> {
    pub(crate) fn start_transfer(&mut self, value: T, waker: Waker, wakes: &mut Wakes) -> Id {
        let id = self.push_back(value, wakes);
        self.fates.follow(id, waker);
        id
    }

    pub(crate) fn poll_transfer(
        &mut self,
        id: Id,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Result<(), TransferError<T>>> {
        self.fates.poll(id, waker, wakes)
    }

    pub(crate) fn revoke_transfer(&mut self, id: Id, wakes: &mut Wakes) -> Option<T> {
        match self.fates.forget(id, wakes) {
            Poll::Pending => self.revoke(id, wakes),
            Poll::Ready(outcome) => outcome.err()?.into_inner(),
        }
    }
}

/// Receiving.
impl<T> State<T> {
    #[inline(always)]
    pub(crate) fn take(&mut self, wakes: &mut Wakes) -> Option<T> {
        let (id, value) = self.store.available.pop_front()?;
        self.note_taken(id, wakes);
        Some(value)
    }

    #[inline]
    pub(crate) fn try_take(&mut self, wakes: &mut Wakes) -> Result<T, TryRecvError> {
        match self.take(wakes) {
            Some(value) => Ok(value),
            None if self.has_ended() => Err(TryRecvError::Disconnected),
            None => Err(TryRecvError::Empty),
        }
    }

    /// Takes up to `limit` values and counts them, or gives `None` if the caller should wait.
    pub(crate) fn take_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
        wakes: &mut Wakes,
    ) -> Option<usize> {
        let count = limit.min(self.store.available.len());
        buffer.reserve(count);
        buffer.extend((0..count).map_while(|_| self.take(wakes)));
        (count > 0 || limit == 0).then_some(count)
    }

    pub(crate) fn offer(&mut self) -> Option<OfferKey> {
        self.store.offer_first()
    }

    pub(crate) fn take_offered(&mut self, key: OfferKey, wakes: &mut Wakes) -> Option<T> {
        self.store.offered(key)?;
        let value = self.store.remove(key.id);
        self.note_taken(key.id, wakes);
        value
    }

    pub(crate) fn decline(&mut self, key: OfferKey, wakes: &mut Wakes) {
        if self.store.offered(key).is_some() {
            self.store.make_available(key.id);
            self.announce_value(wakes);
        }
    }

    /// One poll of a future. `Ready(None)` means that the queue has ended.
    #[inline]
    pub(super) fn poll_as_taker<R>(
        &mut self,
        key: &mut Option<Id>,
        waker: &Waker,
        wakes: &mut Wakes,
        take: impl FnOnce(&mut Self, &mut Wakes) -> Option<R>,
    ) -> Poll<Option<R>> {
        let taken = take(self, wakes);
        if taken.is_some() || self.has_ended() {
            self.takers.leave(key, wakes);
            return Poll::Ready(taken);
        }
        self.takers.register(key, waker, wakes);
        Poll::Pending
    }

    pub(super) fn cancel_taker(&mut self, key: &mut Option<Id>, wakes: &mut Wakes) {
        // The value that it was woken for would otherwise wait beside sleeping consumers.
        if self.takers.leave(key, wakes) && !self.store.available.is_empty() {
            self.takers.wake_one(wakes);
        }
    }

    /// One poll of a stream. `Ready(None)` means that the queue has ended.
    #[inline]
    pub(crate) fn poll_as_watcher<R>(
        &mut self,
        watch: &mut Watch,
        waker: &Waker,
        wakes: &mut Wakes,
        take: impl FnOnce(&mut Self, &mut Wakes) -> Option<R>,
    ) -> Poll<Option<R>> {
        let taken = take(self, wakes);
        if taken.is_some() || self.has_ended() {
            self.unwatch(watch, wakes);
            return Poll::Ready(taken);
        }
        self.watch_for_values(watch, waker, wakes);
        Poll::Pending
    }

    /// Asks to be woken when the supply may have got better, or become `Never`.
    pub(crate) fn watch_for_values(&mut self, watch: &mut Watch, waker: &Waker, wakes: &mut Wakes) {
        self.close_watchers.leave(&mut watch.on_close, wakes);
        self.watchers.register(&mut watch.on_change, waker, wakes);
    }

    /// Asks to be woken when the supply may have become `Never`.
    pub(crate) fn watch_for_end(&mut self, watch: &mut Watch, waker: &Waker, wakes: &mut Wakes) {
        if self.is_closed() {
            self.watch_for_values(watch, waker, wakes);
        } else {
            self.watchers.leave(&mut watch.on_change, wakes);
            self.close_watchers
                .register(&mut watch.on_close, waker, wakes);
        }
    }

    #[inline]
    pub(crate) fn unwatch(&mut self, watch: &mut Watch, wakes: &mut Wakes) {
        self.watchers.leave(&mut watch.on_change, wakes);
        self.close_watchers.leave(&mut watch.on_close, wakes);
    }
}

/// Closing.
impl<T> State<T> {
    pub(crate) fn close(&mut self, wakes: &mut Wakes) {
        if !self.is_closed() {
            self.phase = Phase::Closed;
            self.room.dismiss_waiters(wakes);
            self.close_watchers.wake_all(wakes);
            self.announce_dwindling(wakes);
        }
    }

    /// A permit keeps its sender alive, so any that is still counted was leaked.
    pub(super) fn lose_senders(&mut self, wakes: &mut Wakes) {
        self.close(wakes);
        if self.permits > 0 {
            self.return_permits(self.permits, wakes);
        }
    }

    /// Gives transfers their values back, and returns the rest to be dropped after the lock.
    pub(super) fn lose_receivers(&mut self, wakes: &mut Wakes) -> Store<T> {
        self.close(wakes);
        self.phase = Phase::Abandoned;
        for id in self.fates.ids() {
            if let Some(value) = self.store.remove(id) {
                self.fates
                    .settle(id, Err(TransferError::Closed(value)), wakes);
            }
        }
        mem::take(&mut self.store)
    }
}

/// Who is woken, and when.
impl<T> State<T> {
    #[inline(always)]
    fn announce_value(&mut self, wakes: &mut Wakes) {
        if !self.takers.is_empty() {
            self.takers.wake_one(wakes);
        }
        if !self.watchers.is_empty() {
            self.watchers.wake_all(wakes);
        }
    }

    #[inline(always)]
    fn note_taken(&mut self, id: Id, wakes: &mut Wakes) {
        if !self.fates.is_empty() {
            self.fates.settle(id, Ok(()), wakes);
        }
        self.free(1, wakes);
    }

    #[inline(always)]
    fn free(&mut self, slots: usize, wakes: &mut Wakes) {
        if self.is_closed() {
            self.announce_dwindling(wakes);
        } else {
            self.room.release(slots, wakes);
        }
    }

    /// A zip that needs two values from this queue ends before the queue does.
    #[cold]
    fn announce_dwindling(&mut self, wakes: &mut Wakes) {
        self.watchers.wake_all(wakes);
        if self.has_ended() {
            self.takers.wake_all(wakes);
        }
    }
}
