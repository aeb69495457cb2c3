//! Who waits for which count of active conditions.
//!
//! Level `k` stands for "at least `k` are active". The count moves by one at a time, so a change
//! crosses exactly one level, and only that level's waiters have a new answer.

use std::sync::{Arc, OnceLock};
use std::task::Waker;

use crate::collections::Id;
use crate::sync::{WaitList, Wakes};

/// An unbroken stretch of time at or above one level.
#[derive(Default)]
pub(super) struct Spell {
    ended_by: OnceLock<usize>,
}

impl Spell {
    /// The position of the condition whose drop ended it.
    pub(super) fn ended_by(&self) -> Option<usize> {
        self.ended_by.get().copied()
    }
}

#[derive(Default)]
pub(super) struct Level {
    spell: Option<Arc<Spell>>,
    /// Exists only while someone holds a key to it, since a state has a level for each condition.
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
    /// The count must be at or above this level.
    pub(super) fn spell(&mut self) -> Arc<Spell> {
        self.spell.get_or_insert_default().clone()
    }

    pub(super) fn end_spell(&mut self, condition: usize, wakes: &mut Wakes) {
        if let Some(spell) = self.spell.take() {
            spell.ended_by.get_or_init(|| condition);
        }
        self.wake_all(wakes);
    }

    pub(super) fn wake_all(&mut self, wakes: &mut Wakes) {
        if let Some(room) = &mut self.room {
            room.waiters.wake_all(wakes);
        }
    }

    pub(super) fn register(&mut self, key: &mut Option<Id>, waker: &Waker, wakes: &mut Wakes) {
        let room = self.room.get_or_insert_default();
        room.keys_out += usize::from(key.is_none());
        room.waiters.register(key, waker, wakes);
    }

    /// `key` must come from [`Self::register`].
    pub(super) fn leave(&mut self, key: Id, wakes: &mut Wakes) {
        let room = self.room.as_mut().expect("a key is out");
        room.waiters.leave(&mut Some(key), wakes);
        room.keys_out -= 1;
        if room.keys_out == 0 {
            self.room = None;
        }
    }
}
