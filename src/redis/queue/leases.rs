//! Leases, and the task that renews and ends them.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout_at};

use super::remote::{Caller, MOST_PER_REQUEST, Remote};
use crate::redis::{Error, ErrorKind, Id, script};
use crate::sync::Mutex;

/// Names a lease: the count goes up when the entry is given to somebody else.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Claim {
    pub(super) id: Id,
    pub(super) deliveries: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    Ack,
    /// Back to the queue, as a delivery that failed.
    Release,
    /// Back to the queue, as if it had never left.
    Unclaim,
    Renew,
}

/// Renewed for as long as it lives.
pub(super) struct Lease {
    pub(super) claim: Claim,
    /// `None` lets it run out.
    pub(super) on_drop: Option<Action>,
    leases: Leases,
}

/// The task ends when the last clone is dropped and everything is settled.
#[derive(Clone)]
pub(super) struct Leases {
    orders: mpsc::UnboundedSender<Order>,
    ledger: Arc<Ledger>,
}

#[derive(Default)]
struct Ledger {
    held: Mutex<HashSet<Claim>>,
    /// Entries that were dropped, and are still on their way back to the queue.
    returning: AtomicUsize,
}

struct Order {
    /// `None` only asks to be told when the orders before it are done.
    work: Option<(Action, Claim)>,
    since: Instant,
    /// `None` for the order of a drop, which counts as `returning`.
    outcome: Option<oneshot::Sender<Result<(), Error>>>,
}

struct Task {
    queue: Arc<Remote>,
    caller: Caller,
    ledger: Arc<Ledger>,
}

impl Leases {
    pub(super) fn start(queue: &Arc<Remote>) -> Self {
        let (orders, arrivals) = mpsc::unbounded_channel();
        let ledger = Arc::<Ledger>::default();
        let task = Task {
            queue: queue.clone(),
            caller: Caller::new(&queue.client, Id::random()),
            ledger: ledger.clone(),
        };
        queue.client.runtime.spawn(task.run(arrivals));
        Self { orders, ledger }
    }

    pub(super) fn hold(&self, claim: Claim) -> Lease {
        self.ledger.held.lock().insert(claim);
        Lease {
            claim,
            on_drop: Some(Action::Unclaim),
            leases: self.clone(),
        }
    }

    /// Waits until dropped entries are back, so that the next claim does not pass over them.
    pub(super) async fn returned(&self) {
        if self.ledger.returning.load(Ordering::Acquire) > 0 {
            let _ = self.order(None).await;
        }
    }

    async fn order(&self, work: Option<(Action, Claim)>) -> Result<(), Error> {
        let (outcome, answer) = oneshot::channel();
        self.post(work, Some(outcome));
        let gone = |_| Err(Error::runtime_gone().with_unknown_outcome());
        answer.await.unwrap_or_else(gone)
    }

    fn post(
        &self,
        work: Option<(Action, Claim)>,
        outcome: Option<oneshot::Sender<Result<(), Error>>>,
    ) {
        let since = Instant::now();
        // Fails only if the runtime is gone, and then the lease runs out.
        let _ = self.orders.send(Order {
            work,
            since,
            outcome,
        });
    }
}

impl Lease {
    /// Goes ahead once polled, even if it is dropped.
    pub(super) async fn end(mut self, action: Action) -> Result<(), Error> {
        self.on_drop = None;
        let (leases, claim) = (self.leases.clone(), self.claim);
        // First, since the same claim can be held anew as soon as the server has this order.
        drop(self);
        leases.order(Some((action, claim))).await
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let ledger = &self.leases.ledger;
        ledger.held.lock().remove(&self.claim);
        if let Some(action) = self.on_drop {
            ledger.returning.fetch_add(1, Ordering::AcqRel);
            self.leases.post(Some((action, self.claim)), None);
        }
    }
}

impl Task {
    async fn run(mut self, mut arrivals: mpsc::UnboundedReceiver<Order>) {
        let options = self.queue.client.options();
        let (period, timeout) = (options.renewal_period(), options.timeout);
        let mut renewal = Instant::now() + period;
        let (mut batch, mut failure) = (Vec::new(), None::<Error>);
        loop {
            if Instant::now() >= renewal {
                renewal = Instant::now() + period;
                failure = self.renew_all().await.err().or(failure);
            }
            let receiving = arrivals.recv_many(&mut batch, MOST_PER_REQUEST);
            match timeout_at(renewal, receiving).await {
                Ok(0) => return,
                Ok(_) => {}
                Err(_) => continue,
            }
            // In an outage, each batch would otherwise add a timeout to the wait of the next.
            if let Some(error) = failure.take() {
                let overdue = batch.partition_point(|order| order.since.elapsed() >= timeout);
                for order in batch.drain(..overdue) {
                    self.answer(order, Err(error.clone().without_effect()));
                }
                if batch.is_empty() && !arrivals.is_empty() {
                    failure = Some(error);
                    continue;
                }
            }
            failure = self.settle(&mut batch).await.err();
        }
    }

    async fn settle(&mut self, batch: &mut Vec<Order>) -> Result<(), Error> {
        let work: Vec<_> = batch.iter().filter_map(|order| order.work).collect();
        let answer = self.call(&work).await;
        let mut held = answer.iter().flatten();
        for order in batch.drain(..) {
            let outcome = match (&answer, order.work) {
                (Err(error), _) => Err(error.clone()),
                (Ok(_), Some((_, claim))) if held.next() != Some(&b'1') => Err(lost(claim)),
                (Ok(_), _) => Ok(()),
            };
            self.answer(order, outcome);
        }
        answer.map(drop)
    }

    fn answer(&self, order: Order, outcome: Result<(), Error>) {
        match order.outcome {
            Some(caller) => drop(caller.send(outcome)),
            None => drop(self.ledger.returning.fetch_sub(1, Ordering::AcqRel)),
        }
    }

    async fn renew_all(&mut self) -> Result<(), Error> {
        let work: Vec<_> = {
            let mut held = self.ledger.held.lock();
            let room = MOST_PER_REQUEST.max(2 * held.len());
            held.shrink_to(room);
            held.iter().map(|&claim| (Action::Renew, claim)).collect()
        };
        for batch in work.chunks(MOST_PER_REQUEST) {
            self.call(batch).await?;
        }
        Ok(())
    }

    async fn call(&mut self, work: &[(Action, Claim)]) -> Result<Vec<u8>, Error> {
        if work.is_empty() {
            return Ok(Vec::new());
        }
        let mut request = self.caller.request(&script::SETTLE, &[&self.queue]);
        self.caller.advance();
        for (action, claim) in work {
            request.command.arg(match action {
                Action::Ack => "ack",
                Action::Release => "release",
                Action::Unclaim => "unclaim",
                Action::Renew => "renew",
            });
            request.command.arg(claim.id.as_arg()).arg(claim.deliveries);
        }
        self.queue.client.lease_link.run(&request).await
    }
}

fn lost(Claim { id, .. }: Claim) -> Error {
    let message = format!("the lease on {id} ran out, and it was delivered again");
    Error::new(ErrorKind::LeaseLost, message)
}
