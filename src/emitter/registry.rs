//! The one store of listeners, under every emitter, every set of hooks and the notices.
//!
//! Its lock covers table operations only. Entries are built before locking and dropped after
//! unlocking, and are called from snapshots.

use std::sync::{Arc, OnceLock, Weak};

use super::key::{Key, SharedKey};
use super::list::{BEFORE_ALL, Rank};
use super::notice::{Change, Notice};
use super::subscription::{Subscribed, Subscription};
use super::table::{Keyed, Lane, Snapshot, Table};
use crate::sync::Mutex;
use crate::sync::atomic::{AtomicBool, AtomicI64, Ordering};

pub(super) type Predicate<T> = Arc<dyn Fn(&T) -> bool + Send + Sync>;

/// Entries of type `L`, as an emit sees them.
pub(crate) type Entries<K, L> = Snapshot<Arc<Entry<K, L>>>;

/// Where a new entry stands among those of its lane.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// Ahead of the other two, and otherwise in order of registration.
    Foremost,
    First,
    Last,
}

/// The keys that reach an entry: those that pass both tests.
pub(super) struct Scope<K: Key + ?Sized> {
    pub(super) key: Option<SharedKey<K>>,
    pub(super) pattern: Option<Predicate<K>>,
}

impl<K: Key + ?Sized> Scope<K> {
    pub(super) const ALL: Self = Self {
        key: None,
        pattern: None,
    };
}

impl<K: Key + ?Sized> Clone for Scope<K> {
    fn clone(&self) -> Self {
        Self {
            key: self.key.clone(),
            pattern: self.pattern.clone(),
        }
    }
}

pub(crate) struct Entry<K: Key + ?Sized, L> {
    pub(super) listener: L,
    /// Snapshots outlive a removal, so they ask this. Whoever clears it has removed the entry.
    live: AtomicBool,
    scope: Scope<K>,
    lane: Lane,
    rank: Rank,
    registry: Weak<Registry<K, L>>,
}

impl<K: Key + ?Sized, L> Entry<K, L> {
    pub(crate) fn if_live(&self) -> Option<&L> {
        self.is_live().then_some(&self.listener)
    }

    #[inline]
    pub(super) fn is_live(&self) -> bool {
        self.live.load(Ordering::Acquire)
    }

    /// For an entry from a snapshot of `key`, whose exact key therefore fits.
    #[inline]
    pub(super) fn hears(&self, key: &K) -> bool {
        self.is_live() && self.scope.pattern.as_ref().is_none_or(|fits| fits(key))
    }

    /// Removes the entry. Of all who ever try, one gets `true`.
    pub(super) fn retire(&self) -> bool {
        if !self.claim() {
            return false;
        }
        if let Some(registry) = self.registry.upgrade()
            && let Some(left) = self.leave(&registry)
        {
            registry.watchers.tell(Change::Removed, self.key(), left);
        }
        true
    }

    fn claim(&self) -> bool {
        self.live.swap(false, Ordering::AcqRel)
    }

    fn leave(&self, registry: &Registry<K, L>) -> Option<usize> {
        let removed = (registry.table.lock()).remove(self.key(), self.lane, self.rank);
        removed.map(|(left, _spare_key)| left)
    }

    fn key(&self) -> Option<&K> {
        self.scope.key.as_ref().map(SharedKey::get)
    }
}

impl<K: Key + ?Sized, L: Send + Sync> Subscribed for Entry<K, L> {
    fn unsubscribe(&self) {
        self.retire();
    }
}

/// Takes a new entry out again if a watcher panics, since its owner then gets no subscription.
struct Undo<'a, K: Key + ?Sized, L>(&'a Entry<K, L>, &'a Registry<K, L>);

impl<K: Key + ?Sized, L> Drop for Undo<'_, K, L> {
    fn drop(&mut self) {
        if self.0.claim() {
            self.0.leave(self.1);
        }
    }
}

pub(crate) struct Registry<K: Key + ?Sized, L> {
    table: Mutex<Table<K, Arc<Entry<K, L>>>>,
    next_serial: AtomicI64,
    pub(super) watchers: Watchers<K>,
}

impl<K: Key + ?Sized, L> Registry<K, L> {
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self {
            table: Mutex::new(Table::new()),
            next_serial: AtomicI64::new(1),
            watchers: Watchers::new(),
        })
    }

    pub(super) fn add(
        self: &Arc<Self>,
        scope: Scope<K>,
        lane: Lane,
        place: Place,
        listener: L,
    ) -> Subscription
    where
        L: Send + Sync + 'static,
    {
        let serial = self.next_serial.fetch_add(1, Ordering::Relaxed);
        let rank = match place {
            Place::Foremost => BEFORE_ALL + serial,
            Place::First => -serial,
            Place::Last => serial,
        };
        let entry = Arc::new(Entry {
            listener,
            live: AtomicBool::new(true),
            scope,
            lane,
            rank,
            registry: Arc::downgrade(self),
        });
        let key = entry.scope.key.as_ref();
        let (count, past_limit) = self.table.lock().insert(key, lane, rank, &entry);

        let undo = Undo(&entry, self);
        self.watchers.tell(Change::Added, entry.key(), count);
        if past_limit {
            self.watchers.tell(Change::PastLimit, entry.key(), count);
        }
        std::mem::forget(undo);
        Subscription::to(&entry)
    }

    /// The taps and the listeners that `key` may reach.
    #[inline]
    pub(super) fn snapshot(&self, key: &K) -> [Entries<K, L>; 2] {
        self.table.lock().snapshot(key)
    }

    pub(crate) fn len(&self) -> usize {
        self.table.lock().len
    }

    pub(super) fn count(&self, key: &K) -> usize {
        let (keyed, unkeyed) = {
            let table = self.table.lock();
            (table.keyed_len(key), table.unkeyed.copy())
        };
        keyed + unkeyed.iter().filter(|entry| entry.hears(key)).count()
    }

    pub(super) fn keys(&self) -> Vec<K::Owned> {
        let keys = self.table.lock().keys();
        keys.iter().map(|key| key.get().to_owned()).collect()
    }

    pub(super) fn set_limit(&self, limit: Option<usize>) {
        self.table.lock().limit = limit;
    }

    pub(super) fn remove_key(&self, key: &K) -> usize {
        let group = self.table.lock().take_key(key);
        self.retire_all(group.as_slice())
    }

    pub(super) fn clear(&self) -> usize {
        let groups = self.table.lock().take_all();
        self.retire_all(&groups)
    }

    /// Marks every entry before it tells of any, so that a watcher cannot see or leave some live.
    fn retire_all(&self, groups: &[Keyed<K, Arc<Entry<K, L>>>]) -> usize {
        for entry in groups.iter().flat_map(|(_, group)| group.iter()) {
            entry.claim();
        }
        for (key, group) in groups {
            for left in (0..group.len()).rev() {
                let key = key.as_ref().map(SharedKey::get);
                self.watchers.tell(Change::Removed, key, left);
            }
        }
        groups.iter().map(|(_, group)| group.len()).sum()
    }
}

/// A registry without keys is a plain list.
impl<L> Registry<(), L> {
    pub(crate) fn push(self: &Arc<Self>, listener: L) -> Subscription
    where
        L: Send + Sync + 'static,
    {
        self.add(Scope::ALL, Lane::Listeners, Place::Last, listener)
    }

    pub(crate) fn entries(&self) -> Entries<(), L> {
        let [_, listeners] = self.snapshot(&());
        listeners
    }
}

type Watcher<K> = Box<dyn Fn(&Notice<'_, K>) + Send + Sync>;

/// Those who asked for notices. Their registry is made on first use, since it has watchers too.
pub(super) struct Watchers<K: ?Sized>(OnceLock<Arc<Registry<(), Watcher<K>>>>);

impl<K: Key + ?Sized> Watchers<K> {
    fn new() -> Self {
        Self(OnceLock::new())
    }

    pub(super) fn add(&self, watcher: Watcher<K>) -> Subscription {
        self.0.get_or_init(Registry::new).push(watcher)
    }

    fn tell(&self, change: Change, key: Option<&K>, count: usize) {
        let notice = Notice { change, key, count };
        #[cfg(feature = "tracing")]
        super::log::notice(&notice);
        let Some(watchers) = self.0.get() else { return };
        for watcher in watchers
            .entries()
            .iter()
            .filter_map(|entry| entry.if_live())
        {
            watcher(&notice);
        }
    }
}
