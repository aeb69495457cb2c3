//! Reserved slots, and closing while they are out.

use revocable::queue;
use revocable::queue::error::{SendError, TryRecvError, TrySendError};

use crate::support::{Drops, drain, full, now, waiting, woken};

#[test]
fn a_permit_holds_a_slot_and_gives_a_ticket() {
    let (tx, rx) = queue::bounded(2);
    let permit = now(tx.reserve()).unwrap();
    tx.try_send(1).unwrap();
    assert_eq!((tx.capacity(), tx.len()), (0, 1));
    assert_eq!(tx.try_reserve().err(), Some(TrySendError::Full(())));
    assert_eq!(permit.send(2).peek(), Ok(2));
    assert_eq!(drain(&rx), [1, 2]);
    assert_eq!(tx.capacity(), 2);
}

#[test]
fn a_dropped_permit_wakes_the_next_sender() {
    let (tx, _rx) = queue::bounded(1);
    let permit = tx.try_reserve().unwrap();
    let next = waiting(tx.send(1));
    drop(permit);
    woken(next).unwrap();
}

#[test]
fn reserve_many_collects_slots_ahead_of_later_senders() {
    let (tx, rx, _) = full([1, 2, 3]);
    rx.try_recv().unwrap();
    let many = waiting(tx.reserve_many(3));
    let later = waiting(tx.send(9));
    rx.try_recv().unwrap();
    assert!(!many.is_woken());
    rx.try_recv().unwrap();

    let mut permits = woken(many).unwrap();
    assert_eq!(permits.len(), 3);
    permits.next().unwrap().send(4);
    assert!(!later.is_woken());
    drop(permits);
    woken(later).unwrap();
    assert_eq!(tx.capacity(), 1);
    assert_eq!(drain(&rx), [4, 9]);
}

#[test]
fn a_cancelled_reserve_many_passes_on_what_it_had_collected() {
    let (tx, rx, _) = full([1, 2, 3]);
    let many = waiting(tx.reserve_many(3));
    let later = waiting(tx.reserve());
    rx.try_recv().unwrap();
    rx.try_recv().unwrap();
    drop(many);
    let _permit = woken(later).unwrap();
    assert_eq!(tx.capacity(), 1);
}

#[test]
fn reserving_none_or_more_than_the_capacity_does_not_wait() {
    let (tx, _rx) = queue::bounded::<u8>(2);
    assert_eq!(now(tx.reserve_many(3)).err(), Some(SendError(())));
    assert_eq!(tx.try_reserve_many(3).err(), Some(TrySendError::Full(())));
    let all = tx.try_reserve_many(2).unwrap();
    let _in_line = waiting(tx.reserve());
    assert_eq!(now(tx.reserve_many(0)).unwrap().count(), 0);
    assert_eq!(all.count(), 2);
}

#[test]
fn an_owned_permit_gives_its_sender_back() {
    let (tx, rx) = queue::bounded(1);
    let permit = now(tx.clone().reserve_owned()).unwrap();
    let Err(TrySendError::Full(tx)) = tx.try_reserve_owned() else {
        panic!("the permit holds the only slot");
    };
    let permit = permit.release().try_reserve_owned().unwrap();
    let (ticket, sender) = permit.send(1);
    assert_eq!(ticket.revoke(), Ok(1));
    drop(sender.try_reserve_owned().unwrap());
    assert_eq!((tx.capacity(), rx.sender_strong_count()), (1, 1));
}

#[test]
fn owned_permits_know_their_queue() {
    let ((tx, _rx), (other, _other_rx)) = (queue::bounded::<u8>(2), queue::bounded(1));
    let [first, second, foreign] =
        [&tx, &tx, &other].map(|tx| tx.clone().try_reserve_owned().unwrap());
    assert!(first.same_channel(&second) && !first.same_channel(&foreign));
    assert!(first.same_channel_as_sender(&tx) && !first.same_channel_as_sender(&other));
}

#[test]
fn a_closed_queue_waits_for_its_permits() {
    let (tx, rx) = queue::bounded(3);
    let (used, unused) = (tx.try_reserve().unwrap(), tx.try_reserve().unwrap());
    rx.close();
    assert_eq!(tx.try_reserve().err(), Some(TrySendError::Closed(())));
    assert_eq!(
        (rx.try_recv(), rx.capacity()),
        (Err(TryRecvError::Empty), 1)
    );

    let [first, second, third] = [(); 3].map(|()| waiting(rx.recv()));
    used.send(1);
    assert_eq!(woken(first), Some(1));
    assert!(!second.is_woken());
    drop(unused);
    assert_eq!([woken(second), woken(third)], [None; 2]);
}

#[test]
fn a_value_sent_by_permit_after_the_last_receiver_is_dropped_at_once() {
    let drops = Drops::default();
    let (tx, rx) = queue::bounded(1);
    let permit = tx.try_reserve().unwrap();
    drop(rx);
    tx.close();
    let ticket = permit.send(drops.value());
    assert_eq!((drops.count(), ticket.is_pending()), (1, false));
    assert_eq!((tx.len(), tx.capacity()), (0, 1));
}

#[test]
fn a_forgotten_permit_does_not_outlast_the_senders() {
    let (tx, rx) = queue::bounded::<u8>(1);
    std::mem::forget(tx.try_reserve().unwrap());
    let consumer = waiting(rx.recv());
    drop(tx);
    assert_eq!(woken(consumer), None);
}

#[test]
fn a_closed_queue_still_counts_its_values_and_permits_against_its_capacity() {
    let (tx, rx) = queue::bounded(8);
    tx.try_send(1).unwrap();
    let permits = tx.try_reserve_many(2).unwrap();
    rx.close();
    assert_eq!((rx.capacity(), rx.max_capacity()), (5, 8));
    drop(permits);
    assert_eq!((tx.capacity(), tx.max_capacity()), (7, 8));
}
