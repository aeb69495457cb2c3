//! The state's side of its dealings with the inbox, whose file has the invariant.

use std::mem;

use super::super::fifo::Back;
use super::super::store::Store;
use super::State;
use crate::queue::fate::Fate;

impl<T> State<T> {
    #[inline]
    pub(in super::super) fn is_lending(&self) -> bool {
        self.is_lending
    }

    /// How many values have been taken since the last look into the inbox.
    #[inline]
    pub(in super::super) fn haul(&self) -> usize {
        self.taken_during_loan
    }

    /// How many values a consumer can take without a look at the inbox or the clock.
    #[inline]
    pub(in super::super) fn at_hand(&self) -> usize {
        self.store.fifo().map_or(0, |fifo| fifo.ready.len())
    }

    /// Whether a send would need nothing but a slot: there is nobody to wake or overtake.
    #[inline]
    pub(in super::super) fn may_lend(&self) -> bool {
        let is_watched =
            !self.takers.is_empty() || !self.watchers.is_empty() || self.has_lookouts();
        let is_plain = self.store.fifo().is_some();
        is_plain && !(self.is_closed() || is_watched || self.room.has_waiters())
    }

    #[inline]
    pub(in super::super) fn lendable(&self) -> usize {
        if self.may_lend() { self.room.free() } else { 0 }
    }

    /// Starts a loan, by letting the empty `back` continue the store.
    #[inline]
    pub(in super::super) fn open_back(&mut self, back: &mut Back<T>, may_reopen: bool) {
        self.is_lending = true;
        if let Store::Plain(fifo) = &mut self.store {
            fifo.ready.open(back, may_reopen);
        }
    }

    #[inline]
    pub(in super::super) fn lend(&mut self, slots: usize) {
        self.room.overdraw(slots);
    }

    /// Takes in the values of `back`, and the slots that were not used.
    #[inline]
    pub(in super::super) fn end_loan(&mut self, back: &mut Back<T>, unused_slots: usize) {
        self.is_lending = false;
        if let Store::Plain(fifo) = &mut self.store {
            fifo.ready.append(back);
        }
        let taken = mem::take(&mut self.taken_during_loan);
        self.ended[Fate::Taken as usize] += taken as u64;
        self.room.repay(taken + unused_slots);
    }
}
