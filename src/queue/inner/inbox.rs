//! The fast path: a tray in front of a busy plain queue, which senders fill under a lock of its
//! own, so that they and the consumers seldom write the same cache lines.
//!
//! **The state lends the tray free slots only while a send needs nothing but a slot:** the queue
//! is open, and no sender or consumer waits. The tray's values stand behind all of the store's,
//! and continue its ids. So a consumer that finds values in the store can ignore the tray.
//! Everyone else, and a consumer that is about to wait, first ends the loan, and then has the
//! whole queue before it for as long as it holds the state's lock.
//!
//! The tray is locked alone or after the state, and no lock is taken while it is held. Its values
//! are a block of the store's own kind, which changes hands without being copied.

use super::fifo::Back;
use super::state::State;
use crate::collections::Id;
use crate::sync::Mutex;
use crate::sync::atomic::AtomicU8;
use crate::sync::atomic::Ordering::Relaxed;

/// With a backlog of fewer values a queue is not busy, and lending would only cost it time.
const BUSY_BACKLOG: usize = 2;
/// A smaller loan costs a task more than it saves.
const LEAST_LOAN: usize = 2;
/// A queue with less room than this never counts as busy.
pub(super) const LEAST_BUSY_CAPACITY: usize = BUSY_BACKLOG + LEAST_LOAN;
/// For this many loans after a task has paused for room in vain, tasks are told not to.
const LOANS_WITHOUT_PAUSING: u8 = 16;

pub(super) struct Tray<T>(Mutex<Loan<T>>);

struct Loan<T> {
    values: Back<T>,
    free_slots: u32,
    when_used_up: Outlook,
    loans_without_pausing: u8,
}

impl<T> Tray<T> {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Loan {
            values: Back::new(),
            free_slots: 0,
            when_used_up: Outlook::Shut,
            loans_without_pausing: 0,
        }))
    }
}

/// What the tray can do for a sender.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outlook {
    /// Nothing: ask the state.
    Shut,
    HasSlots,
    /// It has used up all the room that the queue had, and a consumer is probably making more.
    Draining,
    /// The same, but lately no consumer has been running at the same time as the senders.
    Stalled,
}

/// The outlook, to be read without a lock. Being wrong only costs time, since the tray and the
/// state each decide under their locks.
pub(super) struct Hint(AtomicU8);

impl Hint {
    pub(super) fn new() -> Self {
        Self(AtomicU8::new(Outlook::Shut as u8))
    }

    #[inline]
    fn is(&self, outlook: Outlook) -> bool {
        self.0.load(Relaxed) == outlook as u8
    }

    /// Senders keep the hint in their caches for as long as it is not written.
    #[inline]
    fn set(&self, outlook: Outlook) {
        if !self.is(outlook) {
            self.0.store(outlook as u8, Relaxed);
        }
    }
}

/// The two are stored apart, since one is written for every message and the other only read.
pub(super) struct Inbox<'a, T> {
    pub(super) tray: &'a Tray<T>,
    pub(super) hint: &'a Hint,
}

impl<T> Inbox<'_, T> {
    /// Values so large that a block holds few would gain nothing.
    const IS_USED: bool = Back::<T>::CAPACITY >= 4;

    /// Sends the value, if the tray has a slot for it.
    #[inline]
    pub(super) fn try_send(self, value: &mut Option<T>) -> Option<Id> {
        if !Self::IS_USED || !self.hint.is(Outlook::HasSlots) {
            return None;
        }
        let loan = &mut *self.tray.0.lock();
        let left = loan.free_slots.checked_sub(1)?;
        let id = loan.values.push_back(value.take()?);
        loan.free_slots = left;
        if left == 0 {
            self.hint.set(loan.when_used_up);
        }
        Some(id)
    }

    /// Pauses while the outlook is one of `outlooks`, `pauses` times at most.
    #[inline]
    pub(super) fn watch(self, outlooks: &[Outlook], pauses: u32) {
        // Pauses would only multiply the schedules that loom has to explore.
        if cfg!(revocable_loom) {
            return;
        }
        for _ in 0..pauses {
            let outlook = self.hint.0.load(Relaxed);
            if !outlooks.iter().any(|&awaited| awaited as u8 == outlook) {
                return;
            }
            std::hint::spin_loop();
        }
    }

    /// Starts a loan if the queue is busy. The last must have ended.
    #[inline]
    pub(super) fn lend_if_busy(self, state: &mut State<T>) {
        if state.at_hand() >= BUSY_BACKLOG && state.lendable() >= LEAST_LOAN {
            self.lend(state);
        }
    }

    /// Starts a loan if the state may make one, though it be of no slots. The last must have ended.
    pub(super) fn lend(self, state: &mut State<T>) {
        if Self::IS_USED && state.may_lend() {
            self.start(&mut self.tray.0.lock(), state, true);
        }
    }

    /// Ends the loan, which moves the tray's values to the store. If that then has `wanted` at
    /// hand, a new one starts.
    #[inline(never)]
    pub(super) fn collect(self, state: &mut State<T>, wanted: usize) {
        let loan = &mut *self.tray.0.lock();
        let unused = std::mem::take(&mut loan.free_slots);
        state.end_loan(&mut loan.values, unused as usize);
        if state.at_hand() >= wanted {
            return self.start(loan, state, false);
        }
        if self.hint.is(Outlook::Draining) && state.lendable() == 0 {
            loan.loans_without_pausing = LOANS_WITHOUT_PAUSING;
        }
        self.hint.set(Outlook::Shut);
    }

    /// A consumer must not pass `may_reopen`, which may take values out of its reach.
    #[inline]
    fn start(&self, loan: &mut Loan<T>, state: &mut State<T>, may_reopen: bool) {
        state.open_back(&mut loan.values, may_reopen);
        let (lendable, space) = (state.lendable(), Back::<T>::CAPACITY - loan.values.len());
        let slots = lendable.min(space);
        state.lend(slots);
        loan.free_slots = slots as u32;
        loan.when_used_up = match loan.loans_without_pausing {
            _ if lendable > space => Outlook::Shut,
            0 => Outlook::Draining,
            _ => Outlook::Stalled,
        };
        loan.loans_without_pausing = loan.loans_without_pausing.saturating_sub(1);
        self.hint.set(match slots {
            0 => loan.when_used_up,
            _ => Outlook::HasSlots,
        });
    }
}
