//! Leases, and the task that ends them.

use std::collections::HashSet;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;

use super::hold::{Claim, Hold, Holds, Stage};
use super::inbox::Inbox;
use super::remote::{Caller, MOST_PER_REQUEST, Remote, wake_callers};
use crate::redis::life::{Life, Phase};
use crate::redis::{Error, ErrorKind, Id, script};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    Ack,
    /// Back to the queue, as a delivery that failed.
    Release,
    /// The same, after so many milliseconds.
    Retry(u64),
    /// The same, when the lease has run out.
    Lapse,
    /// Back to the queue, as if it had never left.
    Unclaim,
}

/// Renewed until the server has heard how it ended.
pub(super) struct Lease {
    /// `None` only while it is being ended.
    hold: Option<Hold>,
    pub(super) on_drop: Action,
    leases: Leases,
}

// No foreign code runs inside the channels and locks that a lease holds.
impl UnwindSafe for Lease {}
impl RefUnwindSafe for Lease {}

/// The task ends when the last clone is dropped and everything is settled.
#[derive(Clone)]
pub(super) struct Leases(Arc<Shared>);

struct Shared {
    orders: mpsc::UnboundedSender<Order>,
    holds: Arc<Holds>,
    life: Arc<Life>,
    /// Entries that were dropped, and are still on their way back to the queue.
    returning: Arc<AtomicUsize>,
}

type Outcome = Result<(), Error>;

struct Order {
    /// `None` only asks to be told when the orders before it are done.
    work: Option<(Action, Hold)>,
    since: Instant,
    /// `None` for the order of a drop, which counts as `returning`.
    outcome: Option<oneshot::Sender<Outcome>>,
}

struct Task {
    queue: Arc<Remote>,
    caller: Caller,
    returning: Arc<AtomicUsize>,
}

impl Leases {
    pub(super) fn start(queue: &Arc<Remote>) -> Self {
        let life = queue.client.life();
        let (orders, inbox) = Inbox::new(life.reached(Phase::Settling), life.settling.join());
        let returning = Arc::<AtomicUsize>::default();
        let task = Task {
            queue: queue.clone(),
            caller: Caller::new(&queue.client, Id::random()),
            returning: returning.clone(),
        };
        queue.client.runtime.spawn(task.run(inbox));
        Self(Arc::new(Shared {
            orders,
            holds: Holds::start(queue),
            life: life.clone(),
            returning,
        }))
    }

    pub(super) fn hold(&self, claim: Claim, until: std::time::Instant) -> Lease {
        Lease {
            hold: Some(self.0.holds.add(claim, until)),
            on_drop: Action::Unclaim,
            leases: self.clone(),
        }
    }

    /// Waits until dropped entries are back, so that the next claim does not pass over them.
    pub(super) async fn returned(&self) {
        if self.0.returning.load(Ordering::Acquire) > 0 {
            let (outcome, answer) = oneshot::channel();
            self.post(None, Some(outcome));
            let _ = answer.await;
        }
    }

    fn post(&self, work: Option<(Action, Hold)>, outcome: Option<oneshot::Sender<Outcome>>) {
        let order = Order {
            work,
            since: Instant::now(),
            outcome,
        };
        // Without the task, the lease runs out.
        if let Err(mpsc::error::SendError(order)) = self.0.orders.send(order)
            && let Some(caller) = order.outcome
        {
            let _ = caller.send(Err(self.0.life.gone()));
        }
    }
}

impl Lease {
    pub(super) fn hold(&self) -> &Hold {
        self.hold.as_ref().expect("it has not ended")
    }

    /// Goes ahead once polled, even if it is dropped.
    pub(super) async fn end(mut self, action: Action) -> Outcome {
        let hold = self.hold.take().expect("it ends once");
        if action == Action::Ack {
            hold.advance(Stage::Acking);
        }
        let (outcome, answer) = oneshot::channel();
        self.leases.post(Some((action, hold)), Some(outcome));
        let gone = |_| Err(self.leases.0.life.gone().with_unknown_outcome());
        answer.await.unwrap_or_else(gone)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(hold) = self.hold.take() {
            self.leases.0.returning.fetch_add(1, Ordering::AcqRel);
            self.leases.post(Some((self.on_drop, hold)), None);
        }
    }
}

impl Task {
    async fn run(mut self, mut inbox: Inbox<Order>) {
        let timeout = self.queue.client.options().timeout;
        let (mut batch, mut failure) = (Vec::new(), None::<Error>);
        while inbox.receive(&mut batch, MOST_PER_REQUEST).await {
            // In an outage, each batch would otherwise add a timeout to the wait of the next.
            if let Some(error) = failure.take() {
                let overdue = batch.partition_point(|order| order.since.elapsed() >= timeout);
                for order in batch.drain(..overdue) {
                    self.answer(order, Err(error.clone().without_effect()));
                }
                if batch.is_empty() && !inbox.is_empty() {
                    failure = Some(error);
                    continue;
                }
            }
            failure = self.settle(&mut batch).await.err();
        }
    }

    async fn settle(&mut self, batch: &mut Vec<Order>) -> Outcome {
        // A server that lost writes can give out one lease twice, and only one can be current.
        let mut claims = HashSet::with_capacity(batch.len());
        let is_twin = |order: &mut Order| {
            (order.work.as_ref()).is_some_and(|(_, hold)| !claims.insert(hold.claim()))
        };
        for twin in batch.extract_if(.., is_twin) {
            let outcome = twin.work.as_ref().map(|(_, hold)| lost(hold.claim()));
            self.answer(twin, outcome.map_or(Ok(()), Err));
        }
        let answer = self.call(batch).await;
        let mut held = answer.iter().flatten();
        let mut replies = Vec::with_capacity(batch.len());
        for order in batch.drain(..) {
            let outcome = match (&answer, &order.work) {
                (Err(error), _) => Err(error.clone()),
                (Ok(_), Some((_, hold))) if held.next() != Some(&b'1') => Err(lost(hold.claim())),
                (Ok(_), _) => Ok(()),
            };
            replies.extend(self.conclude(order, &outcome).map(|to| (to, outcome)));
        }
        wake_callers(replies.len(), || {
            for (caller, outcome) in replies {
                let _ = caller.send(outcome);
            }
        });
        answer.map(drop)
    }

    fn answer(&self, order: Order, outcome: Outcome) {
        if let Some(caller) = self.conclude(order, &outcome) {
            let _ = caller.send(outcome);
        }
    }

    /// Returns who is waiting to hear the outcome.
    fn conclude(&self, order: Order, outcome: &Outcome) -> Option<oneshot::Sender<Outcome>> {
        match (order.work, outcome) {
            (Some((Action::Ack, hold)), Ok(())) => hold.acked(),
            (Some(_), Err(error)) if error.kind() != ErrorKind::LeaseLost => {
                self.queue.client.life().report(error);
            }
            _ => {}
        }
        if order.outcome.is_none() {
            self.returning.fetch_sub(1, Ordering::AcqRel);
        }
        order.outcome
    }

    async fn call(&mut self, batch: &[Order]) -> Result<Vec<u8>, Error> {
        let work = batch.iter().filter_map(|order| order.work.as_ref());
        let work: Vec<_> = work.map(|(action, hold)| (*action, hold.claim())).collect();
        if work.is_empty() {
            return Ok(Vec::new());
        }
        let mut request = self.caller.request(&script::SETTLE, &[&self.queue]);
        self.caller.advance();
        let alike = |(action, claim): &(Action, Claim)| (*action, claim.deliveries);
        for run in work.chunk_by(|one, next| alike(one) == alike(next)) {
            let (command, (action, deliveries)) = (request.command.arg(run.len()), alike(&run[0]));
            match action {
                Action::Ack => command.arg("ack"),
                Action::Release => command.arg("release"),
                Action::Retry(millis) => command.arg(millis),
                Action::Lapse => command.arg("lapse"),
                Action::Unclaim => command.arg("unclaim"),
            };
            command.arg(deliveries);
            for (_, claim) in run {
                command.arg(claim.id.as_arg());
            }
        }
        self.queue.client.keeper.shared.run(&request).await
    }
}

fn lost(Claim { id, .. }: Claim) -> Error {
    let message = format!("the lease on {id} ran out, and it was delivered again");
    Error::new(ErrorKind::LeaseLost, message)
}
