//! What names an event, and a map by such names.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::Arc;

use hashbrown::HashTable;

/// What can name an event: `str`, or any `Hash + Eq + Clone` type that threads can share.
///
/// It is implemented for every type that qualifies. `Hash` and `Eq` run under the emitter's lock,
/// so they must not call the emitter. A panic in them leaves it usable.
pub trait Key: Hash + Eq + ToOwned<Owned: Send + Sync> + Send + Sync + 'static {}

impl<K> Key for K where K: ?Sized + Hash + Eq + ToOwned<Owned: Send + Sync> + Send + Sync + 'static {}

/// An owned key that can be cloned under a lock without running the key's own `Clone`.
pub(crate) struct SharedKey<K: Key + ?Sized>(Arc<K::Owned>);

impl<K: Key + ?Sized> SharedKey<K> {
    pub(super) fn new(key: &K) -> Self {
        Self(Arc::new(key.to_owned()))
    }

    #[inline]
    pub(super) fn get(&self) -> &K {
        (*self.0).borrow()
    }
}

impl<K: Key + ?Sized> Clone for SharedKey<K> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// Comparing this many keys costs about as much as hashing one.
const UNHASHED_KEYS: usize = 8;

/// Finds its first few keys by comparing, and the rest by the standard, randomly keyed hash: keys
/// are often text from outside, which could be chosen to collide under a faster one.
pub(super) struct KeyMap<K: Key + ?Sized, V> {
    few: Vec<(SharedKey<K>, V)>,
    /// Each key's hash is stored, since a `Hash` that panicked during a rehash would lose entries.
    many: HashTable<(u64, SharedKey<K>, V)>,
    hasher: RandomState,
    /// The most that `many` has held since it last shrank.
    peak: usize,
}

impl<K: Key + ?Sized, V> Default for KeyMap<K, V> {
    fn default() -> Self {
        Self {
            few: Vec::new(),
            many: HashTable::new(),
            hasher: RandomState::new(),
            peak: 0,
        }
    }
}

impl<K: Key + ?Sized, V> KeyMap<K, V> {
    #[inline]
    pub(super) fn get(&self, key: &K) -> Option<&V> {
        match self.few.iter().find(|(held, _)| held.get() == key) {
            Some((_, value)) => Some(value),
            None if self.many.is_empty() => None,
            None => self.get_hashed(key),
        }
    }

    /// Kept out of `get`, which then stays small enough to be inlined into an emit.
    #[inline(never)]
    fn get_hashed(&self, key: &K) -> Option<&V> {
        let hash = self.hasher.hash_one(key);
        Some(&self.many.find(hash, |held| held.1.get() == key)?.2)
    }

    pub(super) fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        match self.position(key) {
            Some(index) => Some(&mut self.few[index].1),
            None => {
                let hash = self.hasher.hash_one(key);
                Some(&mut self.many.find_mut(hash, |held| held.1.get() == key)?.2)
            }
        }
    }

    pub(super) fn get_or_default(&mut self, key: &SharedKey<K>) -> &mut V
    where
        V: Default,
    {
        if let Some(index) = self.position(key.get()) {
            return &mut self.few[index].1;
        }
        let index = self.few.len();
        if index < UNHASHED_KEYS && self.get(key.get()).is_none() {
            self.few.push((key.clone(), V::default()));
            return &mut self.few[index].1;
        }
        let hash = self.hasher.hash_one(key.get());
        let entry = (self.many).entry(hash, |held| held.1.get() == key.get(), |held| held.0);
        let held = entry.or_insert_with(|| (hash, key.clone(), V::default()));
        &mut held.into_mut().2
    }

    /// Hands the key out too, so that its destructor can run after unlocking.
    pub(super) fn remove(&mut self, key: &K) -> Option<(SharedKey<K>, V)> {
        if let Some(index) = self.position(key) {
            return Some(self.few.remove(index));
        }
        self.peak = self.peak.max(self.many.len());
        if self.many.len() <= self.peak / 4 {
            self.many.shrink_to_fit(|held| held.0);
            self.peak = self.many.len();
        }
        let hash = self.hasher.hash_one(key);
        let entry = self.many.find_entry(hash, |held| held.1.get() == key);
        let ((_, key, value), _) = entry.ok()?.remove();
        Some((key, value))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&SharedKey<K>, &V)> {
        let few = self.few.iter().map(|(key, value)| (key, value));
        few.chain(self.many.iter().map(|(_, key, value)| (key, value)))
    }

    fn position(&self, key: &K) -> Option<usize> {
        self.few.iter().position(|(held, _)| held.get() == key)
    }
}
