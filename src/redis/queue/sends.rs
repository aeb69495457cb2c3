//! The task that sends.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, mpsc, oneshot};
use tokio::time::{Instant, sleep_until};

use super::inbox::Inbox;
use super::remote::{Caller, MOST_PER_REQUEST, Remote, next_look, or_none, wake_callers};
use super::send_line::{Batch, Outgoing, SendLine, Terms, WhenFull};
use crate::redis::connection::Listening;
use crate::redis::life::{Life, Phase};
use crate::redis::{Error, ErrorKind, Id, script};

/// The task ends when this is dropped.
pub(super) struct Sends {
    arrivals: mpsc::UnboundedSender<Outgoing>,
    life: Arc<Life>,
}

struct Task {
    queue: Arc<Remote>,
    capacity: Option<usize>,
    caller: Caller,
    line: SendLine,
    /// Shrinks while the queue is full, so that values are not sent again and again in vain.
    batch_len: usize,
    room: Arc<Notify>,
    listening: Option<Listening>,
}

impl Sends {
    pub(super) fn start(queue: &Arc<Remote>, capacity: Option<usize>) -> Self {
        let life = queue.client.life().clone();
        let (arrivals, inbox) = Inbox::new(life.reached(Phase::Draining), life.draining.join());
        let task = Task {
            queue: queue.clone(),
            capacity,
            caller: Caller::new(&queue.client, Id::random()),
            line: SendLine::default(),
            batch_len: MOST_PER_REQUEST,
            room: Arc::default(),
            listening: None,
        };
        queue.client.runtime.spawn(task.run(inbox));
        Self { arrivals, life }
    }

    pub(super) async fn send(
        &self,
        id: Id,
        payload: Vec<u8>,
        terms: Terms,
        when_full: WhenFull,
    ) -> Result<(), Error> {
        self.life.check().await?;
        let (outcome, answer) = oneshot::channel();
        let outgoing = Outgoing {
            id,
            payload,
            terms,
            when_full,
            since: Instant::now(),
            outcome,
        };
        if self.arrivals.send(outgoing).is_err() {
            return Err(self.life.gone());
        }
        let gone = |_| Err(self.life.gone().with_unknown_outcome());
        answer.await.unwrap_or_else(gone)
    }
}

impl Task {
    async fn run(mut self, mut inbox: Inbox<Outgoing>) {
        let (mut full_until, mut arrived) = (None, Vec::new());
        loop {
            let more_may_come = match (self.line.is_empty(), full_until) {
                (true, _) => inbox.receive(&mut arrived, MOST_PER_REQUEST).await,
                (false, Some(time)) => tokio::select! {
                    () = self.room.notified() => true,
                    () = sleep_until(time) => true,
                    any = inbox.receive(&mut arrived, MOST_PER_REQUEST) => any,
                },
                (false, None) => true,
            };
            if !more_may_come {
                break;
            }
            let later = std::iter::from_fn(|| inbox.try_receive());
            for outgoing in arrived.drain(..).chain(later) {
                self.line.join(outgoing, self.capacity.is_some());
            }
            full_until = self.send_batch().await;
        }
        // Whoever is left waits for room, and a close does not.
        for outgoing in self.line.take_older_than(Duration::ZERO) {
            outgoing.answer(Err(self.queue.client.life().gone()));
        }
    }

    /// If the queue turns out to be full, returns when to try again at the latest.
    async fn send_batch(&mut self) -> Option<Instant> {
        let mut batch = self.line.take_batch(self.batch_len);
        if batch.is_empty() {
            return None;
        }
        let (accepted, wait) = match self.call(&batch).await {
            Ok(answer) => answer,
            Err(error) => {
                self.fail(batch, &error);
                return None;
            }
        };
        let refused = batch.split_off(accepted.min(batch.len()));
        wake_callers(batch.len(), || {
            batch.into_iter().for_each(|(_, sent)| sent.answer(Ok(())));
        });
        if refused.is_empty() {
            self.batch_len = MOST_PER_REQUEST.min(2 * self.batch_len);
            return None;
        }
        self.batch_len = accepted + 1;
        self.line.put_back(refused);
        // Entries are expiring or falling due, or this was the answer to an earlier try.
        if wait == 0 {
            return None;
        }
        for outgoing in self.line.take_impatient() {
            let message = format!("the queue {:?} is full", self.queue.name);
            outgoing.answer(Err(Error::new(ErrorKind::Full, message)));
        }
        if !self.line.is_empty() && self.listening.is_none() {
            self.listening = Some(self.queue.ring("room", &self.room));
        }
        Some(next_look(wait))
    }

    async fn call(&mut self, batch: &Batch) -> Result<(usize, i64), Error> {
        let client = &self.queue.client;
        let mut request = self.caller.request(&script::SEND, &[&self.queue]);
        self.caller.advance();
        let command = request.command.arg(or_none(self.capacity));
        for run in batch.chunk_by(|(_, one), (_, next)| one.terms == next.terms) {
            let terms = run[0].1.terms;
            command.arg(run.len());
            command.arg(if terms.first { "front" } else { "back" });
            command.arg(terms.priority).arg(terms.millis_of_delay);
            command.arg(or_none(terms.millis_to_live));
            command.arg(or_none(terms.tied.then(|| client.producer())));
            for (_, outgoing) in run {
                command.arg(outgoing.id.as_arg());
            }
            for (_, outgoing) in run {
                command.arg(&outgoing.payload);
            }
        }
        client.link.run(&request).await
    }

    /// Those who have waited a timeout already fail too, or each batch would add another.
    fn fail(&mut self, batch: Batch, error: &Error) {
        let timeout = self.queue.client.options().timeout;
        if batch.iter().any(|(_, one)| one.since.elapsed() >= timeout) {
            for outgoing in self.line.take_older_than(timeout) {
                outgoing.answer(Err(error.clone().without_effect()));
            }
        }
        for (_, outgoing) in batch {
            outgoing.answer(Err(error.clone()));
        }
    }
}
