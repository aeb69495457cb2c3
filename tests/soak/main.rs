//! Threads that use queues in every way at once, under a ledger of how each value ended.
//!
//! `SOAK_VALUES` sets how many values the three tests send between them, and `SOAK_SEED` picks the
//! choices. The seed fixes what each thread tries, not how the threads interleave.

mod actors;
mod book;
mod flow;
mod ledger;
mod policy;

use std::fmt::Debug;
use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};
use std::{env, thread};

use fastrand::Rng;
use revocable::queue;

use book::{Book, Tally};
use ledger::{Ledger, Totals};

const PRODUCERS: usize = 3;
const HANG: Duration = Duration::from_secs(120);

fn setting(name: &str) -> Option<u64> {
    let number = env::var(name).ok()?.parse();
    Some(number.unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

/// A test's part of `SOAK_VALUES`, or `usual` if that is not set.
fn quota(percent: u64, usual: u64) -> u64 {
    setting("SOAK_VALUES").map_or(usual, |values| values.div_ceil(100) * percent)
}

/// Two queues from their making to their end.
fn round(rng: &mut Rng) -> Totals {
    let capacities = [(); 2].map(|()| rng.choice([1, 2, 16, 256, 1024, usize::MAX]).unwrap());
    // Small queues are slow, since threads park for nearly every value.
    let each = 100 + 40 * capacities[0].min(capacities[1]).min(500);
    let ledger = Ledger::new(PRODUCERS * each);
    let [(left, lefts), (right, rights)] = capacities.map(queue::bounded);
    let quit_after = (rng.u8(..4) == 0).then(|| rng.usize(..each));

    thread::scope(|scope| {
        let (senders, receivers) = ([left, right], [lefts, rights]);
        for producer in 0..PRODUCERS {
            let (senders, rng) = (senders.clone(), rng.fork());
            let values = ledger.values(producer * each..(producer + 1) * each);
            scope.spawn(move || actors::produce(rng, values, &senders));
        }
        for side in 0..2 {
            let ends = || [side, 1 - side].map(|side| receivers[side].clone());
            let (own, roamed, ledger) = (ends(), ends(), &ledger);
            let (consumer_rng, roamer_rng) = (rng.fork(), rng.fork());
            scope.spawn(move || actors::consume(consumer_rng, own, quit_after, ledger));
            scope.spawn(move || actors::roam(roamer_rng, roamed));
        }
    });
    ledger.audit()
}

/// Plays rounds, each of which adds to the totals and gives their count, until that is `values`.
fn soak<T: Clone + Debug + Default + Send + 'static>(
    scene: &str,
    values: u64,
    mut round: impl FnMut(&mut Rng, &mut T) -> u64 + Send + 'static,
) {
    // One at a time, so that a round's threads really run side by side.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();

    let (seed, start) = (setting("SOAK_SEED").unwrap_or(1), Instant::now());
    let (report, reports) = channel();
    thread::spawn(move || {
        let (mut rng, mut count, mut totals) = (Rng::with_seed(seed), 0, T::default());
        while count < values {
            count = round(&mut rng, &mut totals);
            report.send((count, totals.clone())).unwrap();
        }
    });

    let (mut rounds, mut count, mut totals) = (0, 0, T::default());
    loop {
        match reports.recv_timeout(HANG) {
            Ok(so_far) => (rounds, (count, totals)) = (rounds + 1, so_far),
            Err(RecvTimeoutError::Timeout) => panic!("round {rounds} of seed {seed} hung"),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    let time = start.elapsed();
    println!("{scene}: {count} values in {rounds} rounds and {time:.1?}: {totals:?}");
    assert!(count >= values, "round {rounds} of seed {seed} failed");
}

fn soak_by_the_book(scene: &str, values: u64, round: fn(&mut Rng, &'static Book) -> Tally) {
    let book = Book::new();
    soak(scene, values, move |rng, totals: &mut Tally| {
        totals.add(&round(rng, book));
        totals.values()
    });
}

#[test]
fn every_value_ends_exactly_once_and_nothing_hangs() {
    soak("plain", quota(10, 300_000), |rng, totals: &mut Totals| {
        totals.add(&round(rng));
        totals.values()
    });
}

#[test]
fn under_every_policy_at_once_the_counts_and_fates_are_true() {
    soak_by_the_book("policy", quota(20, 200_000), policy::round);
}

#[test]
fn the_fast_path_keeps_order_and_loses_nothing() {
    soak_by_the_book("fast path", quota(70, 1_000_000), flow::round);
}
