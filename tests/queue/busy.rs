//! A busy queue takes sends on a fast path. Nothing that a caller can see may tell.

use std::collections::VecDeque;

use futures::StreamExt;
use proptest::prelude::*;
use proptest::sample::Index;
use revocable::queue::error::TrySendError;
use revocable::queue::{self, Fate, Receiver, Sender, Ticket};
use revocable::{lazy_merge, lazy_zip};

use crate::support::{Drops, drain, now, offer, seeded, waiting, woken};

/// A queue that has had `0..count` sent to it, and has not been asked anything since.
fn busy(capacity: usize, count: u32) -> (Sender<u32>, Receiver<u32>, Vec<Ticket<u32>>) {
    let (tx, rx) = queue::bounded(capacity);
    let tickets = (0..count).map(|n| now(tx.send(n)).unwrap()).collect();
    (tx, rx, tickets)
}

#[test]
fn each_question_sees_every_send_that_has_returned() {
    type Count = fn(&Sender<u32>, &Receiver<u32>, &Ticket<u32>) -> usize;
    let questions: [Count; 8] = [
        |tx, _, _| tx.len(),
        |_, rx, _| rx.len(),
        |tx, _, _| 1000 - tx.capacity(),
        |_, rx, _| rx.stats().sent() as usize,
        |_, rx, _| rx.peek_all(|values| values.count()),
        |_, _, last| last.position().unwrap() + 1,
        |_, _, last| last.revoke().unwrap() as usize + 1,
        |tx, _, _| tx.revoke_all().len(),
    ];
    for count in [1, 2, 3, 4, 255, 256, 257, 258, 259, 700, 1000] {
        for (number, ask) in questions.iter().enumerate() {
            let (tx, rx, tickets) = busy(1000, count);
            let answer = ask(&tx, &rx, tickets.last().unwrap());
            assert_eq!(answer, count as usize, "question {number}");
        }
    }
}

#[test]
fn a_send_is_refused_only_when_the_queue_is_full() {
    let (tx, rx, _) = busy(600, 600);
    for round in 0..700 {
        assert!(matches!(tx.try_send(0), Err(TrySendError::Full(0))));
        let freed = round % 5 + 1;
        assert_eq!(rx.try_iter().take(freed).count(), freed);
        assert!((0..freed).all(|_| tx.try_send(1).is_ok()));
    }
}

#[test]
fn a_waiting_sender_is_not_overtaken() {
    let (tx, rx, _) = busy(8, 6);
    let large = waiting(Box::pin(tx.reserve_many(4)));
    assert!(matches!(tx.try_send(9), Err(TrySendError::Full(9))));
    assert_eq!((rx.try_recv(), rx.try_recv()), (Ok(0), Ok(1)));
    assert_eq!(woken(large).unwrap().len(), 4);
}

#[test]
fn closing_refuses_the_next_send_and_keeps_the_earlier_ones() {
    let (tx, rx, _) = busy(100, 10);
    rx.close();
    assert!(matches!(tx.try_send(10), Err(TrySendError::Closed(10))));
    assert_eq!(drain(&rx), Vec::from_iter(0..10));
}

#[test]
fn the_last_receiver_drops_every_value_though_a_sender_lives() {
    let (drops, (tx, rx)) = (Drops::default(), queue::unbounded());
    assert!((0..10).all(|_| now(tx.send(drops.value())).is_ok()));
    drop(rx);
    assert_eq!(drops.count(), 10);
    assert_eq!(tx.stats().ended(Fate::Abandoned), 10);
}

#[test]
fn a_consumer_that_has_drained_it_is_woken_by_the_next_send() {
    let (tx, rx, _) = busy(100, 10);
    assert_eq!(rx.try_iter().take(10).count(), 10);
    let next = waiting(Box::pin(rx.recv()));
    now(tx.send(10)).unwrap();
    assert_eq!(woken(next), Some(10));

    let (tx, rx, _) = busy(100, 10);
    let mut wide = lazy_zip(vec![rx; 11]);
    let row = waiting(wide.next());
    now(tx.send(10)).unwrap();
    assert_eq!(woken(row), Some(Vec::from_iter(0..11)));
}

#[test]
fn a_backlog_does_not_keep_waiting_consumers_from_being_woken() {
    let (tx, rx) = queue::unbounded();
    let consumers = [(); 5].map(|()| waiting(Box::pin(rx.recv())));
    assert!((0..5).all(|value| tx.try_send(value).is_ok()));
    assert!(consumers.iter().all(|consumer| consumer.is_woken()));
}

#[derive(Clone, Debug)]
enum Step {
    Send(usize),
    SendBlocking(usize),
    SendFirst,
    Force,
    Recv(usize),
    RecvBlocking(usize),
    RecvMany(usize),
    Pair,
    Merge,
    Decline,
    Revoke(Index),
    Replace(Index),
    Count,
}

fn step() -> impl Strategy<Value = Step> {
    let run = || prop_oneof![3 => 1..6_usize, 1 => 1..400_usize];
    prop_oneof![
        12 => run().prop_map(Step::Send),
        4 => run().prop_map(Step::SendBlocking),
        1 => Just(Step::SendFirst),
        1 => Just(Step::Force),
        4 => run().prop_map(Step::Recv),
        3 => run().prop_map(Step::RecvBlocking),
        2 => run().prop_map(Step::RecvMany),
        2 => Just(Step::Pair),
        1 => Just(Step::Merge),
        1 => Just(Step::Decline),
        2 => any::<Index>().prop_map(Step::Revoke),
        1 => any::<Index>().prop_map(Step::Replace),
        1 => Just(Step::Count),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    /// Questions are rare here, since each one ends the fast path.
    #[test]
    fn long_runs_agree_with_a_deque(
        capacity in prop::sample::select(vec![1, 2, 3, 5, 16, 300, 1024, usize::MAX]),
        script in prop::collection::vec(step(), 0..120),
    ) {
        let (tx, rx) = queue::bounded(capacity);
        let width = capacity.min(2);
        let (zip, mut merge) = (lazy_zip(vec![rx.clone(); width]), lazy_merge([rx.clone()]));
        let mut model: VecDeque<(u64, Ticket<u64>)> = VecDeque::new();
        let (mut numbers, mut sent) = (0_u64.., 0);
        for step in script {
            let front = |model: &mut VecDeque<(u64, _)>| model.pop_front().map(|(value, _)| value);
            let new = numbers.next().unwrap();
            match step {
                Step::Send(count) => for value in numbers.by_ref().take(count) {
                    let ticket = tx.try_send(value).ok();
                    prop_assert_eq!(ticket.is_some(), model.len() < capacity);
                    sent += u64::from(ticket.is_some());
                    model.extend(ticket.map(|ticket| (value, ticket)));
                },
                Step::SendBlocking(count) => for value in numbers.by_ref().take(count.min(capacity - model.len())) {
                    sent += 1;
                    model.push_back((value, tx.blocking_send(value).unwrap()));
                },
                Step::SendFirst => if let Ok(ticket) = tx.try_send_first(new) {
                    sent += 1;
                    model.push_front((new, ticket));
                },
                Step::Force => {
                    let expected = (model.len() == capacity).then(|| front(&mut model)).flatten();
                    let (ticket, evicted) = tx.force_send(new).unwrap();
                    prop_assert_eq!(evicted, expected);
                    sent += 1;
                    model.push_back((new, ticket));
                }
                Step::Recv(count) => for _ in 0..count {
                    prop_assert_eq!(rx.try_recv().ok(), front(&mut model));
                },
                Step::RecvBlocking(count) => for _ in 0..count.min(model.len()) {
                    prop_assert_eq!(rx.blocking_recv(), front(&mut model));
                },
                Step::RecvMany(limit) if !model.is_empty() => {
                    let mut taken = Vec::new();
                    now(rx.recv_many(&mut taken, limit));
                    let expected = (0..limit).map_while(|_| front(&mut model));
                    prop_assert_eq!(taken, Vec::from_iter(expected));
                }
                Step::Pair => {
                    let pair = (model.len() >= width).then(|| (0..width).flat_map(|_| front(&mut model)).collect());
                    prop_assert_eq!(zip.try_recv().ok(), pair);
                }
                Step::Merge => prop_assert_eq!(merge.try_recv().ok(), front(&mut model)),
                Step::Decline if model.len() >= 2 => drop([offer(&rx), offer(&rx)]),
                Step::Revoke(index) if !model.is_empty() => {
                    let (value, ticket) = model.remove(index.index(model.len())).unwrap();
                    prop_assert_eq!(ticket.revoke(), Ok(value));
                }
                Step::Replace(index) if !model.is_empty() => {
                    let at = index.index(model.len());
                    let (value, ticket) = &mut model[at];
                    prop_assert_eq!(ticket.replace(new).ok(), Some(std::mem::replace(value, new)));
                }
                Step::Count => {
                    let stats = rx.stats();
                    prop_assert_eq!((stats.sent(), stats.pending()), (sent, model.len() as u64));
                    prop_assert_eq!(tx.capacity(), capacity - model.len());
                }
                _ => {}
            }
        }
        prop_assert_eq!(drain(&rx), Vec::from_iter(model.iter().map(|(value, _)| *value)));
        prop_assert_eq!((tx.capacity(), tx.stats().sent()), (capacity, sent));
    }
}
