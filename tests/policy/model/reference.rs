//! The policy as the manual words it: lists, searched and sorted afresh for every question.

use std::cmp::Reverse;
use std::time::Duration;

use revocable::queue::Fate;

use crate::rig::{Job, UNBOUNDED};

#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub job: Job,
    /// The id of the job that was sent, which `replace` keeps.
    pub name: u32,
    priority: i64,
    place: i64,
    due: Option<Duration>,
    expiry: Duration,
    /// The number of the offer that it is under.
    pub offer: Option<u32>,
}

pub struct Waiter {
    pub job: Job,
    pub has_room: bool,
}

#[derive(Default)]
pub struct Reference {
    pub capacity: usize,
    pub now: Duration,
    pub is_closed: bool,
    pub permits: usize,
    pub guarded: Vec<u32>,
    /// In order of arrival.
    pub waiters: Vec<Waiter>,
    pub fates: Vec<(u32, Fate)>,
    pub discards: Vec<(u32, Fate)>,
    values: Vec<Value>,
    places: i64,
}

/// Questions.
impl Reference {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            ..Self::default()
        }
    }

    pub fn weight_of(&self, job: Job) -> usize {
        job.weight.clamp(1, self.capacity)
    }

    pub fn weight(&self) -> i128 {
        let weights = self.values.iter().map(|value| self.weight_of(value.job));
        weights.map(|weight| weight as i128).sum()
    }

    pub fn delayed(&self) -> usize {
        self.values.iter().filter_map(|value| value.due).count()
    }

    pub fn has_ended(&self) -> bool {
        self.is_closed && self.values.is_empty() && self.permits == 0
    }

    pub fn find(&self, is_it: impl Fn(&Value) -> bool) -> Option<Value> {
        self.values.iter().copied().find(is_it)
    }

    pub fn in_order(&self) -> Vec<Value> {
        let mut values = self.values.clone();
        values.sort_by_key(|value| match value.due {
            None => (
                None,
                self.is_held(value),
                Reverse(value.priority),
                value.place,
            ),
            due => (due, false, Reverse(0), value.place),
        });
        values
    }

    pub fn ready(&self) -> Vec<Value> {
        let mut values = self.in_order();
        values.retain(|value| value.due.is_none() && value.offer.is_none() && !self.is_held(value));
        values
    }

    /// What `capacity()` says.
    pub fn room(&self) -> usize {
        match self.first_waiter() {
            Some(_) => 0,
            None => self.unused().max(0) as usize,
        }
    }

    pub fn fits(&self, job: Job) -> bool {
        self.shortfall(job) <= 0
    }

    pub fn can_supersede(&self, job: Job) -> bool {
        self.rival(job).is_some() && self.fits(job)
    }

    pub fn rival(&self, job: Job) -> Option<Value> {
        self.find(|value| value.job.key == job.key)
    }

    pub fn first_waiter(&self) -> Option<Job> {
        let waiting = (self.waiters.iter()).filter(|waiter| !waiter.has_room && !self.is_closed);
        (waiting.map(|waiter| waiter.job)).min_by_key(|job| Reverse(job.priority))
    }

    fn is_held(&self, value: &Value) -> bool {
        self.guarded.contains(&value.job.key)
    }

    fn unused(&self) -> i128 {
        let served = (self.waiters.iter()).filter(|waiter| waiter.has_room && !self.is_closed);
        let given: usize = served.map(|waiter| self.weight_of(waiter.job)).sum();
        self.capacity as i128 - self.weight() - (self.permits + given) as i128
    }

    fn shortfall(&self, job: Job) -> i128 {
        let weight = self.weight_of(job) as i128;
        let is_behind = (self.first_waiter()).is_some_and(|first| first.priority >= job.priority);
        match self.rival(job).map(|old| self.weight_of(old.job) as i128) {
            _ if self.capacity == UNBOUNDED => 0,
            Some(old) if weight <= old => 0,
            Some(old) => weight - old - self.unused(),
            None if is_behind => weight - self.unused().min(0),
            None => weight - self.unused(),
        }
    }
}

/// Changes.
impl Reference {
    pub fn enter(&mut self, job: Job, at_front: bool) {
        let mut new = self.as_if_just_sent(job, job.id);
        if let Some(old) = self.rival(job) {
            new.priority = new.priority.max(old.priority);
            new.due = new.due.zip(old.due).map(|(new, old)| new.min(old));
            if (new.priority, new.due) == (old.priority, old.due) && !at_front {
                new.place = old.place;
            }
            self.discard(old, Fate::Superseded);
        }
        if at_front && new.due.is_none() {
            new.place = -new.place;
        }
        self.values.push(new);
    }

    /// `None` if the queue is full, and otherwise what is returned as evicted.
    pub fn force(&mut self, job: Job) -> Option<Option<Job>> {
        let priority = (self.rival(job)).map_or(job.priority, |old| old.priority.max(job.priority));
        let mut victims = self.values.clone();
        victims.retain(|value| value.job.key != job.key && value.priority <= priority);
        victims.sort_by_key(|value| (value.priority, value.due, value.place));
        let (mut shortfall, mut count) = (self.shortfall(job), 0);
        while shortfall > 0 {
            shortfall -= self.weight_of(victims.get(count)?.job) as i128;
            count += 1;
        }
        let mut victims = victims.into_iter().take(count);
        let first = victims.next().map(|first| self.end(first, Fate::Evicted));
        victims.for_each(|other| self.discard(other, Fate::Evicted));
        self.enter(job, false);
        Some(first)
    }

    pub fn replace(&mut self, old: Value, job: Job) -> Job {
        self.values.retain(|value| value.name != old.name);
        if let Some(rival) = self.rival(job) {
            self.discard(rival, Fate::Superseded);
        }
        let mut new = self.as_if_just_sent(job, old.name);
        if (old.due, new.due, old.priority) == (None, None, new.priority) {
            new.place = old.place;
        }
        self.values.push(new);
        old.job
    }

    pub fn set_offer(&mut self, name: u32, offer: Option<u32>) {
        let value = self.values.iter_mut().find(|value| value.name == name);
        value.unwrap().offer = offer;
    }

    pub fn end(&mut self, value: Value, fate: Fate) -> Job {
        self.values.retain(|other| other.name != value.name);
        self.fates.push((value.name, fate));
        value.job
    }

    pub fn discard(&mut self, value: Value, fate: Fate) {
        let job = self.end(value, fate);
        self.discards.push((job.id, fate));
    }

    /// Does what the queue does by itself: meets its deadlines, and gives room to waiters.
    pub fn settle(&mut self) {
        for value in self.in_order() {
            if value.expiry <= self.now {
                self.discard(value, Fate::Expired);
            } else if value.due.is_some_and(|due| due <= self.now) {
                self.values.retain(|other| other.name != value.name);
                let (due, place) = (None, self.next_place());
                self.values.push(Value {
                    due,
                    place,
                    ..value
                });
            }
        }
        while let Some(first) = self.first_waiter()
            && self.weight_of(first) as i128 <= self.unused()
        {
            let waiter = self.waiters.iter_mut().find(|waiter| waiter.job == first);
            waiter.unwrap().has_room = true;
        }
    }

    fn as_if_just_sent(&mut self, job: Job, name: u32) -> Value {
        Value {
            job,
            name,
            priority: job.priority,
            place: self.next_place(),
            due: (!job.delay.is_zero()).then(|| self.now.saturating_add(job.delay)),
            expiry: self.now.saturating_add(job.time_to_live),
            offer: None,
        }
    }

    fn next_place(&mut self) -> i64 {
        self.places += 1;
        self.places
    }
}
