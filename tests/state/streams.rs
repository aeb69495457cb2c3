//! `from_stream`: who drains, how much, and what counts as a verdict.

use std::iter::repeat_n;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::Poll;

use futures::StreamExt;
use futures::channel::mpsc;
use futures::executor::block_on;
use futures::stream::{self, pending, poll_fn, repeat};
use revocable::state::EventState;
use revocable::{Condition, event_state};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready, assert_ready_err, assert_ready_ok};

use crate::support::{Link, active, assert_waits, failure, now, stream};

#[test]
fn a_buffered_true_that_is_over_does_not_count() {
    let ((a, first), (b, second)) = (stream(), stream());
    let state = event_state([first, second]);
    a.send([true]);
    b.send([true, false]);
    assert_waits(state.all_active());
    b.send([true]);
    active(&state);
}

#[test]
fn a_buffered_drop_is_a_loss_with_no_waiter_to_read_it() {
    let (reporter, streamed) = stream();
    let state = event_state([streamed]);
    reporter.send([true]);
    let active = active(&state);
    reporter.send([true]);
    assert!(active.is_current());
    reporter.send([false, true]);
    assert!(!active.is_current());
}

#[test]
fn an_ended_stream_is_inactive_for_good_and_is_dropped() {
    let token = Arc::new(());
    let held = token.clone();
    let readings = stream::iter([true]).inspect(move |_| drop(held.clone()));
    let link = Link::default();
    let state = event_state([Condition::from_stream(readings).on(&link, "up")]);
    assert_eq!(failure(&state).names(), ["#0"]);
    assert_eq!(Arc::strong_count(&token), 1);
    link.up();
    failure(&state);
}

#[test]
fn the_end_of_a_stream_wakes_and_fails_a_wait() {
    let (reporter, streamed) = stream();
    let mut wait = spawn(event_state([streamed]).into_future());
    assert_pending!(wait.poll());
    drop(reporter);
    assert!(wait.is_woken());
    assert_ready_err!(wait.poll());
}

#[test]
fn a_stream_mixes_with_initially_and_events() {
    let (link, (reporter, streamed)) = (Link::default(), stream());
    let state = event_state([streamed.initially(|| true).on(&link, "up")]);
    active(&state);
    reporter.send([false]);
    assert_waits(state.all_active());
    drop(link);
    assert_waits(state.all_active());
    reporter.send([true]);
    active(&state);
}

#[test]
fn news_reaches_a_waiter_when_the_others_are_cancelled_or_left_unpolled() {
    let (reporter, streamed) = stream();
    let state = event_state([streamed]);
    let mut waits = [(); 4].map(|()| spawn(state.all_active()));
    for wait in &mut waits {
        assert_pending!(wait.poll());
    }
    let [cancelled_reader, _unpolled, cancelled_late, mut last] = waits;
    drop(cancelled_reader);
    reporter.send([true]);
    drop(cancelled_late);
    assert!(last.is_woken());
    assert_ready_ok!(last.poll());
}

#[test]
fn a_drain_left_half_done_is_finished_by_another_waiter() {
    let (reporter, streamed) = stream();
    let state = event_state([streamed]);
    let [mut quitter, mut other] = [(); 2].map(|()| spawn(state.all_active()));
    assert_pending!(other.poll());
    reporter.send(repeat_n(true, 1500));
    assert_pending!(quitter.poll());
    assert!(other.is_woken());
    assert_ready_ok!(other.poll());
}

#[test]
fn reading_a_stream_does_not_wake_the_reader_again() {
    let (reporter, streamed) = stream();
    let state = event_state([streamed]);
    let [mut first, mut second] = [(); 2].map(|()| spawn(state.all_active()));
    assert_pending!(first.poll());
    assert_pending!(second.poll());
    reporter.send([true, false]);
    assert_pending!(first.poll());
    assert_pending!(second.poll());
    assert!(!first.is_woken() && !second.is_woken());
}

#[test]
fn an_unfinished_drain_yields_with_no_verdict() {
    let (reporter, streamed) = stream();
    let state = event_state([streamed]);
    reporter.send(repeat_n(true, 10_000).chain([false]));
    let mut wait = spawn(state.all_active());
    let mut polls = 0;
    while polls == 0 || wait.is_woken() {
        assert_pending!(wait.poll());
        polls += 1;
    }
    assert!((3..100).contains(&polls), "{polls} polls");
    assert_eq!(state.inactive(), ["#0"]);
}

#[test]
fn calls_that_cannot_yield_read_a_long_backlog_to_its_end() {
    let (reporter, streamed) = stream();
    let state = event_state([streamed]);
    reporter.send([true]);
    let active = active(&state);
    reporter.send(repeat_n(true, 10_000));
    assert!(active.is_current());
    reporter.send(repeat_n(true, 10_000).chain([false]));
    assert_eq!(state.inactive(), ["#0"]);
}

#[test]
fn an_endless_stream_hangs_no_call_and_hides_no_loss() {
    let (floodgate, opened) = mpsc::unbounded();
    let flood = opened.flat_map(|()| repeat(true));
    let (reporter, streamed) = stream();
    let state = event_state([Condition::from_stream(flood).initially(|| true), streamed]);
    reporter.send([true]);
    let active = active(&state);

    floodgate.unbounded_send(()).unwrap();
    assert!(!active.is_current(), "it cannot be confirmed");
    assert_waits(active.lost());
    reporter.send([false]);
    assert_eq!(block_on(active.lost()).name(), "#1");
}

#[test]
fn a_stream_that_only_wakes_itself_yields() {
    let restless = poll_fn(|cx| {
        cx.waker().wake_by_ref();
        Poll::Pending
    });
    let mut wait = spawn(event_state([Condition::from_stream(restless)]).into_future());
    assert_pending!(wait.poll());
    assert!(wait.is_woken());
}

#[test]
fn a_flood_on_a_condition_that_is_inactive_for_good_holds_up_nothing() {
    let link = Link::default();
    let state = event_state([
        Condition::from_stream(repeat(true)).off(&link, "down"),
        Condition::new().initially(|| true),
    ]);
    drop(link);
    assert!(now(state.at_least(1)).unwrap().is_current());
}

#[test]
fn a_stream_is_let_go_once_its_condition_is_inactive_for_good() {
    let (link, (reporter, streamed)) = (Link::default(), stream());
    let state = event_state([streamed.off(&link, "down")]);
    assert_waits(state.all_active());
    drop(link);
    reporter.send([true]);
    assert_eq!(state.inactive(), ["#0"]);
    assert!(reporter.0.is_closed());
}

#[test]
fn the_waker_of_an_ended_stream_wakes_nobody() {
    let (keep, kept) = std::sync::mpsc::channel();
    let ended = poll_fn(move |cx| {
        keep.send(cx.waker().clone()).unwrap();
        Poll::Ready(None)
    });
    let link = Link::default();
    let mut wait =
        spawn(event_state([Condition::from_stream(ended), link.condition()]).at_least(1));
    assert_pending!(wait.poll());
    kept.recv().unwrap().wake();
    assert!(!wait.is_woken());
}

#[test]
fn only_the_stream_with_news_is_polled() {
    let polls = Arc::new(AtomicUsize::new(0));
    let quiet = (0..100).map(|_| {
        let polls = polls.clone();
        Condition::from_stream(poll_fn(move |_| {
            polls.fetch_add(1, Ordering::Relaxed);
            Poll::Pending
        }))
    });
    let (reporter, streamed) = stream();
    let state = event_state(quiet.chain([streamed]));
    for reading in [true, false, true] {
        reporter.send([reading]);
        assert_eq!(state.inactive().len(), 101 - usize::from(reading));
    }
    assert_eq!(polls.load(Ordering::Relaxed), 100);
}

#[test]
fn a_stream_that_panics_is_inactive_for_good_and_the_rest_carry_on() {
    let (fuse, lit) = mpsc::unbounded::<()>();
    let (reporter, streamed) = stream();
    let faulty = Condition::from_stream(lit.map(|()| panic!("a faulty probe")));
    let state = event_state([faulty.initially(|| true), streamed]);
    reporter.send([true]);
    let mut lost = spawn(active(&state).lost());
    assert_pending!(lost.poll());

    fuse.unbounded_send(()).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| state.inactive())).is_err());
    assert!(lost.is_woken());
    assert_eq!(assert_ready!(lost.poll()).name(), "#0");
    assert_eq!(failure(&state).names(), ["#0"]);
    reporter.send([false]);
    assert_waits(state.at_least(1));
}

#[test]
fn a_stream_may_emit_and_ask_the_state_while_it_is_read() {
    let link = Arc::new(Link::default());
    let slot = Arc::new(Mutex::new(None::<EventState>));
    let (inner_link, inner_slot) = (link.clone(), slot.clone());
    let readings = stream::once(async move {
        inner_link.up();
        let state = inner_slot.lock().unwrap().take().unwrap();
        assert_waits(state.at_least(1));
        state.inactive() == ["#0"]
    });
    let state = event_state([
        Condition::from_stream(readings.chain(pending())),
        link.condition(),
    ]);
    *slot.lock().unwrap() = Some(state.clone());
    active(&state);
}
