//! The processor time of a queue that gets a message each millisecond, which shows spinning.
//!
//! It is the whole process's, so every contender's figure includes the sender's sleeping.

use std::sync::LazyLock;
use std::thread;
use std::time::Duration;

use benchmarks::Comparison;
use cpu_time::ProcessTime;
use tokio::runtime::{Builder, Runtime};

use crate::channels::{BlockingConsumer, BlockingProducer, Consumer, Producer, async_contenders};
use crate::flow::{checksum, numbers};
use crate::work::Work;
use crate::{tasks, threads};

const MESSAGES: u64 = 40;
const PERIOD: Duration = Duration::from_millis(1);

pub fn comparisons() -> [Comparison; 2] {
    let row = |who| {
        Comparison::new(
            format!("processor time, a message each ms, {who}"),
            MESSAGES,
        )
    };
    [
        async_contenders!(row("tasks"), between_tasks),
        row("plain threads")
            .contender("revocable", || between_threads(revocable::queue::bounded))
            .contender("tokio", || between_threads(tokio::sync::mpsc::channel))
            .contender("flume", || between_threads(flume::bounded))
            .contender("crossbeam-channel", || {
                between_threads(crossbeam_channel::bounded)
            }),
    ]
}

fn between_tasks<P: Producer<u64>, C: Consumer<u64>>(channel: fn(usize) -> (P, C)) -> Duration {
    static WITH_TIMERS: LazyLock<Runtime> = LazyLock::new(|| {
        let mut builder = Builder::new_multi_thread();
        builder.worker_threads(2).enable_time().build().unwrap()
    });
    let (runtime, (mut tx, rx)) = (&*WITH_TIMERS, channel(1024));
    processor_time(|| {
        let consumer = runtime.spawn(tasks::sum(rx, Work::NONE));
        runtime.spawn(async move {
            let mut ticks = tokio::time::interval(PERIOD);
            for number in numbers(MESSAGES) {
                ticks.tick().await;
                tx.put(number).await;
            }
        });
        runtime.block_on(consumer).unwrap()
    })
}

fn between_threads<P, C>(channel: fn(usize) -> (P, C)) -> Duration
where
    P: BlockingProducer + 'static,
    C: BlockingConsumer,
{
    let (mut tx, rx) = channel(1024);
    processor_time(|| {
        let producer = thread::spawn(move || {
            for number in numbers(MESSAGES) {
                thread::sleep(PERIOD);
                tx.put(number);
            }
        });
        let total = threads::sum(rx, Work::NONE);
        producer.join().unwrap();
        total
    })
}

fn processor_time(flow: impl FnOnce() -> u64) -> Duration {
    let start = ProcessTime::now();
    let total = flow();
    let spent = start.elapsed();
    assert_eq!(total, checksum(1, MESSAGES));
    spent
}
