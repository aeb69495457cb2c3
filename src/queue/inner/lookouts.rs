//! Consumers that have seen values and left them, and wait for the picture to change.

use std::task::Waker;

use super::store::Store;
use crate::collections::Id;
use crate::sync::{WaitList, Wakes};

/// What they saw is compared with what there is whenever the lock is let go, so no kind of change
/// can be overlooked.
#[derive(Default)]
pub(super) struct Lookouts {
    /// Matching zips that were told to wait.
    pub(super) rows: WaitList,
    /// The first ready values, as many as the longest of those rows has.
    heads: Vec<Id>,
    /// Whether the queue had all its remaining values ready, and no more to come.
    was_final: bool,
    #[cfg(feature = "tokio")]
    pub(super) batches: Batches,
}

impl Lookouts {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        #[cfg(feature = "tokio")]
        if self.batches.lingering > 0 {
            return false;
        }
        self.rows.is_empty()
    }

    pub(super) fn watch_row<T>(
        &mut self,
        key: &mut Option<Id>,
        (store, share, is_final): (&Store<T>, usize, bool),
        waker: &Waker,
        wakes: &mut Wakes,
    ) {
        if self.rows.is_empty() || self.heads.len() < share {
            self.heads.clear();
            self.heads
                .extend(store.ready().take(share).map(|(id, _)| id));
        }
        self.was_final = is_final;
        self.rows.register(key, waker, wakes);
    }

    /// A replaced value keeps its id, so the comparison would miss it.
    pub(super) fn note_replaced(&mut self, id: Id, wakes: &mut Wakes) {
        if self.heads.contains(&id) {
            self.rows.wake_all(wakes);
        }
    }

    pub(super) fn review_rows<T>(&mut self, store: &Store<T>, is_final: bool, wakes: &mut Wakes) {
        if self.rows.is_empty() {
            return;
        }
        let heads = store.ready().take(self.heads.len()).map(|(id, _)| id);
        if is_final != self.was_final || !heads.eq(self.heads.iter().copied()) {
            self.rows.wake_all(wakes);
        }
    }
}

/// The calls of `recv_batch` that have found a value and wait for more.
#[cfg(feature = "tokio")]
#[derive(Default)]
pub(super) struct Batches {
    /// Counts those that were woken and are off the list, too.
    lingering: usize,
    waiters: WaitList,
    least_limit: usize,
    /// Grows whenever nothing is ready, which makes each of them wait anew.
    dry_spells: u64,
}

/// One call's part in [`Batches`].
#[cfg(feature = "tokio")]
#[derive(Default)]
pub(crate) struct Linger {
    key: Option<Id>,
    /// The count of dry spells when it found its value, while it lingers.
    found_at: Option<u64>,
}

#[cfg(feature = "tokio")]
impl Linger {
    pub(crate) fn has_begun(&self) -> bool {
        self.found_at.is_some()
    }
}

#[cfg(feature = "tokio")]
impl Batches {
    /// Whether something has been ready ever since the call began to linger.
    pub(super) fn is_unbroken(&self, linger: &Linger) -> bool {
        linger.found_at == Some(self.dry_spells)
    }

    pub(super) fn join(
        &mut self,
        linger: &mut Linger,
        limit: usize,
        waker: &Waker,
        wakes: &mut Wakes,
    ) {
        if linger.found_at.replace(self.dry_spells).is_none() {
            self.lingering += 1;
        }
        if self.waiters.is_empty() || limit < self.least_limit {
            self.least_limit = limit;
        }
        self.waiters.register(&mut linger.key, waker, wakes);
    }

    pub(super) fn leave(&mut self, linger: &mut Linger, wakes: &mut Wakes) {
        if linger.found_at.take().is_some() {
            self.lingering -= 1;
            self.waiters.leave(&mut linger.key, wakes);
        }
    }

    pub(super) fn review(&mut self, ready_weight: u128, admits_more: bool, wakes: &mut Wakes) {
        if ready_weight == 0 {
            self.dry_spells += 1;
        }
        if ready_weight == 0 || ready_weight >= self.least_limit as u128 || !admits_more {
            self.waiters.wake_all(wakes);
        }
    }
}
