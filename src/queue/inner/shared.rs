//! What all handles of one queue point to.

use std::fmt;

use super::{State, Watch};
use crate::sync::Mutex;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// The counts stay outside the lock, so that cloning a handle is safe inside `peek`.
///
/// Aligned so that the `Arc`'s count, which every ticket changes, is not in the lock's cache line.
#[repr(align(128))]
pub(crate) struct Shared<T> {
    pub(crate) state: Mutex<State<T>>,
    pub(crate) max_capacity: usize,
    senders: AtomicUsize,
    weak_senders: AtomicUsize,
    /// Offers count too.
    receivers: AtomicUsize,
    /// loom replays a model, and addresses would fall in a different order each time.
    #[cfg(revocable_loom)]
    serial: usize,
}

#[cfg(revocable_loom)]
static QUEUES_MADE: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);

impl<T> Shared<T> {
    /// Starts with one sender and one receiver counted.
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            state: Mutex::new(State::new(capacity)),
            max_capacity: capacity,
            senders: AtomicUsize::new(1),
            weak_senders: AtomicUsize::new(0),
            receivers: AtomicUsize::new(1),
            #[cfg(revocable_loom)]
            serial: QUEUES_MADE.fetch_add(1, Relaxed),
        }
    }

    /// The queue's rank in the lock order: unique among live queues, and the same on every thread.
    #[inline]
    pub(crate) fn lock_rank(&self) -> usize {
        #[cfg(revocable_loom)]
        return self.serial;
        #[cfg(not(revocable_loom))]
        std::ptr::from_ref(self).addr()
    }

    pub(crate) fn capacity(&self) -> usize {
        self.state.lock().free_slots(self.max_capacity)
    }

    pub(crate) fn unwatch(&self, watch: &mut Watch) {
        if watch.is_set() {
            self.state.with(|state, wakes| state.unwatch(watch, wakes));
        }
    }

    pub(crate) fn senders(&self) -> usize {
        self.senders.load(Acquire)
    }

    pub(crate) fn weak_senders(&self) -> usize {
        self.weak_senders.load(Acquire)
    }

    pub(crate) fn add_sender(&self) {
        self.senders.fetch_add(1, Relaxed);
    }

    /// Fails once the count has been zero, since that closed the queue.
    pub(crate) fn try_add_sender(&self) -> bool {
        let unless_zero = |senders| (senders > 0).then_some(senders + 1);
        self.senders
            .fetch_update(AcqRel, Acquire, unless_zero)
            .is_ok()
    }

    pub(crate) fn remove_sender(&self) {
        if self.senders.fetch_sub(1, AcqRel) == 1 {
            self.state.with(State::lose_senders);
        }
    }

    pub(crate) fn add_weak_sender(&self) {
        self.weak_senders.fetch_add(1, Relaxed);
    }

    pub(crate) fn remove_weak_sender(&self) {
        self.weak_senders.fetch_sub(1, AcqRel);
    }

    pub(crate) fn add_receiver(&self) {
        self.receivers.fetch_add(1, Relaxed);
    }

    pub(crate) fn remove_receiver(&self) {
        if self.receivers.fetch_sub(1, AcqRel) == 1 {
            drop(self.state.with(State::lose_receivers));
        }
    }

    /// Takes no lock: a handle may be printed from inside `peek_with`.
    pub(crate) fn describe(&self, handle: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(handle)
            .field("max_capacity", &self.max_capacity)
            .field("senders", &self.senders())
            .finish_non_exhaustive()
    }
}
