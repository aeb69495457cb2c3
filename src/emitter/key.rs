//! What names an event, and a map by such names.

use std::borrow::Borrow;
use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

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

impl<K: Key + ?Sized> Borrow<K> for SharedKey<K> {
    fn borrow(&self) -> &K {
        self.get()
    }
}

impl<K: Key + ?Sized> Hash for SharedKey<K> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.get().hash(state);
    }
}

impl<K: Key + ?Sized> PartialEq for SharedKey<K> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<K: Key + ?Sized> Eq for SharedKey<K> {}

/// Comparing this many keys costs about as much as hashing one.
const UNHASHED_KEYS: usize = 8;

/// Finds its first few keys by comparing, and the rest by the standard, randomly keyed hash: keys
/// are often text from outside, which could be chosen to collide under a faster one.
pub(super) struct KeyMap<K: Key + ?Sized, V> {
    few: Vec<(SharedKey<K>, V)>,
    many: HashMap<SharedKey<K>, V>,
    /// The most that `many` has held since it last shrank.
    peak: usize,
}

impl<K: Key + ?Sized, V> Default for KeyMap<K, V> {
    fn default() -> Self {
        Self {
            few: Vec::new(),
            many: HashMap::new(),
            peak: 0,
        }
    }
}

impl<K: Key + ?Sized, V> KeyMap<K, V> {
    #[inline]
    pub(super) fn get(&self, key: &K) -> Option<&V> {
        match self.few.iter().find(|(held, _)| held.get() == key) {
            Some((_, value)) => Some(value),
            None => self.many.get(key),
        }
    }

    pub(super) fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        match self.position(key) {
            Some(index) => Some(&mut self.few[index].1),
            None => self.many.get_mut(key),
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
        if index < UNHASHED_KEYS && !self.many.contains_key(key.get()) {
            self.few.push((key.clone(), V::default()));
            return &mut self.few[index].1;
        }
        self.many.entry(key.clone()).or_default()
    }

    /// Hands the key out too, so that its destructor can run after unlocking.
    pub(super) fn remove(&mut self, key: &K) -> Option<(SharedKey<K>, V)> {
        if let Some(index) = self.position(key) {
            return Some(self.few.remove(index));
        }
        // Shrinking hashes, and so can panic: it comes before anything is taken out.
        self.peak = self.peak.max(self.many.len());
        if self.many.len() <= self.peak / 4 {
            self.many.shrink_to_fit();
            self.peak = self.many.len();
        }
        self.many.remove_entry(key)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&SharedKey<K>, &V)> {
        let few = self.few.iter().map(|(key, value)| (key, value));
        few.chain(&self.many)
    }

    fn position(&self, key: &K) -> Option<usize> {
        self.few.iter().position(|(held, _)| held.get() == key)
    }
}
