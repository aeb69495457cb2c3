//! The backends, which say for themselves when they come, go, or are down for a while.

use std::collections::HashMap;
use std::sync::Mutex;

use revocable::Condition;
use revocable::state::{EventState, Flag, Member, Roster};

#[derive(Default)]
pub struct Backends {
    roster: Roster,
    by_name: Mutex<HashMap<String, (Flag, Member)>>,
}

impl Backends {
    pub fn state(&self) -> EventState {
        self.roster.state()
    }

    /// Adds the backend if it is new.
    pub fn set(&self, name: String, is_up: bool) {
        let mut by_name = self.by_name.lock().unwrap();
        let (flag, _) = by_name.entry(name).or_insert_with_key(|name| {
            let flag = Flag::new(is_up);
            let member = self.roster.add(Condition::from_flag(&flag).named(name));
            (flag, member)
        });
        flag.set(is_up);
    }

    /// Tells whether there was such a backend.
    pub fn remove(&self, name: &str) -> bool {
        self.by_name.lock().unwrap().remove(name).is_some()
    }
}
