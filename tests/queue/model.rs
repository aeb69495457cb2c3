//! Random scripts against a plain `Vec`, with waits that are polled only when they are woken.

use std::pin::Pin;
use std::task::Poll;

use proptest::prelude::*;
use proptest::sample::Index;
use revocable::queue::error::{SendError, TryRecvError, TrySendError};
use revocable::queue::{self, Offer, Receiver, Sender, Ticket};
use tokio_test::task::{Spawn, spawn};

use crate::support::seeded;

type Value = usize;
type Task<T> = Spawn<Pin<Box<dyn Future<Output = T>>>>;
type SendTask = Task<Result<Ticket<Value>, SendError<Value>>>;

#[derive(Clone, Debug)]
enum Step {
    Send { first: bool },
    ForceSend,
    Recv,
    Ready,
    Get(Index),
    Decline(Index),
    Revoke(Index),
    Replace(Index),
    RevokeMultiplesOf(usize),
    StartSend,
    StartRecv,
    CancelSend(Index),
    CancelRecv(Index),
    RunWokenTasks,
    Close,
}

fn step() -> impl Strategy<Value = Step> {
    let index = any::<Index>;
    prop_oneof![
        60 => prop::bool::weighted(0.25).prop_map(|first| Step::Send { first }),
        10 => Just(Step::ForceSend),
        15 => Just(Step::Recv),
        25 => Just(Step::Ready),
        10 => index().prop_map(Step::Get),
        15 => index().prop_map(Step::Decline),
        30 => index().prop_map(Step::Revoke),
        10 => index().prop_map(Step::Replace),
        3 => (1..5_usize).prop_map(Step::RevokeMultiplesOf),
        15 => Just(Step::StartSend),
        15 => Just(Step::StartRecv),
        5 => index().prop_map(Step::CancelSend),
        5 => index().prop_map(Step::CancelRecv),
        20 => Just(Step::RunWokenTasks),
        1 => Just(Step::Close),
    ]
}

/// Tickets and offers are named by the value that was new when they were made.
struct Entry {
    value: Value,
    ticket: Value,
    offer: Option<Value>,
}

struct World {
    tx: Sender<Value>,
    rx: Receiver<Value>,
    tickets: Vec<(Value, Ticket<Value>)>,
    offers: Vec<(Value, Offer<Value>)>,
    sends: Vec<(Value, SendTask)>,
    recvs: Vec<Task<Option<Value>>>,
    model: Vec<Entry>,
    closed: bool,
}

fn pick<T>(items: &mut Vec<T>, index: Index) -> Option<T> {
    (!items.is_empty()).then(|| items.remove(index.index(items.len())))
}

impl World {
    fn find(&mut self, wanted: impl Fn(&Entry) -> bool) -> Option<&mut Entry> {
        self.model.iter_mut().find(|entry| wanted(entry))
    }

    fn remove(&mut self, wanted: impl Fn(&Entry) -> bool) -> Option<Value> {
        let position = self.model.iter().position(wanted)?;
        Some(self.model.remove(position).value)
    }

    fn take(&mut self) -> Poll<Option<Value>> {
        match self.remove(|entry| entry.offer.is_none()) {
            None if !self.closed || !self.model.is_empty() => Poll::Pending,
            taken => Poll::Ready(taken),
        }
    }

    fn add(&mut self, first: bool, value: Value, ticket: Ticket<Value>) {
        let entry = Entry {
            value,
            ticket: value,
            offer: None,
        };
        self.model
            .insert(if first { 0 } else { self.model.len() }, entry);
        self.tickets.push((value, ticket));
    }

    /// Waiting sends come before any newcomer.
    fn refusal(&self, value: Value) -> Option<TrySendError<Value>> {
        let full = self.model.len() + self.sends.len() >= self.tx.max_capacity();
        let closed = self.closed.then_some(TrySendError::Closed(value));
        closed.or(full.then_some(TrySendError::Full(value)))
    }

    fn poll_send(&mut self, value: Value, mut task: SendTask) {
        let has_room = self.refusal(value).is_none();
        match task.poll() {
            Poll::Ready(Ok(ticket)) if has_room => self.add(false, value, ticket),
            Poll::Ready(Err(SendError(back))) if self.closed => assert_eq!(back, value),
            Poll::Pending if !has_room && !self.closed => self.sends.push((value, task)),
            unexpected => panic!("{unexpected:?}"),
        }
    }

    fn poll_recv(&mut self, mut task: Task<Option<Value>>) {
        let expected = self.take();
        assert_eq!(task.poll(), expected);
        self.recvs.extend(expected.is_pending().then_some(task));
    }

    /// Afterwards nothing that could go on may be left asleep.
    fn run_woken_tasks(&mut self) {
        while self.sends.iter().any(|(_, task)| task.is_woken())
            || self.recvs.iter().any(Spawn::is_woken)
        {
            for (value, task) in std::mem::take(&mut self.sends) {
                if task.is_woken() {
                    self.poll_send(value, task);
                } else {
                    self.sends.push((value, task));
                }
            }
            if let Some(position) = self.recvs.iter().position(Spawn::is_woken) {
                let task = self.recvs.remove(position);
                self.poll_recv(task);
            }
        }
        let full = self.model.len() == self.tx.max_capacity();
        assert!(self.sends.is_empty() || (full && !self.closed));
        assert!(self.recvs.is_empty() || self.take().is_pending());
    }

    /// Gives `None` if the step had nothing to act on.
    fn apply(&mut self, step: Step, new: Value) -> Option<()> {
        match step {
            Step::Send { first } => {
                let send = [Sender::try_send, Sender::try_send_first][usize::from(first)];
                let sent = send(&self.tx, new);
                assert_eq!(sent.clone().err(), self.refusal(new));
                self.add(first, new, sent.ok()?);
            }
            Step::ForceSend => {
                let expected = match self.refusal(new) {
                    Some(TrySendError::Full(_)) if !self.model.is_empty() => {
                        Ok(self.remove(|_| true))
                    }
                    refusal => refusal.map_or(Ok(None), Err),
                };
                let sent = self.tx.force_send(new);
                assert_eq!(sent.clone().map(|(_, evicted)| evicted), expected);
                self.add(false, new, sent.ok()?.0);
            }
            Step::Recv => {
                let expected = match self.take() {
                    Poll::Ready(taken) => taken.ok_or(TryRecvError::Disconnected),
                    Poll::Pending => Err(TryRecvError::Empty),
                };
                assert_eq!(self.rx.try_recv(), expected);
            }
            Step::Ready => {
                self.find(|entry| entry.offer.is_none())?.offer = Some(new);
                self.offers.push((new, crate::support::offer(&self.rx)));
            }
            Step::Get(index) => {
                let (name, offer) = pick(&mut self.offers, index)?;
                assert_eq!(
                    offer.get().ok(),
                    self.remove(|entry| entry.offer == Some(name))
                );
            }
            Step::Decline(index) => {
                let (name, _) = pick(&mut self.offers, index)?;
                self.find(|entry| entry.offer == Some(name))?.offer = None;
            }
            Step::Revoke(index) => {
                let (name, ticket) = pick(&mut self.tickets, index)?;
                assert_eq!(
                    ticket.revoke().ok(),
                    self.remove(|entry| entry.ticket == name)
                );
            }
            Step::Replace(index) => {
                let (name, ticket) = pick(&mut self.tickets, index)?;
                let old = self.find(|entry| entry.ticket == name).map(|entry| {
                    entry.offer = None;
                    std::mem::replace(&mut entry.value, new)
                });
                assert_eq!(ticket.replace(new).ok(), old);
                self.tickets.push((name, ticket));
            }
            Step::RevokeMultiplesOf(factor) => {
                let expected =
                    std::iter::from_fn(|| self.remove(|entry| entry.value % factor == 0));
                let expected: Vec<_> = expected.collect();
                assert_eq!(self.tx.revoke_if(|value| value % factor == 0), expected);
            }
            Step::StartSend => {
                let tx = self.tx.clone();
                self.poll_send(new, spawn(Box::pin(async move { tx.send(new).await })));
            }
            Step::StartRecv => {
                let rx = self.rx.clone();
                self.poll_recv(spawn(Box::pin(async move { rx.recv().await })));
            }
            Step::CancelSend(index) => drop(pick(&mut self.sends, index)),
            Step::CancelRecv(index) => drop(pick(&mut self.recvs, index)),
            Step::RunWokenTasks => self.run_woken_tasks(),
            Step::Close => {
                self.closed = true;
                self.rx.close();
            }
        }
        Some(())
    }

    fn check_views(&mut self) {
        assert_eq!(self.rx.len(), self.model.len());
        let value = |found: Option<&Entry>| found.map(|entry| entry.value);
        for (name, ticket) in &self.tickets {
            let entry = self.model.iter().find(|entry| entry.ticket == *name);
            assert_eq!(ticket.peek().ok(), value(entry));
        }
        for (name, offer) in &self.offers {
            let entry = self.model.iter().find(|entry| entry.offer == Some(*name));
            assert_eq!(offer.peek().ok(), value(entry));
        }
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn the_queue_matches_a_plain_model(
        capacity in prop_oneof![1..6_usize, Just(usize::MAX)],
        script in prop::collection::vec(step(), 0..200),
    ) {
        let (tx, rx) = queue::bounded(capacity);
        let mut world = World {
            tx,
            rx,
            tickets: Vec::new(),
            offers: Vec::new(),
            sends: Vec::new(),
            recvs: Vec::new(),
            model: Vec::new(),
            closed: false,
        };
        for (new, step) in script.into_iter().enumerate() {
            world.apply(step, new);
            world.check_views();
        }
        world.run_woken_tasks();
        let left: Vec<_> = world.model.iter().map(|entry| entry.value).collect();
        prop_assert_eq!(world.tx.revoke_all(), left);
    }
}
