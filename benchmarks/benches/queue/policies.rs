//! Queues with a policy, each beside the specialist for that job.

use std::collections::{HashMap, VecDeque};
use std::hint::black_box;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use benchmarks::Comparison;
use futures::StreamExt;
use revocable::queue;
use tokio::runtime::Builder;
use tokio::sync::mpsc;
use tokio_util::time::DelayQueue;

use crate::flow::{checksum, numbers, shuffled_half};
use crate::runtimes::time;
use crate::tasks::{fed, sum};
use crate::work::Work;

/// Looks random, and differs for every number.
fn scatter(number: u64) -> u64 {
    let spread = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    spread ^ (spread >> 32)
}

pub fn priorities(messages: u64, size: &str) -> [Comparison; 2] {
    const PEER: &str = "async-priority-channel";
    fn compare(
        name: String,
        messages: u64,
        rank: impl Fn(u64) -> i64 + Copy + Send + Sync + 'static,
    ) -> Comparison {
        let all = checksum(1, messages);
        Comparison::new(name, messages)
            .contender("revocable", move || {
                time(2, all, async move {
                    let ranked = queue::builder::<u64>()
                        .capacity(1024)
                        .priority(move |number| rank(*number));
                    sum(fed(ranked.build(), 1, messages), Work::NONE).await
                })
            })
            .contender(PEER, move || {
                time(2, all, async move {
                    let (tx, rx) = async_priority_channel::bounded(1024);
                    tokio::spawn(async move {
                        for number in numbers(messages) {
                            tx.send(number, rank(number)).await.unwrap();
                        }
                    });
                    let mut total = 0;
                    while let Ok((number, _)) = rx.recv().await {
                        total += number;
                    }
                    total
                })
            })
    }
    let name = |levels| format!("policy: {levels}, 1 to 1, 2 threads{size}");
    [
        compare(name("4 priorities"), messages, |number| {
            (scatter(number) % 4) as i64
        })
        .at_most(1.0, PEER),
        compare(name("a priority each"), messages, |number| {
            scatter(number) as i64
        })
        .at_most(1.5, PEER),
    ]
}

fn delay_of(number: u64) -> Duration {
    Duration::from_micros(scatter(number) % 1_000_000)
}

/// Delays `values` by up to a second, revokes a random half, and drains the rest.
pub fn delays(values: u64, size: &str) -> Comparison {
    let half: &[usize] = shuffled_half(values).leak();
    Comparison::new(format!("policy: delay, revoke half, drain{size}"), values)
        .contender("revocable", move || {
            on_paused_clock(values, async move {
                let (tx, rx) = queue::builder::<u64>()
                    .delay(|number| delay_of(*number))
                    .build();
                let send = |number| tx.try_send(number).unwrap();
                let tickets: Vec<_> = numbers(values).map(send).collect();
                drop(tx);
                let revoked: u64 = half.iter().map(|&at| tickets[at].revoke().unwrap()).sum();
                revoked + sum(rx, Work::NONE).await
            })
        })
        .contender("DelayQueue", move || {
            on_paused_clock(values, async move {
                let mut queue = DelayQueue::new();
                let send = |number| queue.insert(number, delay_of(number));
                let keys: Vec<_> = numbers(values).map(send).collect();
                let revoke = |&at: &usize| queue.remove(&keys[at]).into_inner();
                let mut total = half.iter().map(revoke).sum();
                while let Some(due) = queue.next().await {
                    total += due.into_inner();
                }
                total
            })
        })
        .at_most(1.5, "DelayQueue")
}

fn on_paused_clock(values: u64, job: impl Future<Output = u64>) -> Duration {
    let mut builder = Builder::new_current_thread();
    let runtime = builder.enable_time().start_paused(true).build().unwrap();
    runtime.block_on(async {
        let (start, paused_start) = (Instant::now(), tokio::time::Instant::now());
        let total = job.await;
        let elapsed = start.elapsed();
        assert_eq!(total, checksum(1, values));
        let waited = paused_start.elapsed().as_millis();
        assert!(
            (990..1010).contains(&waited),
            "the last came at {waited} ms"
        );
        elapsed
    })
}

/// One task updates random keys, and takes the latest value of one key after every second update.
pub fn latest_by_key(updates: u64, keys: u64, size: &str) -> Comparison {
    const PEER: &str = "Mutex<HashMap> and tokio";
    let update = move |number| (scatter(number) % keys, number);
    let all = sum_of_latest(numbers(updates).map(update));
    Comparison::new(format!("policy: the latest for each key{size}"), updates)
        .contender("revocable", move || {
            time(1, all, async move {
                let (tx, rx, _keys) = queue::builder::<(u64, u64)>().build_keyed(|update| update.0);
                let mut total = 0;
                for (key, number) in numbers(updates).map(update) {
                    black_box(&tx.try_send((key, number)).unwrap());
                    if number % 2 == 0 {
                        total += rx.recv().await.unwrap().1;
                    }
                }
                total
            })
        })
        .contender(PEER, move || {
            time(1, all, async move {
                let (tx, mut rx) = mpsc::unbounded_channel();
                let latest = Mutex::new(HashMap::new());
                let mut total = 0;
                for (key, number) in numbers(updates).map(update) {
                    if latest.lock().unwrap().insert(key, number).is_none() {
                        tx.send(key).unwrap();
                    }
                    if number % 2 == 0 {
                        let key = rx.recv().await.unwrap();
                        total += latest.lock().unwrap().remove(&key).unwrap();
                    }
                }
                total
            })
        })
        .at_most(1.5, PEER)
}

/// What both contenders must take, given that a newer value keeps its key's place.
fn sum_of_latest(updates: impl Iterator<Item = (u64, u64)>) -> u64 {
    let (mut order, mut latest, mut total) = (VecDeque::new(), HashMap::new(), 0);
    for (key, number) in updates {
        if latest.insert(key, number).is_none() {
            order.push_back(key);
        }
        if number % 2 == 0 {
            total += latest.remove(&order.pop_front().unwrap()).unwrap();
        }
    }
    total
}
