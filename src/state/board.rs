//! The conditions of one state and everything that changes with them, all under one lock.
//!
//! Listeners and flags own the board, so it owns no subscription. So do the wakers of its feeds,
//! which is why the state takes the feeds away when it is dropped.

use std::sync::Arc;
use std::task::Waker;

use super::error::{Cause, Name, Unreachable};
use super::feed::{Feed, Reading, Rest};
use super::feeds::Feeds;
use super::levels::{Goal, Levels, Spell};
use super::status::{Counts, Status};
use super::table::{Number, Table};
use crate::collections::Id;
use crate::sync::Wakes;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Membership {
    Fixed,
    /// Members come and go.
    Open,
    /// The roster is gone, so members only go.
    Closed,
}

/// One waiter's places on the board's lists.
#[derive(Default)]
pub(super) struct Seat {
    at_level: Option<Id>,
    among_readers: Option<Id>,
}

impl Seat {
    pub(super) fn is_taken(&self) -> bool {
        self.at_level.is_some()
    }
}

pub(super) struct Board {
    membership: Membership,
    statuses: Table<Status>,
    next_number: Number,
    counts: Counts,
    /// Built once after a death, and shared by all the waits that fail.
    dead_names: Option<Arc<[String]>>,
    levels: Levels,
    pub(super) feeds: Feeds,
    may_have_feeds: bool,
}

impl Board {
    pub(super) fn new(membership: Membership) -> Self {
        let mut feeds = Feeds::default();
        feeds.runtime.note();
        Self {
            membership,
            statuses: Table::default(),
            next_number: 0,
            counts: Counts::default(),
            dead_names: None,
            levels: Levels::default(),
            feeds,
            may_have_feeds: membership == Membership::Open,
        }
    }

    /// Does nothing to a condition that has been removed.
    pub(super) fn update(
        &mut self,
        number: Number,
        wakes: &mut Wakes,
        change: impl FnOnce(&mut Status),
    ) {
        let Some(status) = self.statuses.get_mut(number) else {
            return;
        };
        let before = status.share();
        change(status);
        let (old, new) = (self.counts, self.counts.moved(before, status.share()));
        self.counts = new;

        let ended_by = || {
            let cause = Cause::from_members(old.members, new.members);
            (Name::new(number, status.name.clone()), cause)
        };
        let levels = &mut self.levels;
        if new.active > old.active {
            levels.wake(Goal::AtLeast(new.active), wakes);
        } else if new.active < old.active {
            levels.end_spell(Goal::AtLeast(old.active), ended_by, wakes);
        }
        match (old.all_active(), new.all_active()) {
            (false, true) => levels.wake(Goal::All, wakes),
            (true, false) => levels.end_spell(Goal::All, ended_by, wakes),
            _ => {}
        }
        if new.live() < old.live() && self.membership != Membership::Open {
            levels.wake(Goal::AtLeast(old.live()), wakes);
            if self.membership == Membership::Fixed {
                levels.wake(Goal::All, wakes);
            }
        }
        if new.dead != old.dead {
            self.dead_names = None;
        }
    }
}

/// Members.
impl Board {
    /// The condition does not count until it [joins](Self::join).
    pub(super) fn enrol(&mut self, status: Status) -> Number {
        let number = self.next_number;
        self.next_number += 1;
        self.statuses.insert(number, status);
        number
    }

    pub(super) fn add_feed(&mut self, number: Number, feed: Feed, wakes: &mut Wakes) {
        self.may_have_feeds = true;
        self.feeds.insert(number, feed, wakes);
    }

    pub(super) fn join(&mut self, number: Number, wakes: &mut Wakes) {
        self.update(number, wakes, |status| status.is_member = true);
    }

    #[must_use = "a feed must be dropped after unlocking"]
    pub(super) fn remove(&mut self, number: Number, wakes: &mut Wakes) -> Option<Feed> {
        self.update(number, wakes, |status| status.is_member = false);
        self.statuses.remove(number);
        self.feeds.remove(number)
    }

    /// Whether a quorum may be lost already, by watches that have yet to wake us, and would never
    /// learn of it once `number` had joined.
    pub(super) fn join_needs_confirming(&self, number: Number) -> bool {
        let spare = self.spare().filter(|_| self.is_active(number));
        spare.is_some_and(|spare| self.feeds.may_have_more_changes_than(spare))
    }

    /// Whether a watch that has yet to wake us may avert the loss of a quorum, or is the member's
    /// own, which would take its drop with it.
    pub(super) fn removal_needs_confirming(&self, number: Number) -> bool {
        (self.is_active(number) && self.spare() == Some(0)) || self.feeds.has_changed(number)
    }

    fn is_active(&self, number: Number) -> bool {
        self.statuses.get(number).is_some_and(Status::is_active)
    }

    /// How many conditions can drop before a quorum's spell ends, if there is one.
    fn spare(&self) -> Option<usize> {
        let active = self.counts.active;
        Some(active - self.levels.highest_spell_up_to(active)?)
    }

    pub(super) fn close(&mut self, wakes: &mut Wakes) {
        self.membership = Membership::Closed;
        self.levels.wake_above(self.counts.live(), wakes);
    }
}

/// What a drainer does next with the feed in its hands.
pub(super) enum Next {
    ReadOn(Feed),
    /// It can no longer matter, and its items would pile up for good.
    Drop(Feed),
    Nothing,
}

/// Readings.
impl Board {
    /// Applies a reading of `feed`, and takes the feed back unless it has more to say now.
    pub(super) fn record(
        &mut self,
        (number, feed): (Number, Feed),
        reading: Reading,
        may_read_on: bool,
        wakes: &mut Wakes,
    ) -> Next {
        let (mut matters, mut is_active) = (false, false);
        self.update(number, wakes, |status| {
            if let Some(active) = reading.active {
                status.set(active);
            }
            if reading.rest == Rest::End {
                status.kill();
            }
            (matters, is_active) = (status.can_change(), status.is_active());
        });
        if !matters {
            self.forget_feed(number);
            if !(is_active && feed.is_watch()) {
                return Next::Drop(feed);
            }
            self.feeds.retire(number, feed);
        } else if reading.rest == Rest::Unread && may_read_on {
            return Next::ReadOn(feed);
        } else {
            self.feeds.put_back(number, feed);
            if reading.rest == Rest::Unread {
                // To the back of the line, so that a flood hides no other feed's news.
                self.feeds.mark_unread(number, wakes);
            }
        }
        Next::Nothing
    }

    /// For a feed that a panic took out of the drainer's hands.
    pub(super) fn record_panic(&mut self, number: Number, wakes: &mut Wakes) {
        self.update(number, wakes, Status::kill);
        self.forget_feed(number);
    }

    fn forget_feed(&mut self, number: Number) {
        let feed = self.feeds.remove(number);
        debug_assert!(feed.is_none(), "the drainer took it");
    }
}

/// Verdicts.
impl Board {
    /// The spell that `goal` is in right now, or why there will never be one.
    pub(super) fn reached(
        &mut self,
        goal: Goal,
        wakes: &mut Wakes,
    ) -> Option<Result<Arc<Spell>, Unreachable>> {
        let needed = self.needed(goal);
        let members_could_save_it = match (self.membership, goal) {
            (Membership::Fixed, _) | (Membership::Closed, Goal::AtLeast(_)) => false,
            (Membership::Open, _) | (Membership::Closed, Goal::All) => true,
        };
        if self.counts.live() < needed && !members_could_save_it {
            let names = self.dead_names.take();
            let names = names.unwrap_or_else(|| self.names(|share| share.dead > 0).into());
            self.dead_names = Some(names.clone());
            return Some(Err(Unreachable::new(needed, self.counts.members, names)));
        }
        let is_met = self.counts.active >= needed && self.feeds.confirm(wakes);
        is_met.then(|| Ok(self.levels.spell(goal)))
    }

    pub(super) fn needed(&self, goal: Goal) -> usize {
        match goal {
            Goal::All => self.counts.members,
            Goal::AtLeast(count) => count,
        }
    }

    pub(super) fn counts(&self) -> Counts {
        self.counts
    }

    pub(super) fn inactive(&self) -> Vec<String> {
        self.names(|share| share.active < share.members)
    }

    fn names(&self, chosen: impl Fn(Counts) -> bool) -> Vec<String> {
        let all = self.statuses.iter();
        let mut chosen: Vec<_> = all.filter(|(_, status)| chosen(status.share())).collect();
        chosen.sort_unstable_by_key(|&(number, _)| number);
        let name = |(number, status): (_, &Status)| Name::new(number, status.name.clone());
        (chosen.into_iter().map(name))
            .map(|name| name.to_string())
            .collect()
    }
}

/// Waiters.
impl Board {
    pub(super) fn sit(&mut self, seat: &mut Seat, goal: Goal, waker: &Waker, wakes: &mut Wakes) {
        self.levels.register(goal, &mut seat.at_level, waker, wakes);
        if self.may_have_feeds {
            let feeds = &mut self.feeds;
            feeds.runtime.note();
            feeds
                .readers
                .register(&mut seat.among_readers, waker, wakes);
        }
    }

    /// Nobody is woken singly, so there is no wake-up to pass on.
    pub(super) fn leave(&mut self, seat: &mut Seat, goal: Goal, wakes: &mut Wakes) {
        if let Some(key) = seat.at_level.take() {
            self.levels.leave(goal, key, wakes);
        }
        self.feeds.readers.leave(&mut seat.among_readers, wakes);
    }
}
