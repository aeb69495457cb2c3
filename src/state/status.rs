//! What one condition is now, and what can still change it.

use std::sync::Arc;

/// Conditions of a state, counted.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Counts {
    pub(super) members: usize,
    pub(super) active: usize,
    /// Inactive for good.
    pub(super) dead: usize,
}

impl Counts {
    pub(super) fn all_active(self) -> bool {
        self.active == self.members
    }

    pub(super) fn live(self) -> usize {
        self.members - self.dead
    }

    /// The counts once one condition's share of them has gone from `before` to `after`.
    pub(super) fn moved(self, before: Self, after: Self) -> Self {
        Self {
            members: self.members + after.members - before.members,
            active: self.active + after.active - before.active,
            dead: self.dead + after.dead - before.dead,
        }
    }
}

pub(super) struct Status {
    pub(super) name: Option<Arc<str>>,
    /// A condition is set up before it counts, so that it joins with its true status.
    pub(super) is_member: bool,
    /// Its `on` listeners, its flag or feed, and its set-up until that is over.
    ways_on: usize,
    off_listeners: usize,
    latches: bool,
    active: bool,
    for_good: bool,
    /// An event came since `initially` started.
    heard: bool,
}

impl Status {
    /// Listeners are counted ahead, as a source may drop one before the next has subscribed.
    pub(super) fn new(
        name: Option<Arc<str>>,
        ways_on: usize,
        off_listeners: usize,
        latches: bool,
    ) -> Self {
        Self {
            name,
            is_member: false,
            ways_on: ways_on + 1,
            off_listeners,
            latches,
            active: false,
            for_good: false,
            heard: false,
        }
    }

    pub(super) fn share(&self) -> Counts {
        Counts {
            members: self.is_member.into(),
            active: (self.is_member && self.active).into(),
            dead: (self.is_member && !self.active && self.for_good).into(),
        }
    }

    pub(super) fn is_active(&self) -> bool {
        self.active
    }

    pub(super) fn can_change(&self) -> bool {
        !self.for_good
    }

    pub(super) fn set(&mut self, active: bool) {
        self.heard = true;
        if self.can_change() {
            self.active = active;
            self.for_good = match active {
                true => self.latches,
                false => self.ways_on == 0,
            };
        }
    }

    /// Makes it inactive for good, unless it has latched.
    pub(super) fn kill(&mut self) {
        self.set(false);
        self.for_good = true;
    }

    pub(super) fn lose_way_on(&mut self) {
        self.ways_on -= 1;
        self.for_good |= !self.active && self.ways_on == 0;
    }

    /// A latch has no loss to report, and so no need of its `off`s.
    pub(super) fn lose_off_listener(&mut self) {
        self.off_listeners -= 1;
        if self.off_listeners == 0 && !self.latches {
            self.kill();
        }
    }

    pub(super) fn start_initially(&mut self) {
        self.heard = false;
    }

    pub(super) fn finish_initially(&mut self, active: bool) {
        if !self.heard {
            self.set(active);
        }
    }
}
