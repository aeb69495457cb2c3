//! Servers, a faulty network and child processes for the tests.

mod onlooker;
mod process;
mod proxy;
mod server;
mod topology;

use std::time::Duration;

use revocable::redis::{Namespace, Options, Queue};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{sleep, timeout};

pub use onlooker::Onlooker;
pub use process::{Process, Script};
pub use proxy::{Fault, Proxy};
pub use server::Server;
pub use topology::{Cluster, Node, Watched, cluster_node, sentinel};

/// Only a test that is failing waits this long.
const HUNG: Duration = Duration::from_secs(90);
/// Less than the 10 s after which a waiter looks again by itself.
const UNPROMPTED: Duration = Duration::from_secs(8);

/// For a lease that is meant to run out.
pub const SHORT: Duration = Duration::from_millis(300);
/// For a lease or timeout that has to hold on a busy machine, and is also waited out.
pub const STEADY: Duration = Duration::from_secs(2);

/// No request times out, and no lease runs out.
pub fn patient() -> Options {
    Options::new().timeout(HUNG).lease(2 * HUNG)
}

/// For tests that wait for a request to fail.
pub fn impatient() -> Options {
    patient().timeout(STEADY)
}

pub async fn connect_with(url: &str, options: Options) -> Namespace {
    Namespace::connect_with(url, "test", options).await.unwrap()
}

pub async fn connect(server: &Server) -> Namespace {
    connect_with(&server.url(), patient()).await
}

/// The queue `jobs`, on a connection of its own.
pub async fn jobs(server: &Server) -> Queue<u32> {
    connect(server).await.queue("jobs")
}

/// A new server, and its queue `jobs`.
pub async fn start() -> (Server, Queue<u32>) {
    let server = Server::start();
    let jobs = jobs(&server).await;
    (server, jobs)
}

/// Fails the test instead of hanging it.
pub async fn soon<F: IntoFuture>(future: F) -> F::Output {
    timeout(HUNG, future).await.expect("it hung")
}

/// Fails the test if a wake-up was lost, which the slow timer would otherwise cover up.
pub async fn promptly<F: IntoFuture>(future: F) -> F::Output {
    timeout(UNPROMPTED, future).await.expect("it was not woken")
}

/// Waits for something that happens in another process, which has no way to wake this one.
pub async fn until(mut happened: impl AsyncFnMut() -> bool) {
    soon(async {
        while !happened().await {
            sleep(Duration::from_millis(10)).await;
        }
    })
    .await;
}

/// Receives and acks until the queue is empty.
pub async fn drain<T: Serialize + DeserializeOwned>(queue: &Queue<T>) -> Vec<T> {
    let mut values = Vec::new();
    while let Some(delivery) = queue.try_recv().await.unwrap() {
        values.push(delivery.ack().await.unwrap());
    }
    values
}

pub async fn send_all(queue: &Queue<u32>, values: impl IntoIterator<Item = u32>) {
    let sends = values.into_iter().map(|value| queue.send(value));
    let mut sends: futures::stream::FuturesOrdered<_> = sends.collect();
    while let Some(sent) = futures::StreamExt::next(&mut sends).await {
        sent.unwrap();
    }
}

impl Server {
    /// Runs a command whose words have no spaces.
    pub fn run(&self, command: &str) {
        self.command::<()>(&command.split(' ').collect::<Vec<_>>());
    }

    /// One field of `INFO`, or nothing.
    pub fn fact(&self, name: &str) -> String {
        // A sentinel that promotes a server cuts off its clients.
        let info = self.try_command(&["INFO"]);
        let info: String = info.unwrap_or_else(|_| self.command(&["INFO"]));
        let value = |line: &str| Some(line.strip_prefix(name)?.strip_prefix(':')?.into());
        info.lines().find_map(value).unwrap_or_default()
    }

    /// Ends every delay in a queue of the namespace `test`, as if its time had come.
    pub fn make_due(&self, queue: &str) {
        let key = format!("revocable:v1:{{test}}:queue:{queue}:delayed");
        self.run(&format!("ZUNIONSTORE {key} 1 {key} WEIGHTS 0"));
    }

    pub fn keys(&self) -> Vec<String> {
        let mut keys: Vec<String> = self.command(&["KEYS", "*"]);
        keys.sort();
        keys
    }

    /// The keys that have no expiry.
    pub fn lasting_keys(&self) -> Vec<String> {
        let mut keys = self.keys();
        keys.retain(|key| self.command::<i64>(&["PTTL", key]) == -1);
        keys
    }

    /// How often the server has run a script for a client.
    pub fn script_calls(&self) -> u64 {
        let stats: String = self.command(&["INFO", "commandstats"]);
        let rest = stats.split("cmdstat_evalsha:calls=").nth(1).unwrap_or("0");
        rest.split(',').next().unwrap().parse().unwrap()
    }

    /// Waits until somebody has subscribed to a channel whose name holds `part`.
    pub async fn subscribed(&self, part: &str) {
        until(async || self.channels().iter().any(|name| name.contains(part))).await;
    }

    pub fn channels(&self) -> Vec<String> {
        self.command(&["PUBSUB", "CHANNELS"])
    }
}
