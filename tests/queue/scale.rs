//! Hundreds of thousands of anything. A quadratic corner would turn these seconds into hours.

use std::task::Poll;

use revocable::queue;

use crate::support::{drain, offer, scattered, waiting, woken};

const MANY: usize = 200_000;

#[test]
fn tickets_peek_replace_and_revoke_anywhere() {
    let (tx, rx) = queue::unbounded();
    let tickets: Vec<_> = (0..MANY).map(|n| tx.try_send(n).unwrap()).collect();
    for (step, index) in scattered(MANY).enumerate() {
        assert_eq!(tickets[index].replace(index + MANY), Ok(index));
        if step % 8 > 0 {
            assert_eq!(tickets[index].revoke(), Ok(index + MANY));
        }
    }
    let left = drain(&rx);
    assert!(left.len() == MANY / 8 && left.is_sorted());
}

#[test]
fn consumers_step_over_offers_which_return_in_any_order() {
    let (tx, rx) = queue::unbounded();
    (0..2 * MANY).for_each(|n| drop(tx.try_send(n)));
    let mut offers: Vec<_> = (0..MANY).map(|_| Some(offer(&rx))).collect();
    assert_eq!(drain(&rx), Vec::from_iter(MANY..2 * MANY));
    scattered(MANY).for_each(|index| offers[index] = None);
    assert_eq!(drain(&rx), Vec::from_iter(0..MANY));
}

#[test]
fn waiting_consumers_cancel_and_rejoin_anywhere_and_keep_their_order() {
    let (tx, rx) = queue::unbounded();
    let mut waits: Vec<_> = (0..MANY).map(|_| Some(waiting(rx.recv()))).collect();
    (0..MANY).for_each(|n| assert_eq!(tx.try_send(n).unwrap().revoke(), Ok(n)));
    for (step, index) in scattered(MANY).enumerate() {
        assert_eq!(waits[index].as_mut().unwrap().poll(), Poll::Pending);
        if step % 2 == 0 {
            waits[index] = None;
        }
    }
    for (n, wait) in waits.into_iter().flatten().enumerate() {
        tx.try_send(n).unwrap();
        assert_eq!(woken(wait), Some(n));
    }
}

#[test]
fn waiting_senders_and_transfers_cancel_anywhere_and_keep_their_order() {
    let (tx, rx) = queue::bounded(MANY / 2);
    let mut waits: Vec<_> = (0..MANY).map(|n| Some(waiting(tx.transfer(n)))).collect();
    scattered(MANY / 2).for_each(|index| waits[2 * index] = None);
    for wait in waits.iter_mut().flatten() {
        assert_eq!(wait.poll(), Poll::Pending);
    }
    assert_eq!(drain(&rx), Vec::from_iter((1..MANY).step_by(2)));
    assert!(waits.into_iter().flatten().all(|wait| woken(wait).is_ok()));
}
