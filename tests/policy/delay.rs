//! Values that are not yet due.

use std::time::Duration;

use futures::StreamExt;
use revocable::queue::error::TryRecvError;
use revocable::{lazy_merge, lazy_zip};

use crate::clock::timed;
use crate::rig::{Job, NOTHING, UNBOUNDED, ids, job};
use crate::support::{now, offer, waiting, woken};

#[test]
fn a_delayed_value_takes_room_and_is_revocable_but_holds_up_nothing() {
    let (_clock, q) = timed(4);
    let [late, ..] = q.fill([
        job(1).delay(9).priority(1).weight(2),
        job(2).delay(5),
        job(3),
    ]);
    assert_eq!(
        (q.tx.len(), q.tx.capacity(), q.tx.stats().delayed()),
        (3, 0, 2)
    );
    assert_eq!((q.pending(), late.position()), (vec![3, 2, 1], Ok(2)));
    assert_eq!(q.drain(), [3]);
    assert_eq!(late.revoke().unwrap().id, 1);
    assert_eq!((q.tx.capacity(), q.tx.stats().delayed()), (3, 1));
}

#[test]
fn consumers_are_woken_when_it_is_due_and_no_sooner() {
    let (clock, q) = timed(UNBOUNDED);
    let (mut zip, mut merge) = (lazy_zip([q.rx.clone()]), lazy_merge([q.rx.clone()]));
    let (row, merged) = (waiting(zip.next()), waiting(merge.next()));
    let (first, second) = (waiting(q.rx.recv()), waiting(q.rx.recv()));
    q.send(job(1).delay(10));
    clock.pass(9);
    assert!(!row.is_woken() && !merged.is_woken() && !first.is_woken());
    clock.pass(1);
    assert!(row.is_woken() && merged.is_woken() && !second.is_woken());
    assert_eq!(woken(first).unwrap().id, 1);
}

#[test]
fn when_due_it_joins_the_back_of_its_priority_however_late_the_timer() {
    let (clock, q) = timed(UNBOUNDED);
    q.fill([job(1).delay(7), job(2).delay(5), job(3).delay(5), job(4)]);
    q.tx.try_send_first(job(5).delay(5)).unwrap();
    q.send(job(6).delay(8).priority(1));
    clock.jump(100);
    q.send(job(7));
    assert_eq!(q.drain(), [6, 4, 2, 3, 5, 1, 7]);
}

#[test]
fn its_clock_starts_when_it_enters() {
    let (clock, q) = timed(1);
    q.send(job(1));
    let send = waiting(q.tx.send(job(2).delay(10).lives(11)));
    q.take();
    clock.pass(50);
    woken(send).unwrap();
    clock.pass(9);
    assert_eq!(q.drain(), NOTHING);
    clock.pass(1);
    assert_eq!(q.drain(), [2]);
}

#[test]
fn a_closed_queue_has_not_ended_while_one_is_to_come() {
    let (clock, q) = timed(UNBOUNDED);
    let delay = Duration::MAX;
    let [_, never] = q.fill([job(1).delay(10), Job { delay, ..job(2) }]);
    drop(q.tx);
    assert_eq!(q.rx.try_recv(), Err(TryRecvError::Empty));
    let (first, second) = (waiting(q.rx.recv()), waiting(q.rx.recv()));
    clock.pass(10);
    assert_eq!(woken(first).unwrap().id, 1);
    clock.pass(1_000_000);
    assert!(!second.is_woken());
    never.revoke().unwrap();
    assert_eq!(woken(second), None);
}

#[test]
fn nor_has_a_zip_or_a_merge_of_it() {
    let (clock, q) = timed(UNBOUNDED);
    q.fill([job(1), job(2).delay(5), job(3).delay(10), job(4).delay(15)]);
    drop(q.tx);
    let mut pairs = lazy_zip([q.rx.clone(), q.rx.clone()]);
    let pair = waiting(pairs.recv());
    clock.pass(5);
    assert_eq!(ids(woken(pair).unwrap()), [1, 2]);

    let mut merge = lazy_merge([q.rx.clone()]).biased();
    let merged = waiting(merge.recv());
    clock.pass(5);
    assert_eq!(woken(merged).unwrap().id, 3);
    assert_eq!(now(pairs.recv()), None, "one value is no pair");
    assert_eq!(merge.try_recv(), Err(TryRecvError::Empty));
    clock.pass(5);
    assert_eq!(merge.try_recv().unwrap().id, 4);
    assert_eq!(merge.try_recv(), Err(TryRecvError::Disconnected));
}

#[test]
fn replace_debounces_and_hastens() {
    let (clock, q) = timed(UNBOUNDED);
    let ticket = q.send(job(1));
    let offer = offer(&q.rx);
    let recv = waiting(q.rx.recv());
    for id in 2..5 {
        ticket.replace(job(id).delay(10)).unwrap();
        clock.pass(9);
    }
    assert!(offer.get().is_err() && !recv.is_woken());
    ticket.replace(job(5)).unwrap();
    assert_eq!(woken(recv), Some(job(5)));

    let [ticket, _] = q.fill([job(6).delay(10), job(7)]);
    ticket.replace(job(8)).unwrap();
    assert_eq!(q.drain(), [7, 8]);
}

#[test]
fn a_newer_value_of_a_key_has_the_earlier_due_time() {
    let (clock, q) = timed(UNBOUNDED);
    q.fill([job(1).delay(10), job(2).delay(10), job(3).delay(50), job(4)]);
    clock.pass(5);
    q.fill([
        job(5).key(1).delay(99),
        job(6).key(3).delay(5),
        job(7).key(4).delay(99),
    ]);
    assert_eq!(q.drain(), [7]);
    clock.pass(5);
    assert_eq!(q.drain(), [5, 2, 6]);
}

#[test]
fn a_guarded_keys_value_needs_both_its_time_and_the_guards_end() {
    let (clock, q) = timed(UNBOUNDED);
    let (first, second) = (q.guard(1), q.guard(2));
    q.fill([job(1).delay(5), job(2).delay(10)]);
    let recv = waiting(q.rx.recv());
    drop(second);
    clock.pass(5);
    assert!(!recv.is_woken());
    clock.pass(5);
    assert!(recv.is_woken());
    drop(first);
    assert_eq!(q.drain(), [1, 2]);
}

#[test]
fn force_send_evicts_by_priority_and_then_due_values_before_delayed() {
    let (_clock, q) = timed(5);
    q.fill([
        job(1).delay(9),
        job(2).delay(5),
        job(3),
        job(4).delay(99).priority(-1),
    ]);
    q.send(job(5).delay(1).priority(2));
    let evicted = [6, 7, 8, 9].map(|id| q.force(job(id).priority(1)).unwrap());
    assert_eq!(evicted, [4, 3, 2, 1].map(Some));
    assert_eq!(q.force(job(10).priority(1).weight(5)), Err(10));
}
