//! A plain model of a state, which recounts everything at every step.

use std::task::Poll;

/// A quorum, or `None` for all.
pub type Goal = Option<usize>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Events,
    /// Events with no `off`.
    Latch,
    Flag,
    Stream,
    #[cfg(feature = "tokio")]
    Watch,
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub kind: Kind,
    pub active: bool,
    pub latched: bool,
}

pub struct ModelFlag {
    pub setup: Setup,
    pub is_member: bool,
    pub active: bool,
    pub hears_on: bool,
    pub hears_off: bool,
    /// A feed's readings that nobody has read; `None` is its end.
    pub backlog: Vec<Option<bool>>,
}

impl ModelFlag {
    pub fn has_latched(&self) -> bool {
        self.setup.latched && self.active
    }
}

#[derive(Default)]
pub struct Model {
    /// By number, those that have left included.
    pub flags: Vec<ModelFlag>,
    pub can_add: bool,
    pub can_remove: bool,
    /// Feeds in the order in which they had news.
    pub unread: Vec<usize>,
    /// For each spell handed out: its goal, and who ended it.
    pub spells: Vec<(Goal, Option<usize>)>,
}

impl Model {
    pub fn names(&self, chosen: impl Fn(&ModelFlag) -> bool) -> Vec<String> {
        let flags = self.flags.iter().enumerate();
        let flags = flags.filter(|(_, flag)| flag.is_member && chosen(flag));
        flags.map(|(at, _)| format!("#{at}")).collect()
    }

    pub fn needed(&self, goal: Goal) -> usize {
        goal.unwrap_or(self.names(|_| true).len())
    }

    pub fn is_met(&self, goal: Goal) -> bool {
        self.names(|flag| flag.active).len() >= self.needed(goal)
    }

    fn end_spells(&mut self, at: usize) {
        for spell in 0..self.spells.len() {
            if !self.is_met(self.spells[spell].0) {
                self.spells[spell].1.get_or_insert(at);
            }
        }
    }

    pub fn start_spell(&mut self, goal: Goal) -> usize {
        self.spells.push((goal, None));
        self.spells.len() - 1
    }

    pub fn set(&mut self, at: usize, active: bool) {
        self.flags[at].active = active || self.flags[at].has_latched();
        self.end_spells(at);
    }

    pub fn kill(&mut self, at: usize) {
        self.flags[at].hears_on = false;
        self.set(at, false);
    }

    pub fn set_member(&mut self, at: usize, is_member: bool) {
        self.flags[at].is_member = is_member;
        self.end_spells(at);
    }

    pub fn buffer(&mut self, at: usize, reading: Option<bool>) {
        let flag = &mut self.flags[at];
        if flag.has_latched() {
            return;
        }
        if flag.setup.kind != Kind::Stream && reading.is_some() {
            flag.backlog.clear();
        }
        flag.backlog.push(reading);
        if !self.unread.contains(&at) {
            self.unread.push(at);
        }
    }

    pub fn read_feeds(&mut self) {
        for at in std::mem::take(&mut self.unread) {
            for reading in std::mem::take(&mut self.flags[at].backlog) {
                match reading {
                    Some(active) => self.set(at, active),
                    None => self.kill(at),
                }
            }
        }
    }

    pub fn verdict(&self, goal: Goal) -> Poll<Result<(), Vec<String>>> {
        let dead = self.names(|flag| !flag.active && !flag.hears_on);
        let could_be_saved = self.can_add || (self.can_remove && goal.is_none());
        if self.needed(None) - dead.len() < self.needed(goal) && !could_be_saved {
            Poll::Ready(Err(dead))
        } else if self.is_met(goal) {
            Poll::Ready(Ok(()))
        } else {
            Poll::Pending
        }
    }

    /// What a stream of changes gives next.
    pub fn next(&self, goal: Goal, shown: Shown) -> Poll<Option<bool>> {
        match shown {
            Shown::Nothing => Poll::Ready(Some(self.is_met(goal))),
            Shown::Inactive => self.verdict(goal).map(|met| met.ok().map(|()| true)),
            Shown::Active(spell) if self.spells[spell].1.is_some() => Poll::Ready(Some(false)),
            Shown::Active(_) => Poll::Pending,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Shown {
    Nothing,
    Inactive,
    Active(usize),
}
