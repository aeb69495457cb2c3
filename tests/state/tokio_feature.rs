//! Watches, timers and the co-operative budget.

use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures::FutureExt;
use revocable::{Condition, event_state};
use tokio::sync::{mpsc, watch};
use tokio::task::coop;
use tokio::time::{Instant, advance, timeout};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready, assert_ready_err, assert_ready_ok};

use crate::support::{active, assert_waits, failure, links, now, stream, watched};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn a_watch_starts_from_its_current_value_and_needs_no_runtime() {
    let (health, condition) = watched(true);
    let state = event_state([condition]);
    let mut lost = spawn(active(&state).lost());
    assert_pending!(lost.poll());
    health.send_replace(false);
    assert!(lost.is_woken());
    assert_ready!(lost.poll());

    let mut wait = spawn(state.all_active());
    assert_pending!(wait.poll());
    health.send_replace(true);
    assert!(wait.is_woken());
    assert_ready_ok!(wait.poll());
}

#[test]
fn a_closed_watch_is_inactive_for_good_whatever_it_holds() {
    let (health, condition) = watched(true);
    let state = event_state([condition.named("cache")]);
    let active = active(&state);
    drop(health);
    assert!(!active.is_current());
    assert_eq!(failure(&state).names(), ["cache"]);

    let (_, closed_from_the_start) = watched(true);
    failure(&event_state([closed_from_the_start]));
}

#[test]
fn a_watch_hides_a_drop_that_is_overwritten_unread() {
    let (health, condition) = watched(true);
    let active = active(&event_state([condition]));
    health.send_replace(false);
    health.send_replace(true);
    assert!(active.is_current());
}

#[test]
fn a_dropped_state_lets_go_of_its_watch() {
    let (health, condition) = watched(false);
    let state = event_state([condition]);
    assert_waits(state.all_active());
    drop(state);
    assert!(health.is_closed());
}

#[tokio::test]
async fn the_budget_does_not_stop_a_drain_at_a_stale_true() {
    let (sender, mut receiver) = mpsc::unbounded_channel();
    let readings = futures::stream::poll_fn(move |cx| receiver.poll_recv(cx));
    let state = event_state([Condition::from_stream(readings)]);
    for reading in [true; 500].into_iter().chain([false]) {
        sender.send(reading).unwrap();
    }
    assert_waits(state.all_active());
}

#[tokio::test]
async fn a_task_that_is_out_of_budget_still_drains_a_revocable_queue() {
    let (sender, receiver) = revocable::queue::unbounded();
    let state = event_state([Condition::from_stream(receiver).initially(|| true)]);
    for reading in [true; 500].into_iter().chain([false]) {
        sender.try_send(reading).unwrap();
    }
    while coop::consume_budget().now_or_never().is_some() {}
    assert_eq!(state.inactive(), ["#0"]);
}

#[tokio::test]
async fn a_task_that_is_out_of_budget_still_sees_a_watch_change() {
    let (health, condition) = watched(true);
    let active = event_state([condition]).await.unwrap();
    while coop::consume_budget().now_or_never().is_some() {}
    health.send_replace(false);
    assert!(!active.is_current());
}

async fn assert_yields(mut step: impl AsyncFnMut()) {
    let other = tokio::spawn(async {});
    for _ in 0..5000 {
        step().await;
    }
    assert!(other.is_finished());
}

#[tokio::test]
async fn always_ready_loops_yield() {
    let ([a], state) = links();
    a.up();
    assert_yields(async || drop(state.all_active().await)).await;
    assert_yields(async || drop(state.stable_for(Duration::ZERO).await)).await;
    assert_yields(async || drop(state.while_active(async {}).await)).await;
    let active = state.all_active().await.unwrap();
    drop(a);
    assert_yields(async || drop(active.lost().await)).await;
    assert_yields(async || drop(state.all_active().await)).await;
}

#[tokio::test]
async fn a_watch_that_changes_without_pause_does_not_starve_a_wait() {
    let (load, receiver) = watch::channel(0_u64);
    let state = event_state([Condition::from_watch(receiver, |_| true)]);
    let stop = Arc::new(AtomicBool::new(false));
    let stopped = stop.clone();
    let writer = std::thread::spawn(move || {
        while !stopped.load(Ordering::Relaxed) {
            load.send_modify(|load| *load += 1);
        }
    });
    for _ in 0..200 {
        let active = timeout(30 * SECOND, state.all_active()).await;
        assert!(active.unwrap().unwrap().is_current());
    }
    stop.store(true, Ordering::Relaxed);
    writer.join().unwrap();
}

#[tokio::test(start_paused = true)]
async fn stable_for_counts_from_the_rise() {
    let ([a], state) = links();
    let start = Instant::now();
    let wait = tokio::spawn(state.stable_for(5 * SECOND));
    tokio::time::sleep(7 * SECOND).await;
    a.up();
    assert!(wait.await.unwrap().unwrap().is_current());
    assert_eq!(start.elapsed(), 12 * SECOND);
}

#[tokio::test(start_paused = true)]
async fn stable_for_starts_again_after_a_drop_between_two_polls() {
    let ([a], state) = links();
    a.up();
    let mut wait = spawn(state.stable_for(5 * SECOND));
    assert_pending!(wait.poll());
    advance(4 * SECOND).await;
    a.down();
    a.up();
    assert!(wait.is_woken());
    assert_pending!(wait.poll());
    advance(4 * SECOND).await;
    assert_pending!(wait.poll());
    advance(SECOND).await;
    assert!(wait.is_woken());
    let active = assert_ready_ok!(wait.poll());

    a.down();
    assert!(!active.is_current());
    assert!(!wait.is_woken(), "a finished wait is on no list");
}

#[tokio::test(start_paused = true)]
async fn stable_for_reads_a_backlog_before_it_trusts_its_timer() {
    let (reporter, streamed) = stream();
    reporter.send([true]);
    let mut wait = spawn(event_state([streamed]).stable_for(SECOND));
    assert_pending!(wait.poll());
    reporter.send([true; 3000].into_iter().chain([false]));
    advance(2 * SECOND).await;
    while wait.is_woken() {
        assert_pending!(wait.poll());
    }
    drop(reporter);
    assert_ready_err!(wait.poll());
}

#[test]
fn stable_for_no_time_needs_no_timer() {
    assert!(now(event_state([]).stable_for(Duration::ZERO)).is_ok());
}

#[tokio::test(start_paused = true)]
async fn stable_for_ever_fails_when_a_source_goes() {
    let ([a], state) = links();
    a.up();
    let mut wait = spawn(state.stable_for(Duration::MAX));
    assert_pending!(wait.poll());
    drop(a);
    assert!(wait.is_woken());
    assert_ready_err!(wait.poll());
}

#[tokio::test(start_paused = true)]
async fn a_quorum_a_hold_and_work_combine() {
    let ([a, b, _c], state) = links();
    a.up();
    b.up();
    let start = Instant::now();
    let work = async {
        b.down();
        pending::<()>().await
    };
    let stopped = state.at_least(2).stable_for(SECOND).while_active(work);
    assert!(stopped.await.is_err());
    assert_eq!(start.elapsed(), SECOND);
}
