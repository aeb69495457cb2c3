//! Times to live.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use revocable::queue::error::TransferError;
use revocable::queue::{self, Empty, Fate, WeakSender};
use revocable::zip::Match;
use revocable::{get_all, lazy_merge, lazy_zip};

use crate::clock::{Clock, timed, with_deadlines};
use crate::rig::{Job, NOTHING, Rig, UNBOUNDED, job};
use crate::support::{offer, waiting, woken};

#[test]
fn it_is_discarded_at_its_deadline_though_nobody_looks() {
    let (clock, q) = timed(1);
    let tracked = q.tx.try_send_tracked(job(1).lives(10)).unwrap();
    let (settled, send) = (waiting(tracked.settled()), waiting(q.tx.send(job(2))));
    clock.pass(9);
    assert!(!settled.is_woken() && !send.is_woken() && q.bin.take().is_empty());
    clock.pass(1);
    assert_eq!(q.bin.take(), [(1, Fate::Expired)]);
    assert!(send.is_woken());
    assert_eq!(woken(settled), Fate::Expired);
}

#[test]
fn no_call_finds_it_however_late_the_timer() {
    let finders: [fn(&Rig) -> bool; 10] = [
        |q| q.rx.try_recv().is_ok(),
        |q| q.rx.try_ready().is_ok(),
        |q| q.rx.blocking_recv_timeout(Duration::ZERO).is_ok(),
        |q| lazy_zip([q.rx.clone()]).try_recv().is_ok(),
        |q| lazy_merge([q.rx.clone()]).try_recv().is_ok(),
        |q| q.keys.revoke(&1).is_ok(),
        |q| !q.tx.revoke_all().is_empty(),
        |q| !q.pending().is_empty(),
        |q| q.tx.capacity() == 0,
        |q| q.force(job(2)) != Ok(None),
    ];
    for finds in finders {
        let (clock, q) = timed(1);
        q.send(job(1).lives(10));
        clock.jump(10);
        assert_eq!(q.bin.take(), []);
        assert!(!finds(&q));
        assert_eq!(q.bin.take(), [(1, Fate::Expired)]);
    }
}

#[test]
fn it_expires_from_under_an_offer_or_a_guard() {
    let (clock, q) = timed(UNBOUNDED);
    let _guard = q.guard(4);
    q.fill([job(1).lives(5), job(2).lives(10), job(3)]);
    let held = q.tx.try_send_tracked(job(4).lives(15)).unwrap();
    let [first, second, third] = [(); 3].map(|()| offer(&q.rx));
    clock.jump(5);
    assert_eq!(first.get(), Err(Empty));
    clock.jump(5);
    assert_eq!(get_all([second, third]), Err(Empty));
    assert_eq!(q.bin.take(), [1, 2].map(|id| (id, Fate::Expired)));
    clock.jump(5);
    assert_eq!((held.fate(), q.drain()), (Some(Fate::Expired), vec![3]));
}

#[test]
fn expiry_wins_a_tie_with_a_delay() {
    let (clock, q) = timed(UNBOUNDED);
    let recv = waiting(q.rx.recv());
    q.send(job(1).delay(10).lives(10));
    clock.pass(10);
    assert!(!recv.is_woken());
    assert_eq!(q.bin.take(), [(1, Fate::Expired)]);
}

#[test]
fn a_life_of_zero_is_over_when_the_send_returns() {
    let (_clock, q) = timed(UNBOUNDED);
    q.send(job(1).lives(0));
    assert_eq!(q.bin.take(), [(1, Fate::Expired)]);
    q.send(job(2)).replace(job(3).lives(0)).unwrap();
    assert_eq!(q.bin.take(), [(3, Fate::Expired)]);
    let transfer = waiting(q.tx.transfer(job(4).lives(0)));
    assert_eq!(
        woken(transfer),
        Err(TransferError::Expired(job(4).lives(0)))
    );
    assert_eq!(
        (q.bin.take(), q.tx.stats().ended(Fate::Expired)),
        (vec![], 3)
    );
}

#[test]
fn no_duration_panics() {
    let (clock, q) = timed(UNBOUNDED);
    clock.pass(1);
    let spans = [u64::MAX, u64::MAX - 1, u64::MAX - 2_000_000].map(Duration::from_nanos);
    for (id, span) in (0..).zip(spans.into_iter().chain([Duration::MAX])) {
        let (delay, time_to_live) = (span, span);
        q.send(Job { delay, ..job(id) });
        q.send(Job {
            time_to_live,
            ..job(id + 10)
        });
    }
    clock.pass(1_000);
    assert_eq!((q.drain(), q.tx.len()), (vec![10, 11, 12, 13], 4));
}

#[test]
fn a_replacement_or_a_newer_value_has_a_life_of_its_own() {
    let (clock, q) = timed(UNBOUNDED);
    let [ticket, ..] = q.fill([job(1).lives(10), job(2).lives(10), job(3)]);
    clock.pass(9);
    ticket.replace(job(1).lives(10)).unwrap();
    q.fill([job(4).key(2), job(5).key(3).lives(5)]);
    clock.pass(9);
    assert_eq!(q.pending(), [1, 4]);
    clock.pass(1);
    assert_eq!(q.pending(), [4]);
}

#[test]
fn a_newer_value_inherits_nothing_from_an_expired_one() {
    let (clock, q) = timed(UNBOUNDED);
    q.send(job(1).lives(10));
    clock.jump(10);
    q.send(job(2).key(1).delay(5));
    assert_eq!(q.bin.take(), [(1, Fate::Expired)]);
    assert_eq!(q.drain(), NOTHING);
}

#[test]
fn the_last_expiry_ends_a_closed_queue() {
    let (clock, q) = timed(UNBOUNDED);
    q.send(job(1).delay(20).lives(10));
    drop(q.tx);
    let recv = waiting(q.rx.recv());
    clock.pass(10);
    assert_eq!(woken(recv), None);
}

#[test]
fn a_matching_zip_is_asked_again_when_its_head_expires() {
    let (clock, q) = timed(UNBOUNDED);
    q.fill([job(1).lives(10), job(2), job(3).lives(5)]);
    let mut zip = lazy_zip([q.rx.clone()]).matching(|[job]| match job.id {
        1 => Match::Wait,
        _ => Match::Take,
    });
    let row = waiting(zip.recv());
    clock.pass(9);
    assert!(!row.is_woken());
    clock.pass(1);
    assert_eq!(woken(row), Some([job(2)]));
}

#[test]
fn on_discard_can_send_again_and_its_panic_spares_the_timer() {
    let clock = Clock::new();
    let _entered = clock.enter();
    let weak = Arc::new(OnceLock::<WeakSender<Job>>::new());
    let own = Arc::clone(&weak);
    let (tx, rx) = with_deadlines(queue::builder().capacity(1))
        .on_discard(move |old, _| {
            let tx = own.get().unwrap().upgrade().unwrap();
            tx.try_send(job(old.id + 1).lives(10)).unwrap();
            std::panic::resume_unwind(Box::new(()));
        })
        .build();
    weak.set(tx.downgrade()).unwrap();
    tx.try_send(job(0).lives(10)).unwrap();
    clock.pass(35);
    assert_eq!(rx.try_recv().unwrap().id, 3);
}
