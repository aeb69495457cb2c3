//! The task that sends.

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::sync::{Notify, mpsc, oneshot};
use tokio::time::{Instant, sleep_until};

use super::remote::{Caller, MOST_PER_REQUEST, Remote, next_look};
use crate::redis::connection::Listening;
use crate::redis::{Error, ErrorKind, Id, script};

/// A request takes no further value once it is this long.
const FULL_REQUEST_BYTES: usize = 1024 * 1024;

/// What the entries of one request have in common.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Terms {
    pub(super) first: bool,
    pub(super) millis_to_live: Option<u64>,
    pub(super) tied: bool,
}

/// What a send does about a full queue.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum WhenFull {
    Wait,
    Fail,
}

/// The task ends when this is dropped.
pub(super) struct Sends(mpsc::UnboundedSender<Outgoing>);

struct Outgoing {
    id: Id,
    payload: Vec<u8>,
    terms: Terms,
    when_full: WhenFull,
    since: Instant,
    outcome: oneshot::Sender<Result<(), Error>>,
}

struct Task {
    queue: Arc<Remote>,
    capacity: Option<usize>,
    caller: Caller,
    line: VecDeque<Outgoing>,
    /// How many have joined the line since those that do not wait were last turned away.
    newcomers: usize,
    /// The length at which cancelled sends are next cleared from the line.
    clear_at: usize,
    /// Shrinks while the queue is full, so that values are not sent again and again in vain.
    batch_len: usize,
    room: Arc<Notify>,
    listening: Option<Listening>,
}

impl Sends {
    pub(super) fn start(queue: &Arc<Remote>, capacity: Option<usize>) -> Self {
        let (sender, arrivals) = mpsc::unbounded_channel();
        let task = Task {
            queue: queue.clone(),
            capacity,
            caller: Caller::new(&queue.client, Id::random()),
            line: VecDeque::new(),
            newcomers: 0,
            clear_at: MOST_PER_REQUEST,
            batch_len: MOST_PER_REQUEST,
            room: Arc::default(),
            listening: None,
        };
        queue.client.runtime.spawn(task.run(arrivals));
        Self(sender)
    }

    pub(super) async fn send(
        &self,
        id: Id,
        payload: Vec<u8>,
        terms: Terms,
        when_full: WhenFull,
    ) -> Result<(), Error> {
        let (outcome, answer) = oneshot::channel();
        let outgoing = Outgoing {
            id,
            payload,
            terms,
            when_full,
            since: Instant::now(),
            outcome,
        };
        if self.0.send(outgoing).is_err() {
            return Err(Error::runtime_gone());
        }
        let gone = |_| Err(Error::runtime_gone().with_unknown_outcome());
        answer.await.unwrap_or_else(gone)
    }
}

impl Outgoing {
    fn answer(self, outcome: Result<(), Error>) {
        // Fails if the send was cancelled.
        let _ = self.outcome.send(outcome);
    }

    fn is_wanted(&self) -> bool {
        !self.outcome.is_closed()
    }
}

impl Task {
    async fn run(mut self, mut arrivals: mpsc::UnboundedReceiver<Outgoing>) {
        let mut full_until = None;
        loop {
            if self.line.is_empty() {
                self.line.shrink_to(MOST_PER_REQUEST);
                let Some(outgoing) = arrivals.recv().await else {
                    return;
                };
                self.join(outgoing);
            } else if let Some(time) = full_until {
                tokio::select! {
                    () = self.room.notified() => {}
                    () = sleep_until(time) => {}
                    arrival = arrivals.recv() => match arrival {
                        Some(outgoing) => self.join(outgoing),
                        None => return,
                    },
                }
            }
            while let Ok(outgoing) = arrivals.try_recv() {
                self.join(outgoing);
            }
            full_until = self.send_batch().await;
        }
    }

    fn join(&mut self, outgoing: Outgoing) {
        if self.line.len() >= self.clear_at {
            self.line.retain(Outgoing::is_wanted);
            self.clear_at = MOST_PER_REQUEST.max(2 * self.line.len());
        }
        self.line.push_back(outgoing);
        self.newcomers += 1;
    }

    fn take_batch(&mut self) -> Vec<Outgoing> {
        let (mut batch, mut bytes) = (Vec::<Outgoing>::new(), 0);
        while batch.len() < self.batch_len
            && bytes < FULL_REQUEST_BYTES
            && let Some(next) = self.line.pop_front()
        {
            if batch.first().is_some_and(|first| first.terms != next.terms) {
                self.line.push_front(next);
                break;
            }
            if next.is_wanted() {
                bytes += next.payload.len();
                batch.push(next);
            }
        }
        batch
    }

    /// If the queue turns out to be full, returns when to try again at the latest.
    async fn send_batch(&mut self) -> Option<Instant> {
        let mut batch = self.take_batch();
        let terms = batch.first()?.terms;
        let (accepted, wait) = match self.call(terms, &batch).await {
            Ok(answer) => answer,
            Err(error) => {
                self.fail(batch, &error);
                return None;
            }
        };
        let refused = batch.split_off(accepted.min(batch.len()));
        batch.into_iter().for_each(|sent| sent.answer(Ok(())));
        if refused.is_empty() {
            self.batch_len = MOST_PER_REQUEST.min(2 * self.batch_len);
            return None;
        }
        self.batch_len = accepted + 1;
        for outgoing in refused.into_iter().rev() {
            self.line.push_front(outgoing);
        }
        // Entries are expiring, or this was the answer to an earlier try.
        if wait == 0 {
            return None;
        }
        self.turn_away_newcomers();
        if !self.line.is_empty() && self.listening.is_none() {
            let Remote { client, name, .. } = &*self.queue;
            let channel = client.keys().room_channel(name);
            self.listening = Some(client.channels.ring(channel, &self.room));
        }
        Some(next_look(wait))
    }

    async fn call(&mut self, terms: Terms, batch: &[Outgoing]) -> Result<(usize, i64), Error> {
        fn or_none(term: Option<impl ToString>) -> String {
            term.map_or("-".into(), |term| term.to_string())
        }
        let client = &self.queue.client;
        let mut request = self.caller.request(&script::SEND, &[&self.queue]);
        self.caller.advance();
        let command = &mut request.command;
        command.arg(if terms.first { "front" } else { "back" });
        command.arg(or_none(self.capacity));
        command.arg(or_none(terms.millis_to_live));
        command.arg(or_none(terms.tied.then(|| client.producer())));
        for outgoing in batch {
            command.arg(outgoing.id.as_arg()).arg(&outgoing.payload);
        }
        client.link.run(&request).await
    }

    /// Those who have waited a timeout already fail too, or each batch would add another.
    fn fail(&mut self, batch: Vec<Outgoing>, error: &Error) {
        for outgoing in batch {
            outgoing.answer(Err(error.clone()));
        }
        let timeout = self.queue.client.options().timeout;
        let overdue = (self.line).partition_point(|waiting| waiting.since.elapsed() >= timeout);
        for outgoing in self.line.drain(..overdue) {
            outgoing.answer(Err(error.clone().without_effect()));
        }
    }

    fn turn_away_newcomers(&mut self) {
        let newcomers = std::mem::take(&mut self.newcomers).min(self.line.len());
        for outgoing in self.line.split_off(self.line.len() - newcomers) {
            if outgoing.when_full == WhenFull::Wait {
                self.line.push_back(outgoing);
            } else {
                let message = format!("the queue {:?} is full", self.queue.name);
                outgoing.answer(Err(Error::new(ErrorKind::Full, message)));
            }
        }
    }
}
