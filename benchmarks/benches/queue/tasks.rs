//! Flows among tokio tasks.

use std::sync::Arc;
use std::time::Duration;

use benchmarks::Comparison;
use tokio::sync::{Mutex, mpsc};

use crate::channels::{Consumer, Large, Message, Producer};
use crate::flow::{Flow, numbers, too_many_threads};
use crate::runtimes::time;
use crate::work::Work;

pub fn with_work(messages: u64) -> Vec<Comparison> {
    let flows = [
        Flow::new(4, 1, messages / 2).work(50),
        Flow::new(4, 1, messages / 2).work(150),
        Flow::new(4, 4, messages / 2).work(150),
        Flow::new(4, 4, messages / 5).work(600),
        Flow::new(4, 4, messages / 5).work(600).capacity(32),
    ];
    let judged = |flow| {
        compare::<u64>(flow, 2, "")
            .at_most(1.25, "crossfire")
            .at_most(1.05, "flume")
            .at_most(1.05, "async-channel")
            .at_most(1.0, "tokio")
    };
    flows.map(judged).into()
}

pub fn crowded(messages: u64) -> Comparison {
    let flow = Flow::new(4, 4, messages / 2).work(150);
    compare::<u64>(flow, too_many_threads(), ", crowded")
}

pub fn empty_loops(messages: u64, size: &str) -> Vec<Comparison> {
    let flow = |producers, consumers| Flow::new(producers, consumers, messages);
    let within =
        |ratio, row: Comparison| row.at_most(ratio, "flume").at_most(ratio, "async-channel");
    let tight = |threads, flow| within(1.0, compare::<u64>(flow, threads, size));
    let roomy = |threads, flow| {
        tight(threads, flow)
            .at_most(0.6, "tokio")
            .at_most(2.0, "kanal")
    };
    vec![
        within(
            1.05,
            compare::<Large>(flow(4, 1), 2, &format!(", 256 B{size}")),
        ),
        roomy(1, flow(1, 1)),
        roomy(2, flow(1, 1)),
        roomy(2, flow(4, 1)),
        roomy(2, flow(4, 4)),
        roomy(2, flow(4, 1).unbounded()),
        roomy(2, flow(4, 4).unbounded()),
        tight(2, Flow::new(4, 4, messages / 2).capacity(16)),
        tight(2, Flow::new(4, 4, messages / 5).capacity(1)),
    ]
}

fn compare<T: Message>(flow: Flow, threads: usize, variant: &str) -> Comparison {
    let setup = Setup { flow, threads };
    macro_rules! over {
        ($run:ident, $($module:ident)::+, $bounded:ident, $unbounded:ident) => {
            move || match flow.capacity {
                Some(capacity) => setup.$run($($module)::+::$bounded::<T>(capacity)),
                None => setup.$run($($module)::+::$unbounded::<T>()),
            }
        };
    }
    let plural = if threads == 1 { "" } else { "s" };
    let name = flow.name(format_args!("{threads} thread{plural}"), variant);
    Comparison::new(name, flow.messages)
        .contender(
            "revocable",
            over!(cloning, revocable::queue, bounded, unbounded),
        )
        .contender("tokio", over!(sharing, mpsc, channel, unbounded_channel))
        .contender("flume", over!(cloning, flume, bounded, unbounded))
        .contender(
            "async-channel",
            over!(cloning, async_channel, bounded, unbounded),
        )
        .contender(
            "kanal",
            over!(cloning, kanal, bounded_async, unbounded_async),
        )
        .contender(
            "crossfire",
            over!(cloning, crossfire::mpmc, bounded_async, unbounded_async),
        )
}

#[derive(Clone, Copy)]
struct Setup {
    flow: Flow,
    threads: usize,
}

impl Setup {
    fn cloning<T: Message>(
        self,
        (tx, rx): (impl Producer<T>, impl Consumer<T> + Clone),
    ) -> Duration {
        self.run(tx, vec![rx; self.flow.consumers])
    }

    fn sharing<T: Message>(self, (tx, rx): (impl Producer<T>, impl Consumer<T>)) -> Duration {
        match self.flow.consumers {
            1 => self.run(tx, vec![rx]),
            _ => self.cloning((tx, Arc::new(Mutex::new(rx)))),
        }
    }

    fn run<T: Message>(self, tx: impl Producer<T>, receivers: Vec<impl Consumer<T>>) -> Duration {
        let Self { flow, threads } = self;
        let work = Work::lasting(flow.work_nanos);
        time(threads, flow.checksum(), async move {
            let consume = |rx| tokio::spawn(sum(rx, work));
            let consumers: Vec<_> = receivers.into_iter().map(consume).collect();
            for tx in vec![tx; flow.producers] {
                tokio::spawn(count_up(tx, flow.each(), work));
            }
            let mut total = 0;
            for consumer in consumers {
                total += consumer.await.unwrap();
            }
            total
        })
    }
}

/// Starts tasks that send `each` messages apiece as fast as they can, and returns the other end.
pub fn fed<C>((tx, rx): (impl Producer<u64>, C), producers: usize, each: u64) -> C {
    for tx in vec![tx; producers] {
        tokio::spawn(count_up(tx, each, Work::NONE));
    }
    rx
}

async fn count_up<T: Message>(mut tx: impl Producer<T>, messages: u64, mut work: Work) {
    for number in numbers(messages) {
        work.perform();
        tx.put(T::new(number)).await;
    }
}

pub async fn sum<T: Message>(mut rx: impl Consumer<T>, mut work: Work) -> u64 {
    let mut total = 0;
    while let Some(message) = rx.take().await {
        work.perform();
        total += message.number();
    }
    total
}
