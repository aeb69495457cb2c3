//! Losses, and work that runs only between a wait and its loss.

use std::cell::Cell;
use std::future::{pending, poll_fn};
use std::pin::pin;
use std::task::Poll;

use futures::channel::oneshot;
use revocable::state::WhileActiveError;
use revocable::{Condition, event_state};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready, assert_ready_err, assert_ready_ok};

use crate::support::{active, assert_waits, links, now, stream};

#[test]
fn a_short_drop_between_two_polls_is_a_loss() {
    let ([a], state) = links();
    a.up();
    let first = active(&state);
    let mut lost = spawn(first.lost());
    assert_pending!(lost.poll());
    a.down();
    a.up();
    assert!(lost.is_woken());
    assert_ready!(lost.poll());
    assert!(!first.is_current());
    assert!(active(&state).is_current());
}

#[test]
fn a_loss_is_kept_for_every_clone_and_names_the_first_to_drop() {
    let ([a, b], state) = links();
    a.up();
    b.up();
    let (first, twin) = (active(&state), active(&state));
    assert_waits(first.lost());
    b.down();
    a.down();
    b.up();
    a.up();
    let second = active(&state);
    a.down();

    for active in [&first, &first.clone(), &twin] {
        assert_eq!(now(active.lost()).name(), "#1");
    }
    assert_eq!(now(second.lost()).name(), "#0");
}

#[test]
fn work_starts_once_active_and_is_dropped_on_a_loss() {
    let ([a], state) = links();
    let polls = Cell::new(0);
    let (alive, mut witness) = oneshot::channel::<()>();
    let mut run = spawn(state.while_active(async {
        let _alive = alive;
        poll_fn(|_| {
            polls.set(polls.get() + 1);
            Poll::<()>::Pending
        })
        .await
    }));
    assert_pending!(run.poll());
    assert_eq!(polls.get(), 0);
    a.up();
    assert_pending!(run.poll());

    a.down();
    a.up();
    assert!(run.is_woken());
    let error = assert_ready_err!(run.poll());
    assert!(matches!(error, WhileActiveError::Lost(lost) if lost.name() == "#0"));
    assert_eq!(polls.get(), 1);
    assert_eq!(witness.try_recv(), Err(oneshot::Canceled));
}

#[test]
fn work_that_finishes_keeps_its_result_even_if_it_causes_the_loss() {
    let ([a], state) = links();
    a.up();
    let work = async {
        a.down();
        "done"
    };
    assert_eq!(now(state.while_active(work)), Ok("done"));
}

#[test]
fn work_never_starts_if_the_wait_fails() {
    let state = event_state([Condition::new().named("db")]);
    let error = now(state.while_active(async { unreachable!() })).unwrap_err();
    assert!(matches!(&error, WhileActiveError::Unreachable(cause) if cause.names() == ["db"]));
    assert_eq!(
        error.to_string(),
        "the work never started: 1 of 1 conditions must be active, \
         but these are inactive for good: db"
    );
}

#[test]
fn borrowed_work_resumes_after_a_loss() {
    let ([a], state) = links();
    let (answer, work) = oneshot::channel();
    let mut work = pin!(work);
    a.up();
    let mut run = spawn(state.while_active(&mut work));
    assert_pending!(run.poll());
    a.down();
    answer.send(7).unwrap();
    assert_eq!(
        assert_ready_err!(run.poll()).to_string(),
        "the work was stopped: condition #0 became inactive"
    );
    drop(run);
    a.up();
    assert_eq!(now(state.while_active(&mut work)), Ok(Ok(7)));
}

#[test]
fn work_is_not_polled_past_a_drop_at_the_end_of_a_backlog() {
    let (reporter, streamed) = stream();
    let state = event_state([streamed]);
    let (answer, work) = oneshot::channel();
    reporter.send([true]);
    let mut run = spawn(state.while_active(work));
    assert_pending!(run.poll());

    reporter.send([true; 1500]);
    reporter.send([false]);
    answer.send(()).unwrap();
    assert_pending!(run.poll());
    assert!(run.is_woken());
    assert_ready_err!(run.poll());
}

#[test]
fn work_goes_on_after_a_harmless_backlog() {
    let (reporter, streamed) = stream();
    let state = event_state([streamed]);
    let (answer, work) = oneshot::channel();
    reporter.send([true]);
    let mut run = spawn(state.while_active(work));
    assert_pending!(run.poll());

    reporter.send([true; 1500]);
    answer.send(7).unwrap();
    assert_pending!(run.poll());
    assert!(run.is_woken());
    assert_eq!(assert_ready_ok!(run.poll()), Ok(7));
}

#[test]
fn work_under_a_quorum_outlasts_a_single_drop() {
    let ([a, b], state) = links();
    a.up();
    b.up();
    let mut run = spawn(state.at_least(1).while_active(pending::<()>()));
    assert_pending!(run.poll());
    a.down();
    assert_pending!(run.poll());
    b.down();
    assert_ready_err!(run.poll());
}

#[test]
fn work_among_many_feeds_is_polled_when_it_is_woken_or_moves_to_another_task() {
    let (reporters, conditions): (Vec<_>, Vec<_>) = (0..100).map(|_| stream()).unzip();
    let state = event_state(conditions);
    reporters[0].send([true]);
    let (answer, mut answered) = oneshot::channel();
    let polls = Cell::new(0);
    let mut run = pin!(state.at_least(1).while_active(poll_fn(|cx| {
        polls.set(polls.get() + 1);
        pin!(&mut answered).poll(cx)
    })));
    let (mut first, mut second) = (spawn(()), spawn(()));
    assert_pending!(first.enter(|cx, _| run.as_mut().poll(cx)));
    reporters[1].send([true]);
    assert_pending!(first.enter(|cx, _| run.as_mut().poll(cx)));
    assert_eq!(polls.get(), 1);

    assert_pending!(second.enter(|cx, _| run.as_mut().poll(cx)));
    answer.send(7).unwrap();
    assert!(second.is_woken() && !first.is_woken());
    let outcome = second.enter(|cx, _| run.as_mut().poll(cx));
    assert_eq!(outcome, Poll::Ready(Ok(Ok(7))));
}

#[test]
fn work_that_has_ended_lets_go_of_the_state() {
    let ([a], state) = links();
    a.up();
    let mut run = spawn(state.while_active(async {}));
    drop(state);
    assert_ready_ok!(run.poll());
    assert!(a.subscribed().is_empty());
}
