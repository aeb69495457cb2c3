//! The order of delivery, of waiting senders and of eviction.

use futures::StreamExt;
use revocable::queue::{self, Fate};
use revocable::{lazy_merge, lazy_zip};

use crate::rig::{UNBOUNDED, ids, job, rig, untimed};
use crate::support::{drain, now, offer, send_all, waiting, woken};

#[test]
fn higher_goes_first_and_equals_keep_their_order() {
    let q = rig(UNBOUNDED);
    for (id, priority) in (1..).zip([0, i64::MIN, 1, 0, i64::MAX, 1, -1]) {
        q.send(job(id).priority(priority));
    }
    assert_eq!(q.drain(), [5, 3, 6, 1, 4, 7, 2]);
}

#[test]
fn a_priority_is_anything_that_converts() {
    let (tx, rx) = queue::builder::<u8>().priority(|n| n % 2 == 0).build();
    send_all(&tx, [1, 2, 3, 4]);
    assert_eq!(drain(&rx), [2, 4, 1, 3]);
}

#[test]
fn send_first_goes_to_the_front_of_its_own_priority() {
    let q = rig(UNBOUNDED);
    q.fill([job(1), job(2).priority(1), job(3).priority(-1)]);
    q.tx.try_send_first(job(4)).unwrap();
    now(q.tx.send_first(job(5))).unwrap();
    assert_eq!(q.drain(), [2, 5, 4, 1, 3]);
}

#[test]
fn a_declined_offer_has_its_old_place() {
    let q = rig(UNBOUNDED);
    q.fill([job(1), job(2), job(3)]);
    let offers = [offer(&q.rx), offer(&q.rx)];
    q.send(job(4).priority(1));
    assert_eq!(q.pending(), [4, 1, 2, 3]);
    assert_eq!(q.drain(), [4, 3]);
    let recv = waiting(q.rx.recv());
    drop(offers);
    assert_eq!(woken(recv), Some(job(1)));
}

#[test]
fn senders_get_room_by_priority_then_arrival_with_permits_at_zero() {
    let (tx, rx) = untimed(1).build();
    tx.try_send(job(1)).unwrap();
    let low = waiting(tx.send(job(2).priority(-1)));
    let early = waiting(tx.send(job(3)));
    let permit = waiting(tx.reserve());
    let late = waiting(tx.send(job(4)));
    let high = waiting(tx.send(job(5).priority(1)));

    rx.try_recv().unwrap();
    assert!(!low.is_woken() && !early.is_woken() && !permit.is_woken());
    woken(high).unwrap().revoke().unwrap();
    assert!(!low.is_woken() && !permit.is_woken());
    woken(early).unwrap().revoke().unwrap();
    assert!(!low.is_woken() && !late.is_woken());
    drop(woken(permit));
    assert!(!low.is_woken());
    woken(late).unwrap().revoke().unwrap();
    woken(low).unwrap();
}

#[test]
fn room_is_a_waiters_only_once_it_has_all_it_needs() {
    let q = rig(3);
    q.fill([job(1), job(2)]);
    let heavy = waiting(q.tx.send(job(3).weight(3)));
    assert!(q.tx.try_send(job(4)).is_err());
    q.send(job(5).priority(1));
    assert_eq!((q.take(), q.take()), (5, 1));
    assert!(!heavy.is_woken());

    q.take();
    assert!(q.tx.try_send(job(6).priority(1)).is_err());
    assert_eq!(q.force(job(6).priority(1)), Err(6));
    woken(heavy).unwrap();
}

#[test]
fn force_send_evicts_the_lowest_priority_from_its_front() {
    let q = rig(4);
    q.fill([job(1).priority(1), job(2), job(3), job(4).priority(-1)]);
    let evicted = [5, 6, 7, 8, 9].map(|id| q.force(job(id).priority(1)).unwrap());
    assert_eq!(evicted, [4, 2, 3, 1, 5].map(Some));
    assert_eq!(q.tx.stats().ended(Fate::Evicted), 5);
    assert_eq!(q.bin.take(), []);
}

#[test]
fn force_send_evicts_offered_and_held_values_too() {
    let q = rig(3);
    let _guard = q.guard(2);
    q.fill([job(1), job(2), job(3)]);
    let offer = offer(&q.rx);
    let evicted = [4, 5, 6].map(|id| q.force(job(id)).unwrap());
    assert_eq!(evicted, [1, 2, 3].map(Some));
    assert!(offer.get().is_err());
}

#[test]
fn force_send_evicts_nothing_unless_that_is_enough() {
    let q = rig(2);
    q.fill([job(1), job(2).priority(1)]);
    assert_eq!(q.force(job(3).priority(-1)), Err(3));
    assert_eq!(q.force(job(4).weight(2)), Err(4));
    assert_eq!(q.drain(), [2, 1]);
}

#[test]
fn every_consumer_follows_the_order() {
    let (q, (tx, rx)) = (rig(UNBOUNDED), queue::unbounded());
    for id in 1..=7 {
        q.send(job(id).priority(id.into()));
    }
    tx.try_send('a').unwrap();
    assert_eq!(now(lazy_zip((q.rx.clone(), rx)).next()).unwrap().0.id, 7);
    let pair = lazy_zip([q.rx.clone(), q.rx.clone()]).try_recv();
    assert_eq!(ids(pair.unwrap()), [6, 5]);
    assert_eq!(now(lazy_merge([q.rx.clone()]).next()).unwrap().id, 4);
    assert_eq!(q.rx.blocking_recv().unwrap().id, 3);
    let mut rest = Vec::new();
    assert_eq!(now(q.rx.recv_many(&mut rest, 9)), 2);
    assert_eq!(ids(rest), [2, 1]);
}
