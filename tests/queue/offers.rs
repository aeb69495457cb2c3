//! Readiness without taking.

use revocable::queue::{self, Empty, error::TryRecvError};
use tokio_test::task::spawn;

use crate::support::{Drops, drain, full, now, offer, send_all, waiting, woken};

#[test]
fn an_offer_hides_its_value_but_still_fills_a_slot() {
    let (tx, rx, [ticket, _]) = full([1, 2]);
    let held = offer(&rx);
    assert_eq!((rx.len(), tx.capacity()), (2, 0));
    assert_eq!(drain(&rx), [2]);
    assert_eq!((ticket.peek(), held.peek()), (Ok(1), Ok(1)));
    assert_eq!(held.peek_with(|value| value + 1), Ok(2));
    assert_eq!(held.get(), Ok(1));
    assert_eq!(ticket.revoke(), Err(Empty));
    assert_eq!((rx.len(), tx.capacity()), (0, 2));
}

#[test]
fn a_revoked_offer_yields_empty_and_never_another_value() {
    let (_tx, rx, [ticket, _]) = full([1, 2]);
    let held = offer(&rx);
    assert_eq!(ticket.revoke(), Ok(1));
    assert_eq!(held.peek(), Err(Empty));
    assert_eq!(held.get(), Err(Empty));
    assert_eq!(drain(&rx), [2]);
}

#[test]
fn dropped_offers_return_to_their_old_places_in_any_order() {
    for order in [
        [0, 1, 2],
        [0, 2, 1],
        [1, 0, 2],
        [1, 2, 0],
        [2, 0, 1],
        [2, 1, 0],
    ] {
        let (tx, rx) = queue::unbounded();
        let tickets = send_all(&tx, [1, 2, 3, 4]);
        let mut offers = [(); 3].map(|()| Some(offer(&rx)));
        tx.try_send_first(0).unwrap();
        for index in order {
            offers[index] = None;
        }
        assert_eq!(tickets.map(|ticket| ticket.peek().unwrap()), [1, 2, 3, 4]);
        assert_eq!(drain(&rx), [0, 1, 2, 3, 4]);
    }
}

#[test]
fn a_dropped_offer_wakes_consumers() {
    let (_tx, rx, _) = full([1]);
    let held = offer(&rx);
    let future = waiting(rx.recv());
    let mut stream = spawn(rx.clone());
    assert!(stream.poll_next().is_pending());
    drop(held);
    assert!(stream.is_woken());
    assert_eq!(woken(future), Some(1));
}

#[test]
fn taking_an_offer_wakes_a_blocked_sender() {
    let (tx, rx, _) = full([1]);
    let blocked = waiting(tx.send(2));
    let held = offer(&rx);
    assert!(!blocked.is_woken());
    held.get().unwrap();
    woken(blocked).unwrap();
}

#[test]
fn an_offer_counts_as_a_receiver() {
    let drops = Drops::default();
    let (tx, rx, _) = full([drops.value(), drops.value()]);
    let held = offer(&rx);
    drop(rx);
    assert_eq!((tx.is_closed(), drops.count()), (false, 0));
    let _taken = held.get().unwrap();
    assert_eq!((tx.is_closed(), drops.count()), (true, 1));
}

#[test]
fn a_closed_queue_has_not_ended_while_an_offer_could_come_back() {
    let (tx, rx, _) = full([1]);
    let held = offer(&rx);
    drop(tx);
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    let consumer = waiting(rx.recv());
    drop(held);
    assert_eq!(woken(consumer), Some(1));
    assert!(now(rx.ready()).is_none());
}

#[test]
fn a_closed_queue_ends_for_all_when_its_last_offer_is_taken_or_revoked() {
    for revoke in [false, true] {
        let (tx, rx, [ticket]) = full([1]);
        let held = offer(&rx);
        tx.close();
        let consumers = [(); 3].map(|()| waiting(rx.recv()));
        assert_eq!(if revoke { ticket.revoke() } else { held.get() }, Ok(1));
        assert_eq!(consumers.map(woken), [None; 3]);
    }
}
