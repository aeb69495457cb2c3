//! Threads that use queues in every way at once, under a ledger of how each value ended.
//!
//! `SOAK_VALUES` sets how many values are sent, and `SOAK_SEED` picks the choices. The seed fixes
//! what each thread tries, not how the threads interleave.

mod actors;
mod ledger;

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use std::{env, thread};

use fastrand::Rng;
use revocable::queue;

use ledger::{Ledger, Totals};

const PRODUCERS: usize = 3;
const HANG: Duration = Duration::from_secs(120);

fn setting(name: &str, default: u64) -> u64 {
    let parse = |text: String| text.parse().ok();
    let number = env::var(name).map_or(Some(default), parse);
    number.unwrap_or_else(|| panic!("{name} must be a whole number"))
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

#[test]
fn every_value_ends_exactly_once_and_nothing_hangs() {
    let (values, seed) = (setting("SOAK_VALUES", 300_000), setting("SOAK_SEED", 1));
    let (report, reports) = channel();
    thread::spawn(move || {
        let (mut rng, mut totals) = (Rng::with_seed(seed), Totals::default());
        while totals.values() < values {
            totals.add(&round(&mut rng));
            report.send(totals.clone()).unwrap();
        }
    });

    let (mut rounds, mut totals) = (0, Totals::default());
    loop {
        match reports.recv_timeout(HANG) {
            Ok(so_far) => (rounds, totals) = (rounds + 1, so_far),
            Err(RecvTimeoutError::Timeout) => panic!("round {rounds} of seed {seed} hung"),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    println!("{} values in {rounds} rounds: {totals:?}", totals.values());
    assert!(
        totals.values() >= values,
        "round {rounds} of seed {seed} failed"
    );
}
