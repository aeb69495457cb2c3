//! The time for one message to reach another task and come back.

use std::time::{Duration, Instant};

use benchmarks::Comparison;

use crate::channels::{Consumer, Producer, async_contenders};
use crate::runtimes::runtime;

const ROUND_TRIPS: usize = 10_000;

pub fn comparison(name: &str, percentile: usize) -> Comparison {
    let comparison = Comparison::new(format!("round trip, {name}"), 1);
    async_contenders!(comparison, |bounded| round_trip(bounded, percentile))
}

fn round_trip<P: Producer<u64>, C: Consumer<u64>>(
    channel: impl Fn(usize) -> (P, C),
    percentile: usize,
) -> Duration {
    let (mut ask, mut questions) = channel(1024);
    let (mut answer, mut answers) = channel(1024);
    runtime(2).spawn(async move {
        while let Some(question) = questions.take().await {
            answer.put(question).await;
        }
    });
    let asking = runtime(2).spawn(async move {
        let mut times = Vec::with_capacity(ROUND_TRIPS);
        for question in 0..ROUND_TRIPS as u64 {
            let start = Instant::now();
            ask.put(question).await;
            assert_eq!(answers.take().await, Some(question));
            times.push(start.elapsed());
        }
        times
    });
    let mut times = runtime(2).block_on(asking).unwrap();
    *times.select_nth_unstable(ROUND_TRIPS * percentile / 100).1
}
