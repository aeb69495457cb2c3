//! What a registry keeps under its lock, and the snapshots that emits take of it.

use std::slice;

use super::key::{Key, KeyMap, SharedKey};
use super::list::{BEFORE_ALL, List, Rank, position};

/// A key has two lists, so that a slow emit can let go of the first while it walks the second.
#[derive(Clone, Copy)]
pub(super) enum Lane {
    /// Conditions, streams and waits, which are fed as an emit starts.
    Taps,
    Listeners,
}

/// The entries of one key, or those that are tied to no key.
pub(super) struct Group<V> {
    lanes: [List<V>; 2],
    len: usize,
    /// Set while the group is known to be past the limit, so that this is reported once.
    reported: bool,
}

impl<V> Default for Group<V> {
    fn default() -> Self {
        Self {
            lanes: Default::default(),
            len: 0,
            reported: false,
        }
    }
}

impl<V: Clone> Group<V> {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &V> {
        self.lanes.iter().flat_map(List::iter)
    }

    /// The entries as they are now, to be read after unlocking.
    pub(super) fn copy(&self) -> Self {
        Self {
            lanes: self.lanes.clone(),
            ..*self
        }
    }
}

/// A group together with its key, if it has one.
pub(super) type Keyed<K, V> = (Option<SharedKey<K>>, Group<V>);

/// Nothing here drops the last clone of a key or a value: what leaves is handed to the caller.
pub(super) struct Table<K: Key + ?Sized, V> {
    /// No group in here is empty.
    keyed: KeyMap<K, Group<V>>,
    /// Patterns and catch-alls.
    pub(super) unkeyed: Group<V>,
    pub(super) len: usize,
    pub(super) limit: Option<usize>,
}

impl<K: Key + ?Sized, V: Clone> Table<K, V> {
    pub(super) fn new() -> Self {
        Self {
            keyed: KeyMap::default(),
            unkeyed: Group::default(),
            len: 0,
            limit: None,
        }
    }

    /// Returns the size of the group, and whether it has just passed the limit.
    pub(super) fn insert(
        &mut self,
        key: Option<&SharedKey<K>>,
        lane: Lane,
        rank: Rank,
        value: &V,
    ) -> (usize, bool) {
        let group = match key {
            Some(key) => self.keyed.get_or_default(key),
            None => &mut self.unkeyed,
        };
        let limit = self.limit.unwrap_or(usize::MAX);
        let known = group.reported && group.len > limit;
        group.lanes[lane as usize].insert(rank, value.clone());
        group.len += 1;
        group.reported = group.len > limit;
        self.len += 1;
        (group.len, group.reported && !known)
    }

    /// Returns what is left in the group, and the map's own key if that is nothing. The caller
    /// must hold a clone of the value.
    pub(super) fn remove(
        &mut self,
        key: Option<&K>,
        lane: Lane,
        rank: Rank,
    ) -> Option<(usize, Option<SharedKey<K>>)> {
        let group = match key {
            Some(key) => self.keyed.get_mut(key)?,
            None => &mut self.unkeyed,
        };
        group.lanes[lane as usize].remove(rank)?;
        group.len -= 1;
        self.len -= 1;
        let left = group.len;
        let spare = key.filter(|_| left == 0).and_then(|k| self.keyed.remove(k));
        Some((left, spare.map(|(key, _)| key)))
    }

    pub(super) fn take_key(&mut self, key: &K) -> Option<Keyed<K, V>> {
        let (key, group) = self.keyed.remove(key)?;
        self.len -= group.len;
        Some((Some(key), group))
    }

    pub(super) fn take_all(&mut self) -> Vec<Keyed<K, V>> {
        let keyed = std::mem::take(&mut self.keyed);
        let groups = keyed
            .iter()
            .map(|(k, group)| (Some(k.clone()), group.copy()));
        self.len = 0;
        let unkeyed = (None, std::mem::take(&mut self.unkeyed));
        groups.chain([unkeyed]).collect()
    }

    pub(super) fn keyed_len(&self, key: &K) -> usize {
        self.keyed.get(key).map_or(0, Group::len)
    }

    pub(super) fn keys(&self) -> Vec<SharedKey<K>> {
        self.keyed.iter().map(|(key, _)| key.clone()).collect()
    }

    /// One snapshot for each [`Lane`].
    #[inline]
    pub(super) fn snapshot(&self, key: &K) -> [Snapshot<V>; 2] {
        let group = self.keyed.get(key);
        let of = |lane: Lane| Snapshot {
            keyed: group.map_or_else(List::default, |group| group.lanes[lane as usize].clone()),
            unkeyed: self.unkeyed.lanes[lane as usize].clone(),
        };
        [of(Lane::Taps), of(Lane::Listeners)]
    }
}

/// The entries that one key may reach in one lane, as they were at one instant.
pub(crate) struct Snapshot<V> {
    keyed: List<V>,
    unkeyed: List<V>,
}

impl<V: Clone> Snapshot<V> {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.keyed.is_empty() && self.unkeyed.is_empty()
    }

    #[inline]
    pub(crate) fn iter(&self) -> Merged<'_, V> {
        let whole = self.keyed.as_slice().filter(|_| self.unkeyed.is_empty());
        Merged {
            run: whole.unwrap_or_default().iter(),
            rest: whole.is_none().then_some((self, BEFORE_ALL)),
        }
    }

    /// The entries that follow `rank`, for as far as they lie side by side in one list.
    #[inline(never)]
    fn run_after(&self, rank: Rank) -> &[(Rank, V)] {
        let (keyed, unkeyed) = (self.keyed.run_after(rank), self.unkeyed.run_after(rank));
        match (keyed.first(), unkeyed.first()) {
            (Some((own, _)), Some((other, _))) if own < other => &keyed[..position(keyed, *other)],
            (Some((own, _)), Some(_)) => &unkeyed[..position(unkeyed, *own)],
            (Some(_), None) => keyed,
            (None, _) => unkeyed,
        }
    }
}

/// Two lists in one order of rank. It goes by runs, so that most steps are those of a slice.
pub(crate) struct Merged<'a, V> {
    run: slice::Iter<'a, (Rank, V)>,
    /// Where the next run is, and the rank that it follows.
    rest: Option<(&'a Snapshot<V>, Rank)>,
}

impl<'a, V: Clone> Iterator for Merged<'a, V> {
    type Item = &'a V;

    #[inline]
    fn next(&mut self) -> Option<&'a V> {
        loop {
            if let Some((_, value)) = self.run.next() {
                return Some(value);
            }
            let (snapshot, rank) = self.rest?;
            let run = snapshot.run_after(rank);
            self.rest = run.last().map(|(rank, _)| (snapshot, *rank));
            self.run = run.iter();
        }
    }
}
