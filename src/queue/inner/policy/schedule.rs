//! The pending values of a queue with a policy.

use std::any::Any;
use std::cmp::Reverse;
use std::mem;

use super::key::Key;
use super::keys::{KeyRef, KeyTable};
use super::lists::{Lists, Marks, Stage};
use super::order::Rank;
use super::rules::Rules;
use super::terms::{End, Nanos, Terms};
use super::time::{Clock, Timetable};
use crate::collections::{Few, Id, IdTable};

struct Entry<T> {
    marks: Marks,
    value: T,
}

/// What a newcomer's key already has in the queue.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rival {
    key: Option<KeyRef>,
    pub(crate) id: Option<Id>,
    /// 0 if no value is pending.
    pub(crate) weight: usize,
    pub(crate) priority: Option<i64>,
}

/// Each value is in `entries` under its ticket's id, and in `lists` as its marks say.
pub(crate) struct Schedule<T> {
    entries: IdTable<Entry<T>>,
    pub(crate) lists: Lists,
    keys: KeyTable,
    /// Forgotten keys, which must be dropped after the lock.
    pub(crate) spent_keys: Few<Key>,
    /// The lowest and the highest place that were ever given.
    places: (Id, Id),
    has_on_discard: bool,
}

/// Facts.
impl<T> Schedule<T> {
    pub(crate) fn new(rules: &Rules<T>, clock: Option<Clock>) -> Self {
        let evicts_by_priority = rules.has_priorities() && rules.capacity < usize::MAX;
        Self {
            entries: IdTable::new(),
            lists: Lists::new(Timetable::new(clock, evicts_by_priority)),
            keys: KeyTable::new(),
            spent_keys: Few::default(),
            places: (Id::NO_ENTRY, Id::NO_ENTRY),
            has_on_discard: rules.has_on_discard(),
        }
    }

    /// Whether discarding a value may lead to more: `on_discard` can send, and with a clock any
    /// use of the queue can find values expired.
    pub(crate) fn may_cascade(&self) -> bool {
        self.has_on_discard || self.lists.timetable.has_clock()
    }

    #[inline]
    pub(crate) fn has_on_discard(&self) -> bool {
        self.has_on_discard
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn get(&self, id: Id) -> Option<&T> {
        Some(&self.entries.get(id)?.value)
    }

    pub(crate) fn weight_of(&self, id: Id) -> usize {
        self.marks(id).weight
    }

    pub(crate) fn is_offered(&self, id: Id, serial: u64) -> bool {
        (self.entries.get(id)).is_some_and(|entry| entry.marks.stage == Stage::Offered(serial))
    }

    #[inline(never)]
    pub(crate) fn head(&self) -> Option<(Id, &T)> {
        let id = self.lists.ready().next()?;
        Some((id, self.get(id)?))
    }

    pub(crate) fn find(&self, hash: u64, is_it: impl Fn(&dyn Any) -> bool) -> Option<Id> {
        self.keys.find(hash, |key| is_it(key.as_any()))?.pending
    }

    /// Compares keys, which may panic, so it comes before any change.
    #[inline]
    pub(crate) fn rival(&self, key: &Key) -> Rival {
        let record = self.keys.find(key.hash, |other| key.equals(other));
        let id = record.and_then(|record| record.pending);
        let marks = id.map(|id| self.marks(id));
        Rival {
            key: record.map(|record| record.reference()),
            id,
            weight: marks.map_or(0, |marks| marks.weight),
            priority: marks.map(|marks| marks.rank.priority.0),
        }
    }

    #[inline]
    fn marks(&self, id: Id) -> &Marks {
        &self.entries.get(id).expect("the value is pending").marks
    }
}

/// Coming and going. A `bool` tells whether the value is now ready.
impl<T> Schedule<T> {
    /// Takes `value`, and leaves in its stead the rival's, if that had one.
    #[inline]
    pub(crate) fn insert(
        &mut self,
        value: &mut Option<T>,
        terms: &mut Terms,
        rival: Rival,
        end: End,
    ) -> (Id, bool) {
        let id = self.entries.issue();
        let mut priority = terms.priority;
        let mut due = self.due(terms);
        let mut place = None;
        let old = rival.id.map(|rival| (rival, *self.marks(rival)));
        if let Some((_, old)) = old {
            priority = priority.max(old.rank.priority.0);
            due = due.min(old.due());
            let is_unchanged = priority == old.rank.priority.0 && due == old.due();
            place = (is_unchanged && end == End::Back).then_some(old.rank.place);
        }
        let rank = Rank {
            priority: Reverse(priority),
            place: place.unwrap_or_else(|| self.new_place(due.map_or(end, |_| End::Back))),
        };
        let marks = self.mark(id, rank, due, terms, rival);
        self.store(id, marks, value);
        match old {
            Some((old_id, old)) => {
                self.lists.relist((old_id, &old), (id, &marks));
                self.unstore(old_id, value);
            }
            None => self.lists.list(id, &marks),
        }
        (id, marks.stage == Stage::Ready)
    }

    /// Swaps the values. Any other value of the new key must have been removed.
    pub(crate) fn replace(
        &mut self,
        id: Id,
        value: &mut T,
        terms: &mut Terms,
        rival: Rival,
    ) -> bool {
        let old = *self.marks(id);
        let due = self.due(terms);
        let mut rank = old.rank;
        if terms.priority != rank.priority.0 || due.is_some() || old.due().is_some() {
            rank.priority = Reverse(terms.priority);
            rank.place = self.new_place(End::Back);
        }
        let marks = self.mark(id, rank, due, terms, rival);
        if old.key != marks.key {
            self.detach_key(old.key, false);
        }
        self.lists.relist((id, &old), (id, &marks));
        let entry = self.entries.get_mut(id).expect("the value is pending");
        entry.marks = marks;
        mem::swap(&mut entry.value, value);
        marks.stage == Stage::Ready && old.stage != Stage::Ready
    }

    /// Moves the value to `out`, and gives its weight.
    pub(crate) fn remove(&mut self, id: Id, out: &mut Option<T>) -> Option<usize> {
        let marks = self.unstore(id, out)?;
        self.lists.unlist(id, &marks);
        self.detach_key(marks.key, false);
        Some(marks.weight)
    }

    /// Moves the first ready value to `out`, and gives its id, weight and key.
    #[inline]
    pub(crate) fn pop(
        &mut self,
        out: &mut Option<T>,
        guard_key: bool,
    ) -> Option<(Id, usize, Option<KeyRef>)> {
        let id = self.lists.pop_ready()?;
        let marks = self.unstore(id, out)?;
        self.lists.uncount(id, &marks);
        self.detach_key(marks.key, guard_key);
        Some((id, marks.weight, marks.key))
    }

    pub(crate) fn offer_first(&mut self, serial: u64) -> Option<Id> {
        let id = self.lists.ready().next()?;
        self.restage(id, Stage::Offered(serial), None);
        Some(id)
    }

    pub(crate) fn decline(&mut self, id: Id) {
        self.restage(id, Stage::Ready, None);
    }

    pub(crate) fn fall_due(&mut self, id: Id) -> bool {
        let key = self.marks(id).key.and_then(|key| self.keys.get(key));
        let is_held = key.is_some_and(|record| record.is_guarded);
        let place = self.new_place(End::Back);
        let stage = if is_held { Stage::Held } else { Stage::Ready };
        self.restage(id, stage, Some(place));
        !is_held
    }

    pub(crate) fn unguard(&mut self, key: KeyRef) -> bool {
        let mut pending = None;
        let spent = self.keys.update(key, |record| {
            record.is_guarded = false;
            pending = record.pending;
        });
        spent.into_iter().for_each(|key| self.spent_keys.push(key));
        let held = pending.filter(|&id| self.marks(id).stage == Stage::Held);
        held.map(|id| self.restage(id, Stage::Ready, None))
            .is_some()
    }
}

/// The steps of those.
impl<T> Schedule<T> {
    /// Here and below, the value moves in a frame of its own, to spare a debug build's stack.
    #[inline]
    fn store(&mut self, id: Id, marks: Marks, value: &mut Option<T>) {
        let value = value.take().expect("a value is being sent");
        self.entries.insert(id, Entry { marks, value });
    }

    #[inline]
    fn unstore(&mut self, id: Id, out: &mut Option<T>) -> Option<Marks> {
        let mut found = None;
        if let Some(Entry { marks, value }) = self.entries.remove(id) {
            found = Some(marks);
            *out = Some(value);
        }
        found
    }

    #[inline]
    fn due(&mut self, terms: &Terms) -> Option<Nanos> {
        (terms.delay > 0).then(|| self.lists.timetable.after(terms.delay))
    }

    #[inline]
    fn new_place(&mut self, end: End) -> Id {
        let (lowest, highest) = &mut self.places;
        match end {
            End::Back => {
                *highest = highest.next();
                *highest
            }
            End::Front => {
                *lowest = lowest.previous();
                *lowest
            }
        }
    }

    #[inline]
    fn mark(
        &mut self,
        id: Id,
        rank: Rank,
        due: Option<Nanos>,
        terms: &mut Terms,
        rival: Rival,
    ) -> Marks {
        let (key, is_guarded) = self.keys.attach(rival.key, &mut terms.key, id);
        let stage = match due {
            Some(due) => Stage::Delayed(due),
            None if is_guarded => Stage::Held,
            None => Stage::Ready,
        };
        Marks {
            stage,
            rank,
            weight: terms.weight,
            expiry: self.lists.timetable.after(terms.time_to_live),
            key,
        }
    }

    #[inline]
    fn detach_key(&mut self, key: Option<KeyRef>, guard: bool) {
        let Some(key) = key else { return };
        let spent = self.keys.update(key, |record| {
            record.pending = None;
            record.is_guarded |= guard;
        });
        spent.into_iter().for_each(|key| self.spent_keys.push(key));
    }

    fn restage(&mut self, id: Id, stage: Stage, place: Option<Id>) {
        let entry = self.entries.get_mut(id).expect("the value is pending");
        let old = entry.marks;
        entry.marks.stage = stage;
        entry.marks.rank.place = place.unwrap_or(old.rank.place);
        let new = entry.marks;
        self.lists.relist((id, &old), (id, &new));
    }
}
