//! How a value comes in: first it takes room, then it enters.
//!
//! A value is passed as an `Option` to take it from. So a send that fails still has it, and a
//! debug build does not copy it into every frame.

use std::mem;
use std::task::{Poll, Waker, ready};

use super::super::policy::{End, Rival, Terms};
use super::super::room::Need;
use super::super::store::Store;
use super::{Phase, State};
use crate::collections::Id;
use crate::queue::error::{SendError, TrySendError};
use crate::queue::fate::Fate;
use crate::sync::Wakes;

#[inline]
fn need(terms: &Terms, rival: Rival) -> Need {
    Need {
        weight: terms.weight,
        priority: terms.priority,
        key: terms.key.as_ref().map(|key| key.hash),
        extra: (rival.id).map(|_| terms.weight.saturating_sub(rival.weight)),
    }
}

/// Sends.
impl<T> State<T> {
    #[inline]
    pub(crate) fn try_send(
        &mut self,
        value: &mut Option<T>,
        terms: &mut Terms,
        end: End,
        wakes: &mut Wakes,
    ) -> Result<Id, TrySendError<()>> {
        let rival = self.rival(terms);
        self.try_take_room(need(terms, rival))?;
        Ok(self.enter(value, terms, rival, end, wakes))
    }

    #[inline]
    pub(crate) fn poll_send(
        &mut self,
        place: &mut Option<Id>,
        (value, terms, end): (&mut Option<T>, &mut Terms, End),
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Result<Id, SendError<()>>> {
        let rival = self.rival(terms);
        ready!(self.poll_take_room(place, need(terms, rival), waker, wakes))?;
        Poll::Ready(Ok(self.enter(value, terms, rival, end, wakes)))
    }

    /// The same for a queue without a policy.
    #[inline]
    pub(crate) fn poll_send_plain(
        &mut self,
        place: &mut Option<Id>,
        value: &mut Option<T>,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Result<Id, SendError<()>>> {
        ready!(self.poll_take_room(place, Need::slots(1), waker, wakes))?;
        let Store::Plain(fifo) = &mut self.store else {
            unreachable!("the queue has no policy");
        };
        let id = fifo.push(value, End::Back);
        self.announce_value(wakes);
        Poll::Ready(Ok(id))
    }

    pub(crate) fn cancel_send(&mut self, place: Id, terms: &Terms, wakes: &mut Wakes) {
        self.cancel_room_wait(place, need(terms, Rival::default()), wakes);
    }

    /// Evicts as much as it must, or nothing if that would not be enough. The first value that it
    /// evicts goes to `evicted`.
    pub(crate) fn force_send(
        &mut self,
        value: &mut Option<T>,
        terms: &mut Terms,
        evicted: &mut Option<T>,
        wakes: &mut Wakes,
    ) -> Result<Id, TrySendError<()>> {
        if self.is_closed() {
            return Err(TrySendError::Closed(()));
        }
        let rival = self.rival(terms);
        let priority = terms.priority.max(rival.priority.unwrap_or(i64::MIN));
        let is_other = |&(id, _): &(Id, usize)| Some(id) != rival.id;
        let mut shortfall = self.room.shortfall(need(terms, rival));
        let mut count = 0;
        if shortfall > 0 {
            let mut victims = self.store.victims(priority).filter(is_other);
            while shortfall > 0 {
                let (_, weight) = victims.next().ok_or(TrySendError::Full(()))?;
                shortfall = shortfall.saturating_sub(weight as u128);
                count += 1;
            }
        }
        // Taken first, so that waiting senders are not given what the evictions free.
        self.room.overdraw(terms.weight);
        for _ in 0..count {
            let victim = self.store.victims(priority).find(is_other);
            let (id, _) = victim.expect("counted above");
            match evicted {
                None => self.end(id, Fate::Evicted, evicted, wakes),
                Some(_) => self.discard(id, Fate::Evicted, wakes),
            }
        }
        Ok(self.enter(value, terms, rival, End::Back, wakes))
    }

    /// Swaps `value` with the pending one, and tells whether there was one.
    pub(crate) fn replace(
        &mut self,
        id: Id,
        value: &mut T,
        terms: &mut Terms,
        wakes: &mut Wakes,
    ) -> bool {
        if self.store.get(id).is_none() {
            return false;
        }
        let rival = self.rival(terms);
        let (key, old_weight) = (need(terms, rival).key, self.store.weight_of(id));
        self.room.overdraw(terms.weight);
        if let Some(other) = rival.id.filter(|&other| other != id) {
            self.discard(other, Fate::Superseded, wakes);
        }
        let became_ready = match &mut self.store {
            Store::Scheduled(schedule) => schedule.replace(id, value, terms, rival),
            Store::Plain(fifo) => {
                let was_offered = fifo.decline(id);
                mem::swap(fifo.ready.get_mut(id).expect("it is pending"), value);
                was_offered
            }
        };
        if became_ready {
            self.announce_value(wakes);
        }
        if let Some(lookouts) = &mut self.lookouts {
            lookouts.note_replaced(id, wakes);
        }
        self.room.release(old_weight, wakes);
        self.room.note_key(key, wakes);
        self.needs_review = true;
        true
    }
}

/// Permits. Each keeps a weight of 1 for later, and a closed queue waits for it.
impl<T> State<T> {
    pub(crate) fn try_reserve(&mut self, slots: usize) -> Result<(), TrySendError<()>> {
        self.try_take_room(Need::slots(slots))?;
        self.permits += slots as u128;
        Ok(())
    }

    pub(crate) fn poll_reserve(
        &mut self,
        place: &mut Option<Id>,
        slots: usize,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Result<(), SendError<()>>> {
        ready!(self.poll_take_room(place, Need::slots(slots), waker, wakes))?;
        self.permits += slots as u128;
        Poll::Ready(Ok(()))
    }

    pub(crate) fn cancel_reserve(&mut self, place: Id, slots: usize, wakes: &mut Wakes) {
        self.cancel_room_wait(place, Need::slots(slots), wakes);
    }

    pub(crate) fn return_permits(&mut self, slots: usize, wakes: &mut Wakes) {
        self.permits -= slots as u128;
        self.free(slots, wakes);
    }

    /// Uses up the permit, and clears `has_permit` once it has: comparing keys may panic first.
    /// Leaves the value where it is if no receiver is left.
    pub(crate) fn use_permit(
        &mut self,
        has_permit: &mut bool,
        value: &mut Option<T>,
        terms: &mut Terms,
        wakes: &mut Wakes,
    ) -> Option<Id> {
        let rival = self.rival(terms);
        *has_permit = false;
        self.permits -= 1;
        if self.phase == Phase::Abandoned {
            return None;
        }
        self.room.overdraw(terms.weight - 1);
        Some(self.enter(value, terms, rival, End::Back, wakes))
    }
}

/// The steps of those.
impl<T> State<T> {
    /// Compares keys, which may panic, so it comes before any change.
    #[inline]
    fn rival(&self, terms: &Terms) -> Rival {
        match (&terms.key, self.store.schedule()) {
            (Some(key), Some(schedule)) => schedule.rival(key),
            _ => Rival::default(),
        }
    }

    #[inline]
    fn try_take_room(&mut self, need: Need) -> Result<(), TrySendError<()>> {
        if self.is_closed() {
            Err(TrySendError::Closed(()))
        } else if self.room.try_take(need) {
            Ok(())
        } else {
            Err(TrySendError::Full(()))
        }
    }

    #[inline(always)]
    fn poll_take_room(
        &mut self,
        place: &mut Option<Id>,
        need: Need,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Result<(), SendError<()>>> {
        if self.is_closed() {
            *place = None;
            return Poll::Ready(Err(SendError(())));
        }
        self.room.poll_take(place, need, waker, wakes).map(Ok)
    }

    fn cancel_room_wait(&mut self, place: Id, need: Need, wakes: &mut Wakes) {
        if !self.is_closed() {
            self.room.cancel(place, need, wakes);
        }
    }

    /// Fills room that has been taken for the value's whole weight.
    #[inline]
    fn enter(
        &mut self,
        value: &mut Option<T>,
        terms: &mut Terms,
        rival: Rival,
        end: End,
        wakes: &mut Wakes,
    ) -> Id {
        let schedule = match &mut self.store {
            Store::Scheduled(schedule) => schedule,
            Store::Plain(fifo) => {
                let id = fifo.push(value, end);
                self.announce_value(wakes);
                return id;
            }
        };
        let key = need(terms, rival).key;
        let (id, is_ready) = schedule.insert(value, terms, rival, end);
        self.needs_review |= schedule.lists.timetable.has_clock();
        if let Some(superseded) = rival.id {
            self.conclude(superseded, rival.weight, Fate::Superseded, wakes);
            self.throw_away(superseded, value, Fate::Superseded);
        }
        if is_ready {
            self.announce_value(wakes);
        }
        self.room.note_key(key, wakes);
        id
    }
}
