//! Closing by call and by drop, and the handles that do or do not keep a queue open.

use std::task::Poll;

use revocable::queue::error::{SendError, TrySendError};
use revocable::queue::{self, Empty};
use tokio_test::task::spawn;

use crate::support::{Drops, full, now, waiting, woken};

#[test]
fn either_end_closes_and_a_closed_queue_drains() {
    for by_sender in [false, true] {
        let (tx, rx, _) = full([1]);
        assert!(!tx.is_closed() && !rx.is_closed());
        if by_sender {
            tx.close()
        } else {
            rx.close()
        }
        assert!(tx.is_closed() && rx.is_closed());
        assert_eq!(tx.try_send(2), Err(TrySendError::Closed(2)));
        assert_eq!(now(tx.send_first(3)), Err(SendError(3)));
        assert_eq!([now(rx.recv()), now(rx.recv())], [Some(1), None]);
    }
}

#[test]
fn the_last_sender_ends_every_wait() {
    let (tx, rx) = queue::unbounded::<u8>();
    let clone = tx.clone();
    let futures = [(); 2].map(|()| waiting(rx.recv()));
    let mut stream = spawn(rx.clone());
    assert!(stream.poll_next().is_pending());

    drop(tx);
    assert!(!rx.is_closed() && !stream.is_woken());
    drop(clone);
    assert!(stream.is_woken());
    assert_eq!(stream.poll_next(), Poll::Ready(None));
    assert_eq!(futures.map(woken), [None; 2]);
}

#[test]
fn the_last_receiver_drops_pending_values_at_once_despite_tickets() {
    let drops = Drops::default();
    let (tx, rx, [ticket, _other]) = full([drops.value(), drops.value()]);
    let blocked = waiting(tx.send(drops.value()));
    let clone = rx.clone();
    drop(rx);
    assert_eq!(drops.count(), 0);
    drop(clone);
    assert_eq!((drops.count(), tx.len(), tx.capacity()), (2, 0, 2));
    assert_eq!(ticket.revoke().err(), Some(Empty));
    let _handed_back = woken(blocked).unwrap_err();
    assert_eq!(drops.count(), 2);
}

#[test]
fn closed_waits_for_the_close_and_for_nothing_else() {
    let (tx, rx) = queue::unbounded();
    let waits = [(); 2].map(|()| waiting(tx.closed()));
    tx.try_send(1).unwrap();
    assert!(!waits[0].is_woken());
    drop(rx);
    waits.into_iter().for_each(woken);
    now(tx.closed());
}

#[test]
fn a_cancelled_closed_leaves_no_waker_behind() {
    let (tx, _rx) = queue::unbounded::<u8>();
    let mut task = spawn(());
    let mut closed = Box::pin(tx.closed());
    assert!(task.enter(|cx, _| closed.as_mut().poll(cx)).is_pending());
    drop(closed);
    assert_eq!(task.waker_ref_count(), 1);
}

#[test]
fn weak_senders_are_counted_and_keep_nothing_open() {
    let (tx, rx) = queue::unbounded::<u8>();
    let weak = tx.downgrade();
    let spares = [weak.clone(), weak.clone()];
    let upgraded = weak.upgrade().unwrap();
    assert!(upgraded.same_channel(&tx));
    assert!(!upgraded.same_channel(&queue::unbounded().0));
    assert_eq!((tx.strong_count(), tx.weak_count()), (2, 3));
    assert_eq!((weak.strong_count(), weak.weak_count()), (2, 3));
    assert_eq!((rx.sender_strong_count(), rx.sender_weak_count()), (2, 3));

    drop((tx, upgraded, spares));
    assert!(rx.is_closed() && weak.upgrade().is_none());
    assert_eq!((rx.sender_strong_count(), rx.sender_weak_count()), (0, 1));
}

#[test]
fn a_receiver_hears_of_the_close_and_takes_nothing() {
    for by_drop in [false, true] {
        let (tx, rx) = queue::unbounded();
        let (closed, next) = (waiting(rx.closed()), waiting(rx.recv()));
        tx.try_send(1).unwrap();
        assert!(!closed.is_woken() && next.is_woken());
        if by_drop {
            drop(tx)
        } else {
            tx.close()
        }
        woken(closed);
        now(rx.closed());
        assert_eq!(woken(next), Some(1));
    }
}
