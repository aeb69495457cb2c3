//! What is done on taking the lock and on letting it go, whatever the caller came for.

use std::mem;

use super::super::discards::Discards;
use super::super::policy::{Key, Schedule};
use super::State;
use crate::collections::Few;
use crate::queue::fate::Fate;
use crate::sync::Wakes;

impl<T> State<T> {
    /// Acts on the deadlines that have passed since the last visit.
    #[inline]
    pub(crate) fn catch_up(&mut self, wakes: &mut Wakes) {
        if let Some(schedule) = self.timed() {
            schedule.lists.timetable.forget_now();
            self.meet_deadlines(wakes);
        }
    }

    #[inline]
    pub(crate) fn needs_review(&self) -> bool {
        self.needs_review
    }

    /// Deals with what the visit has changed: deadlines that are new, and what lookouts see.
    pub(crate) fn review(&mut self, wakes: &mut Wakes) {
        if self.timed().is_some() {
            self.meet_deadlines(wakes);
        }
        if let Some(schedule) = self.timed() {
            schedule.lists.timetable.hasten_timer(wakes);
        }
        if !self.has_lookouts() {
            return;
        }
        let is_final = self.is_final();
        #[cfg(feature = "tokio")]
        let (ready_weight, admits_more) = (self.store.ready_weight(), self.admits_more());
        if let Some(lookouts) = &mut self.lookouts {
            lookouts.review_rows(&self.store, is_final, wakes);
            #[cfg(feature = "tokio")]
            lookouts.batches.review(ready_weight, admits_more, wakes);
        }
    }

    /// Ends a review, and tells whether there is [`litter`](Self::litter).
    #[inline]
    pub(in super::super) fn end_review(&mut self) -> bool {
        self.needs_review = self.has_lookouts();
        (self.discards.as_ref()).is_some_and(|discards| !discards.batch.is_empty())
            || (self.store.schedule()).is_some_and(|schedule| !schedule.spent_keys.is_empty())
    }

    /// What must be dropped after the lock. Discards that the caller leaves must have someone who
    /// will come back for them.
    pub(in super::super) fn litter(&mut self) -> (Few<Key>, Option<&mut Discards<T>>) {
        let schedule = self.store.schedule_mut();
        let keys = schedule.map(|schedule| mem::take(&mut schedule.spent_keys));
        (keys.unwrap_or_default(), self.discards.as_deref_mut())
    }

    /// Whether the code that disposes of a value may run into more to discard, by using the queue.
    pub(in super::super) fn discarding_may_cascade(&self) -> bool {
        self.store.schedule().is_some_and(Schedule::may_cascade)
    }

    pub(in super::super) fn discards(&mut self) -> &mut Discards<T> {
        self.discards.get_or_insert_default()
    }

    #[inline]
    pub(super) fn has_lookouts(&self) -> bool {
        (self.lookouts.as_ref()).is_some_and(|lookouts| !lookouts.is_empty())
    }

    #[inline]
    fn timed(&mut self) -> Option<&mut Schedule<T>> {
        (self.store.schedule_mut()).filter(|schedule| schedule.lists.timetable.has_clock())
    }

    /// Expiry comes first, so it wins a tie, and a late visitor delivers nothing that has expired.
    fn meet_deadlines(&mut self, wakes: &mut Wakes) {
        while let Some(schedule) = self.store.schedule_mut() {
            let timetable = &mut schedule.lists.timetable;
            if let Some(id) = timetable.first_expired() {
                self.discard(id, Fate::Expired, wakes);
            } else if let Some(id) = timetable.first_due() {
                if schedule.fall_due(id) {
                    self.announce_value(wakes);
                }
            } else if timetable.has_lost_timer
                && let Some(id) = timetable.first_delayed()
            {
                self.discard(id, Fate::Abandoned, wakes);
            } else {
                return;
            }
        }
    }
}
