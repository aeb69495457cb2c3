//! `on`, `off` and `initially`, and conditions whose sources go away.

use std::panic::{AssertUnwindSafe, catch_unwind};

use revocable::{Condition, event_state};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready, assert_ready_err};

use crate::support::{Link, active, assert_waits, failure, links};

#[test]
fn a_condition_is_a_flag_that_starts_inactive() {
    let ([a], state) = links();
    assert_waits(state.all_active());
    a.up();
    a.up();
    a.down();
    assert_waits(state.all_active());
    a.down();
    a.up();
    active(&state);
}

#[test]
fn on_and_off_may_be_repeated_over_several_sources() {
    let (a, b) = (Link::default(), Link::default());
    let state = event_state([a.condition().on(&b, "resumed").off(&b, "failed")]);
    b.emit("resumed");
    active(&state);
    a.down();
    assert_waits(state.all_active());
    a.up();
    active(&state);
    b.emit("failed");
    assert_waits(state.all_active());
}

#[test]
fn subscribes_at_the_call_offs_then_ons_then_initially() {
    let link = Link::default();
    let condition = Condition::new()
        .initially(|| link.subscribed() == ["down", "failed", "up", "resumed"])
        .on(&link, "up")
        .off(&link, "down")
        .on(&link, "resumed")
        .off(&link, "failed");
    assert!(link.subscribed().is_empty());
    active(&event_state([condition]));
}

#[test]
fn an_event_heard_after_initially_starts_overrides_it() {
    for (event, stale, inactive) in [("down", true, 1), ("up", false, 0)] {
        let link = Link::default();
        let state = event_state([link.condition().initially(|| {
            link.emit(event);
            stale
        })]);
        assert_eq!(state.inactive().len(), inactive, "{event}");
    }
}

#[test]
fn a_later_initially_replaces_an_earlier_one() {
    let condition = Condition::new().initially(|| unreachable!());
    active(&event_state([condition.initially(|| true)]));
}

#[test]
fn a_panic_in_initially_leaves_no_listener() {
    let link = Link::default();
    let conditions = [link.condition(), link.condition().initially(|| panic!())];
    assert!(catch_unwind(AssertUnwindSafe(|| event_state(conditions))).is_err());
    assert!(link.subscribed().is_empty());
}

#[test]
fn a_temporary_key_works() {
    let link = Link::default();
    let condition = Condition::new().on(&link, &format!("shard:{}", 7));
    let state = event_state([condition]);
    link.emit("shard:7");
    active(&state);
}

#[test]
fn losing_every_off_listener_is_inactive_for_good() {
    let link = Link::default();
    let state = event_state([link.condition().off(&link, "failed").named("db")]);
    link.up();
    let mut lost = spawn(active(&state).lost());
    link.drop_listeners("down");
    assert_pending!(lost.poll());

    link.drop_listeners("failed");
    assert!(lost.is_woken());
    assert_eq!(assert_ready!(lost.poll()).name(), "db");
    link.up();
    assert_eq!(failure(&state).names(), ["db"]);
    assert_eq!(state.inactive(), ["db"]);
}

#[test]
fn losing_every_on_listener_while_inactive_fails_the_wait() {
    let link = Link::default();
    let state = event_state([link.condition().on(&link, "resumed")]);
    let mut wait = spawn(state.all_active());
    link.drop_listeners("up");
    assert_pending!(wait.poll());
    link.drop_listeners("resumed");
    assert!(wait.is_woken());
    assert_eq!(assert_ready_err!(wait.poll()).names(), ["#0"]);
}

#[test]
fn losing_every_on_listener_while_active_lasts_until_the_off() {
    let ([a, b], state) = links();
    let mut wait = spawn(state.all_active());
    a.up();
    a.drop_listeners("up");
    assert_pending!(wait.poll());
    assert_eq!(state.inactive(), ["#1"]);

    a.down();
    assert!(wait.is_woken());
    assert_eq!(assert_ready_err!(wait.poll()).names(), ["#0"]);
    drop(b);
    assert_eq!(failure(&state).names(), ["#0", "#1"]);
}

#[test]
fn a_latch_outlives_its_source_once_fired() {
    let (fired, unfired) = (Link::default(), Link::default());
    let [kept, failed] = [&fired, &unfired].map(|l| event_state([Condition::new().on(l, "up")]));
    fired.up();
    drop((fired, unfired));
    assert!(active(&kept).is_current());
    assert_eq!(failure(&failed).names(), ["#0"]);
}

#[test]
fn with_no_on_only_initially_can_activate() {
    assert_eq!(failure(&event_state([Condition::new()])).names(), ["#0"]);
    failure(&event_state([Condition::new().initially(|| false)]));

    let link = Link::default();
    let state = event_state([Condition::new().off(&link, "down").initially(|| true)]);
    active(&state);
    link.down();
    failure(&state);
}

#[test]
fn a_long_list_of_names_is_cut_in_the_message_only() {
    let error = failure(&event_state((0..11).map(|_| Condition::new())));
    assert_eq!(error.names().len(), 11);
    assert_eq!(
        error.to_string(),
        "11 of 11 conditions must be active, but these are inactive for good: \
         #0, #1, #2, #3, #4, #5, #6, #7 and 3 more"
    );
}

#[test]
fn an_event_turns_one_condition_off_before_it_turns_another_on() {
    let link = Link::default();
    let state = event_state([
        Condition::new().on(&link, "left").off(&link, "right"),
        Condition::new().on(&link, "right").off(&link, "left"),
    ]);
    // A wait is woken only if both are active at some instant, however short.
    let mut both = spawn(state.all_active());
    assert_pending!(both.poll());
    for side in ["left", "right", "left"] {
        link.emit(side);
        assert_eq!(state.inactive().len(), 1);
    }
    assert!(!both.is_woken());
}
