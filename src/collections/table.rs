//! Entries found by id in one step, in whatever order they leave.

use std::collections::BTreeMap;

use super::ring::Id;

/// A table no larger than this is not shrunk, so that a short queue does not keep resizing it.
const BYTES_KEPT: usize = 16 * 1024;

/// An entry is in the slot that the low bits of its id name. Ids whose slot is taken are skipped
/// rather than issued, so entries collide only when the table shrinks. An id is never issued twice.
pub(crate) struct IdTable<T> {
    /// A power of two of them, or none.
    slots: Vec<Option<(Id, T)>>,
    /// Those that lost their slot in a shrinking.
    displaced: BTreeMap<Id, Box<T>>,
    len: usize,
    last_id: Id,
}

impl<T> IdTable<T> {
    pub(crate) fn new() -> Self {
        Self {
            slots: Vec::new(),
            displaced: BTreeMap::new(),
            len: 0,
            last_id: Id::NO_ENTRY,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// An id for the next `insert`. An eighth of the slots is always free, which bounds the
    /// skipping to O(1) amortized.
    #[inline]
    pub(crate) fn issue(&mut self) -> Id {
        if self.len * 8 >= self.slots.len() * 7 {
            self.grow();
        }
        loop {
            self.last_id = self.last_id.next();
            if self.slots[self.last_id.slot(self.slots.len())].is_none() {
                return self.last_id;
            }
        }
    }

    /// `id` must have just been issued, with no removal since.
    #[inline(always)]
    pub(crate) fn insert(&mut self, id: Id, value: T) {
        let slot = id.slot(self.slots.len());
        self.slots[slot] = Some((id, value));
        self.len += 1;
    }

    #[inline]
    pub(crate) fn get(&self, id: Id) -> Option<&T> {
        match self.slots.get(id.slot(self.slots.len()))? {
            Some((owner, value)) if *owner == id => Some(value),
            _ => self.displaced.get(&id).map(Box::as_ref),
        }
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, id: Id) -> Option<&mut T> {
        let slot = id.slot(self.slots.len());
        match self.slots.get_mut(slot)? {
            Some((owner, value)) if *owner == id => Some(value),
            _ => self.displaced.get_mut(&id).map(Box::as_mut),
        }
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, id: Id) -> Option<T> {
        let slot = id.slot(self.slots.len());
        let value = match self.slots.get_mut(slot)? {
            slot if slot.as_ref().is_some_and(|(owner, _)| *owner == id) => vacate(slot),
            _ => self.remove_displaced(id),
        };
        self.len -= usize::from(value.is_some());
        if self.len < self.slots.len() / 8 && size_of_val(&*self.slots) > BYTES_KEPT {
            self.shrink();
        }
        value
    }

    #[inline(never)]
    fn remove_displaced(&mut self, id: Id) -> Option<T> {
        Some(*self.displaced.remove(&id)?)
    }

    #[cold]
    fn grow(&mut self) {
        let old_len = self.slots.len();
        let len = (2 * old_len).max(1);
        self.slots.reserve_exact(len - old_len);
        self.slots.resize_with(len, || None);
        for slot in 0..old_len {
            if let Some((id, _)) = self.slots[slot] {
                self.slots.swap(slot, id.slot(len));
            }
        }
    }

    #[cold]
    fn shrink(&mut self) {
        let len = self.slots.len() / 2;
        for slot in 0..len {
            if self.slots[slot].is_none() {
                self.slots.swap(slot, slot + len);
            } else if self.slots[slot + len].is_some() {
                self.displace(slot + len);
            }
        }
        self.slots.truncate(len);
        self.slots.shrink_to_fit();
    }

    fn displace(&mut self, slot: usize) {
        if let Some((id, value)) = self.slots[slot].take() {
            self.displaced.insert(id, Box::new(value));
        }
    }
}

#[inline]
fn vacate<T>(slot: &mut Option<(Id, T)>) -> Option<T> {
    slot.take().map(|(_, value)| value)
}
