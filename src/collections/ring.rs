//! A deque sorted by id, with removal from the middle.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::VecDeque;
use std::num::NonZeroU64;
use std::{iter, mem};

use super::blocks::Blocks;

/// Names one entry for good, and sorts as the entries stand in line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(NonZeroU64);

impl Id {
    /// Never issued. Ids count both ways from here, and last 292 years at one a nanosecond.
    pub(crate) const NO_ENTRY: Self = Self(NonZeroU64::new(1 << 63).unwrap());

    #[inline]
    pub(crate) fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    pub(crate) fn previous(self) -> Self {
        NonZeroU64::new(self.0.get() - 1).map_or(self, Self)
    }

    #[inline]
    pub(crate) fn number(self) -> u64 {
        self.0.get()
    }

    /// Its place in a table whose length is a power of two.
    #[inline]
    pub(super) fn slot(self, len: usize) -> usize {
        self.0.get() as usize & len.wrapping_sub(1)
    }

    /// How many ids this one comes after `earlier`, if it does.
    #[inline]
    fn since(self, earlier: Self) -> Option<usize> {
        let distance = self.0.get().checked_sub(earlier.0.get())?;
        Some(usize::try_from(distance).unwrap_or(usize::MAX))
    }
}

/// The tag hides in the id's niche, so a slot for a `u64` is 16 bytes.
enum Slot<T> {
    Full(Id, T),
    /// Keeps an id so that the ring stays searchable: its own, or that of a later hole with no
    /// entry between. A search for an entry cannot tell the two apart.
    Hole(Cell<Id>),
}

impl<T> Slot<T> {
    fn id(&self) -> Id {
        match self {
            Self::Full(id, _) => *id,
            Self::Hole(id) => id.get(),
        }
    }

    fn entry(&self) -> Option<(Id, &T)> {
        match self {
            Self::Full(id, value) => Some((*id, value)),
            Self::Hole(_) => None,
        }
    }

    fn value_mut(&mut self) -> Option<&mut T> {
        match self {
            Self::Full(_, value) => Some(value),
            Self::Hole(_) => None,
        }
    }

    /// Takes an `Option`, so that callers need no `?`, which costs a debug build three copies of
    /// the value on the stack.
    #[inline]
    fn into_entry(slot: Option<Self>) -> Option<(Id, T)> {
        match slot {
            Some(Self::Full(id, value)) => Some((id, value)),
            _ => None,
        }
    }

    #[inline]
    fn vacate(&mut self) -> Option<T> {
        match mem::replace(self, Self::Hole(Cell::new(self.id()))) {
            Self::Full(_, value) => Some(value),
            Self::Hole(_) => None,
        }
    }
}

/// The far end of a ring while it is filled elsewhere, under another lock: one block at most.
pub(crate) struct Tail<T, const BYTES_KEPT: usize> {
    block: VecDeque<Slot<T>>,
    pub(super) last_id: Id,
}

impl<T, const BYTES_KEPT: usize> Tail<T, BYTES_KEPT> {
    pub(crate) const CAPACITY: usize = Blocks::<Slot<T>, BYTES_KEPT>::BLOCK_LEN;

    pub(crate) fn new() -> Self {
        Self {
            block: VecDeque::new(),
            last_id: Id::NO_ENTRY,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.block.len()
    }

    /// It must hold less than its capacity.
    #[inline]
    pub(crate) fn push_back(&mut self, value: T) -> Id {
        Blocks::<Slot<T>, BYTES_KEPT>::widen(&mut self.block);
        self.last_id = self.last_id.next();
        self.block.push_back(Slot::Full(self.last_id, value));
        self.last_id
    }
}

/// Removal leaves a hole. Holes are squeezed out when they outnumber the entries, so that the
/// removals pay for it and memory follows the length.
#[repr(C)]
pub(super) struct Ring<T, const BYTES_KEPT: usize> {
    /// The ids that they came with ascend strictly, and the front is never a hole.
    slots: Blocks<Slot<T>, BYTES_KEPT>,
    holes: usize,
}

impl<T, const BYTES_KEPT: usize> Ring<T, BYTES_KEPT> {
    pub(super) const fn new() -> Self {
        Self {
            slots: Blocks::new(),
            holes: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.slots.len() - self.holes
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    pub(super) fn first_id(&self) -> Option<Id> {
        self.slots.front().map(Slot::id)
    }

    /// The id of the last slot, which may be a hole.
    pub(super) fn last_id(&self) -> Option<Id> {
        self.slots.back().map(Slot::id)
    }

    /// `id` must come after [`Self::last_id`].
    #[inline]
    pub(super) fn push_back(&mut self, id: Id, value: T) {
        self.slots.push_back(Slot::Full(id, value));
    }

    /// `id` must come before [`Self::first_id`].
    pub(super) fn push_front(&mut self, id: Id, value: T) {
        self.slots.push_front(Slot::Full(id, value));
    }

    /// If `may_reopen`, the last entries may move to `tail`, which must be empty.
    pub(super) fn open(&mut self, tail: &mut Tail<T, BYTES_KEPT>, may_reopen: bool) {
        (self.slots).lend_block(&mut tail.block, may_reopen && self.holes == 0);
    }

    pub(super) fn append(&mut self, tail: &mut Tail<T, BYTES_KEPT>) {
        self.slots.append(&mut tail.block);
    }

    #[inline(always)]
    pub(super) fn pop_front(&mut self) -> Option<(Id, T)> {
        let entry = Slot::into_entry(self.slots.pop_front());
        if self.holes > 0 && self.is_untidy() {
            self.tidy();
        }
        entry
    }

    #[inline]
    pub(super) fn front(&self) -> Option<(Id, &T)> {
        self.slots.front()?.entry()
    }

    #[inline]
    pub(super) fn get(&self, id: Id) -> Option<&T> {
        Some(self.slots.get(self.position(id)?)?.entry()?.1)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, id: Id) -> Option<&mut T> {
        let index = self.position(id)?;
        self.slots.get_mut(index)?.value_mut()
    }

    /// Kept short where no search is needed, so that the processor can overlap the cache misses of
    /// one removal with those of the next.
    #[inline(always)]
    pub(super) fn remove(&mut self, id: Id) -> Option<T> {
        let distance = id.since(self.first_id()?)?;
        let value = match self.slots.get_mut(distance) {
            Some(slot) if slot.id() == id => slot.vacate(),
            _ => self.search_and_vacate(id, distance),
        };
        self.holes += usize::from(value.is_some());
        if distance == 0 || self.holes > self.len() {
            self.tidy();
        }
        value
    }

    #[inline(never)]
    fn search_and_vacate(&mut self, id: Id, from_first: usize) -> Option<T> {
        let index = self.search(id, from_first)?;
        self.slots.get_mut(index)?.vacate()
    }

    /// Each step costs O(log n) amortized, however many holes it passes.
    pub(super) fn iter(&self) -> impl Iterator<Item = (Id, &T)> {
        let mut index = 0;
        iter::from_fn(move || {
            loop {
                match self.slots.get(index)? {
                    Slot::Hole(first) => index = self.leap(index, first),
                    Slot::Full(id, value) => {
                        index += 1;
                        return Some((*id, value));
                    }
                }
            }
        })
    }

    /// The index after the run of holes that starts at `index` with `first`. That hole is given
    /// the id of the last, so that the next leap need not step on those between.
    #[inline(never)]
    fn leap(&self, mut index: usize, first: &Cell<Id>) -> usize {
        while let Some(Slot::Hole(hole)) = self.slots.get(index) {
            let reach = hole.get();
            first.set(reach);
            let mut stride = 1;
            while stride > 0 {
                match self.slots.get(index + stride) {
                    Some(slot) if slot.id() <= reach => {
                        index += stride;
                        stride *= 2;
                    }
                    _ => stride /= 2,
                }
            }
            index += 1;
        }
        index
    }

    /// An id is as far from the front as it is from the first id, unless ids in between were
    /// skipped or squeezed out.
    #[inline(always)]
    fn position(&self, id: Id) -> Option<usize> {
        let distance = id.since(self.first_id()?)?;
        match self.slots.get(distance) {
            Some(slot) if slot.id() == id => Some(distance),
            _ => self.search(id, distance),
        }
    }

    /// Ids differ by one at least, so the distances to both ends bound the index.
    #[inline(never)]
    fn search(&self, id: Id, from_first: usize) -> Option<usize> {
        let len = self.slots.len();
        let mut end = from_first.min(len);
        let mut start = (len - 1).saturating_sub(self.last_id()?.since(id)?);
        // Exact for whatever came since the last squeeze.
        if self.slots.get(start)?.id() == id {
            return Some(start);
        }
        while start < end {
            let middle = start.midpoint(end);
            match self.slots.get(middle)?.id().cmp(&id) {
                Ordering::Equal => return Some(middle),
                Ordering::Less => start = middle + 1,
                Ordering::Greater => end = middle,
            }
        }
        None
    }

    #[inline]
    fn is_untidy(&self) -> bool {
        matches!(self.slots.front(), Some(Slot::Hole(_))) || self.holes > self.len()
    }

    #[inline(never)]
    fn tidy(&mut self) {
        while let Some(Slot::Hole(_)) = self.slots.front() {
            self.slots.pop_front();
            self.holes -= 1;
        }
        if self.holes > self.len() {
            self.squeeze();
        }
    }

    #[cold]
    fn squeeze(&mut self) {
        self.slots.retain(|slot| matches!(slot, Slot::Full(..)));
        self.holes = 0;
    }
}
