//! Work that would take hours if it were quadratic.

use revocable::queue::{self, Fate};

use crate::fates::both_kinds;
use crate::rig::{Job, UNBOUNDED, job, rig, untimed};
use crate::support::{drain, now, scattered, waiting, woken};

const MANY: usize = 100_000;

fn scattered_ids() -> impl Iterator<Item = u32> {
    scattered(MANY).map(|id| id as u32)
}

#[test]
fn distinct_priorities_are_sent_looked_at_evicted_and_taken() {
    let (tx, rx) = untimed(MANY / 2).build();
    for id in scattered_ids() {
        _ = tx.force_send(job(id).priority(id.into()));
        assert!(tx.peek_all(|jobs| jobs.next().unwrap().id >= id));
    }
    let highest = (MANY as u32 / 2..MANY as u32).rev();
    assert!(rx.try_iter().map(|job| job.id).eq(highest));
}

#[test]
fn guards_let_go_of_their_keys_in_any_order() {
    let (tx, rx, _) = queue::builder::<usize>().build_keyed(|&key| key);
    let guard = |key| {
        tx.try_send(key).unwrap();
        let guard = now(rx.recv_exclusive());
        tx.try_send(key).unwrap();
        guard
    };
    let mut guards = Vec::from_iter((0..MANY).map(guard));
    scattered(MANY).for_each(|key| guards[key] = None);
    assert!(drain(&rx).into_iter().eq(0..MANY));
}

#[test]
fn waiting_senders_are_cancelled_and_served_by_priority() {
    let q = rig(1);
    q.send(job(u32::MAX));
    let send = |id: u32| Some(waiting(q.tx.send(job(id).priority(id.into()))));
    let mut sends = Vec::from_iter((0..MANY as u32).map(send));
    scattered(MANY)
        .filter(|id| id % 8 > 0)
        .for_each(|id| sends[id] = None);
    for send in sends.into_iter().rev().flatten() {
        q.take();
        woken(send).unwrap();
    }
    assert_eq!(q.drain(), [0]);
}

#[test]
fn senders_that_wait_with_one_key_follow_each_other_in() {
    let q = rig(1);
    q.send(job(u32::MAX));
    let sends = Vec::from_iter((0..MANY as u32).map(|id| waiting(q.tx.send(job(id).key(0)))));
    q.take();
    sends.into_iter().for_each(|send| _ = woken(send).unwrap());
    assert_eq!(q.drain(), [MANY as u32 - 1]);
}

#[test]
fn a_look_at_the_first_few_does_not_cost_the_whole_queue() {
    for (tx, _rx) in both_kinds(UNBOUNDED) {
        let first = tx.try_send(job(0)).unwrap();
        for id in 1..MANY as u32 {
            tx.try_send(job(id)).unwrap();
            assert_eq!(tx.peek_all(|jobs| jobs.nth(1).copied()), Some(job(1)));
            assert_eq!(first.position(), Ok(0));
        }
    }
}

#[test]
fn tracked_keys_are_superseded_and_abandoned() {
    let (tx, rx, _) = queue::builder::<Job>().build_keyed(|job| job.key);
    let tracked = Vec::from_iter((0..MANY as u32).map(|id| tx.try_send_tracked(job(id)).unwrap()));
    scattered_ids()
        .filter(|id| id % 2 == 0)
        .for_each(|id| _ = tx.try_send(job(id)));
    drop(rx);
    let fates = [Fate::Superseded, Fate::Abandoned]
        .map(Some)
        .into_iter()
        .cycle();
    assert!(
        tracked
            .iter()
            .map(|tracked| tracked.fate())
            .eq(fates.take(MANY))
    );
}

#[cfg(feature = "tokio")]
#[test]
fn distinct_deadlines_are_revoked_and_met() {
    let clock = crate::clock::Clock::new();
    let _entered = clock.enter();
    let (tx, rx) = crate::clock::with_deadlines(queue::builder()).build();
    for id in scattered_ids() {
        let due = u64::from(id) + 1;
        let ticket = tx.try_send(job(id).delay(due).lives(2 * due)).unwrap();
        if id % 2 == 1 {
            ticket.revoke().unwrap();
        }
    }
    clock.jump(MANY as u64);
    let unexpired = (MANY as u32 / 2..MANY as u32).step_by(2);
    assert!(rx.try_iter().map(|job| job.id).eq(unexpired));
}
