//! Flows among plain threads, with no runtime.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use benchmarks::Comparison;
use tokio::sync::mpsc;

use crate::channels::{BlockingConsumer, BlockingProducer};
use crate::flow::{Flow, numbers, too_many_threads};
use crate::work::Work;

pub fn comparisons(messages: u64) -> Vec<Comparison> {
    let pair = |messages| Flow::new(1, 1, messages);
    let judged = |ratio, flow| {
        compare(flow, "")
            .at_most(ratio, "crossbeam-channel")
            .at_most(1.0, "flume")
            .at_most(1.0, "tokio")
    };
    let side = too_many_threads() / 2;
    let crowded = Flow::new(side, side, side as u64 * (messages / 2 / side as u64));
    vec![
        judged(1.25, pair(messages).work(150)),
        judged(1.25, pair(messages)),
        judged(2.5, pair(messages / 5).capacity(16)),
        judged(1.25, pair(messages / 50).capacity(1)),
        compare(crowded.work(150), ", crowded"),
    ]
}

fn compare(flow: Flow, variant: &str) -> Comparison {
    let capacity = flow.capacity.expect("these flows are bounded");
    Comparison::new(flow.name("plain threads", variant), flow.messages)
        .contender("revocable", move || {
            cloning(flow, revocable::queue::bounded(capacity))
        })
        .contender("tokio", move || sharing(flow, mpsc::channel(capacity)))
        .contender("flume", move || cloning(flow, flume::bounded(capacity)))
        .contender("crossbeam-channel", move || {
            cloning(flow, crossbeam_channel::bounded(capacity))
        })
}

fn cloning(
    flow: Flow,
    (tx, rx): (impl BlockingProducer, impl BlockingConsumer + Clone),
) -> Duration {
    run(flow, tx, vec![rx; flow.consumers])
}

fn sharing(flow: Flow, (tx, rx): (impl BlockingProducer, impl BlockingConsumer)) -> Duration {
    match flow.consumers {
        1 => run(flow, tx, vec![rx]),
        _ => cloning(flow, (tx, Arc::new(Mutex::new(rx)))),
    }
}

fn run(flow: Flow, tx: impl BlockingProducer, receivers: Vec<impl BlockingConsumer>) -> Duration {
    let mut work = Work::lasting(flow.work_nanos);
    let start = Instant::now();
    let total: u64 = thread::scope(|scope| {
        let consume = |rx| scope.spawn(move || sum(rx, work));
        let consumers: Vec<_> = receivers.into_iter().map(consume).collect();
        for mut tx in vec![tx; flow.producers] {
            scope.spawn(move || {
                for number in numbers(flow.each()) {
                    work.perform();
                    tx.put(number);
                }
            });
        }
        consumers.into_iter().map(|sum| sum.join().unwrap()).sum()
    });
    let elapsed = start.elapsed();
    assert_eq!(total, flow.checksum());
    elapsed
}

pub fn sum(mut rx: impl BlockingConsumer, mut work: Work) -> u64 {
    let mut total = 0;
    while let Some(number) = rx.take() {
        work.perform();
        total += number;
    }
    total
}
