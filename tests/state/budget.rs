//! Reading streams within tokio's budget and runtime, and losses that come between two jobs.

use std::cell::Cell;
use std::future::{poll_fn, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll};
use std::time::Duration;

use futures::future::{Either, join_all, select};
use futures::stream::{self, BoxStream};
use futures::{FutureExt, Stream, StreamExt};
use revocable::state::{EventState, Roster, WhileActiveError};
use revocable::{Condition, event_state, queue};
use tokio::runtime;
use tokio::sync::mpsc;
use tokio::task::coop;

use crate::support::{active, flags, now, watched};

const BACKLOG: usize = 200_000;

type Sink<T> = Box<dyn Fn(T)>;
/// Sends, and the stream of what was sent.
type Channel<T> = (Sink<T>, BoxStream<'static, T>);

/// Ours and tokio's, which both answer `Pending` when the budget is spent.
fn channels<T: Send + 'static>() -> [Channel<T>; 2] {
    let (ours, our_rx) = queue::unbounded();
    let (theirs, mut their_rx) = mpsc::unbounded_channel();
    [
        (
            Box::new(move |value| drop(ours.try_send(value))),
            our_rx.boxed(),
        ),
        (
            Box::new(move |value| drop(theirs.send(value))),
            stream::poll_fn(move |cx| their_rx.poll_recv(cx)).boxed(),
        ),
    ]
}

fn stocked(jobs: usize) -> queue::Receiver<usize> {
    let (tx, rx) = queue::unbounded();
    (0..jobs).for_each(|job| drop(tx.try_send(job)));
    rx
}

fn spend_the_budget() {
    while coop::consume_budget().now_or_never().is_some() {}
}

/// An active state whose stream holds `last` behind a backlog that a filter swallows, and how many
/// values that has seen.
fn swamped(
    (send, values): &mut Channel<Option<bool>>,
    last: bool,
) -> (EventState, Arc<AtomicUsize>) {
    let seen = Arc::new(AtomicUsize::new(0));
    let counter = seen.clone();
    (0..BACKLOG).for_each(|_| send(None));
    send(Some(last));
    let values = std::mem::replace(values, stream::empty().boxed());
    let readings = values.filter_map(move |value| {
        counter.fetch_add(1, SeqCst);
        ready(value)
    });
    let condition = Condition::from_stream(readings).initially(|| true);
    (event_state([condition]), seen)
}

/// Awaits `future`, and tells how far `seen` rose in a single poll, at most.
async fn most_in_a_turn<F: Future>(seen: &AtomicUsize, future: F) -> (usize, F::Output) {
    let (mut future, mut most) = (pin!(future), 0);
    let measured = std::future::poll_fn(|cx| {
        let before = seen.load(SeqCst);
        let outcome = future.as_mut().poll(cx);
        most = most.max(seen.load(SeqCst) - before);
        outcome
    });
    let output = measured.await;
    (most, output)
}

#[tokio::test]
async fn a_filter_over_a_backlog_yields_and_that_is_not_taken_for_no_news() {
    for mut channel in channels() {
        let (state, seen) = swamped(&mut channel, false);
        let (most, status) = most_in_a_turn(&seen, state.changes().next()).await;
        assert_eq!(status, Some(false));
        assert!(most < 5000, "{most}");
    }
}

#[tokio::test]
async fn waits_in_one_task_do_not_read_on_where_the_first_had_to_yield() {
    for mut channel in channels() {
        let (state, seen) = swamped(&mut channel, true);
        let waits = join_all([(); 3].map(|()| state.all_active()));
        let (most, outcomes) = most_in_a_turn(&seen, waits).await;
        assert!(outcomes.iter().all(Result::is_ok) && seen.load(SeqCst) > BACKLOG);
        assert!(most < 10_000, "{most}");
    }
}

#[test]
fn a_filter_over_our_queue_yields_on_any_executor() {
    let [mut ours, _] = channels();
    let (state, seen) = swamped(&mut ours, true);
    let (most, outcome) = futures::executor::block_on(most_in_a_turn(&seen, state.all_active()));
    assert!(outcome.is_ok() && seen.load(SeqCst) > BACKLOG);
    assert!(most < 5000, "{most}");
}

#[tokio::test]
async fn a_call_that_cannot_yield_reads_past_a_filtered_backlog() {
    for mut channel in channels() {
        assert_eq!(swamped(&mut channel, false).0.inactive(), ["#0"]);
    }
}

#[tokio::test]
async fn a_loop_that_feeds_its_own_wait_yields() {
    for (send, readings) in channels() {
        let state = event_state([Condition::from_stream(readings)]);
        let other = tokio::spawn(async {});
        for _ in 0..5000 {
            send(true);
            state.all_active().await.unwrap();
        }
        assert!(other.is_finished());
    }
}

/// Selects a busy loop first and `loss` second.
async fn assert_overtakes_a_busy_loop(loss: impl Future) {
    let jobs = stocked(20_000);
    let busy = pin!(async { while jobs.recv().await.is_some() {} });
    assert!(matches!(select(busy, pin!(loss)).await, Either::Right(_)));
    assert!(jobs.len() > 17_000, "{} are left", jobs.len());
}

#[tokio::test]
async fn a_loss_does_not_wait_for_the_budget() {
    let ([flag], by_flag) = flags([true]);
    let (health, condition) = watched(true);
    let mut sources: Vec<(EventState, Sink<bool>)> = vec![
        (by_flag, Box::new(move |up| flag.set(up))),
        (
            event_state([condition]),
            Box::new(move |up| _ = health.send(up)),
        ),
    ];
    let by_stream = |(send, readings)| (event_state([Condition::from_stream(readings)]), send);
    sources.extend(channels().map(by_stream));
    for (state, set) in &sources {
        for way in 0..3 {
            tokio::task::yield_now().await;
            set(true);
            let mut changes = state.changes();
            let mut work = pin!(state.while_active(std::future::pending::<()>()));
            let lost = state.all_active().await.unwrap().lost();
            assert_eq!(changes.next().await, Some(true));
            assert!(futures::poll!(&mut work).is_pending());
            set(false);
            match way {
                0 => assert_overtakes_a_busy_loop(lost).await,
                1 => assert_overtakes_a_busy_loop(changes.next()).await,
                _ => assert_overtakes_a_busy_loop(work).await,
            }
        }
    }
}

#[tokio::test]
async fn every_task_that_is_out_of_budget_hears_of_a_loss() {
    let ([flag], state) = flags([true]);
    let spell = active(&state);
    flag.set(false);
    let task = |_| {
        let lost = spell.lost();
        tokio::spawn(async move {
            spend_the_budget();
            now(lost)
        })
    };
    assert!(join_all((0..500).map(task)).await.iter().all(Result::is_ok));
}

#[tokio::test]
async fn a_deposed_leader_takes_no_further_job() {
    for deposed_at in [0, 1, 15, 16, 17, 3000] {
        let (([leader], outer), ([_link], inner)) = (flags([true]), flags([true]));
        let jobs = stocked(10_000);
        let work = async {
            while let Some(job) = jobs.recv().await {
                leader.set(job != deposed_at);
            }
        };
        let stopped = outer.while_active(inner.while_active(work)).await;
        assert!(matches!(stopped, Err(WhileActiveError::Lost(_))));
        assert_eq!(jobs.recv().await, Some(deposed_at + 1));
    }
}

#[tokio::test]
async fn work_yields_as_often_as_any_loop() {
    let (_flags, state) = flags([true]);
    let (jobs, seen) = (stocked(10_000), AtomicUsize::new(0));
    let work = jobs.for_each(|_| ready(_ = seen.fetch_add(1, SeqCst)));
    let (most, outcome) = most_in_a_turn(&seen, state.while_active(work)).await;
    assert!(outcome.is_ok() && (1000..4000).contains(&most), "{most}");
}

#[test]
fn work_that_blocks_on_a_queue_after_the_loss_does_not_hang() {
    let ([leader], state) = flags([true]);
    let jobs = stocked(1);
    let work = async {
        leader.set(false);
        futures::executor::block_on(jobs.recv())
    };
    assert_eq!(now(state.while_active(work)), Ok(Some(0)));
}

#[test]
fn work_that_panics_leaves_the_threads_queues_alone() {
    let ([leader], state) = flags([true]);
    let reached = Cell::new(false);
    let run = state.while_active(async {
        leader.set(false);
        reached.set(true);
        panic!("faulty work");
    });
    assert!(catch_unwind(AssertUnwindSafe(|| now(run))).is_err() && reached.get());
    assert_eq!(now(stocked(1).recv()), Some(0));
}

/// Says `true` at once, and again after each sleep.
fn probe() -> impl Stream<Item = bool> + Send {
    let again = stream::repeat(()).then(|()| async {
        tokio::time::sleep(Duration::from_secs(1)).await;
        true
    });
    stream::once(ready(true)).chain(again)
}

fn paused_runtime() -> runtime::Runtime {
    let mut builder = runtime::Builder::new_current_thread();
    builder.enable_time().start_paused(true).build().unwrap()
}

#[test]
fn a_plain_thread_reads_a_probe_that_uses_timers() {
    let runtime = paused_runtime();
    let made_outside = || Condition::from_stream(probe());
    let (early, late) = (made_outside(), runtime.block_on(async { made_outside() }));
    let waited_on = event_state([made_outside()]);
    runtime.block_on(waited_on.all_active()).unwrap();
    let roster = Roster::new();
    runtime.block_on(async { roster.state().at_least(1).now_or_never() });
    let _member = roster.add(made_outside());

    let states = [
        runtime.block_on(async { event_state([early]) }),
        event_state([late]),
        waited_on,
        roster.state(),
    ];
    for _ in 0..3 {
        assert!(states.iter().all(|state| state.inactive().is_empty()));
        runtime.block_on(async { tokio::time::sleep(Duration::from_secs(2)).await });
    }
}

#[tokio::test]
async fn a_stream_that_goes_quiet_on_the_last_of_the_budget_is_read_again_beside_a_busy_sibling() {
    /// `spend_the_budget` ends on a refusal, which itself arranges a wake-up.
    fn spend_without_a_refusal(cx: &mut Context<'_>) {
        while coop::has_budget_remaining() {
            assert!(pin!(coop::consume_budget()).poll(cx).is_ready());
        }
    }
    let mut polls = 0;
    let probe = stream::poll_fn(move |cx| {
        polls += 1;
        match polls {
            1 => return Poll::Ready(Some(true)),
            2 => spend_without_a_refusal(cx),
            _ => {}
        }
        Poll::Pending
    });
    let state = event_state([Condition::from_stream(probe)]);
    let mut wait = pin!(state.all_active());
    assert!(futures::poll!(&mut wait).is_pending());
    tokio::task::yield_now().await;
    let beside_the_sibling = poll_fn(|cx| {
        spend_without_a_refusal(cx);
        Poll::Ready(wait.as_mut().poll(cx))
    });
    assert!(matches!(beside_the_sibling.await, Poll::Ready(Ok(_))));
}
