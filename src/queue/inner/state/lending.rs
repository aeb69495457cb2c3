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

    /// How many slots a send could fill with nothing else to be done: nobody to wake or overtake.
    #[inline]
    pub(in super::super) fn lendable(&self) -> usize {
        let is_watched =
            !self.takers.is_empty() || !self.watchers.is_empty() || self.has_lookouts();
        if self.is_closed() || is_watched || self.store.fifo().is_none() {
            return 0;
        }
        self.room.free()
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
