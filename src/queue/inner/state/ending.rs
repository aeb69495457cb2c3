//! How a value goes out. Whatever takes one from the store calls [`State::conclude`].

use std::mem::needs_drop;
use std::task::{Poll, Waker};

use super::super::fates::FateCell;
use super::super::policy::Schedule;
use super::super::store::Store;
use super::State;
use crate::collections::Id;
use crate::queue::error::TransferError;
use crate::queue::fate::Fate;
use crate::sync::Wakes;

impl<T> State<T> {
    /// Counts a value that has just left the store, tells its follower, and frees its room.
    #[inline(always)]
    pub(super) fn conclude(&mut self, id: Id, weight: usize, fate: Fate, wakes: &mut Wakes) {
        if !self.fates.is_empty() {
            self.fates.settle(id, fate, wakes);
        }
        if self.is_lending && fate == Fate::Taken {
            self.taken_during_loan += 1;
        } else {
            self.ended[fate as usize] += 1;
            self.free(weight, wakes);
        }
    }

    /// Moves the value to `out`, if it is pending.
    #[inline(always)]
    pub(crate) fn end(&mut self, id: Id, fate: Fate, out: &mut Option<T>, wakes: &mut Wakes) {
        let Store::Plain(fifo) = &mut self.store else {
            return self.end_scheduled(id, fate, out, wakes);
        };
        fifo.remove(id, out);
        if out.is_some() {
            self.conclude(id, 1, fate, wakes);
        }
    }

    #[inline(never)]
    fn end_scheduled(&mut self, id: Id, fate: Fate, out: &mut Option<T>, wakes: &mut Wakes) {
        if let Some(weight) = (self.store.schedule_mut()).and_then(|all| all.remove(id, out)) {
            self.needs_review = true;
            self.conclude(id, weight, fate, wakes);
        }
    }

    /// Ends a value that no caller is there to receive.
    pub(super) fn discard(&mut self, id: Id, fate: Fate, wakes: &mut Wakes) {
        let mut value = None;
        self.end(id, fate, &mut value, wakes);
        self.throw_away(id, &mut value, fate);
    }

    /// Gives a value that has been concluded to its transfer, or else to the discards.
    #[inline]
    pub(super) fn throw_away(&mut self, id: Id, value: &mut Option<T>, fate: Fate) {
        if !self.fates.is_empty() {
            self.fates.hand_back(id, value);
        }
        let has_on_discard = (self.store.schedule()).is_some_and(Schedule::has_on_discard);
        if !needs_drop::<T>() && !has_on_discard {
            *value = None;
        } else {
            self.keep_for_the_sweep(value, fate);
        }
    }

    fn keep_for_the_sweep(&mut self, value: &mut Option<T>, fate: Fate) {
        if let Some(value) = value.take() {
            let discards = self.discards.get_or_insert_default();
            discards.batch.push((value, fate));
            self.needs_review = true;
        }
    }

    /// Ends a value that a permit sent after the last receiver had gone.
    pub(crate) fn abandon_unsent(&mut self, value: &mut Option<T>, wakes: &mut Wakes) {
        self.conclude(Id::NO_ENTRY, 0, Fate::Abandoned, wakes);
        if self.store.schedule().is_some() {
            self.throw_away(Id::NO_ENTRY, value, Fate::Abandoned);
        }
    }

    /// Ends the ready value that has `ahead` others before it. On a plain queue it is left in
    /// `out` for the caller to drop, since no `on_discard` waits for it.
    pub(crate) fn discard_unmatched(
        &mut self,
        ahead: usize,
        out: &mut Option<T>,
        wakes: &mut Wakes,
    ) {
        let (id, _) = self.store.ready().nth(ahead).expect("the row is there");
        if self.rules.is_some() {
            self.discard(id, Fate::Unmatched, wakes);
        } else {
            self.end(id, Fate::Unmatched, out, wakes);
            self.fates.hand_back(id, out);
        }
    }

    pub(crate) fn revoke_if(
        &mut self,
        unwanted: &mut impl FnMut(&T) -> bool,
        wakes: &mut Wakes,
    ) -> Vec<T> {
        // All verdicts come before any removal, so that a panic in one changes nothing.
        let pending = self.store.in_order();
        let ids: Vec<Id> = pending
            .filter_map(|(id, value)| unwanted(value).then_some(id))
            .collect();
        let mut revoked = Vec::with_capacity(ids.len());
        for id in ids {
            let mut value = None;
            self.end(id, Fate::Revoked, &mut value, wakes);
            revoked.push(value.expect("it was pending"));
        }
        revoked
    }
}

/// Senders who want to hear of it.
impl<T> State<T> {
    pub(crate) fn track(&mut self, id: Id, cell: FateCell) {
        self.fates.track(id, cell);
    }

    /// Asks to be woken when a tracked value ends, unless it has.
    pub(crate) fn watch_fate(
        &mut self,
        id: Id,
        key: &mut Option<Id>,
        waker: &Waker,
        wakes: &mut Wakes,
    ) {
        if let Some(waiters) = self.fates.waiters(id) {
            waiters.register(key, waker, wakes);
        }
    }

    pub(crate) fn unwatch_fate(&mut self, id: Id, key: &mut Option<Id>, wakes: &mut Wakes) {
        if let Some(waiters) = self.fates.waiters(id) {
            waiters.leave(key, wakes);
        }
    }

    pub(crate) fn follow_transfer(&mut self, id: Id, waker: Waker) {
        self.fates.follow_transfer(id, waker);
    }

    pub(crate) fn poll_transfer(
        &mut self,
        id: Id,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Result<(), TransferError<Box<T>>>> {
        self.fates.poll_transfer(id, waker, wakes)
    }

    /// Moves the value to `out` if it is pending. Returns it if it had been handed back.
    pub(crate) fn revoke_transfer(
        &mut self,
        id: Id,
        out: &mut Option<T>,
        wakes: &mut Wakes,
    ) -> Option<Box<T>> {
        if let Poll::Ready(outcome) = self.fates.forget_transfer(id, wakes) {
            return outcome.err()?.into_inner();
        }
        self.end(id, Fate::Revoked, out, wakes);
        None
    }
}
