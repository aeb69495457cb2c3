//! A sorted set that puts off its sorting.

use std::collections::BTreeSet;
use std::mem;

use super::iterators::merge_by_key;

const CHANGES_KEPT: usize = 64;

/// Always knows its first key. Other changes are only logged until their order matters, and are
/// then made in one sorted pass, which misses the processor's cache far less than they would one
/// by one. Each change costs O(log n) amortized.
pub(crate) struct LazySorted<K> {
    sorted: BTreeSet<K>,
    inserted: Vec<K>,
    /// Never more than the keys that are left, so that memory follows those.
    removed: Vec<K>,
    first: Option<K>,
}

impl<K: Ord + Copy> LazySorted<K> {
    pub(crate) fn new() -> Self {
        Self {
            sorted: BTreeSet::new(),
            inserted: Vec::new(),
            removed: Vec::new(),
            first: None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.sorted.len() + self.inserted.len() - self.removed.len()
    }

    #[inline]
    pub(crate) fn first(&self) -> Option<K> {
        self.first
    }

    /// `key` must not be in the set.
    #[inline]
    pub(crate) fn insert(&mut self, key: K) {
        self.first = Some(self.first.map_or(key, |first| first.min(key)));
        self.inserted.push(key);
    }

    /// `key` must be in the set.
    pub(crate) fn remove(&mut self, key: K) {
        if self.first == Some(key) {
            self.sort();
            self.sorted.pop_first();
            self.first = self.sorted.first().copied();
        } else {
            self.removed.push(key);
            if self.removed.len() > self.len() {
                self.sort();
            }
        }
    }

    /// Must follow a `sort`, with no change between.
    pub(crate) fn iter(&self) -> impl Iterator<Item = K> {
        debug_assert!(self.inserted.is_empty() && self.removed.is_empty());
        self.sorted.iter().copied()
    }

    #[inline]
    pub(crate) fn sort(&mut self) {
        if !(self.inserted.is_empty() && self.removed.is_empty()) {
            self.apply_changes();
        }
    }

    fn apply_changes(&mut self) {
        // A few insertions are cheaper than building the tree anew.
        let rebuilds =
            self.inserted.len() + self.removed.len() > CHANGES_KEPT.max(self.sorted.len() / 8);
        self.inserted.sort_unstable();
        self.removed.sort_unstable();
        let inserted = self.inserted.drain(..);
        let mut removed = self.removed.drain(..).peekable();
        if rebuilds {
            let all = merge_by_key(mem::take(&mut self.sorted).into_iter(), inserted, |&key| {
                key
            });
            self.sorted = all
                .filter(|key| removed.next_if_eq(key).is_none())
                .collect();
        } else {
            for key in inserted {
                // Equal keys in the two logs cancel out, whichever change came first.
                while let Some(earlier) = removed.next_if(|&earlier| earlier < key) {
                    self.sorted.remove(&earlier);
                }
                if removed.next_if_eq(&key).is_none() {
                    self.sorted.insert(key);
                }
            }
            removed
                .by_ref()
                .for_each(|key| _ = self.sorted.remove(&key));
        }
        drop(removed);
        self.inserted.shrink_to(CHANGES_KEPT);
        self.removed.shrink_to(CHANGES_KEPT);
    }
}
