//! The flags of one state and everything that changes with them, all under one lock.
//!
//! Listeners and the wakers of feeds own the board, so the board owns no subscription and no feed.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::task::Waker;

use super::error::{Lost, Unreachable};
use super::levels::{Level, Spell};
use super::thread::{self, ThreadId};
use crate::collections::Id;
use crate::sync::{WaitList, Wakes};

/// What can still change one condition, and what it is now.
pub(super) struct Flag {
    /// Its `on` listeners, its feed, and its set-up until that is over.
    ways_on: usize,
    off_listeners: usize,
    active: bool,
    /// Inactive for good.
    dead: bool,
    /// An event came since `initially` started.
    heard: bool,
    has_feed: bool,
    /// It stands in [`Board::unread`].
    unread: bool,
}

impl Flag {
    /// Listeners are counted ahead, as a source may drop one before the next has subscribed.
    pub(super) fn new(on_listeners: usize, off_listeners: usize, has_feed: bool) -> Self {
        Self {
            ways_on: on_listeners + usize::from(has_feed) + 1,
            off_listeners,
            active: false,
            dead: false,
            heard: false,
            has_feed,
            unread: has_feed,
        }
    }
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
    flags: Vec<Flag>,
    names: Vec<Option<String>>,
    /// Indexed by count, from none to all.
    levels: Vec<Level>,
    active: usize,
    dead: usize,
    /// Built once after a death, and shared by all the waits that fail.
    dead_names: Option<Arc<[String]>>,

    has_feeds: bool,
    /// Conditions whose feeds may have news, in the order in which they said so.
    unread: VecDeque<usize>,
    drainer: Option<ThreadId>,
    /// Every waiter, if there are feeds. All are woken to read them, since any single one might
    /// never be polled again. Empty whenever a feed is unread and nobody drains.
    readers: WaitList,
}

impl Board {
    pub(super) fn new(flags: Vec<Flag>, names: Vec<Option<String>>) -> Self {
        let unread: VecDeque<_> = (0..flags.len()).filter(|&at| flags[at].unread).collect();
        Self {
            levels: (0..=flags.len()).map(|_| Level::default()).collect(),
            flags,
            names,
            active: 0,
            dead: 0,
            dead_names: None,
            has_feeds: !unread.is_empty(),
            unread,
            drainer: None,
            readers: WaitList::default(),
        }
    }

    pub(super) fn set(&mut self, condition: usize, active: bool, wakes: &mut Wakes) {
        let flag = &mut self.flags[condition];
        flag.heard = true;
        if flag.dead || mem::replace(&mut flag.active, active) == active {
            return;
        }
        if active {
            self.active += 1;
            self.levels[self.active].wake_all(wakes);
        } else {
            self.levels[self.active].end_spell(condition, wakes);
            self.active -= 1;
            self.kill_if_stuck(condition, wakes);
        }
    }

    /// Makes a condition inactive for good.
    fn kill(&mut self, condition: usize, wakes: &mut Wakes) {
        self.set(condition, false, wakes);
        if !mem::replace(&mut self.flags[condition].dead, true) {
            let now_out_of_reach = self.reachable();
            self.levels[now_out_of_reach].wake_all(wakes);
            self.dead += 1;
            self.dead_names = None;
        }
    }

    fn kill_if_stuck(&mut self, condition: usize, wakes: &mut Wakes) {
        let flag = &self.flags[condition];
        if !flag.active && flag.ways_on == 0 {
            self.kill(condition, wakes);
        }
    }

    pub(super) fn lose_way_on(&mut self, condition: usize, wakes: &mut Wakes) {
        self.flags[condition].ways_on -= 1;
        self.kill_if_stuck(condition, wakes);
    }

    pub(super) fn lose_off_listener(&mut self, condition: usize, wakes: &mut Wakes) {
        let flag = &mut self.flags[condition];
        flag.off_listeners -= 1;
        if flag.off_listeners == 0 {
            self.kill(condition, wakes);
        }
    }

    pub(super) fn start_initially(&mut self, condition: usize) {
        self.flags[condition].heard = false;
    }

    pub(super) fn finish_initially(&mut self, condition: usize, active: bool, wakes: &mut Wakes) {
        if !self.flags[condition].heard {
            self.set(condition, active, wakes);
        }
    }
}

/// Verdicts.
impl Board {
    /// The spell that `needed` conditions are in right now, or why there will never be one.
    pub(super) fn reached(&mut self, needed: usize) -> Option<Result<Arc<Spell>, Unreachable>> {
        if self.reachable() < needed {
            let names = self.dead_names.take();
            let names = names.unwrap_or_else(|| self.names_where(|flag| flag.dead).collect());
            self.dead_names = Some(names.clone());
            return Some(Err(Unreachable::new(needed, self.flags.len(), names)));
        }
        (self.is_settled() && self.active >= needed).then(|| Ok(self.levels[needed].spell()))
    }

    pub(super) fn lost(&self, spell: &Spell) -> Option<Lost> {
        let condition = spell.ended_by()?;
        Some(Lost::new(self.name(condition)))
    }

    pub(super) fn inactive(&self) -> Vec<String> {
        self.names_where(|flag| !flag.active).collect()
    }

    fn reachable(&self) -> usize {
        self.flags.len() - self.dead
    }

    fn names_where(&self, chosen: impl Fn(&Flag) -> bool) -> impl Iterator<Item = String> {
        (0..self.flags.len())
            .filter(move |&condition| chosen(&self.flags[condition]))
            .map(|condition| self.name(condition))
    }

    fn name(&self, condition: usize) -> String {
        let name = self.names[condition].clone();
        name.unwrap_or_else(|| format!("#{condition}"))
    }
}

/// Waiters.
impl Board {
    pub(super) fn sit(&mut self, seat: &mut Seat, level: usize, waker: &Waker, wakes: &mut Wakes) {
        self.levels[level].register(&mut seat.at_level, waker, wakes);
        if self.has_feeds {
            self.readers.register(&mut seat.among_readers, waker, wakes);
        }
    }

    /// Nobody is woken singly, so there is no wake-up to pass on.
    pub(super) fn leave(&mut self, seat: &mut Seat, level: usize, wakes: &mut Wakes) {
        if let Some(key) = seat.at_level.take() {
            self.levels[level].leave(key, wakes);
        }
        self.readers.leave(&mut seat.among_readers, wakes);
    }
}

/// Feeds.
impl Board {
    /// Every feed has been read to its end, and has been silent since.
    pub(super) fn is_settled(&self) -> bool {
        self.unread.is_empty() && self.drainer.is_none()
    }

    pub(super) fn needs_drainer(&self) -> bool {
        !self.unread.is_empty() && self.drainer.is_none()
    }

    pub(super) fn is_drained_by_another_thread(&self) -> bool {
        self.drainer.is_some_and(|id| id != thread::current().id())
    }

    pub(super) fn mark_unread(&mut self, condition: usize, wakes: &mut Wakes) {
        let flag = &mut self.flags[condition];
        if !flag.has_feed || mem::replace(&mut flag.unread, true) {
            return;
        }
        self.unread.push_back(condition);
        if self.drainer.is_none() {
            self.readers.wake_all(wakes);
        }
    }

    pub(super) fn start_drain(&mut self) {
        self.drainer = Some(thread::current().id());
    }

    /// The mark comes off before the feed is read, so news that comes during the read sets it anew.
    pub(super) fn next_unread(&mut self) -> Option<usize> {
        let condition = self.unread.pop_front()?;
        self.flags[condition].unread = false;
        Some(condition)
    }

    /// Applies a feed's item, or its end, and tells whether to keep the feed. One that can no
    /// longer matter is let go, or its items would pile up for good.
    pub(super) fn record(
        &mut self,
        condition: usize,
        item: Option<bool>,
        wakes: &mut Wakes,
    ) -> bool {
        match item {
            Some(active) => self.set(condition, active, wakes),
            None => self.kill(condition, wakes),
        }
        let flag = &mut self.flags[condition];
        flag.has_feed = !flag.dead;
        flag.has_feed
    }

    /// Whoever came during the drain left with no verdict.
    pub(super) fn end_drain(&mut self, wakes: &mut Wakes) {
        self.drainer = None;
        self.readers.wake_all(wakes);
    }
}
