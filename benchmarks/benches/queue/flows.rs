//! Throughput: producers send a fixed number of messages, and consumers take them all.

use std::time::{Duration, Instant};

use benchmarks::Comparison;
use tokio::sync::mpsc;

use crate::channels::{Consumer, Large, Message, Producer, shareable};
use crate::runtime;

#[derive(Clone, Copy)]
struct Flow {
    threads: usize,
    producers: u64,
    consumers: usize,
    /// `None` is unbounded.
    capacity: Option<usize>,
    messages: u64,
}

pub fn comparisons(messages: u64, size: &str) -> Vec<Comparison> {
    let flow = |threads, producers, consumers, capacity| Flow {
        threads,
        producers,
        consumers,
        capacity,
        messages,
    };
    vec![
        flow(1, 1, 1, Some(1024)).compare::<u64>(size),
        flow(2, 1, 1, Some(1024)).compare::<u64>(size),
        flow(2, 4, 1, Some(1024)).compare::<u64>(size),
        flow(2, 4, 4, Some(1024)).compare::<u64>(size),
        flow(2, 4, 4, Some(1)).compare::<u64>(size),
        flow(2, 4, 1, None).compare::<u64>(size),
        flow(2, 4, 4, None).compare::<u64>(size),
        flow(2, 4, 1, Some(1024)).compare::<Large>(&format!(", 256 B{size}")),
    ]
}

impl Flow {
    fn compare<T: Message>(self, variant: &str) -> Comparison {
        let Self {
            threads,
            producers,
            consumers,
            ..
        } = self;
        let plural = if threads == 1 { "" } else { "s" };
        let bound = self.capacity.map_or("unbounded".into(), |capacity| {
            format!("capacity {capacity}")
        });
        let name =
            format!("{producers} to {consumers}, {threads} thread{plural}, {bound}{variant}");

        macro_rules! cloning {
            ($bounded:path, $unbounded:path) => {
                move || match self.capacity {
                    Some(capacity) => self.run_cloning($bounded(capacity)),
                    None => self.run_cloning($unbounded()),
                }
            };
        }
        Comparison::new(name, self.messages)
            .contender(
                "revocable",
                cloning!(
                    revocable::queue::bounded::<T>,
                    revocable::queue::unbounded::<T>
                ),
            )
            .contender("tokio", move || match self.capacity {
                Some(capacity) => self.run_sharing(mpsc::channel::<T>(capacity)),
                None => self.run_sharing(mpsc::unbounded_channel::<T>()),
            })
            .contender(
                "flume",
                cloning!(flume::bounded::<T>, flume::unbounded::<T>),
            )
            .contender(
                "async-channel",
                cloning!(async_channel::bounded::<T>, async_channel::unbounded::<T>),
            )
            .contender(
                "kanal",
                cloning!(kanal::bounded_async::<T>, kanal::unbounded_async::<T>),
            )
            .contender(
                "crossfire",
                cloning!(
                    crossfire::mpmc::bounded_async::<T>,
                    crossfire::mpmc::unbounded_async::<T>
                ),
            )
            .at_most(0.6, "tokio")
            .at_most(1.0, "flume")
            .at_most(1.0, "async-channel")
            .at_most(2.0, "kanal")
    }

    fn run_cloning<T: Message>(
        self,
        (tx, rx): (impl Producer<T>, impl Consumer<T> + Clone),
    ) -> Duration {
        self.run(tx, vec![rx; self.consumers])
    }

    fn run_sharing<T: Message>(self, (tx, rx): (impl Producer<T>, impl Consumer<T>)) -> Duration {
        if self.consumers == 1 {
            self.run(tx, vec![rx])
        } else {
            self.run_cloning(shareable((tx, rx)))
        }
    }

    fn run<T: Message>(self, tx: impl Producer<T>, receivers: Vec<impl Consumer<T>>) -> Duration {
        let each = self.messages / self.producers;
        runtime(self.threads).block_on(async {
            let start = Instant::now();
            let consumers: Vec<_> = receivers
                .into_iter()
                .map(|rx| tokio::spawn(sum(rx)))
                .collect();
            for tx in vec![tx; self.producers as usize] {
                tokio::spawn(count_up(tx, each));
            }
            let mut total = 0;
            for consumer in consumers {
                total += consumer.await.unwrap();
            }
            let elapsed = start.elapsed();
            assert_eq!(total, self.producers * (0..each).sum::<u64>());
            elapsed
        })
    }
}

pub async fn count_up<T: Message>(mut tx: impl Producer<T>, messages: u64) {
    for number in 0..messages {
        tx.put(T::new(number)).await;
    }
}

async fn sum<T: Message>(mut rx: impl Consumer<T>) -> u64 {
    let mut total = 0;
    while let Some(message) = rx.take().await {
        total += message.number();
    }
    total
}
