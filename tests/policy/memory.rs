//! Memory follows what is pending. The allocator counts this thread only.

use allocation_counter::measure;
use revocable::queue::{self, Builder, Keys, Receiver, Sender};

use crate::rig::{Job, UNBOUNDED, job, untimed};
use crate::support::{now, waiting};

/// A queue keeps a few buffers of a fixed size. A leak of two bytes for each value would show.
const MANY: u32 = 50_000;
const BYTES_KEPT: i64 = 100_000;

#[track_caller]
fn assert_small_after(
    builder: Builder<Job>,
    work: impl FnOnce(&Sender<Job>, &Receiver<Job>, &Keys<u32, Job>),
) {
    let mut ends = None;
    let usage = measure(|| {
        let (tx, rx, keys) = ends.insert(builder.on_discard(|_, _| ()).build_keyed(|job| job.key));
        work(tx, rx, keys);
    });
    assert!(usage.bytes_current < BYTES_KEPT, "{usage:?}");
}

#[test]
fn a_builder_without_a_policy_makes_a_plain_queue() {
    let mut ends = None;
    let idle = measure(|| ends = Some(queue::builder::<u64>().capacity(8).build()));
    assert!(idle.bytes_current <= 1_000);
    let (tx, rx) = ends.unwrap();
    let flow = || {
        for value in 0..100 {
            tx.try_send(value).unwrap();
            assert_eq!((rx.try_recv(), rx.stats().pending()), (Ok(value), 0));
        }
    };
    flow();
    assert_eq!(measure(flow).count_total, 0);
}

#[test]
fn nothing_is_left_of_a_burst_of_keys_priorities_and_tracked_values() {
    for sharing in [1, 2, MANY / 5] {
        assert_small_after(untimed(UNBOUNDED), |tx, rx, _| {
            for id in 0..MANY {
                tx.try_send_tracked(job(id).priority((id / sharing).into()))
                    .unwrap();
            }
            assert_eq!(rx.try_iter().count(), MANY as usize);
        });
    }
}

#[test]
fn churn_behind_a_value_that_stays_leaves_nothing() {
    assert_small_after(untimed(UNBOUNDED), |tx, _, keys| {
        let stays = tx.try_send_tracked(job(0)).unwrap();
        for id in 1..MANY {
            tx.try_send_tracked(job(id)).unwrap();
            let newer = tx.try_send_tracked(job(id)).unwrap();
            drop([newer.settled(), stays.settled()].map(waiting));
            keys.revoke(&id).unwrap();
        }
    });
}

#[test]
fn nothing_is_left_of_guards_and_what_they_held() {
    assert_small_after(untimed(UNBOUNDED), |tx, rx, _| {
        let guard = |id| {
            tx.try_send(job(id)).unwrap();
            let guard = now(rx.recv_exclusive());
            (id % 2 == 0).then(|| tx.try_send(job(id)));
            guard
        };
        drop(Vec::from_iter((0..MANY).map(guard)));
        assert_eq!(tx.revoke_all().len(), MANY as usize / 2);
    });
}

#[test]
fn nothing_is_left_of_senders_that_waited() {
    assert_small_after(untimed(1), |tx, _, _| {
        tx.try_send(job(0)).unwrap();
        let send = |id: u32| waiting(tx.send(job(id).priority(id.into())));
        drop(Vec::from_iter((1..MANY).map(send)));
    });
}

#[test]
fn nothing_is_left_of_a_mass_eviction() {
    assert_small_after(untimed(MANY as usize), |tx, _, _| {
        (1..MANY).for_each(|id| _ = tx.try_send(job(id)));
        tx.force_send(job(0).weight(usize::MAX)).unwrap();
        assert_eq!(tx.len(), 1);
    });
}

#[cfg(feature = "tokio")]
#[test]
fn nothing_is_left_of_deadlines_met_or_revoked() {
    let clock = crate::clock::Clock::new();
    let _entered = clock.enter();
    let builder = crate::clock::with_deadlines(untimed(MANY as usize));
    assert_small_after(builder, |tx, rx, _| {
        for id in 0..MANY {
            let due = u64::from(id) + 1;
            let ticket = match id % 2 {
                0 => tx.try_send(job(id).delay(due).lives(2 * due)),
                _ => tx.try_send(job(id).delay(1 << 30).lives(1 << 31)),
            };
            (id % 2 == 1).then(|| ticket.unwrap().revoke());
        }
        clock.jump(MANY.into());
        assert_eq!(rx.try_iter().count(), MANY as usize / 4);
    });
}

/// No look at the clock ever reaches them.
#[cfg(feature = "tokio")]
#[test]
fn deadlines_that_are_revoked_behind_the_next_one_take_no_memory() {
    for at_once in 1..=3 {
        let (_clock, q) = crate::clock::timed(UNBOUNDED);
        q.send(job(0).delay(1).lives(2));
        let usage = measure(|| {
            for _ in 0..500 {
                let tickets = (1..=at_once).map(|id| q.send(job(id).delay(3).lives(4)));
                for ticket in Vec::from_iter(tickets) {
                    ticket.revoke().unwrap();
                }
            }
        });
        assert!(usage.bytes_max < 16_000, "{at_once} at once: {usage:?}");
    }
}
