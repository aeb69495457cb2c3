//! Who waits for which count of active conditions.
//!
//! Level `k` stands for "at least `k` are active". The count moves by one at a time, so a change
//! crosses exactly one level, and only that level's waiters have a new answer. "All" has a level
//! of its own, since members come and go.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::task::Waker;

use super::error::{Cause, Lost, Name};
use crate::collections::Id;
use crate::sync::{WaitList, Wakes};

/// What a wait is for.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    All,
    AtLeast(usize),
}

/// An unbroken stretch of time in which a goal is met.
#[derive(Default)]
pub(super) struct Spell {
    ended_by: OnceLock<(Name, Cause)>,
}

impl Spell {
    pub(super) fn lasts(&self) -> bool {
        self.ended_by.get().is_none()
    }

    pub(super) fn lost(&self) -> Option<Lost> {
        let (name, cause) = self.ended_by.get()?;
        Some(Lost::new(name, *cause))
    }
}

#[derive(Default)]
struct Level {
    spell: Option<Arc<Spell>>,
    /// Exists only while someone holds a key to it.
    room: Option<Box<Room>>,
}

#[derive(Default)]
struct Room {
    /// Below the level they all wait to reach it, and at or above it they all wait for its loss.
    waiters: WaitList,
    /// Woken waiters keep their keys, which a new list would issue a second time.
    keys_out: usize,
}

impl Level {
    fn wake_all(&mut self, wakes: &mut Wakes) {
        if let Some(room) = &mut self.room {
            room.waiters.wake_all(wakes);
        }
    }
}

#[derive(Default)]
pub(super) struct Levels {
    all: Level,
    /// Only those with a spell or a waiter.
    quorums: BTreeMap<usize, Level>,
}

impl Levels {
    /// The goal must be met.
    pub(super) fn spell(&mut self, goal: Goal) -> Arc<Spell> {
        self.get_or_add(goal).spell.get_or_insert_default().clone()
    }

    pub(super) fn highest_spell_up_to(&self, count: usize) -> Option<usize> {
        let mut levels = self.quorums.range(..=count).rev();
        levels.find_map(|(&count, level)| level.spell.is_some().then_some(count))
    }

    pub(super) fn end_spell(
        &mut self,
        goal: Goal,
        ended_by: impl FnOnce() -> (Name, Cause),
        wakes: &mut Wakes,
    ) {
        let Some(level) = self.get(goal) else { return };
        level.wake_all(wakes);
        if let Some(spell) = level.spell.take() {
            spell.ended_by.get_or_init(ended_by);
            self.forget_if_unused(goal);
        }
    }

    pub(super) fn wake(&mut self, goal: Goal, wakes: &mut Wakes) {
        if let Some(level) = self.get(goal) {
            level.wake_all(wakes);
        }
    }

    pub(super) fn wake_above(&mut self, count: usize, wakes: &mut Wakes) {
        for (_, level) in self.quorums.range_mut(count + 1..) {
            level.wake_all(wakes);
        }
    }

    pub(super) fn register(
        &mut self,
        goal: Goal,
        key: &mut Option<Id>,
        waker: &Waker,
        wakes: &mut Wakes,
    ) {
        let room = self.get_or_add(goal).room.get_or_insert_default();
        room.keys_out += usize::from(key.is_none());
        room.waiters.register(key, waker, wakes);
    }

    /// `key` must come from [`Self::register`].
    pub(super) fn leave(&mut self, goal: Goal, key: Id, wakes: &mut Wakes) {
        let level = self.get_or_add(goal);
        let room = level.room.as_mut().expect("a key is out");
        room.waiters.leave(&mut Some(key), wakes);
        room.keys_out -= 1;
        if room.keys_out == 0 {
            level.room = None;
            self.forget_if_unused(goal);
        }
    }

    fn get(&mut self, goal: Goal) -> Option<&mut Level> {
        match goal {
            Goal::All => Some(&mut self.all),
            Goal::AtLeast(count) => self.quorums.get_mut(&count),
        }
    }

    fn get_or_add(&mut self, goal: Goal) -> &mut Level {
        match goal {
            Goal::All => &mut self.all,
            Goal::AtLeast(count) => self.quorums.entry(count).or_default(),
        }
    }

    fn forget_if_unused(&mut self, goal: Goal) {
        let Goal::AtLeast(count) = goal else { return };
        let level = &self.quorums[&count];
        if level.spell.is_none() && level.room.is_none() {
            self.quorums.remove(&count);
            // An emptied map would keep its root.
            if self.quorums.is_empty() {
                self.quorums.clear();
            }
        }
    }
}
