//! What all handles of one queue point to, and the ways to its lock.

use std::fmt;
use std::sync::{Arc, Weak};

use super::inbox::{Hint, Inbox, Tray};
use super::policy::{Clock, Rules};
use super::state::{State, Watch};
use super::visit::Visit;
use crate::collections::Id;
use crate::queue::error::Empty;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{Mutex, MutexGuard, Wakes};

#[repr(align(64))]
struct OwnCacheLine<T>(T);

/// The counts stay outside the lock, so that cloning a handle is safe inside `peek`.
///
/// Laid out so that four kinds of data have their own cache lines: the `Arc`'s count, which every
/// ticket changes; the inbox; what seldom changes; and the state.
#[repr(C, align(64))]
pub(crate) struct Shared<T> {
    tray: OwnCacheLine<Tray<T>>,
    hint: Hint,
    rules: Option<Weak<Rules<T>>>,
    pub(crate) max_capacity: usize,
    senders: AtomicUsize,
    weak_senders: AtomicUsize,
    receivers: AtomicUsize,
    /// Receivers and offers.
    consumers: AtomicUsize,
    state: OwnCacheLine<Mutex<State<T>>>,
    /// loom replays a model, and addresses would fall in a different order each time.
    #[cfg(revocable_loom)]
    serial: usize,
}

#[cfg(revocable_loom)]
static QUEUES_MADE: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);

/// The lock.
impl<T> Shared<T> {
    /// Starts with one sender and one receiver counted.
    pub(crate) fn new(
        capacity: usize,
        rules: Option<&Arc<Rules<T>>>,
        clock: Option<Clock>,
    ) -> Self {
        Self {
            tray: OwnCacheLine(Tray::new()),
            hint: Hint::new(),
            rules: rules.map(Arc::downgrade),
            max_capacity: capacity,
            senders: AtomicUsize::new(1),
            weak_senders: AtomicUsize::new(0),
            receivers: AtomicUsize::new(1),
            consumers: AtomicUsize::new(1),
            state: OwnCacheLine(Mutex::new(State::new(capacity, rules.cloned(), clock))),
            #[cfg(revocable_loom)]
            serial: QUEUES_MADE.fetch_add(1, Relaxed),
        }
    }

    /// Runs `change` under the lock, on the whole queue as it is at this instant. Wake-ups and
    /// discards follow after unlocking.
    #[inline]
    pub(crate) fn with<R>(&self, change: impl FnOnce(&mut State<T>, &mut Wakes) -> R) -> R {
        let mut visit = self.visit();
        let (state, wakes) = visit.parts();
        self.gather(state, wakes);
        change(state, wakes)
    }

    /// Like [`with`](Self::with), for a consumer who will take up to `most` values from the front,
    /// and waits only if there is none. Values behind those may be left in the inbox.
    #[inline]
    pub(crate) fn with_front<R>(
        &self,
        most: usize,
        take: impl FnOnce(&mut State<T>, &mut Wakes) -> R,
    ) -> R {
        let mut visit = self.visit();
        let (state, wakes) = visit.parts();
        if state.at_hand() < most {
            self.restock(state, 1, wakes);
        }
        take(state, wakes)
    }

    /// Sends the value through the inbox, if that is open.
    #[inline]
    pub(crate) fn try_send_at_once(&self, value: &mut Option<T>) -> Option<Id> {
        self.inbox().try_send(value)
    }

    /// Opens the inbox if the queue is busy. Nothing else may follow in this visit.
    #[inline]
    pub(crate) fn open_inbox(&self, state: &mut State<T>) {
        self.inbox().lend_if_busy(state);
    }

    #[inline]
    pub(super) fn inbox(&self) -> Inbox<'_, T> {
        Inbox {
            tray: &self.tray.0,
            hint: &self.hint,
        }
    }

    #[inline]
    pub(super) fn visit(&self) -> Visit<'_, T> {
        Visit::new(&self.state.0, &self.rules)
    }

    #[inline]
    pub(super) fn restock(&self, state: &mut State<T>, wanted: usize, wakes: &mut Wakes) {
        if state.is_lending() {
            self.inbox().collect(state, wanted);
        } else if self.rules.is_some() {
            state.catch_up(wakes);
        }
    }
}

/// The same in steps, for a zip, which holds several locks. It must `stock` or `gather` before it
/// looks, review the state after each change, and `sweep` once it holds no lock.
impl<T> Shared<T> {
    /// The queue's rank in the lock order: unique among live queues, and the same on every thread.
    #[inline]
    pub(crate) fn lock_rank(&self) -> usize {
        #[cfg(revocable_loom)]
        return self.serial;
        #[cfg(not(revocable_loom))]
        std::ptr::from_ref(self).addr()
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.0.lock()
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<MutexGuard<'_, State<T>>> {
        self.state.0.try_lock()
    }

    /// Brings the first `wanted` values to hand, or else the whole queue.
    #[inline]
    pub(crate) fn stock(&self, state: &mut State<T>, wanted: usize, wakes: &mut Wakes) {
        if state.at_hand() < wanted {
            self.restock(state, wanted, wakes);
        }
    }

    /// Brings the whole queue to hand.
    #[inline]
    pub(crate) fn gather(&self, state: &mut State<T>, wakes: &mut Wakes) {
        self.restock(state, usize::MAX, wakes);
    }

    #[inline]
    pub(crate) fn sweep(&self) {
        if self.rules.is_some() {
            self.with(|_, _| ());
        }
    }
}

/// Questions.
impl<T> Shared<T> {
    pub(crate) fn capacity(&self) -> usize {
        self.with(|state, _| state.free_room(self.max_capacity))
    }

    /// Shows `look` the value that `find` finds. If there is none, `look` is dropped after the lock.
    pub(crate) fn look<R>(
        &self,
        find: impl FnOnce(&State<T>) -> Option<&T>,
        look: impl FnOnce(&T) -> R,
    ) -> Result<R, Empty> {
        let mut visit = self.visit();
        let (state, wakes) = visit.parts();
        self.gather(state, wakes);
        match find(state) {
            Some(value) => Ok(look(value)),
            None => Err(Empty),
        }
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.state.0.lock().is_closed()
    }

    /// The policy's functions, if the queue has any. They go with its last sender, receiver or offer.
    pub(crate) fn rules(&self) -> Option<&Weak<Rules<T>>> {
        self.rules.as_ref()
    }

    pub(crate) fn unwatch(&self, watch: &mut Watch) {
        if watch.is_set() {
            self.with(|state, wakes| state.unwatch(watch, wakes));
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

/// The counts of handles.
impl<T> Shared<T> {
    pub(crate) fn senders(&self) -> usize {
        self.senders.load(Acquire)
    }

    pub(crate) fn weak_senders(&self) -> usize {
        self.weak_senders.load(Acquire)
    }

    pub(crate) fn receivers(&self) -> usize {
        self.receivers.load(Acquire)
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
            self.with(State::lose_senders);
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
        self.add_consumer();
    }

    pub(crate) fn remove_receiver(&self, watch: &mut Watch) {
        self.receivers.fetch_sub(1, AcqRel);
        self.remove_consumer_after(|| self.unwatch(watch));
    }

    pub(crate) fn add_consumer(&self) {
        self.consumers.fetch_add(1, Relaxed);
    }

    /// The consumer is removed even if a waker panics in its `last_visit`.
    pub(crate) fn remove_consumer_after(&self, last_visit: impl FnOnce()) {
        struct Leaving<'a, T>(&'a Shared<T>);

        impl<T> Drop for Leaving<'_, T> {
            fn drop(&mut self) {
                self.0.remove_consumer();
            }
        }

        let _leaving = Leaving(self);
        last_visit();
    }

    fn remove_consumer(&self) {
        if self.consumers.fetch_sub(1, AcqRel) == 1 {
            let mut rules = None;
            self.with(|state, wakes| rules = state.lose_receivers(wakes));
        }
    }
}
