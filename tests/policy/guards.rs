//! One key at a time.

use futures::StreamExt;
use revocable::queue::error::TryRecvError;
use revocable::queue::{self, Fate};
use revocable::zip::Match;
use revocable::{lazy_merge, lazy_zip};

use crate::rig::{NOTHING, UNBOUNDED, job, rig, untimed};
use crate::support::{drain, now, send_all, waiting, woken};

#[test]
fn a_guarded_key_is_held_back_from_every_consumer() {
    let q = rig(2);
    let guard = q.guard(1);
    let (mut zip, mut merge) = (lazy_zip([q.rx.clone()]), lazy_merge([q.rx.clone()]));
    let (row, merged) = (waiting(zip.next()), waiting(merge.next()));
    let (exclusive, offer) = (waiting(q.rx.recv_exclusive()), waiting(q.rx.ready()));

    q.fill([job(1), job(2).key(1)]);
    assert!(!row.is_woken() && !merged.is_woken() && !exclusive.is_woken());
    assert_eq!(q.rx.try_ready().unwrap_err(), TryRecvError::Empty);
    assert_eq!(
        (q.rx.len(), q.rx.capacity(), q.rx.stats().delayed()),
        (1, 1, 0)
    );

    drop(guard);
    assert!(row.is_woken() && merged.is_woken() && !offer.is_woken());
    assert_eq!(woken(exclusive).unwrap().0.id, 2);
}

#[test]
fn a_held_value_holds_up_nothing_and_then_has_its_old_place() {
    let q = rig(UNBOUNDED);
    let guard = q.guard(2);
    q.fill([job(1), job(2), job(3), job(4), job(5).key(2)]);
    assert_eq!(q.pending(), [1, 3, 4, 5]);
    assert_eq!((q.take(), q.take()), (1, 3));
    drop(guard);
    assert_eq!(q.drain(), [5, 4]);
}

#[test]
fn the_guard_outlasts_the_values_that_it_holds_back() {
    let q = rig(UNBOUNDED);
    let guard = q.guard(1);
    assert_eq!(q.keys.get(&1), None);
    q.send(job(1));
    assert_eq!(q.keys.revoke(&1), Ok(job(1)));
    q.send(job(1));
    assert_eq!(q.drain(), NOTHING);
    assert_eq!(q.tx.revoke_if(|_| true), [job(1)]);

    let recv = waiting(q.rx.recv());
    drop(guard);
    assert!(!recv.is_woken());
    q.send(job(1));
    assert_eq!(woken(recv), Some(job(1)));
}

#[test]
fn a_closed_queue_has_not_ended_while_a_value_is_held() {
    let q = rig(UNBOUNDED);
    let guard = q.guard(1);
    q.send(job(1));
    drop(q.tx);
    let [first, second] = [(); 2].map(|()| waiting(q.rx.recv_exclusive()));
    drop(guard);
    assert!(!second.is_woken());
    let (_, _guard) = woken(first).unwrap();
    assert!(woken(second).is_none());
}

#[test]
fn a_guard_keeps_no_consumer() {
    let q = rig(UNBOUNDED);
    let _guard = q.guard(1);
    q.send(job(1));
    drop(q.rx);
    assert!(q.tx.is_closed());
    assert_eq!(q.bin.take(), [(1, Fate::Abandoned)]);
}

#[test]
fn a_cancelled_call_guards_nothing_and_passes_on_its_wake_up() {
    let q = rig(UNBOUNDED);
    let (cancelled, next) = (waiting(q.rx.recv_exclusive()), waiting(q.rx.recv()));
    q.send(job(1));
    drop(cancelled);
    assert_eq!(woken(next), Some(job(1)));
    q.send(job(1));
    assert_eq!(q.drain(), [1]);
}

#[test]
fn without_keys_a_guard_does_nothing() {
    for (tx, rx) in [queue::bounded(2), untimed(2).build()] {
        send_all(&tx, [job(1), job(1)]);
        let (first, _guard) = now(rx.recv_exclusive()).unwrap();
        assert_eq!((first, drain(&rx)), (job(1), vec![job(1)]));
    }
}

#[test]
fn a_matching_zip_waits_for_a_held_value_of_a_closed_queue() {
    let q = rig(UNBOUNDED);
    let guard = q.guard(1);
    q.fill([job(1), job(2)]);
    q.rx.close();
    let mut ones = lazy_zip([q.rx.clone()]).matching(|[job]| match job.id {
        1 => Match::Take,
        _ => Match::Wait,
    });
    let row = waiting(ones.recv());
    drop(guard);
    assert_eq!(woken(row), Some([job(1)]));
    assert_eq!(now(ones.recv()), None);
}
