//! Remote queues beside bare list commands, on one `redis-server` that this starts on loopback.
//!
//! `cargo bench -p benchmarks --features redis --bench redis`
//!
//! With `-- --all-due` it times single scripts instead, while a whole queue falls due at once.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/redis/support/server.rs"]
mod server;

use std::rc::Rc;
use std::time::{Duration, Instant};

use benchmarks::Comparison;
use futures::future::try_join_all;
use redis::io::tcp::TcpSettings;
use redis::{AsyncCommands, Direction, IntoConnectionInfo};
use revocable::redis::{Delivery, Namespace, Queue, Ticket};
use server::Server;
use tokio::runtime::{Builder, Runtime};

const MESSAGES: u64 = 2048;
const REVOKES: usize = 500;
const RECEIVES: usize = 200;
const HOUR: Duration = Duration::from_secs(3600);

struct Bench {
    runtime: Runtime,
    url: String,
    server: Server,
}

impl Bench {
    fn start() -> Rc<Self> {
        let mut server = Server::prepare(&[]);
        Rc::new(Self {
            // One thread, which leaves the server a core of its own on a small machine.
            runtime: Builder::new_current_thread().enable_all().build().unwrap(),
            url: format!("redis://127.0.0.1:{}", server.listen("--port")),
            server,
        })
    }

    fn queue(&self, name: &str) -> Queue<u64> {
        let namespace = self
            .runtime
            .block_on(Namespace::connect(&self.url, "bench"));
        namespace.unwrap().queue(name)
    }

    fn fill(&self, queue: &Queue<u64>, count: usize) {
        for sent in (0..count).step_by(1000) {
            let sends = (sent..count).take(1000).map(|_| queue.send(0));
            self.runtime.block_on(try_join_all(sends)).unwrap();
        }
    }

    /// Times `tasks` tasks, each of which is given its share of the message numbers.
    fn time<F>(&self, tasks: u64, task: impl Fn(std::ops::Range<u64>) -> F) -> Duration
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let share = MESSAGES / tasks;
        self.runtime.block_on(async {
            let start = Instant::now();
            let tasks = (0..tasks).map(|at| tokio::spawn(task(at * share..(at + 1) * share)));
            try_join_all(tasks).await.unwrap();
            start.elapsed()
        })
    }
}

/// Every task sends, receives and acks in turn. All of them share one connection.
fn cycle(bench: &Rc<Bench>, tasks: u64) -> Comparison {
    let (ours, bare) = (bench.clone(), bench.clone());
    let queue = bench.queue(&format!("cycle-{tasks}"));
    let address = bench.url.as_str().into_connection_info().unwrap();
    let address = address.set_tcp_settings(TcpSettings::default().set_nodelay(true));
    let client = redis::Client::open(address).unwrap();
    let connection = client.get_multiplexed_async_connection();
    let connection = bench.runtime.block_on(connection).unwrap();

    Comparison::new(format!("send, receive, ack: {tasks} at once"), MESSAGES)
        .contender("revocable", move || {
            ours.time(tasks, |messages| {
                let queue = queue.clone();
                async move {
                    for message in messages {
                        queue.send(message).await.unwrap();
                        queue.recv().await.unwrap().ack().await.unwrap();
                    }
                }
            })
        })
        .contender("LPUSH, LMOVE, LREM", move || {
            bare.time(tasks, |messages| {
                let mut redis = connection.clone();
                async move {
                    for message in messages {
                        let _: usize = redis.lpush("waiting", message).await.unwrap();
                        let taking =
                            redis.lmove("waiting", "taken", Direction::Right, Direction::Left);
                        let taken: u64 = taking.await.unwrap();
                        let removed: usize = redis.lrem("taken", -1, taken).await.unwrap();
                        assert_eq!(removed, 1);
                    }
                }
            })
        })
        .at_most(2.0, "LPUSH, LMOVE, LREM")
}

/// Revokes scattered entries one by one, then replaces them off the clock.
fn revoke_among(bench: &Rc<Bench>, pending: usize) -> impl FnMut() -> Duration + use<> {
    let (bench, queue) = (bench.clone(), bench.queue(&format!("revoke-{pending}")));
    let mut tickets: Vec<Ticket<u64>> = Vec::new();
    let mut cursor = 0;
    move || {
        bench.runtime.block_on(async {
            while tickets.len() < pending {
                let sends = (tickets.len()..pending).take(1000).map(|_| queue.send(0));
                tickets.extend(try_join_all(sends).await.unwrap());
            }
            let scattered = std::iter::repeat_with(|| {
                cursor = (cursor + 618_033) % tickets.len();
                tickets.swap_remove(cursor)
            });
            let scattered: Vec<_> = scattered.take(REVOKES).collect();
            let start = Instant::now();
            for ticket in &scattered {
                queue.revoke(ticket).await.unwrap();
            }
            start.elapsed()
        })
    }
}

/// Receives one by one beside values that are not due. Sends and acks are off the clock.
fn receive_among(bench: &Rc<Bench>, delayed: usize) -> impl FnMut() -> Duration + use<> {
    let (bench, queue) = (bench.clone(), bench.queue(&format!("delayed-{delayed}")));
    let mut missing = delayed;
    move || {
        bench.fill(&queue.clone().delay(HOUR), std::mem::take(&mut missing));
        bench.fill(&queue, RECEIVES);
        bench.runtime.block_on(async {
            let (start, mut deliveries) = (Instant::now(), Vec::new());
            for _ in 0..RECEIVES {
                deliveries.push(queue.recv().await.unwrap());
            }
            let elapsed = start.elapsed();
            let acks = deliveries.into_iter().map(Delivery::ack);
            try_join_all(acks).await.unwrap();
            elapsed
        })
    }
}

/// Reports the server's own times for the scripts that `work` runs.
fn report_scripts(bench: &Bench, name: &str, work: impl Future) {
    let server = &bench.server;
    server.command::<()>(&["CONFIG", "RESETSTAT"]);
    server.command::<()>(&[
        "CONFIG",
        "SET",
        "latency-tracking-info-percentiles",
        "50 99 100",
    ]);
    let start = Instant::now();
    bench.runtime.block_on(work);
    let elapsed = start.elapsed();
    let info: String = server.command(&["INFO", "latencystats"]);
    let mut lines = info.lines();
    let times = lines.find_map(|line| line.strip_prefix("latency_percentiles_usec_evalsha:"));
    println!(
        "{name}: {elapsed:.2?} in all; µs for one script: {}",
        times.unwrap()
    );
}

/// A script's time must not grow with the queue, even when every value needs work at once.
fn all_due_at_once(bench: &Bench, count: usize) {
    let queue = bench.queue(&format!("due-{count}"));
    bench.fill(&queue.clone().delay(HOUR), count);
    // Stands in for the hour, and gives every value the same time.
    let key = format!("revocable:v1:{{bench}}:queue:due-{count}:delayed");
    (bench.server).command::<()>(&["ZUNIONSTORE", &key, "1", &key, "WEIGHTS", "0"]);
    report_scripts(bench, &format!("{count} fall due"), async {
        queue.recv().await.unwrap().ack().await.unwrap()
    });
    report_scripts(bench, &format!("{count} are purged"), async {
        assert_eq!(queue.purge().await, Ok(count - 1));
    });
}

fn main() {
    let bench = Bench::start();
    if std::env::args().any(|arg| arg == "--all-due") {
        all_due_at_once(&bench, 10_000);
        return all_due_at_once(&bench, 1_000_000);
    }
    let revoke = Comparison::new("revoke", REVOKES as u64)
        .contender("among 1,000,000", revoke_among(&bench, 1_000_000))
        .contender("among 1,000", revoke_among(&bench, 1_000))
        .at_most(2.0, "among 1,000");
    let receive = Comparison::new("receive beside delayed values", RECEIVES as u64)
        .contender("among 1,000,000", receive_among(&bench, 1_000_000))
        .contender("among 1,000", receive_among(&bench, 1_000))
        .at_most(2.0, "among 1,000");
    let cycles = [1, 8, 64, 256].map(|tasks| cycle(&bench, tasks));
    benchmarks::run(cycles.into_iter().chain([revoke, receive]));
}
