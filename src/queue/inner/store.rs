//! The pending values, in whichever of the two forms the queue keeps them.

use super::fifo::{Fifo, OfferKey};
use super::policy::Schedule;
use crate::collections::{Id, if_any};

pub(super) enum Store<T> {
    Plain(Fifo<T>),
    Scheduled(Box<Schedule<T>>),
}

/// The items of whichever store there is, as one type.
fn either<I>(
    plain: Option<impl Iterator<Item = I>>,
    scheduled: Option<impl Iterator<Item = I>>,
) -> impl Iterator<Item = I> {
    if_any(plain).chain(if_any(scheduled))
}

impl<T> Store<T> {
    #[inline]
    pub(super) fn fifo(&self) -> Option<&Fifo<T>> {
        match self {
            Self::Plain(fifo) => Some(fifo),
            Self::Scheduled(_) => None,
        }
    }

    #[inline]
    pub(super) fn schedule(&self) -> Option<&Schedule<T>> {
        match self {
            Self::Plain(_) => None,
            Self::Scheduled(schedule) => Some(schedule),
        }
    }

    #[inline]
    pub(super) fn schedule_mut(&mut self) -> Option<&mut Schedule<T>> {
        match self {
            Self::Plain(_) => None,
            Self::Scheduled(schedule) => Some(schedule),
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Plain(fifo) => fifo.len(),
            Self::Scheduled(schedule) => schedule.len(),
        }
    }

    #[inline]
    pub(super) fn ready_len(&self) -> usize {
        match self {
            Self::Plain(fifo) => fifo.ready.len(),
            Self::Scheduled(schedule) => schedule.lists.ready_len(),
        }
    }

    pub(super) fn weight(&self) -> u128 {
        self.schedule()
            .map_or(self.len() as u128, |all| all.lists.weight())
    }

    #[cfg(feature = "tokio")]
    pub(super) fn ready_weight(&self) -> u128 {
        (self.schedule()).map_or(self.ready_len() as u128, |all| all.lists.ready_weight())
    }

    pub(super) fn weight_of(&self, id: Id) -> usize {
        self.schedule().map_or(1, |schedule| schedule.weight_of(id))
    }

    pub(super) fn get(&self, id: Id) -> Option<&T> {
        match self {
            Self::Plain(fifo) => fifo.get(id),
            Self::Scheduled(schedule) => schedule.get(id),
        }
    }

    pub(super) fn is_offered(&self, key: OfferKey) -> bool {
        match self {
            Self::Plain(fifo) => fifo.is_offered(key),
            Self::Scheduled(schedule) => schedule.is_offered(key.id, key.serial),
        }
    }

    /// The value that a consumer would take next.
    #[inline(always)]
    pub(super) fn head(&self) -> Option<(Id, &T)> {
        match self {
            Self::Plain(fifo) => fifo.ready.front(),
            Self::Scheduled(schedule) => schedule.head(),
        }
    }

    /// The head if there is one, and otherwise the first of the rest.
    pub(super) fn any_id(&mut self) -> Option<Id> {
        let head = self.head().map(|(id, _)| id);
        head.or_else(|| self.in_order().next().map(|(id, _)| id))
    }

    /// The values that consumers can take, in order.
    pub(super) fn ready(&self) -> impl Iterator<Item = (Id, &T)> {
        let scheduled = self
            .schedule()
            .map(|all| self.with_values(all.lists.ready()));
        either(self.fifo().map(|fifo| fifo.ready.iter()), scheduled)
    }

    /// Every value: those that are ready or offered in order of delivery, then the rest.
    pub(super) fn in_order(&mut self) -> impl Iterator<Item = (Id, &T)> {
        let store = self.sorted();
        let scheduled = store
            .schedule()
            .map(|all| store.with_values(all.lists.in_order()));
        either(store.fifo().map(Fifo::in_order), scheduled)
    }

    /// The values that a newcomer of `priority` may evict, in that order, with their weights.
    pub(super) fn victims(&mut self, priority: i64) -> impl Iterator<Item = (Id, usize)> {
        let store = self.sorted();
        let plain = store.fifo().map(|fifo| fifo.in_order().map(|(id, _)| id));
        either(
            plain,
            store.schedule().map(|all| all.lists.victims(priority)),
        )
        .map(|id| (id, store.weight_of(id)))
    }

    pub(super) fn offer_first(&mut self, serial: u64) -> Option<OfferKey> {
        let id = match self {
            Self::Plain(fifo) => fifo.offer_first(serial),
            Self::Scheduled(schedule) => schedule.offer_first(serial),
        };
        id.map(|id| OfferKey { id, serial })
    }

    /// The value must be under an offer.
    pub(super) fn decline(&mut self, id: Id) {
        match self {
            Self::Plain(fifo) => _ = fifo.decline(id),
            Self::Scheduled(schedule) => schedule.decline(id),
        }
    }

    fn sorted(&mut self) -> &Self {
        if let Self::Scheduled(schedule) = self {
            schedule.lists.timetable.sort();
        }
        self
    }

    fn with_values(&self, ids: impl Iterator<Item = Id>) -> impl Iterator<Item = (Id, &T)> {
        ids.map(|id| (id, self.get(id).expect("a listed value is pending")))
    }
}
