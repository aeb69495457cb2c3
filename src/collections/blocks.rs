//! A deque that grows and shrinks a block at a time, so that neither copies the whole of it.

use std::collections::VecDeque;
use std::mem;

const BLOCKS_KEPT: usize = 8;
/// Large entries get blocks of up to this many, so that what a block costs is shared among several.
const LONG_BLOCK: usize = 64;

/// While its entries fit one block, this is a plain ring buffer.
///
/// An emptied block is kept if the others come to less than `BYTES_KEPT`, or if it is the only
/// spare. So a steady flow does not allocate.
#[repr(C)]
pub(super) struct Blocks<T, const BYTES_KEPT: usize> {
    /// Empty only if there is no overflow.
    front: VecDeque<T>,
    /// The number of entries behind the front block.
    overflow: usize,
    /// Boxed, since most lines never need it and an idle queue has several.
    behind: Option<Box<Behind<T>>>,
}

struct Behind<T> {
    /// All but the last are full, and none is empty.
    blocks: VecDeque<VecDeque<T>>,
    spares: Vec<VecDeque<T>>,
}

impl<T, const BYTES_KEPT: usize> Blocks<T, BYTES_KEPT> {
    pub(super) const BLOCK_LEN: usize = {
        let usual = (BYTES_KEPT / BLOCKS_KEPT).div_ceil(size_of::<T>());
        let most = BYTES_KEPT / 2 / size_of::<T>();
        let long = if most < LONG_BLOCK { most } else { LONG_BLOCK };
        if usual < long { long } else { usual }
    };

    pub(super) const fn new() -> Self {
        Self {
            front: VecDeque::new(),
            overflow: 0,
            behind: None,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.front.len() + self.overflow
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.front.is_empty()
    }

    #[inline]
    pub(super) fn front(&self) -> Option<&T> {
        self.front.front()
    }

    #[inline]
    pub(super) fn back(&self) -> Option<&T> {
        let last = self.behind.as_ref().and_then(|behind| behind.blocks.back());
        last.unwrap_or(&self.front).back()
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> Option<&T> {
        let Some(index) = index.checked_sub(self.front.len()) else {
            return self.front.get(index);
        };
        let blocks = &self.behind.as_ref()?.blocks;
        blocks
            .get(index / Self::BLOCK_LEN)?
            .get(index % Self::BLOCK_LEN)
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self, index: usize) -> Option<&mut T> {
        let Some(index) = index.checked_sub(self.front.len()) else {
            return self.front.get_mut(index);
        };
        let blocks = &mut self.behind.as_mut()?.blocks;
        blocks
            .get_mut(index / Self::BLOCK_LEN)?
            .get_mut(index % Self::BLOCK_LEN)
    }

    /// The rare paths here and in `pop_front` never see the entry. If they did, it would go
    /// through the stack in halves and be read back whole, which stalls the processor.
    #[inline(always)]
    pub(super) fn push_back(&mut self, entry: T) {
        if self.overflow == 0 && Self::has_room(&self.front) {
            return self.front.push_back(entry);
        }
        if let Some(behind) = &mut self.behind
            && let Some(last) = behind.blocks.back_mut()
            && Self::has_room(last)
        {
            self.overflow += 1;
            return last.push_back(entry);
        }
        self.grow().push_back(entry);
    }

    pub(super) fn push_front(&mut self, entry: T) {
        if self.front.len() == Self::BLOCK_LEN {
            let behind = Self::behind(&mut self.behind);
            let full = mem::replace(&mut self.front, behind.take_spare(Self::BLOCK_LEN));
            behind.blocks.push_front(full);
            self.overflow += Self::BLOCK_LEN;
        }
        Self::widen(&mut self.front);
        self.front.push_front(entry);
    }

    #[inline(always)]
    pub(super) fn pop_front(&mut self) -> Option<T> {
        let entry = self.front.pop_front();
        if self.front.is_empty() && self.overflow > 0 {
            self.replace_empty_front();
        }
        entry
    }

    /// Keeps the entries that `wanted` picks, in order, and gives back the blocks that this frees.
    pub(super) fn retain(&mut self, mut wanted: impl FnMut(&T) -> bool) {
        for _ in 0..self.len() {
            if let Some(entry) = self.pop_front()
                && wanted(&entry)
            {
                self.push_back(entry);
            }
        }
    }

    /// Makes the empty `block` into one that can be filled elsewhere and then appended whole. If
    /// `may_reopen`, that is the last block, entries and all, unless it is the front or full.
    pub(super) fn lend_block(&mut self, block: &mut VecDeque<T>, may_reopen: bool) {
        let Some(behind) = &mut self.behind else {
            return;
        };
        let has_room = |last: &VecDeque<T>| last.len() < Self::BLOCK_LEN;
        if may_reopen && behind.blocks.back().is_some_and(has_room) {
            let last = behind.blocks.pop_back().expect("checked above");
            self.overflow -= last.len();
            self.retire(mem::replace(block, last));
        } else if block.capacity() == 0 {
            *block = behind.take_spare(Self::BLOCK_LEN);
        }
    }

    /// Moves the entries of `block` to the back, with no copying unless the last block has room.
    pub(super) fn append(&mut self, block: &mut VecDeque<T>) {
        if block.is_empty() {
            return;
        }
        if self.is_empty() {
            return mem::swap(&mut self.front, block);
        }
        let behind = Self::behind(&mut self.behind);
        if (behind.blocks.back()).is_none_or(|last| last.len() == Self::BLOCK_LEN) {
            self.overflow += block.len();
            behind.blocks.push_back(mem::take(block));
        } else {
            block.drain(..).for_each(|entry| self.push_back(entry));
        }
    }

    fn behind(behind: &mut Option<Box<Behind<T>>>) -> &mut Behind<T> {
        behind.get_or_insert_with(|| {
            Box::new(Behind {
                blocks: VecDeque::new(),
                spares: Vec::new(),
            })
        })
    }

    /// Makes room for an entry in a block that is not full. The first blocks start small, since
    /// most queues stay short.
    #[inline]
    pub(super) fn widen(block: &mut VecDeque<T>) {
        let len = block.len();
        if len == block.capacity() {
            block.reserve_exact(len.clamp(1, Self::BLOCK_LEN - len));
        }
    }

    #[inline]
    fn has_room(block: &VecDeque<T>) -> bool {
        block.len() < block.capacity() && block.len() < Self::BLOCK_LEN
    }

    /// Makes room at the back, and gives the block that the caller must put one entry into.
    #[cold]
    fn grow(&mut self) -> &mut VecDeque<T> {
        if self.overflow == 0 && self.front.len() < Self::BLOCK_LEN {
            Self::widen(&mut self.front);
            return &mut self.front;
        }
        self.overflow += 1;
        let behind = Self::behind(&mut self.behind);
        if (behind.blocks.back()).is_none_or(|last| last.len() == Self::BLOCK_LEN) {
            let block = behind.take_spare(Self::BLOCK_LEN);
            behind.blocks.push_back(block);
        }
        let last = behind.blocks.back_mut().expect("pushed above");
        Self::widen(last);
        last
    }

    #[cold]
    fn replace_empty_front(&mut self) {
        let behind = Self::behind(&mut self.behind);
        let next = behind.blocks.pop_front().expect("there is an overflow");
        if behind.blocks.len().max(BLOCKS_KEPT) < behind.blocks.capacity() / 4 {
            behind.blocks.shrink_to(behind.blocks.capacity() / 2);
        }
        self.overflow -= next.len();
        let emptied = mem::replace(&mut self.front, next);
        self.retire(emptied);
    }

    fn retire(&mut self, emptied: VecDeque<T>) {
        let behind = Self::behind(&mut self.behind);
        let held = 1 + behind.blocks.len() + behind.spares.len();
        let is_wanted =
            held * Self::BLOCK_LEN * size_of::<T>() < BYTES_KEPT || behind.spares.is_empty();
        if is_wanted && emptied.capacity() > 0 {
            behind.spares.push(emptied);
        }
    }
}

impl<T> Behind<T> {
    fn take_spare(&mut self, capacity: usize) -> VecDeque<T> {
        let spare = self.spares.pop();
        spare.unwrap_or_else(|| VecDeque::with_capacity(capacity))
    }
}
