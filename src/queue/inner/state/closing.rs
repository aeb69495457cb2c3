//! The ends of a queue's life.

use std::sync::Arc;
#[cfg(feature = "tokio")]
use std::task::{Poll, Waker};

#[cfg(feature = "tokio")]
use super::super::policy::Nanos;
use super::super::policy::Rules;
use super::{Phase, State};
use crate::queue::fate::Fate;
use crate::sync::Wakes;

impl<T> State<T> {
    pub(crate) fn close(&mut self, wakes: &mut Wakes) {
        if !self.is_closed() {
            self.phase = Phase::Closed;
            self.room.dismiss_waiters(wakes);
            if let Some(close_watchers) = &mut self.close_watchers {
                close_watchers.wake_all(wakes);
            }
            self.announce_dwindling(wakes);
        }
    }

    /// A permit keeps its sender alive, so any that is still counted was leaked.
    pub(crate) fn lose_senders(&mut self, wakes: &mut Wakes) {
        self.close(wakes);
        if self.permits > 0 {
            self.permits = 0;
            self.announce_dwindling(wakes);
        }
    }

    /// Abandons every value. The caller must keep the rules until the discards have been made.
    pub(crate) fn lose_receivers(&mut self, wakes: &mut Wakes) -> Option<Arc<Rules<T>>> {
        self.close(wakes);
        self.phase = Phase::Abandoned;
        while let Some(id) = self.store.any_id() {
            self.discard(id, Fate::Abandoned, wakes);
        }
        self.wake_timer(wakes);
        self.rules.take()
    }
}

/// The timer.
#[cfg(feature = "tokio")]
impl<T> State<T> {
    /// The deadline to sleep until, or `Pending` if there is none, or `None` if the timer is done.
    pub(crate) fn poll_deadline(
        &mut self,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<Option<Nanos>> {
        let is_done = self.has_ended() || self.phase == Phase::Abandoned;
        match self.store.schedule_mut() {
            Some(schedule) if !is_done => match schedule.lists.timetable.arm_timer(waker, wakes) {
                None => Poll::Pending,
                deadline => Poll::Ready(deadline),
            },
            _ => Poll::Ready(None),
        }
    }

    pub(crate) fn lose_timer(&mut self, wakes: &mut Wakes) {
        self.close(wakes);
        self.wake_timer(wakes);
        if let Some(schedule) = self.store.schedule_mut() {
            schedule.lists.timetable.has_lost_timer = true;
            self.needs_review = true;
        }
    }
}
