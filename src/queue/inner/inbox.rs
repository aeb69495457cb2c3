//! The fast path: a tray in front of a busy plain queue, which senders fill under a lock of its
//! own, so that they and the consumers seldom write the same cache lines.
//!
//! **The state lends the tray free slots only while a send needs nothing but a slot:** the queue
//! is open, and no sender or consumer waits. The tray's values stand behind all of the store's,
//! and have the ids that it will issue next. So a consumer that finds values in the store can
//! ignore the tray. Everyone else, and a consumer that is about to wait, first ends the loan, and
//! then has the whole queue before it for as long as it holds the state's lock.
//!
//! The tray is locked alone or after the state, and no lock is taken while it is held.

use std::mem;

use super::state::State;
use crate::collections::Id;
use crate::sync::Mutex;
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::Relaxed;

/// The most that each of the two buffers holds, unless the values are large.
const TRAY_BYTES: usize = 4 * 1024;
/// With a backlog of fewer values a queue is not busy, and lending would only cost it time.
const BUSY_BACKLOG: usize = 2;
/// A smaller loan costs more than it saves.
const LEAST_LOAN: usize = 2;

struct Tray<T> {
    values: Vec<T>,
    last_id: Id,
    free_slots: usize,
}

#[repr(align(64))]
struct OwnCacheLine<T>(T);

#[repr(C)]
pub(super) struct Inbox<T> {
    tray: OwnCacheLine<Mutex<Tray<T>>>,
}

/// Whether the tray has a free slot, which spares senders a lock while it has none. Being wrong
/// only sends one the longer way, since the tray and the state each decide under their locks.
pub(super) struct Hint(AtomicBool);

impl Hint {
    pub(super) fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    /// Senders keep the flag in their caches for as long as it is not written.
    #[inline]
    fn set(&self, has_free_slot: bool) {
        if self.0.load(Relaxed) != has_free_slot {
            self.0.store(has_free_slot, Relaxed);
        }
    }
}

impl<T> Inbox<T> {
    /// A power of two, as a buffer's capacity is. 0 for values too large to keep buffers for.
    const LARGEST_LOAN: usize = match size_of::<T>().next_power_of_two() {
        size @ ..=128 => TRAY_BYTES / size,
        ..=1024 => 32,
        _ => 0,
    };

    pub(super) fn new() -> Self {
        let tray = Tray {
            values: Vec::new(),
            last_id: Id::NO_ENTRY,
            free_slots: 0,
        };
        Self {
            tray: OwnCacheLine(Mutex::new(tray)),
        }
    }

    /// Sends the value, if the tray has a slot for it.
    #[inline]
    pub(super) fn try_send(&self, hint: &Hint, value: &mut Option<T>) -> Option<Id> {
        if Self::LARGEST_LOAN == 0 || !hint.0.load(Relaxed) {
            return None;
        }
        let tray = &mut *self.tray.0.lock();
        tray.free_slots = tray.free_slots.checked_sub(1)?;
        if tray.free_slots == 0 {
            hint.set(false);
        }
        tray.values
            .push(value.take().expect("a value is being sent"));
        tray.last_id = tray.last_id.next();
        Some(tray.last_id)
    }

    /// Starts a loan if the queue is busy. The last must have ended.
    #[inline]
    pub(super) fn lend(&self, hint: &Hint, state: &mut State<T>) {
        if state.at_hand() < BUSY_BACKLOG {
            return;
        }
        let slots = state.lendable().min(Self::LARGEST_LOAN);
        if slots >= LEAST_LOAN {
            let mut tray = self.tray.0.lock();
            (tray.free_slots, tray.last_id) = (slots, state.lend(slots));
            hint.set(true);
        }
    }

    /// Moves the tray's values to the store. If that then has `wanted` at hand, the loan is topped
    /// up, and otherwise it ends.
    #[inline(never)]
    pub(super) fn collect(&self, hint: &Hint, state: &mut State<T>, wanted: usize) {
        {
            let tray = &mut *self.tray.0.lock();
            if state.at_hand() + tray.values.len() >= wanted {
                let slots = state.lendable().min(Self::LARGEST_LOAN - tray.free_slots);
                state.lend(slots);
                tray.free_slots += slots;
            } else {
                state.end_loan(mem::take(&mut tray.free_slots));
            }
            hint.set(tray.free_slots > 0);
            state.receive(&mut tray.values);
        }
        state.absorb();
    }
}
