//! Where each value of a schedule stands, and what they all weigh.

use super::keys::KeyRef;
use super::order::{Order, Rank};
use super::terms::Nanos;
use super::time::Timetable;
use crate::collections::{Id, merge_by_key};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Ready,
    /// Under the offer with this serial number.
    Offered(u64),
    /// Due, but its key is guarded.
    Held,
    /// Until this instant.
    Delayed(Nanos),
}

/// All that is known of a value.
#[derive(Clone, Copy)]
pub(super) struct Marks {
    pub(super) stage: Stage,
    pub(super) rank: Rank,
    pub(super) weight: usize,
    pub(super) expiry: Nanos,
    pub(super) key: Option<KeyRef>,
}

impl Marks {
    /// `None`, which sorts first, if it is due already.
    pub(super) fn due(&self) -> Option<Nanos> {
        match self.stage {
            Stage::Delayed(due) => Some(due),
            _ => None,
        }
    }
}

/// A value is in the one list that its stage names: `ready`, `offered`, `held` or the timetable's.
/// It must leave with the marks that it came with.
pub(crate) struct Lists {
    ready: Order,
    offered: Order,
    held: Order,
    pub(crate) timetable: Timetable,
    weight: u128,
    ready_weight: u128,
}

/// Facts.
impl Lists {
    pub(super) fn new(timetable: Timetable) -> Self {
        Self {
            ready: Order::default(),
            offered: Order::default(),
            held: Order::default(),
            timetable,
            weight: 0,
            ready_weight: 0,
        }
    }

    #[inline]
    pub(crate) fn ready_len(&self) -> usize {
        self.ready.len()
    }

    pub(crate) fn weight(&self) -> u128 {
        self.weight
    }

    #[cfg(feature = "tokio")]
    pub(crate) fn ready_weight(&self) -> u128 {
        self.ready_weight
    }

    pub(crate) fn ready(&self) -> impl Iterator<Item = Id> {
        self.ready.iter().map(|(_, id)| id)
    }

    /// Ready and offered values in order of delivery, then those held back, then the delayed.
    pub(crate) fn in_order(&self) -> impl Iterator<Item = Id> {
        let due = merge_by_key(self.ready.iter(), self.offered.iter(), |&(rank, _)| rank);
        let due = due.chain(self.held.iter()).map(|(_, id)| id);
        due.chain(self.timetable.delayed())
    }

    /// The values of `priority` or less, in the order in which they are evicted.
    pub(crate) fn victims(&self, priority: i64) -> impl Iterator<Item = Id> {
        let order = |&(rank, _): &(Rank, Id)| (rank.priority.0, rank.place);
        let aside = merge_by_key(self.offered.lowest_first(), self.held.lowest_first(), order);
        let due = merge_by_key(self.ready.lowest_first(), aside, order);
        let due = due.map(|(rank, id)| (rank.priority.0, id));
        merge_by_key(due, self.timetable.lowest_first(), |&(priority, _)| {
            priority
        })
        .map_while(move |(theirs, id)| (theirs <= priority).then_some(id))
    }
}

/// Changes.
impl Lists {
    #[inline]
    pub(super) fn relist(&mut self, (old_id, old): (Id, &Marks), (id, new): (Id, &Marks)) {
        if (old.stage, new.stage, old.rank) == (Stage::Ready, Stage::Ready, new.rank) {
            self.ready.reassign(new.rank, id);
            self.uncount(old_id, old);
            self.count(id, new);
        } else {
            self.unlist(old_id, old);
            self.list(id, new);
        }
    }

    #[inline]
    pub(super) fn list(&mut self, id: Id, marks: &Marks) {
        match marks.stage {
            Stage::Ready => self.ready.insert(marks.rank, id),
            Stage::Offered(_) => self.offered.insert(marks.rank, id),
            Stage::Held => self.held.insert(marks.rank, id),
            Stage::Delayed(due) => self.timetable.delay(due, marks.rank, id),
        }
        self.count(id, marks);
    }

    pub(super) fn unlist(&mut self, id: Id, marks: &Marks) {
        match marks.stage {
            Stage::Ready => self.ready.remove(marks.rank),
            Stage::Offered(_) => self.offered.remove(marks.rank),
            Stage::Held => self.held.remove(marks.rank),
            Stage::Delayed(due) => self.timetable.undelay(due, marks.rank, id),
        }
        self.uncount(id, marks);
    }

    /// Takes the first ready value off its list. It must then be `uncount`ed.
    #[inline]
    pub(super) fn pop_ready(&mut self) -> Option<Id> {
        self.ready.pop_first()
    }

    #[inline]
    fn count(&mut self, id: Id, marks: &Marks) {
        self.timetable.expire_at(marks.expiry, id);
        self.weight += marks.weight as u128;
        if marks.stage == Stage::Ready {
            self.ready_weight += marks.weight as u128;
        }
    }

    #[inline]
    pub(super) fn uncount(&mut self, id: Id, marks: &Marks) {
        self.timetable.reprieve(marks.expiry, id);
        self.weight -= marks.weight as u128;
        if marks.stage == Stage::Ready {
            self.ready_weight -= marks.weight as u128;
        }
    }
}
