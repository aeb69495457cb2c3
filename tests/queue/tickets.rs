//! Revoking, peeking and replacing.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use revocable::queue::{self, Empty};

use crate::support::{Drops, drain, full, now, offer, send_all, waiting, woken};

#[test]
fn a_revoked_value_comes_back_once_and_leaves_its_neighbours() {
    let (tx, rx, [_, middle, _]) = full([1, 2, 3]);
    assert!(middle.is_pending());
    assert_eq!(middle.revoke(), Ok(2));
    assert!(!middle.is_pending());
    assert_eq!(middle.revoke(), Err(Empty));
    assert_eq!((tx.len(), tx.capacity()), (2, 1));
    assert_eq!(drain(&rx), [1, 3]);
}

#[test]
fn a_revoke_wakes_a_blocked_sender_at_once() {
    let (tx, rx, [_, last]) = full([1, 2]);
    let blocked = waiting(tx.send(3));
    last.revoke().unwrap();
    woken(blocked).unwrap();
    assert_eq!(drain(&rx), [1, 3]);
}

#[test]
fn peeking_leaves_the_value() {
    let (_tx, rx, [ticket]) = full([String::from("job")]);
    assert_eq!(ticket.peek().as_deref(), Ok("job"));
    assert_eq!(ticket.peek_with(String::len), Ok(3));
    assert_eq!(drain(&rx), ["job"]);
    assert_eq!(ticket.peek(), Err(Empty));
}

#[test]
fn a_spent_ticket_never_touches_a_later_value() {
    let (tx, rx) = queue::bounded(1);
    let mut spent = Vec::new();
    for round in 0..100 {
        let send = [queue::Sender::try_send, queue::Sender::try_send_first][round % 2];
        let ticket = send(&tx, round).unwrap();
        for old in &spent {
            assert_eq!(queue::Ticket::revoke(old), Err(Empty));
            assert_eq!(old.replace(0).unwrap_err().into_inner(), 0);
        }
        if round % 3 == 0 {
            assert_eq!(ticket.revoke(), Ok(round));
        } else {
            assert_eq!(rx.try_recv(), Ok(round));
        }
        spent.push(ticket);
    }
}

#[test]
fn a_ticket_keeps_neither_end_open() {
    let (tx, rx, [ticket]) = full([1]);
    drop(tx);
    assert!(rx.is_closed());
    assert_eq!(ticket.revoke(), Ok(1));
    assert_eq!(now(rx.recv()), None);

    let (tx, rx, [ticket]) = full([1]);
    drop(rx);
    assert!(tx.is_closed());
    assert_eq!(ticket.revoke(), Err(Empty));
}

#[test]
fn tickets_are_equal_when_they_name_one_value() {
    let (_tx, _rx, [first, second]) = full([1, 1]);
    let (_other_tx, _other_rx, [foreign]) = full([1]);
    assert_eq!(first, first.clone());
    assert_ne!(first, second);
    assert_ne!(first, foreign);
    let hasher = RandomState::new();
    let tickets = [&first, &first.clone(), &second, &foreign];
    let hashes = HashSet::from(tickets.map(|ticket| hasher.hash_one(ticket)));
    assert_eq!(hashes.len(), 3);
}

#[test]
fn bulk_revokes_give_queue_order_with_offered_values_included() {
    let (tx, rx) = queue::unbounded();
    send_all(&tx, [2, 3, 4, 5, 6]);
    let [two, three, four] = [(); 3].map(|()| offer(&rx));
    drop((two, four));
    tx.try_send_first(1).unwrap();

    let mut seen = Vec::new();
    let odd = tx.revoke_if(|&value| {
        seen.push(value);
        value % 2 == 1
    });
    assert_eq!((seen, odd), (vec![1, 2, 3, 4, 5, 6], vec![1, 3, 5]));
    assert_eq!(three.get(), Err(Empty));
    assert_eq!(tx.revoke_all(), [2, 4, 6]);
    assert!(tx.revoke_all().is_empty());
}

#[test]
fn revoke_all_frees_every_slot() {
    let (tx, rx, _) = full([1, 2]);
    let blocked = [3, 4].map(|value| waiting(tx.send(value)));
    assert_eq!(tx.revoke_all(), [1, 2]);
    assert!(blocked.map(woken).iter().all(Result::is_ok));
    assert_eq!(drain(&rx), [3, 4]);
}

#[test]
fn a_replacement_keeps_the_place_and_the_ticket() {
    let (tx, rx, [_, middle, _]) = full([1, 2, 3]);
    tx.close();
    assert_eq!(middle.replace(20), Ok(2));
    assert_eq!(middle.peek(), Ok(20));
    assert_eq!(drain(&rx), [1, 20, 3]);
    assert_eq!(middle.replace(200).unwrap_err().into_inner(), 200);
}

#[test]
fn replacing_an_offered_value_frees_the_new_one_and_empties_the_offer() {
    let (_tx, rx, [ticket]) = full([1]);
    let [stale_get, stale_drop] = [1, 2].map(|old| {
        let stale = offer(&rx);
        let consumer = waiting(rx.recv());
        assert_eq!(ticket.replace(old + 1), Ok(old));
        assert!(consumer.is_woken());
        stale
    });

    let fresh = offer(&rx);
    assert_eq!(stale_get.peek(), Err(Empty));
    assert_eq!(stale_get.get(), Err(Empty));
    drop(stale_drop);
    assert!(rx.try_recv().is_err(), "the fresh offer still hides it");
    assert_eq!(fresh.get(), Ok(3));
}

#[test]
fn a_guard_revokes_when_dropped_unless_disarmed() {
    let drops = Drops::default();
    let (_tx, rx, [dropped, disarmed]) = full([drops.value(), drops.value()]);
    let guard = dropped.revoke_on_drop();
    assert!(guard.is_pending());
    drop(guard);
    let ticket = disarmed.revoke_on_drop().disarm();
    assert!(ticket.is_pending());
    assert_eq!((drops.count(), rx.len()), (1, 1));
}
