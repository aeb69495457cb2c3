//! `lazy_merge`.

use std::task::Poll;

use futures::StreamExt;
use futures::stream::FusedStream;
use revocable::lazy_merge;
use revocable::queue::{self, Receiver};
use tokio_test::task::spawn;

use crate::support::{full, now, scattered, send_all, waiting, woken};

#[test]
fn busy_queues_take_turns_and_a_latecomer_joins_them() {
    let [(a, ra), (late, rlate), (b, rb)] = [(); 3].map(|()| queue::unbounded());
    send_all(&a, ['a'; 9]);
    send_all(&b, ['b'; 9]);
    let mut merge = lazy_merge([ra, rlate, rb]);
    let mut take = |count| now(merge.by_ref().take(count).collect::<String>());
    assert_eq!(take(4), "abab");
    send_all(&late, ['c'; 9]);
    assert_eq!(take(6), "acbacb");
}

#[test]
fn it_takes_nothing_ahead_of_demand() {
    let [(_a, ra, _), (_b, rb, [ticket])] = [full([1]), full([2])];
    let mut merge = lazy_merge([ra, rb]);
    assert_eq!(now(merge.next()), Some(1));
    assert_eq!(ticket.revoke(), Ok(2));
    assert!(!waiting(merge.next()).is_woken());
}

#[test]
fn any_queue_wakes_it_and_it_ends_when_all_have() {
    let [(a, ra), (b, rb)] = [(); 2].map(|()| queue::unbounded());
    let mut merge = lazy_merge([ra, rb]);
    for (tx, value) in [(a, 1), (b, 2)] {
        let next = waiting(merge.next());
        tx.try_send(value).unwrap();
        assert_eq!(woken(next), Some(value));
        assert!(!merge.is_terminated());
    }
    assert_eq!([now(merge.next()), now(merge.next())], [None; 2]);
    assert!(merge.is_terminated());
}

#[test]
fn a_merge_of_nothing_has_ended() {
    let mut merge = lazy_merge(Vec::<Receiver<u8>>::new());
    assert!(merge.is_terminated());
    assert_eq!(now(merge.next()), None);
}

#[test]
fn a_waiting_merge_swallows_no_wake_up_and_survives_losing_the_value() {
    let (tx, rx) = queue::unbounded();
    let mut merge = lazy_merge([rx.clone(), rx.clone()]);
    let mut next = waiting(merge.next());
    let rival = waiting(rx.recv());
    tx.try_send(1).unwrap();
    assert_eq!(woken(rival), Some(1));
    assert!(next.poll().is_pending() && !next.is_woken());
    tx.try_send(2).unwrap();
    assert_eq!(woken(next), Some(2));
}

#[test]
fn idle_queues_cost_nothing() {
    const QUEUES: usize = 100_000;
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..QUEUES).map(|_| queue::unbounded()).unzip();
    let mut merge = spawn(lazy_merge(receivers));
    for index in scattered(QUEUES) {
        assert!(merge.poll_next().is_pending());
        senders[index].try_send(index).unwrap();
        assert_eq!(merge.poll_next(), Poll::Ready(Some(index)));
    }
}
