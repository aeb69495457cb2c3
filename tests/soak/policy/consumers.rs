//! Receiving in every way. Most waits have no timeout, so a lost wake-up can hang the round.

use std::cell::Cell;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use fastrand::Rng;
use futures::executor::block_on;
use revocable::queue::{Fate, KeyGuard, Receiver};
use revocable::zip::Match;
use revocable::{get_all, lazy_merge, lazy_zip};

use super::Stage;
use super::job::{Job, moment};
use crate::actors::impatiently;

fn taken(job: Job) {
    job.meet(Fate::Taken);
}

impl Stage {
    /// Serves one queue until it ends.
    pub(super) fn consume(&self, mut rng: Rng, side: usize, rx: &Receiver<Job>) {
        #[cfg(feature = "tokio")]
        let timers = (tokio::runtime::Builder::new_current_thread().enable_time()).build();
        let mut batch = Vec::new();
        while !self.consumers_go.load(SeqCst) {
            match rng.u8(..16) {
                0..6 => match block_on(rx.recv_exclusive()) {
                    Some(work) => {
                        self.work_on(&mut rng, side, rx, work);
                        continue;
                    }
                    None => return,
                },
                6 | 7 => {
                    batch.extend(rx.blocking_recv_timeout(moment(&mut rng)));
                    batch.drain(..).for_each(taken);
                    continue;
                }
                #[cfg(feature = "tokio")]
                8 => {
                    let (limit, linger) = (rng.usize(1..32), moment(&mut rng));
                    let timers = timers.as_ref().unwrap();
                    timers.block_on(rx.recv_batch(&mut batch, limit, linger));
                    let weights = batch
                        .iter()
                        .map(|job| job.weight.clamp(1, rx.max_capacity()));
                    assert!(batch.len() == 1 || weights.fold(0, usize::saturating_add) <= limit);
                }
                9 => _ = rx.blocking_recv_many(&mut batch, 16),
                10..13 => batch.extend(rx.blocking_recv()),
                _ => batch.extend(block_on(rx.recv())),
            }
            if batch.is_empty() {
                return;
            }
            let uninherited = batch.iter().filter(|job| job.has_own_key());
            assert!(uninherited.is_sorted_by_key(|job| -job.priority));
            batch.drain(..).for_each(taken);
        }
    }

    /// It must not wait for a value meanwhile, since the last one may be held back by its guard.
    fn work_on(
        &self,
        rng: &mut Rng,
        side: usize,
        rx: &Receiver<Job>,
        (job, _guard): (Job, KeyGuard<Job>),
    ) {
        let key = job.key;
        taken(job);
        let Some(is_guarded) = self.is_guarded[side].get(key) else {
            return;
        };
        assert!(
            !is_guarded.swap(true, SeqCst),
            "key {key} ran twice at once"
        );
        if rng.u8(..64) == 0 {
            thread::yield_now();
        }
        for other in rx.try_iter().take(rng.usize(..3)) {
            assert_ne!(other.key, key, "a guarded key was delivered");
            taken(other);
        }
        is_guarded.store(false, SeqCst);
    }

    /// Runs under the queues' locks, so no guard can come or go.
    fn judge(&self, row: [&Job; 2]) -> Match {
        for (keys, job) in self.is_guarded.iter().zip(row) {
            let is_guarded = keys.get(job.key).is_some_and(|key| key.load(SeqCst));
            assert!(!is_guarded, "a guarded key was shown");
        }
        match (row[0].slip.number + row[1].slip.number) % 8 {
            position @ (0 | 1) => Match::Discard(position),
            2 => Match::Wait,
            _ => Match::Take,
        }
    }

    /// Matches, zips, merges, holds offers and guards, and cancels, until a queue closes.
    pub(super) fn roam(&self, mut rng: Rng, side: usize, queues: &[Receiver<Job>; 2]) {
        let (own, seen) = (&queues[side], Cell::new([0; 2]));
        let mut zip = lazy_zip(queues.clone());
        let mut lanes = lazy_merge([own.clone(), queues[1 - side].clone()]).biased();
        let mut matching = lazy_zip(queues.clone()).matching(|row| {
            seen.set(row.map(|job| job.slip.number));
            self.judge(row)
        });
        let as_seen = |row: &[Job; 2]| {
            assert_eq!(row.each_ref().map(|job| job.slip.number), seen.get());
        };
        while !queues.iter().any(Receiver::is_closed) {
            let (rng, mut one, mut row) = (&mut rng, None, None);
            match rng.u8(..12) {
                0 => row = matching.blocking_recv().inspect(as_seen),
                1 => row = (matching.blocking_recv_timeout(moment(rng)).ok()).inspect(as_seen),
                2 => row = (impatiently(rng, matching.recv()).flatten()).inspect(as_seen),
                3 => row = block_on(zip.recv()),
                4 => row = zip.blocking_recv_timeout(moment(rng)).ok(),
                5 => one = block_on(lanes.recv()),
                6 => one = lanes.blocking_recv_timeout(moment(rng)).ok(),
                7 => one = lanes.try_recv().ok(),
                8 => {
                    if let [Ok(left), Ok(right)] = queues.each_ref().map(Receiver::try_ready) {
                        row = get_all([left, right]).ok();
                    }
                }
                9 => {
                    let offer = block_on(own.ready()).filter(|_| rng.bool());
                    one = offer.and_then(|offer| offer.get().ok());
                }
                _ => {
                    if let Some(Some(work)) = impatiently(rng, own.recv_exclusive()) {
                        self.work_on(rng, side, own, work);
                    }
                }
            }
            row.into_iter().flatten().chain(one).for_each(taken);
        }
    }
}
