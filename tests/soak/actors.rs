//! What the threads do. No wait has a timeout, so a lost wake-up can hang the round.

use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::thread;

use fastrand::Rng;
use futures::StreamExt;
use futures::executor::block_on;
use revocable::queue::error::{SendError, TransferError, TrySendError};
use revocable::queue::{Receiver, Sender, Ticket};
use revocable::{get_all, lazy_merge, lazy_zip};

use crate::ledger::{Ledger, Line, Value};

const TICKETS_KEPT: usize = 32;

/// Polls a few times and gives up, sometimes after other threads have had time to wake it.
pub fn impatiently<F: Future>(rng: &mut Rng, future: F) -> Option<F::Output> {
    let mut future: Pin<&mut F> = pin!(future);
    for _ in 0..rng.u8(1..4) {
        if let Poll::Ready(output) = future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            return Some(output);
        }
        if rng.u8(..4) == 0 {
            thread::yield_now();
        }
    }
    None
}

pub fn produce(mut rng: Rng, values: impl Iterator<Item = Value>, senders: &[Sender<Value>; 2]) {
    let mut kept: [Option<(Ticket<Value>, &Line)>; TICKETS_KEPT] = Default::default();
    for value in values {
        let (line, tx) = (value.line, &senders[rng.usize(..2)]);
        let old = &mut kept[rng.usize(..TICKETS_KEPT)];
        let Some((ticket, old_line)) = old.take() else {
            *old = send(&mut rng, tx, value).map(|ticket| (ticket, line));
            continue;
        };
        let came_back = |back: Value| {
            assert!(back.is(old_line), "a ticket touched another value");
            back.returned();
        };
        match rng.u8(..16) {
            0 => {
                match ticket.replace(value) {
                    Ok(back) => came_back(back),
                    Err(late) => late.into_inner().returned(),
                }
                *old = Some((ticket, line));
                continue;
            }
            1..=3 => ticket.revoke().into_iter().for_each(came_back),
            4 | 5 => assert_ne!(ticket.peek_with(|seen| seen.is(old_line)), Ok(false)),
            6 => {
                old_line.given_up();
                drop(ticket.revoke_on_drop());
            }
            _ => {}
        }
        *old = send(&mut rng, tx, value).map(|ticket| (ticket, line));
    }
}

fn send(rng: &mut Rng, tx: &Sender<Value>, value: Value) -> Option<Ticket<Value>> {
    let (line, refused) = (value.line, |SendError(value)| value);
    let sent = match rng.u16(..1000) {
        0 => {
            tx.revoke_if(|_| rng.u8(..4) == 0)
                .into_iter()
                .for_each(Value::returned);
            Err(value)
        }
        1..=30 => {
            transfer(rng, tx, value);
            return None;
        }
        31..=80 => {
            tx.force_send(value)
                .map_err(TrySendError::into_inner)
                .map(|(ticket, evicted)| {
                    evicted.into_iter().for_each(Value::returned);
                    ticket
                })
        }
        81..=150 => tx.try_send_first(value).map_err(TrySendError::into_inner),
        151..=250 => match impatiently(rng, tx.send(value)) {
            Some(sent) => sent.map_err(refused),
            None => {
                line.given_up();
                return None;
            }
        },
        251..=350 => {
            let slots = rng.usize(1..4);
            match impatiently(rng, tx.reserve_many(slots)) {
                Some(Ok(mut permits)) => Ok(permits.next().unwrap().send(value)),
                _ => Err(value),
            }
        }
        351..=450 => tx.blocking_send(value).map_err(refused),
        _ => block_on(tx.send(value)).map_err(refused),
    };
    sent.map_err(Value::returned).ok()
}

fn transfer(rng: &mut Rng, tx: &Sender<Value>, value: Value) {
    let line = value.line;
    let mut transfer = tx.transfer(value);
    let outcome = match rng.u8(..8) {
        0 => Some(block_on(&mut transfer)),
        _ => impatiently(rng, &mut transfer),
    };
    match outcome {
        Some(Ok(())) => line.said_taken(),
        Some(Err(TransferError::Closed(value))) => value.returned(),
        Some(Err(_)) => line.said_returned(),
        None if rng.bool() => line.given_up(),
        None => transfer.revoke().into_iter().for_each(Value::returned),
    }
}

/// Serves the first queue until it ends. If it quits early, it closes both.
pub fn consume(
    mut rng: Rng,
    [mut rx, other]: [Receiver<Value>; 2],
    quit_after: Option<usize>,
    ledger: &Ledger,
) {
    let (mut batch, mut taken) = (Vec::new(), 0);
    while quit_after.is_none_or(|limit| taken < limit) {
        match rng.u8(..8) {
            0 => drop(block_on(rx.recv_many(&mut batch, 16))),
            1 => batch.extend(block_on(rx.next())),
            2 => batch.extend(rx.blocking_recv()),
            _ => batch.extend(block_on(rx.recv())),
        }
        if batch.is_empty() {
            return;
        }
        taken += batch.len();
        batch.drain(..).for_each(Value::taken);
    }
    ledger.note_consumers_quit();
    rx.close();
    other.close();
}

/// Zips, merges, holds offers and cancels, until a queue closes.
pub fn roam(mut rng: Rng, queues: [Receiver<Value>; 2]) {
    let mut zip = lazy_zip(queues.clone());
    let mut merge = lazy_merge(queues.clone());
    let [first, second] = &queues;
    let mut pairs = (first.max_capacity() > 1).then(|| lazy_zip([first.clone(), first.clone()]));
    while !first.is_closed() && !second.is_closed() {
        let (one, row) = match (rng.u8(..8), &mut pairs) {
            (0, _) => (None, block_on(zip.next())),
            (1, _) => (None, impatiently(&mut rng, zip.next()).flatten()),
            (2, Some(pairs)) => (None, impatiently(&mut rng, pairs.next()).flatten()),
            (3, _) => (block_on(merge.next()), None),
            (4, _) => (impatiently(&mut rng, first.recv()).flatten(), None),
            (5, _) => {
                let offers = queues
                    .each_ref()
                    .map(|rx| impatiently(&mut rng, rx.ready()));
                let [Some(Some(a)), Some(Some(b))] = offers else {
                    continue;
                };
                (None, get_all([a, b]).ok())
            }
            _ => {
                let offer = block_on(first.ready()).filter(|_| rng.bool());
                (offer.and_then(|offer| offer.get().ok()), None)
            }
        };
        row.into_iter().flatten().chain(one).for_each(Value::taken);
    }
}
