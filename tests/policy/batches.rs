//! `recv_batch`.

use std::time::Duration;

use revocable::queue::{self, Receiver};

use crate::clock::{Clock, timed};
use crate::fates::both_kinds;
use crate::rig::{Job, NOTHING, UNBOUNDED, ids, job, ms, rig};
use crate::support::{now, offer, send_all, waiting, woken};

/// Lingers for 10 ms.
async fn batch(rx: &Receiver<Job>, limit: usize) -> Vec<u32> {
    let mut buffer = vec![job(0)];
    let count = rx.recv_batch(&mut buffer, limit, ms(10)).await;
    assert_eq!(buffer.len(), 1 + count);
    ids(buffer.split_off(1))
}

#[test]
fn it_takes_in_order_up_to_the_first_that_does_not_fit_and_one_at_least() {
    let q = rig(UNBOUNDED);
    q.fill([job(1).weight(2), job(2).weight(9), job(3), job(4).weight(3)]);
    q.send(job(5).priority(1));
    assert_eq!(now(batch(&q.rx, 0)), NOTHING);
    assert_eq!(now(batch(&q.rx, 4)), [5, 1]);
    assert_eq!(now(batch(&q.rx, 4)), [2]);
    assert_eq!(now(batch(&q.rx, 4)), [3, 4]);
    assert_eq!(now(batch(&q.rx, 0)), NOTHING);
    let last = waiting(batch(&q.rx, 4));
    q.rx.close();
    assert_eq!(woken(last), NOTHING);
}

#[test]
fn it_is_woken_only_once_the_limit_is_ready() {
    let clock = Clock::new();
    let _entered = clock.enter();
    for (tx, rx) in both_kinds(64) {
        send_all(&tx, [job(1), job(2), job(3)]);
        let (_offer, task) = (offer(&rx), waiting(batch(&rx, 5)));
        send_all(&tx, [job(4), job(5)]);
        assert!(!task.is_woken());
        send_all(&tx, [job(6)]);
        assert_eq!(woken(task), [2, 3, 4, 5, 6]);
    }
}

#[test]
fn delayed_and_held_values_count_once_they_are_ready() {
    let (clock, q) = timed(UNBOUNDED);
    let _entered = clock.enter();
    let guard = q.guard(3);
    q.fill([job(1), job(2).delay(5).weight(2), job(3).weight(2)]);
    let task = waiting(batch(&q.rx, 5));
    clock.pass(5);
    assert!(!task.is_woken());
    drop(guard);
    assert_eq!(woken(task), [1, 3, 2]);
}

#[test]
fn the_linger_runs_from_the_first_value_that_it_finds() {
    let clock = Clock::new();
    let _entered = clock.enter();
    for (tx, rx) in both_kinds(UNBOUNDED) {
        let mut task = waiting(batch(&rx, 9));
        clock.pass(100);
        let [first] = send_all(&tx, [job(1)]);
        assert!(task.is_woken() && task.poll().is_pending());
        clock.pass(9);
        send_all(&tx, [job(2), job(3)]);
        first.revoke().unwrap();
        assert!(!task.is_woken() && task.poll().is_pending());
        clock.pass(1);
        assert_eq!(woken(task), [2, 3]);
    }
}

#[test]
fn if_all_its_values_go_it_waits_anew() {
    let clock = Clock::new();
    let _entered = clock.enter();
    for is_polled_between in [false, true] {
        let (tx, rx) = queue::unbounded();
        send_all(&tx, [job(1)]);
        let mut task = waiting(batch(&rx, 9));
        clock.pass(9);
        assert_eq!(rx.try_recv(), Ok(job(1)));
        if is_polled_between {
            assert!(task.poll().is_pending());
        }
        clock.pass(1);
        send_all(&tx, [job(2)]);
        assert!(task.is_woken() && task.poll().is_pending());
        clock.pass(9);
        assert!(!task.is_woken());
        clock.pass(1);
        assert_eq!(woken(task), [2]);
    }
}

#[test]
fn it_stops_lingering_once_no_more_can_come() {
    let clock = Clock::new();
    let _entered = clock.enter();
    for cause in ["closed", "full", "a sender waits"] {
        let q = rig(3);
        q.send(job(1));
        let task = waiting(batch(&q.rx, 9));
        let _send = (cause == "a sender waits").then(|| waiting(q.tx.send(job(2).weight(3))));
        let _permits = (cause == "full").then(|| q.tx.try_reserve_many(2));
        if cause == "closed" {
            q.rx.close();
        }
        assert_eq!(woken(task), [1], "{cause}");
    }
}

#[test]
fn other_consumers_are_woken_for_what_it_lingers_over() {
    let clock = Clock::new();
    let _entered = clock.enter();
    for (tx, rx) in both_kinds(UNBOUNDED) {
        let (mut task, recv) = (waiting(batch(&rx, 9)), waiting(rx.recv()));
        send_all(&tx, [job(1)]);
        assert!(!recv.is_woken() && task.poll().is_pending());
        assert_eq!(woken(recv), Some(job(1)));
        assert!(task.poll().is_pending());
        drop(tx);
        assert_eq!(woken(task), NOTHING);
    }
}

#[test]
fn of_two_that_linger_each_is_woken_at_its_own_limit() {
    let clock = Clock::new();
    let _entered = clock.enter();
    for limits in [[2, 9], [9, 2]] {
        let q = rig(UNBOUNDED);
        q.send(job(1));
        let mut tasks = limits.map(|limit| (limit, waiting(batch(&q.rx, limit))));
        tasks.sort_by_key(|task| task.0);
        let [(_, small), (_, mut large)] = tasks;
        q.send(job(2));
        assert_eq!(woken(small), [1, 2]);
        q.send(job(3));
        assert!(large.poll().is_pending());
        q.send(job(4));
        assert!(!large.is_woken());
        q.send(job(5).weight(7));
        assert_eq!(woken(large), [3, 4, 5]);
    }
}

#[test]
fn cancelling_loses_no_value_and_no_wake_up() {
    let clock = Clock::new();
    let _entered = clock.enter();
    for (tx, rx) in both_kinds(UNBOUNDED) {
        let (cancelled, next) = (waiting(batch(&rx, 9)), waiting(rx.recv()));
        send_all(&tx, [job(1)]);
        drop(cancelled);
        drop(waiting(batch(&rx, 9)));
        assert_eq!(woken(next), Some(job(1)));
    }
}

#[test]
fn a_linger_may_be_zero_or_for_ever() {
    let (q, mut buffer) = (rig(UNBOUNDED), Vec::new());
    q.fill([job(1), job(2)]);
    assert_eq!(
        now(q.rx.recv_batch(&mut buffer, usize::MAX, Duration::ZERO)),
        2
    );

    let clock = Clock::new();
    let _entered = clock.enter();
    q.send(job(3));
    let task = waiting(q.rx.recv_batch(&mut buffer, usize::MAX, Duration::MAX));
    clock.pass(365 * 24 * 60 * 60 * 1_000);
    assert!(!task.is_woken());
    q.send(job(4).weight(usize::MAX));
    assert_eq!(woken(task), 1);
}

#[test]
fn a_loop_of_ready_calls_yields_to_other_tasks() {
    let q = rig(UNBOUNDED);
    (0..10_000).for_each(|id| _ = q.send(job(id)));
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    runtime.unwrap().block_on(async {
        drop(waiting(async { while batch(&q.rx, 1).await.len() == 1 {} }));
        let left = q.rx.len();
        tokio::task::yield_now().await;
        drop(waiting(async {
            while q.rx.recv_exclusive().await.is_some() {}
        }));
        assert!((1..left).contains(&q.rx.len()) && left < 10_000);
    });
}
