//! A first-in, first-out line whose entries can leave, and come back to their old place.

use std::collections::BTreeMap;

use super::iterators::merge_by_key;
use super::ring::{Id, Ring, Tail};

/// Holds pending values and waiting tasks alike. An id is never issued twice.
///
/// Both ends cost O(1) amortized; anything by id costs O(log n) at worst. Here and in its
/// layers, what `pop_front` writes comes first, so that a queue can put that beside its lock.
#[repr(C)]
pub(crate) struct Line<T, const BYTES_KEPT: usize> {
    ring: Ring<T, BYTES_KEPT>,
    /// Entries that came back to a place inside the ring, where inserting would cost O(n).
    /// Boxed, since the map would copy a large value through a dozen stack frames.
    returned: BTreeMap<Id, Box<T>>,
    lowest_id: Id,
    highest_id: Id,
}

impl<T, const BYTES_KEPT: usize> Default for Line<T, BYTES_KEPT> {
    fn default() -> Self {
        Self {
            ring: Ring::new(),
            returned: BTreeMap::new(),
            lowest_id: Id::NO_ENTRY,
            highest_id: Id::NO_ENTRY,
        }
    }
}

impl<T, const BYTES_KEPT: usize> Line<T, BYTES_KEPT> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.ring.len() + self.returned.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.ring.is_empty() && self.returned.is_empty()
    }

    #[inline]
    pub(crate) fn push_back(&mut self, value: T) -> Id {
        let id = self.highest_id.next();
        self.highest_id = id;
        self.ring.push_back(id, value);
        id
    }

    pub(crate) fn push_front(&mut self, value: T) -> Id {
        self.lowest_id = self.lowest_id.previous();
        self.ring.push_front(self.lowest_id, value);
        self.lowest_id
    }

    /// Gives an entry the place that its id stands for. The id must not be in the line, and must
    /// come from the one line that issues all of this line's ids.
    pub(crate) fn put_back(&mut self, id: Id, value: T) {
        if self.ring.last_id() < Some(id) {
            self.ring.push_back(id, value);
        } else if Some(id) < self.ring.first_id() {
            self.ring.push_front(id, value);
        } else {
            self.returned.insert(id, Box::new(value));
        }
    }

    /// Lets the empty `tail` continue the line, which until [`append`](Self::append) may lose
    /// entries but must gain none. If `may_reopen`, the last entries may move to `tail`, so that
    /// the block that they are in is filled and `append` need not copy.
    pub(crate) fn open(&mut self, tail: &mut Tail<T, BYTES_KEPT>, may_reopen: bool) {
        tail.last_id = self.highest_id;
        self.ring.open(tail, may_reopen && self.returned.is_empty());
    }

    pub(crate) fn append(&mut self, tail: &mut Tail<T, BYTES_KEPT>) {
        self.highest_id = tail.last_id;
        self.ring.append(tail);
    }

    #[inline(always)]
    pub(crate) fn pop_front(&mut self) -> Option<(Id, T)> {
        if self.returned.is_empty() {
            self.ring.pop_front()
        } else {
            self.pop_front_of_both()
        }
    }

    #[cold]
    fn pop_front_of_both(&mut self) -> Option<(Id, T)> {
        if self.first_id() == self.ring.first_id() {
            self.ring.pop_front()
        } else {
            self.returned.pop_first().map(|(id, value)| (id, *value))
        }
    }

    pub(crate) fn first_id(&self) -> Option<Id> {
        self.front().map(|(id, _)| id)
    }

    #[inline]
    pub(crate) fn front(&self) -> Option<(Id, &T)> {
        if self.returned.is_empty() {
            self.ring.front()
        } else {
            self.front_of_both()
        }
    }

    #[cold]
    fn front_of_both(&self) -> Option<(Id, &T)> {
        self.iter().next()
    }

    #[inline]
    pub(crate) fn get(&self, id: Id) -> Option<&T> {
        let returned = || self.returned.get(&id).map(Box::as_ref);
        self.ring.get(id).or_else(returned)
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, id: Id) -> Option<&mut T> {
        (self.ring.get_mut(id)).or_else(|| self.returned.get_mut(&id).map(Box::as_mut))
    }

    #[inline]
    pub(crate) fn remove(&mut self, id: Id) -> Option<T> {
        if !self.returned.is_empty() && self.returned.contains_key(&id) {
            return self.remove_returned(id);
        }
        self.ring.remove(id)
    }

    #[cold]
    fn remove_returned(&mut self, id: Id) -> Option<T> {
        Some(*self.returned.remove(&id)?)
    }

    /// Every entry, from the front.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Id, &T)> {
        let returned = self.returned.iter().map(|(id, value)| (*id, &**value));
        merge_by_key(returned, self.ring.iter(), |(id, _)| *id)
    }
}
