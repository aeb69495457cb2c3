//! The state's side of its dealings with the inbox, whose file has the invariant.

use std::mem;

use super::super::store::Store;
use super::State;
use crate::collections::Id;

impl<T> State<T> {
    #[inline]
    pub(in super::super) fn is_lending(&self) -> bool {
        self.is_lending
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
        if self.is_closed() || is_watched {
            return 0;
        }
        self.room.free()
    }

    /// Gives the last id that the store has issued.
    #[inline]
    pub(in super::super) fn lend(&mut self, slots: usize) -> Id {
        self.is_lending = true;
        self.room.overdraw(slots);
        let fifo = self.store.fifo().expect("only a plain queue lends");
        fifo.ready.last_issued()
    }

    #[inline]
    pub(in super::super) fn end_loan(&mut self, unused_slots: usize) {
        self.is_lending = false;
        self.room.repay(unused_slots);
    }

    /// Swaps the inbox's values for an empty buffer. `absorb` must follow.
    #[inline]
    pub(in super::super) fn receive(&mut self, values: &mut Vec<T>) {
        mem::swap(&mut self.spare, values);
    }

    /// The store gives the values the ids that their tickets have.
    #[inline]
    pub(in super::super) fn absorb(&mut self) {
        if let Store::Plain(fifo) = &mut self.store {
            for value in self.spare.drain(..) {
                fifo.ready.push_back(value);
            }
        }
    }
}
