//! Short, bounded pauses that keep the two ends of a busy queue out of each other's way.
//!
//! None of this decides anything: whoever has paused in vain goes on to wait in the usual way.

use super::inbox::Outlook;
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

    /// For a plain thread: takes a value if one is there or comes within microseconds. Meanwhile
    /// it keeps the inbox open and joins no list, so that a send has nobody to wake.
    #[inline]
    pub(crate) fn watch_for_value(&self, out: &mut Option<T>) {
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
        if state.take(out, wakes) {
            return false;
        }
        if !state.is_lending() {
            self.inbox().lend(state);
        }
        state.is_lending()
    }
}
