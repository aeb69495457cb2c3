//! What consumers can do.

#[cfg(feature = "tokio")]
use std::task::{Poll, Waker};

use super::super::fifo::OfferKey;
#[cfg(feature = "tokio")]
use super::super::lookouts::Linger;
use super::super::policy::KeyRef;
use super::super::store::Store;
use super::State;
#[cfg(feature = "tokio")]
use crate::collections::Id;
use crate::queue::error::TryRecvError;
use crate::queue::fate::Fate;
use crate::sync::Wakes;

impl<T> State<T> {
    /// Moves the first ready value to `out`, and tells whether there was one.
    #[inline(always)]
    pub(crate) fn take(&mut self, out: &mut Option<T>, wakes: &mut Wakes) -> bool {
        let Store::Plain(fifo) = &mut self.store else {
            self.take_scheduled(out, false, wakes);
            return out.is_some();
        };
        let Some(id) = fifo.pop(out) else {
            return false;
        };
        self.conclude(id, 1, Fate::Taken, wakes);
        true
    }

    /// Like `take`, but guards the value's key, if it has one, and gives that.
    pub(crate) fn take_exclusive(
        &mut self,
        out: &mut Option<T>,
        wakes: &mut Wakes,
    ) -> Option<KeyRef> {
        if self.store.schedule().is_some() {
            return self.take_scheduled(out, true, wakes);
        }
        self.take(out, wakes);
        None
    }

    #[inline(never)]
    fn take_scheduled(
        &mut self,
        out: &mut Option<T>,
        guard_key: bool,
        wakes: &mut Wakes,
    ) -> Option<KeyRef> {
        let schedule = self.store.schedule_mut()?;
        let (id, weight, key) = schedule.pop(out, guard_key)?;
        self.needs_review |= !schedule.spent_keys.is_empty();
        self.conclude(id, weight, Fate::Taken, wakes);
        key
    }

    pub(crate) fn unguard(&mut self, key: KeyRef, wakes: &mut Wakes) {
        self.needs_review = true;
        if (self.store.schedule_mut()).is_some_and(|schedule| schedule.unguard(key)) {
            self.announce_value(wakes);
        }
    }

    /// Why there was nothing to take.
    pub(crate) fn why_empty(&self) -> TryRecvError {
        if self.has_ended() {
            TryRecvError::Disconnected
        } else {
            TryRecvError::Empty
        }
    }

    /// Takes up to `limit` values, and tells whether the caller is served or should wait.
    pub(crate) fn take_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
        wakes: &mut Wakes,
    ) -> bool {
        let count = limit.min(self.store.ready_len());
        buffer.reserve(count);
        for _ in 0..count {
            let mut value = None;
            self.take(&mut value, wakes);
            buffer.push(value.expect("it was ready"));
        }
        count > 0 || limit == 0
    }

    pub(crate) fn offer(&mut self) -> Option<OfferKey> {
        self.offers_made += 1;
        self.store.offer_first(self.offers_made)
    }

    pub(crate) fn take_offered(&mut self, key: OfferKey, out: &mut Option<T>, wakes: &mut Wakes) {
        if self.store.is_offered(key) {
            self.end(key.id, Fate::Taken, out, wakes);
        }
    }

    pub(crate) fn decline(&mut self, key: OfferKey, wakes: &mut Wakes) {
        if self.store.is_offered(key) {
            self.store.decline(key.id);
            self.announce_value(wakes);
        }
    }
}

/// Batches.
#[cfg(feature = "tokio")]
impl<T> State<T> {
    /// Whether the call is lingering, and something has been ready ever since it began to.
    pub(crate) fn is_still_lingering(&self, linger: &Linger) -> bool {
        (self.lookouts.as_ref()).is_some_and(|lookouts| lookouts.batches.is_unbroken(linger))
    }

    /// Waits as a taker while nothing is ready, and then lingers until the batch is complete or
    /// `is_overdue`. Ready with nothing taken once the queue has ended.
    pub(crate) fn poll_batch(
        &mut self,
        (taker, linger): (&mut Option<Id>, &mut Linger),
        (buffer, limit): (&mut Vec<T>, usize),
        is_overdue: bool,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<()> {
        if self.store.ready_len() == 0 {
            self.stop_lingering(linger, wakes);
            return self.poll_as_taker(taker, false, waker, wakes);
        }
        if !is_overdue && self.admits_more() && self.store.ready_weight() < limit as u128 {
            // The value that woke it is free for the next consumer.
            self.cancel_taker(taker, wakes);
            let lookouts = self.lookouts.get_or_insert_default();
            lookouts.batches.join(linger, limit, waker, wakes);
            self.needs_review = true;
            return Poll::Pending;
        }
        self.takers.leave(taker, wakes);
        self.stop_lingering(linger, wakes);
        let weights = self.store.ready().map(|(id, _)| self.store.weight_of(id));
        let fitting = weights.scan(limit, |left, weight| {
            *left = left.checked_sub(weight)?;
            Some(())
        });
        let count = fitting.count().max(1);
        self.take_many(buffer, count, wakes);
        Poll::Ready(())
    }

    pub(crate) fn stop_lingering(&mut self, linger: &mut Linger, wakes: &mut Wakes) {
        if let Some(lookouts) = &mut self.lookouts {
            lookouts.batches.leave(linger, wakes);
        }
    }

    pub(super) fn admits_more(&self) -> bool {
        !self.is_closed() && self.room.free() > 0
    }
}
