//! When a wait ends, whom a change wakes, and how long a state stays subscribed.

use std::error::Error;
use std::fmt::Debug;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake, Waker};

use futures::FutureExt;
use revocable::state::{
    Active, Changes, EventState, Flag, Lost, Member, Roster, Unreachable, WaitActive,
    WhileActiveError,
};
use revocable::{Condition, event_state};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_ok};

use crate::support::{Link, active, assert_waits, links, now, stream};

#[test]
fn ends_only_when_all_are_active_together() {
    let ([a, b], state) = links();
    let mut wait = spawn(state.all_active());
    a.up();
    assert_pending!(wait.poll());
    a.down();
    b.up();
    assert_pending!(wait.poll());
    a.up();
    assert!(wait.is_woken());
    assert!(assert_ready_ok!(wait.poll()).is_current());
}

#[test]
fn a_moment_that_is_over_does_not_count() {
    let ([a], state) = links();
    let mut wait = spawn(state.all_active());
    assert_pending!(wait.poll());
    a.up();
    a.down();
    assert_pending!(wait.poll());
    a.up();
    assert!(wait.is_woken());
    assert_ready_ok!(wait.poll());
}

#[test]
fn no_conditions_are_active_at_once_and_for_good() {
    let active = now(event_state([]).into_future()).unwrap();
    assert!(active.is_current());
    assert_waits(active.lost());
}

#[test]
fn only_waiters_whose_answer_changed_are_woken() {
    let ([a, b, c], state) = links();
    let mut all = spawn(state.all_active());
    let mut two = spawn(state.at_least(2));
    assert_pending!(all.poll());
    assert_pending!(two.poll());

    a.up();
    a.up();
    b.down();
    assert!(!all.is_woken() && !two.is_woken());
    b.up();
    assert!(!all.is_woken() && two.is_woken());

    let mut lost = spawn(assert_ready_ok!(two.poll()).lost());
    assert_pending!(lost.poll());
    c.up();
    a.down();
    assert!(all.is_woken() && !lost.is_woken());
    b.down();
    assert!(lost.is_woken());
}

#[test]
fn an_event_wakes_nobody_in_vain_beside_a_stream() {
    let (link, (_reporter, streamed)) = (Link::default(), stream());
    let state = event_state([link.condition(), streamed]);
    let mut wait = spawn(state.all_active());
    assert_pending!(wait.poll());
    link.up();
    assert!(!wait.is_woken());
}

#[test]
fn every_waiter_is_served_whoever_else_leaves() {
    let ([a], state) = links();
    let mut waits: Vec<_> = (0..6).map(|_| spawn(state.clone().into_future())).collect();
    for wait in &mut waits {
        assert_pending!(wait.poll());
    }
    drop(waits.remove(0));
    a.up();
    drop(waits.remove(0));
    for wait in &mut waits {
        assert!(wait.is_woken());
        assert_ready_ok!(wait.poll());
    }
}

#[test]
fn a_woken_waiter_that_leaves_late_removes_nobody_else() {
    let ([a], state) = links();
    let mut early = spawn(state.all_active());
    assert_pending!(early.poll());
    a.up();
    a.down();
    let mut passing = spawn(state.all_active());
    assert_pending!(passing.poll());
    drop(passing);

    let mut late = spawn(state.all_active());
    assert_pending!(late.poll());
    drop(early);
    a.up();
    assert!(late.is_woken());
}

#[test]
fn a_wait_wakes_the_task_that_polled_it_last_and_keeps_no_waker() {
    let (link, (reporter, streamed)) = (Link::default(), stream());
    reporter.send([true]);
    let state = event_state([link.condition(), streamed]);
    let mut wait = state.all_active();
    let (mut first, mut second) = (spawn(()), spawn(()));
    assert_pending!(first.enter(|cx, _| wait.poll_unpin(cx)));
    assert_pending!(second.enter(|cx, _| wait.poll_unpin(cx)));
    link.up();
    assert!(second.is_woken() && !first.is_woken());

    assert_ready_ok!(second.enter(|cx, _| wait.poll_unpin(cx)));
    assert_eq!((first.waker_ref_count(), second.waker_ref_count()), (1, 1));
}

#[test]
fn a_cancelled_wait_keeps_no_waker() {
    let (_reporter, streamed) = stream();
    let state = event_state([streamed]);
    let (mut task, mut wait) = (spawn(()), state.all_active());
    assert_pending!(task.enter(|cx, _| wait.poll_unpin(cx)));
    drop(wait);
    assert_eq!(task.waker_ref_count(), 1);
}

#[test]
fn wakers_may_use_the_state_when_woken_or_dropped() {
    struct Nosy(EventState, Arc<Mutex<Vec<usize>>>);
    impl Wake for Nosy {
        fn wake(self: Arc<Self>) {
            self.1.lock().unwrap().push(self.0.inactive().len());
        }
    }
    impl Drop for Nosy {
        fn drop(&mut self) {
            self.1.lock().unwrap().push(self.0.inactive().len());
        }
    }

    let ([a], state) = links();
    let seen = Arc::new(Mutex::new(Vec::new()));
    let mut wait = state.all_active();
    for _ in 0..2 {
        let waker = Waker::from(Arc::new(Nosy(state.clone(), seen.clone())));
        assert_pending!(wait.poll_unpin(&mut Context::from_waker(&waker)));
    }
    a.up();
    assert_eq!(*seen.lock().unwrap(), [1, 0, 0]);
}

#[test]
fn unsubscribes_when_the_last_clone_wait_and_active_are_gone() {
    let ([a], state) = links();
    assert_eq!(a.subscribed().len(), 2);
    a.up();
    let (clone, wait, active) = (state.clone(), state.all_active(), active(&state));
    let lost = active.lost();
    let holders: [Box<dyn Send>; 5] = [
        Box::new(state),
        Box::new(clone),
        Box::new(wait),
        Box::new(active),
        Box::new(lost),
    ];
    for holder in holders {
        assert_eq!(a.subscribed().len(), 2);
        drop(holder);
    }
    assert!(a.subscribed().is_empty());
}

#[test]
fn inactive_names_who_is_missing_in_the_order_given() {
    let [a, b, c] = [(); 3].map(|()| Link::default());
    let state = event_state([
        a.condition().named("zebra"),
        b.condition(),
        c.condition().named(String::from("größe")),
    ]);
    assert_eq!(state.inactive(), ["zebra", "#1", "größe"]);
    a.up();
    assert_eq!(state.inactive(), ["#1", "größe"]);
}

#[test]
fn debug_output_shows_the_status() {
    let ([a], state) = links();
    assert_eq!(
        format!("{state:?}"),
        r##"EventState { conditions: 1, inactive: ["#0"] }"##
    );
    assert_eq!(
        format!("{:?}", state.all_active()),
        "WaitActive { at_least: 1, .. }"
    );
    assert_eq!(
        format!("{:?}", Condition::new().named("db")),
        r#"Condition { name: Some("db"), .. }"#
    );
    a.up();
    assert_eq!(
        format!("{:?}", active(&state)),
        "Active { at_least: 1, lost: None }"
    );
}

#[test]
fn types_cross_threads() {
    fn handle<T: Clone + Debug + Send + Sync + 'static>() {}
    fn error<T: Error + Clone + Send + Sync + 'static>() {}
    fn wait<T: Future + Unpin + Send + Sync + 'static>() {}
    fn spawnable(_: impl Future + Send + 'static) {}
    fn owned<T: Debug + Unpin + Send + Sync + 'static>() {}
    fn send(_: impl Send) {}

    handle::<EventState>();
    handle::<Active>();
    handle::<Flag>();
    handle::<Roster>();
    owned::<Member>();
    owned::<Changes>();
    error::<Unreachable>();
    error::<Lost>();
    error::<WhileActiveError>();
    wait::<WaitActive>();

    let (link, up) = (Link::default(), AtomicBool::new(true));
    send(link.condition().initially(|| up.load(Ordering::Relaxed)));
    let state = event_state([]);
    spawnable(active(&state).lost());
    spawnable(state.while_active(async {}));
    spawnable(async move { event_state([link.condition()]).await });
}
