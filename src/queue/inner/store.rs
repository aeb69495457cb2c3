//! The pending values: those that consumers can take, and those hidden behind an offer.

use std::mem;

use crate::collections::{Id, Line};
use crate::sync::WAITER_BYTES_KEPT;

/// Enough for a steady flow of about 2,000 `u64`s not to allocate.
const VALUE_BYTES_KEPT: usize = 32 * 1024;

type Values<T> = Line<T, VALUE_BYTES_KEPT>;

/// Names one offer. The id alone would not, since a replaced value keeps it.
#[derive(Clone, Copy)]
pub(crate) struct OfferKey {
    pub(super) id: Id,
    serial: u64,
}

struct Offered<T> {
    serial: u64,
    value: T,
}

pub(super) struct Store<T> {
    pub(super) available: Values<T>,
    /// Kept apart, under the same ids, so that consumers never have to step over them.
    offered: Line<Offered<T>, WAITER_BYTES_KEPT>,
    offers_made: u64,
}

impl<T> Default for Store<T> {
    fn default() -> Self {
        Self {
            available: Line::default(),
            offered: Line::default(),
            offers_made: 0,
        }
    }
}

impl<T> Store<T> {
    pub(super) fn len(&self) -> usize {
        self.available.len() + self.offered.len()
    }

    pub(super) fn get_mut(&mut self, id: Id) -> Option<&mut T> {
        self.available
            .get_mut(id)
            .or_else(|| Some(&mut self.offered.get_mut(id)?.value))
    }

    #[inline]
    pub(super) fn remove(&mut self, id: Id) -> Option<T> {
        let offered = || Some(self.offered.remove(id)?.value);
        self.available.remove(id).or_else(offered)
    }

    /// Removes the value that stands first, offered or not.
    pub(super) fn remove_first(&mut self) -> Option<(Id, T)> {
        let offered = self.offered.first_id().into_iter();
        let id = offered.chain(self.available.first_id()).min()?;
        Some((id, self.remove(id)?))
    }

    /// Every pending value, in queue order.
    pub(super) fn in_order(&self) -> Vec<(Id, &T)> {
        let offered = self
            .offered
            .iter()
            .map(|(id, offered)| (id, &offered.value));
        let mut values: Vec<_> = offered.chain(self.available.iter()).collect();
        values.sort_by_key(|(id, _)| *id);
        values
    }

    pub(super) fn offer_first(&mut self) -> Option<OfferKey> {
        let (id, value) = self.available.pop_front()?;
        self.offers_made += 1;
        let serial = self.offers_made;
        self.offered.put_back(id, Offered { serial, value });
        Some(OfferKey { id, serial })
    }

    pub(super) fn offered(&mut self, key: OfferKey) -> Option<&T> {
        let offered = self.offered.get_mut(key.id)?;
        (offered.serial == key.serial).then_some(&offered.value)
    }

    /// Ends any offer on this value, and tells whether there was one.
    pub(super) fn make_available(&mut self, id: Id) -> bool {
        let Some(offered) = self.offered.remove(id) else {
            return false;
        };
        self.available.put_back(id, offered.value);
        true
    }

    pub(super) fn replace(&mut self, id: Id, value: T) -> Result<T, T> {
        match self.get_mut(id) {
            Some(pending) => Ok(mem::replace(pending, value)),
            None => Err(value),
        }
    }
}
