//! A value that states its own terms, and a queue that obeys them all.

#![allow(dead_code, reason = "the timed half needs the `tokio` feature")]

use std::sync::{Arc, Mutex};
use std::time::Duration;

use revocable::queue::{self, Builder, Fate, KeyGuard, Keys, Receiver, Sender, Ticket};

use crate::support::now;

pub const UNBOUNDED: usize = usize::MAX;
pub const NOTHING: [u32; 0] = [];
pub const FATES: [Fate; 7] = [
    Fate::Taken,
    Fate::Revoked,
    Fate::Evicted,
    Fate::Expired,
    Fate::Superseded,
    Fate::Unmatched,
    Fate::Abandoned,
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Job {
    pub id: u32,
    pub key: u32,
    pub priority: i64,
    pub weight: usize,
    pub delay: Duration,
    pub time_to_live: Duration,
}

/// A job that asks for nothing. Its key is its id.
pub fn job(id: u32) -> Job {
    Job {
        id,
        key: id,
        priority: 0,
        weight: 1,
        delay: Duration::ZERO,
        time_to_live: Duration::MAX,
    }
}

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

impl Job {
    pub fn key(self, key: u32) -> Self {
        Self { key, ..self }
    }

    pub fn priority(self, priority: i64) -> Self {
        Self { priority, ..self }
    }

    pub fn weight(self, weight: usize) -> Self {
        Self { weight, ..self }
    }

    pub fn delay(mut self, millis: u64) -> Self {
        self.delay = ms(millis);
        self
    }

    pub fn lives(mut self, millis: u64) -> Self {
        self.time_to_live = ms(millis);
        self
    }
}

pub fn ids(jobs: impl IntoIterator<Item = Job>) -> Vec<u32> {
    jobs.into_iter().map(|job| job.id).collect()
}

/// What `on_discard` was given.
#[derive(Clone, Default)]
pub struct Bin(Arc<Mutex<Vec<(u32, Fate)>>>);

impl Bin {
    pub fn collector(&self) -> impl Fn(Job, Fate) + Send + Sync + use<> {
        let bin = self.clone();
        move |job, fate| bin.0.lock().unwrap().push((job.id, fate))
    }

    /// What has come since the last call. It does not touch the queue.
    pub fn take(&self) -> Vec<(u32, Fate)> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

/// Every part that needs no clock, but for keys and `on_discard`.
pub fn untimed(capacity: usize) -> Builder<Job> {
    queue::builder::<Job>()
        .capacity(capacity)
        .weigh(|job| job.weight)
        .priority(|job| job.priority)
}

pub struct Rig {
    pub tx: Sender<Job>,
    pub rx: Receiver<Job>,
    pub keys: Keys<u32, Job>,
    pub bin: Bin,
}

pub fn rig(capacity: usize) -> Rig {
    Rig::new(untimed(capacity))
}

impl Rig {
    pub fn new(builder: Builder<Job>) -> Self {
        let bin = Bin::default();
        let builder = builder.on_discard(bin.collector());
        let (tx, rx, keys) = builder.build_keyed(|job| job.key);
        Self { tx, rx, keys, bin }
    }

    #[track_caller]
    pub fn send(&self, job: Job) -> Ticket<Job> {
        self.tx.try_send(job).unwrap()
    }

    #[track_caller]
    pub fn fill<const N: usize>(&self, jobs: [Job; N]) -> [Ticket<Job>; N] {
        jobs.map(|job| self.send(job))
    }

    /// The id of what was evicted, or `Err` with that of the job.
    pub fn force(&self, job: Job) -> Result<Option<u32>, u32> {
        match self.tx.force_send(job) {
            Ok((_, evicted)) => Ok(evicted.map(|job| job.id)),
            Err(error) => Err(error.into_inner().id),
        }
    }

    #[track_caller]
    pub fn take(&self) -> u32 {
        self.rx.try_recv().unwrap().id
    }

    pub fn drain(&self) -> Vec<u32> {
        ids(self.rx.try_iter())
    }

    pub fn pending(&self) -> Vec<u32> {
        self.tx.peek_all(|jobs| ids(jobs.copied()))
    }

    /// Guards `key`, by sending a job that goes straight to the front and taking it.
    #[track_caller]
    pub fn guard(&self, key: u32) -> KeyGuard<Job> {
        self.send(job(0).key(key).priority(i64::MAX));
        now(self.rx.recv_exclusive()).unwrap().1
    }
}
