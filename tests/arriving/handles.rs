//! Iterators, and what the handles know of each other.

use std::thread;

use revocable::{lazy_merge, lazy_zip, queue};

use crate::support::{full, offer};

#[test]
fn the_iterators_take_one_value_for_each_next() {
    let (tx, rx, [_, second, _, fourth, _]) = full([1, 2, 3, 4, 5]);
    let (mut trying, mut blocking) = (rx.try_iter(), rx.blocking_iter());
    assert_eq!(rx.len(), 5);
    assert_eq!((trying.next(), second.revoke()), (Some(1), Ok(2)));
    assert_eq!((blocking.next(), fourth.revoke()), (Some(3), Ok(4)));
    assert_eq!([trying.next(), trying.next()], [Some(5), None]);
    tx.try_send(6).unwrap();
    assert_eq!(trying.next(), Some(6));
    drop(tx);
    assert_eq!([trying.next(), blocking.next()], [None; 2]);
}

#[test]
fn a_blocking_iterator_waits_until_the_queue_ends() {
    let (tx, rx) = queue::bounded(1);
    thread::spawn(move || (0..100).try_for_each(|n| tx.blocking_send(n).map(drop)));
    assert!(rx.blocking_iter().eq(0..100));
}

#[test]
fn receivers_are_counted_wherever_they_are_and_offers_are_not() {
    let (tx, rx, _) = full([1]);
    let held = offer(&rx);
    assert_eq!((tx.receiver_count(), rx.receiver_count()), (1, 1));
    let readers = (lazy_zip([rx.clone()]), lazy_merge([rx.clone()]));
    assert_eq!((tx.receiver_count(), rx.receiver_count()), (3, 3));
    drop((readers, rx));
    assert_eq!((tx.receiver_count(), held.get()), (0, Ok(1)));
}

#[test]
fn receivers_know_their_queue() {
    let [(_, rx), (_, other)] = [(); 2].map(|()| queue::unbounded::<u8>());
    assert!(rx.same_channel(&rx.clone()) && !rx.same_channel(&other));
}
