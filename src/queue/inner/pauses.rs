//! Short, bounded pauses that keep the two ends of a busy queue out of each other's way.
//!
//! None of this decides anything: whoever has paused in vain goes on to wait in the usual way.

use super::inbox::{LEAST_BUSY_CAPACITY, Outlook};
use super::shared::Shared;

/// A task may pause in vain each time that it fills the queue, so it pauses less for a small one.
const SLOTS_PER_TASK_PAUSE: usize = 16;
const MOST_TASK_PAUSES: usize = 64;
/// Enough to outlast the other side's return from a short sleep, or both would sleep in turn.
const MOST_THREAD_PAUSES: u32 = 512;
const FIRST_THREAD_PAUSES: u32 = 8;
/// A consumer whose last look into the inbox brought so few is treading on its sender's heels.
const SMALL_HAULS: std::ops::Range<usize> = 2..64;
const PAUSES_AFTER_SMALL_HAUL: u32 = 32;

impl<T> Shared<T> {
    /// For a task that found the inbox used up. Coming straight back for each slot that a running
    /// consumer frees would take the lock from under that consumer for every message.
    #[inline]
    pub(crate) fn let_room_gather(&self) {
        let pauses = (self.max_capacity / SLOTS_PER_TASK_PAUSE).min(MOST_TASK_PAUSES);
        self.inbox().watch(&[Outlook::Draining], pauses as u32);
    }

    /// The same for a plain thread, which has nothing else to do.
    #[inline]
    pub(crate) fn watch_for_room(&self) {
        let outlooks = [Outlook::Draining, Outlook::Stalled];
        self.inbox().watch(&outlooks, MOST_THREAD_PAUSES);
    }

    /// For a plain thread that has sent. Its next send then watches for room before it joins the
    /// line. A waiter in line forbids any loan, so both ends would keep taking the slow way.
    #[inline]
    pub(crate) fn open_inbox_if_tiny(&self) {
        if self.max_capacity < LEAST_BUSY_CAPACITY {
            self.with(|state, _| self.inbox().lend(state));
        }
    }

    /// For a plain thread: takes a value if one is there or comes within microseconds. Meanwhile
    /// it keeps the inbox open and joins no list, so that a send has nobody to wake.
    #[inline]
    pub(crate) fn watch_for_value(&self, out: &mut Option<T>) {
        if self.max_capacity == 1 {
            return self.watch_the_one_slot(out);
        }
        if self.take_or_let_values_gather(out) {
            return;
        }
        // More rounds would only multiply the schedules that loom has to explore.
        let mut pauses = match cfg!(revocable_loom) {
            true => MOST_THREAD_PAUSES,
            false => FIRST_THREAD_PAUSES,
        };
        while self.take_or_open_inbox(out) && pauses <= MOST_THREAD_PAUSES {
            self.inbox().watch(&[Outlook::HasSlots], pauses);
            pauses *= 2;
        }
    }

    /// The hint tells exactly when that slot is filled, so no lock is needed to look.
    fn watch_the_one_slot(&self, out: &mut Option<T>) {
        for _ in 0..2 {
            (self.inbox()).watch(&[Outlook::HasSlots], MOST_THREAD_PAUSES);
            if !self.take_or_open_inbox(out) {
                return;
            }
        }
    }

    /// Whether it took a value.
    #[inline]
    fn take_or_let_values_gather(&self, out: &mut Option<T>) -> bool {
        let haul = {
            let mut visit = self.visit();
            let (state, wakes) = visit.parts();
            if state.at_hand() > 0 {
                return state.take(out, wakes);
            }
            state.haul()
        };
        if SMALL_HAULS.contains(&haul) {
            (self.inbox()).watch(&[Outlook::HasSlots], PAUSES_AFTER_SMALL_HAUL);
        }
        false
    }

    /// Whether it took nothing, and left the inbox open.
    #[inline]
    fn take_or_open_inbox(&self, out: &mut Option<T>) -> bool {
        let mut visit = self.visit();
        let (state, wakes) = visit.parts();
        if state.at_hand() == 0 {
            self.restock(state, 0, wakes);
        }
        let has_taken = state.take(out, wakes);
        // With one slot, the sender can do nothing until that is lent again.
        if !has_taken || self.max_capacity == 1 {
            match state.is_lending() {
                true if has_taken => self.restock(state, 0, wakes),
                true => {}
                false => self.inbox().lend(state),
            }
        }
        !has_taken && state.is_lending()
    }
}
