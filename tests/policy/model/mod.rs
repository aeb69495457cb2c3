//! Random calls on a queue with any mix of policies, and on a reference that must agree with it.

mod checks;
mod reference;
mod steps;

use std::pin::Pin;
use std::time::Duration;

use fastrand::Rng;
use revocable::queue::{self, KeyGuard, Keys, Offer, OwnedPermit, Receiver, Sender};
use revocable::queue::{Ticket, Tracked};
use tokio_test::task::Spawn;

use crate::clock::Clock;
use crate::rig::{Bin, Job, UNBOUNDED, job, ms};
use reference::Reference;

type Task<T> = Spawn<Pin<Box<dyn Future<Output = T>>>>;

/// Which parts the queue has. A job asks for no other.
#[derive(Clone, Copy, Debug)]
struct Parts {
    weight: bool,
    priority: bool,
    delay: bool,
    expiry: bool,
    keys: bool,
    on_discard: bool,
}

struct WaitingSend {
    job: Job,
    at_front: bool,
    task: Task<Option<Ticket<Job>>>,
}

struct Trial {
    rng: Rng,
    parts: Parts,
    jobs_made: u32,
    model: Reference,
    clock: Clock,
    tx: Sender<Job>,
    rx: Receiver<Job>,
    keys: Option<Keys<u32, Job>>,
    bin: Bin,
    tickets: Vec<(u32, Ticket<Job>)>,
    tracked: Vec<(u32, Tracked<Job>)>,
    offers: Vec<(u32, Offer<Job>)>,
    guards: Vec<(u32, KeyGuard<Job>)>,
    permits: Vec<OwnedPermit<Job>>,
    /// In step with the model's waiters.
    sends: Vec<WaitingSend>,
    sleeper: Option<Task<Option<Job>>>,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut has = || seed.is_multiple_of(2) || rng.bool();
        let parts = Parts {
            weight: has(),
            priority: has(),
            delay: has(),
            expiry: has(),
            keys: has(),
            on_discard: has(),
        };
        let capacity = rng.choice([1, 3, 6, 6, 12, 12, UNBOUNDED]).unwrap();
        println!("seed {seed}, capacity {capacity}, {parts:?}");

        let (clock, bin) = (Clock::new(), Bin::default());
        let mut builder = queue::builder::<Job>().capacity(capacity);
        if parts.weight {
            builder = builder.weigh(|job| job.weight);
        }
        if parts.priority {
            builder = builder.priority(|job| job.priority);
        }
        if parts.delay {
            builder = builder.delay(|job| job.delay);
        }
        if parts.expiry {
            builder = builder.time_to_live(|job| job.time_to_live);
        }
        if parts.on_discard {
            builder = builder.on_discard(bin.collector());
        }
        let entered = clock.enter();
        let (tx, rx, keys) = if parts.keys {
            let (tx, rx, keys) = builder.build_keyed(|job| job.key);
            (tx, rx, Some(keys))
        } else {
            let (tx, rx) = builder.build();
            (tx, rx, None)
        };
        drop(entered);
        Self {
            rng,
            parts,
            jobs_made: 0,
            model: Reference::new(capacity),
            clock,
            tx,
            rx,
            keys,
            bin,
            tickets: Vec::new(),
            tracked: Vec::new(),
            offers: Vec::new(),
            guards: Vec::new(),
            permits: Vec::new(),
            sends: Vec::new(),
            sleeper: None,
        }
    }

    fn new_job(&mut self) -> Job {
        self.jobs_made += 1;
        let (mut job, rng) = (job(self.jobs_made), &mut self.rng);
        if self.parts.weight {
            job.weight = rng.choice([0, 1, 1, 1, 1, 2, 2, 3, 5, usize::MAX]).unwrap();
        }
        if self.parts.priority {
            job.priority = rng.choice([i64::MIN, -1, 0, 0, 0, 1, 1, i64::MAX]).unwrap();
        }
        if self.parts.delay && rng.u8(..3) == 0 {
            job.delay = rng
                .choice([ms(1), ms(2), ms(4), ms(9), Duration::MAX])
                .unwrap();
        }
        if self.parts.expiry && rng.bool() {
            job.time_to_live = ms(rng.u64(..12));
        }
        if self.parts.keys {
            job.key = rng.u32(..6);
        }
        job
    }
}

#[test]
fn every_mix_of_policies_agrees_with_the_reference() {
    let seeds = std::env::var("POLICY_SEEDS").map_or(300, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let mut trial = Trial::new(seed);
        for _ in 0..150 {
            trial.step();
            trial.check();
        }
        trial.abandon();
    }
}
