//! What the child processes do.

use std::collections::VecDeque;
use std::time::Duration;

use futures::StreamExt;
use futures::future::join_all;
use revocable::redis::{Delivery, ErrorKind, Namespace, Queue, RevokeError, Ticket, lazy_zip};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::support::{STEADY, Script, connect_with, patient, soon};

pub const QUEUES: [&str; 2] = ["left", "right"];
pub const POISON: u32 = 666;
const BOUND: usize = 16;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Role {
    /// Sends to both queues, and revokes some values early and some late.
    Producer,
    /// Sends to both queues, tying every other pair of values to its life, and revokes nothing.
    TiedProducer,
    /// As `Producer`, with priorities and short delays.
    Scheduler,
    /// Receives singly and in rows, and acks.
    Consumer,
    /// As `Consumer`, but retries some values later.
    Retrier,
    /// Receives five at once from `jobs`, with a limit of two deliveries, and dies of `POISON`.
    Fragile,
    /// Receives one value and one row, and never acks.
    Hoarder,
    /// Holds the name `worker`.
    Holder,
}

/// A line of a child's journal.
#[derive(Debug, Serialize, Deserialize)]
pub enum Entry {
    Sending(u32),
    Sent(u32, Ticket<u32>),
    Revoked(u32),
    ToldTaken(u32),
    /// With the delivery's count.
    Received(u32, u64),
    Acked(u32),
    Holding,
}

struct Worker {
    script: Script,
    namespace: Namespace,
    queues: [Queue<u32>; 2],
    stop: watch::Receiver<bool>,
}

#[tokio::test]
#[ignore = "the entry point of the child processes that other tests start"]
async fn process() {
    let Some(script) = Script::of_this_process() else {
        return;
    };
    let namespace = connect_with(&script.url, patient().lease(STEADY)).await;
    let worker = Worker {
        queues: QUEUES.map(|name| namespace.queue(name).bounded(BOUND)),
        stop: Script::stop_signal(),
        namespace,
        script,
    };
    let playing = async {
        match worker.script.role {
            Role::Producer | Role::Scheduler => worker.produce().await,
            Role::TiedProducer => worker.produce_tied().await,
            Role::Consumer | Role::Retrier => worker.consume().await,
            Role::Fragile => worker.crash_on_poison().await,
            Role::Hoarder => worker.hoard().await,
            Role::Holder => {
                worker
                    .keep(worker.namespace.hold("worker").await.unwrap())
                    .await
            }
        }
    };
    // A child whose parent has died must not wait for ever for room or a server.
    let orphaned = async {
        worker.stopped().await;
        soon(std::future::pending::<()>()).await;
    };
    tokio::select! {
        () = playing => {}
        () = orphaned => {}
    }
}

impl Worker {
    async fn stopped(&self) {
        let _ = self.stop.clone().wait_for(|stop| *stop).await;
    }

    /// Values that no other process sends, until the stop.
    fn values(&self) -> impl Iterator<Item = u32> {
        let first = self.script.number << 20;
        (first..first + (1 << 20)).take_while(|_| !*self.stop.borrow())
    }

    fn queue_of(&self, value: u32) -> &Queue<u32> {
        &self.queues[value as usize % 2]
    }

    async fn send(&self, queue: &Queue<u32>, value: u32) -> (u32, Ticket<u32>) {
        self.script.record(Entry::Sending(value));
        let mut queue = queue.clone();
        if self.script.role == Role::Scheduler {
            let delay = Duration::from_millis(u64::from(value % 3) * 10);
            queue = queue.priority((value % 7) as i8 - 3).delay(delay);
        }
        let ticket = queue.send(value).await.unwrap();
        self.script.record(Entry::Sent(value, ticket.clone()));
        (value, ticket)
    }

    async fn produce(&self) {
        let mut earlier = VecDeque::new();
        for first in self.values().step_by(5) {
            let sends = (first..first + 5).map(|value| self.send(self.queue_of(value), value));
            let mut sent = join_all(sends).await;
            self.revoke(sent.pop().unwrap()).await;
            earlier.push_back(sent.pop().unwrap());
            if earlier.len() > BOUND / 2 {
                self.revoke(earlier.pop_front().unwrap()).await;
            }
        }
    }

    async fn revoke(&self, (value, ticket): (u32, Ticket<u32>)) {
        match self.queue_of(value).revoke(&ticket).await {
            Err(RevokeError::Taken) => self.script.record(Entry::ToldTaken(value)),
            answer => {
                assert_eq!(answer, Ok(value));
                self.script.record(Entry::Revoked(value));
            }
        }
    }

    async fn produce_tied(&self) {
        for value in self.values() {
            let queue = self.queue_of(value).clone();
            self.send(&if is_tied(value) { queue.tied() } else { queue }, value)
                .await;
        }
    }

    async fn consume(&self) {
        let singly = self.queues.iter().map(async |queue| {
            while !*self.stop.borrow() {
                // Short enough that many receives are cancelled with a claim under way.
                if let Ok(delivery) = timeout(Duration::from_millis(2), queue.recv()).await {
                    self.work(delivery.unwrap()).await;
                }
            }
        });
        let rows = lazy_zip(self.queues.clone()).take_until(self.stopped());
        let in_rows = rows.for_each(async |row| {
            join_all(row.unwrap().map(|delivery| self.work(delivery))).await;
        });
        tokio::join!(join_all(singly), in_rows);
    }

    async fn work(&self, delivery: Delivery<u32>) {
        self.script
            .record(Entry::Received(*delivery, delivery.count()));
        sleep(Duration::from_millis(5)).await;
        if self.script.role == Role::Retrier && delivery.count() <= u64::from(*delivery % 3) {
            let refusal = delivery.retry_after(Duration::from_millis(10)).await.err();
            return assert!(refusal.is_none_or(|error| error.kind() == ErrorKind::LeaseLost));
        }
        match delivery.ack().await {
            Ok(value) => self.script.record(Entry::Acked(value)),
            Err(error) => assert_eq!(error.kind(), ErrorKind::LeaseLost),
        }
    }

    async fn crash_on_poison(&self) {
        let jobs = self.namespace.queue::<u32>("jobs").max_deliveries(2);
        let receive = async |_| {
            let mut jobs = std::pin::pin!(jobs.clone().take_until(self.stopped()));
            while let Some(job) = jobs.next().await {
                let job = job.unwrap();
                self.script.record(Entry::Received(*job, job.count()));
                if *job == POISON {
                    // Nothing is dropped, so nothing is given back.
                    std::process::exit(0);
                }
                self.script.record(Entry::Acked(job.ack().await.unwrap()));
            }
        };
        join_all((0..5).map(receive)).await;
    }

    async fn hoard(&self) {
        let [left, right] = lazy_zip(self.queues.clone()).next().await.unwrap().unwrap();
        let held = [left, right, self.queues[0].recv().await.unwrap()];
        for delivery in &held {
            self.script
                .record(Entry::Received(**delivery, delivery.count()));
        }
        self.keep(held).await;
    }

    async fn keep<T>(&self, _held: T) {
        self.script.record(Entry::Holding);
        self.stopped().await;
    }
}

/// Whether a `TiedProducer` ties this value.
pub fn is_tied(value: u32) -> bool {
    value % 4 < 2
}
