//! The pending values of a plain queue: those that consumers can take, and those under an offer.

use super::policy::End;
use crate::collections::{Id, Line, Tail, if_any, merge_by_key};
use crate::sync::WAITER_BYTES_KEPT;

/// Enough for a steady flow of about 2,000 `u64`s not to allocate.
const VALUE_BYTES_KEPT: usize = 32 * 1024;

/// The back of the ready values, while the inbox has it.
pub(super) type Back<T> = Tail<T, VALUE_BYTES_KEPT>;

/// Names one offer. The id alone would not, since a replaced value keeps it.
#[derive(Clone, Copy)]
pub(crate) struct OfferKey {
    pub(super) id: Id,
    pub(super) serial: u64,
}

struct Offered<T> {
    serial: u64,
    value: T,
}

/// Ids sort in queue order.
#[repr(C)]
pub(super) struct Fifo<T> {
    pub(super) ready: Line<T, VALUE_BYTES_KEPT>,
    /// Kept apart, under the same ids, so that consumers never have to step over them. Made by
    /// the first offer.
    offered: Option<Box<Line<Offered<T>, WAITER_BYTES_KEPT>>>,
}

impl<T> Fifo<T> {
    pub(super) fn new() -> Self {
        Self {
            ready: Line::default(),
            offered: None,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.ready.len() + self.offered.as_ref().map_or(0, |offered| offered.len())
    }

    pub(super) fn get(&self, id: Id) -> Option<&T> {
        let offered = || Some(&self.offered.as_ref()?.get(id)?.value);
        self.ready.get(id).or_else(offered)
    }

    pub(super) fn is_offered(&self, key: OfferKey) -> bool {
        let offered = self.offered.as_ref().and_then(|line| line.get(key.id));
        offered.is_some_and(|offered| offered.serial == key.serial)
    }

    pub(super) fn in_order(&self) -> impl Iterator<Item = (Id, &T)> {
        let offered = if_any(self.offered.as_ref().map(|offered| offered.iter()));
        let offered = offered.map(|(id, offered)| (id, &offered.value));
        merge_by_key(offered, self.ready.iter(), |&(id, _)| id)
    }

    #[inline]
    pub(super) fn push(&mut self, value: &mut Option<T>, end: End) -> Id {
        let value = value.take().expect("a value is being sent");
        match end {
            End::Back => self.ready.push_back(value),
            End::Front => self.ready.push_front(value),
        }
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, out: &mut Option<T>) -> Option<Id> {
        let mut id = None;
        if let Some((front, value)) = self.ready.pop_front() {
            id = Some(front);
            *out = Some(value);
        }
        id
    }

    #[inline]
    pub(super) fn remove(&mut self, id: Id, out: &mut Option<T>) {
        *out = self.ready.remove(id);
        if out.is_none() {
            self.remove_offered(id, out);
        }
    }

    pub(super) fn offer_first(&mut self, serial: u64) -> Option<Id> {
        let mut front = None;
        let id = self.pop(&mut front)?;
        if let Some(value) = front {
            let offered = self.offered.get_or_insert_default();
            offered.put_back(id, Offered { serial, value });
        }
        Some(id)
    }

    /// Ends any offer on this value, and tells whether there was one.
    pub(super) fn decline(&mut self, id: Id) -> bool {
        let mut offered = None;
        self.remove_offered(id, &mut offered);
        let Some(value) = offered else {
            return false;
        };
        self.ready.put_back(id, value);
        true
    }

    #[inline(never)]
    fn remove_offered(&mut self, id: Id, out: &mut Option<T>) {
        if let Some(offered) = &mut self.offered
            && let Some(Offered { value, .. }) = offered.remove(id)
        {
            *out = Some(value);
        }
    }
}
