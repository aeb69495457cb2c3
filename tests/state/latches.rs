//! `latched`.

use futures::stream::repeat;
use revocable::state::Flag;
use revocable::{Condition, event_state};

use crate::support::{Link, active, assert_waits, failure, stream};

#[test]
fn a_latch_keeps_a_rise_however_short_and_outlives_its_source() {
    let (flag, link, (reporter, streamed)) = (Flag::new(false), Link::default(), stream());
    let conditions = [Condition::from_flag(&flag), link.condition(), streamed];
    let state = event_state(conditions.map(Condition::latched));
    assert_eq!(state.inactive().len(), 3);
    flag.set(true);
    flag.set(false);
    link.up();
    link.down();
    reporter.send([true, false]);
    drop(reporter);
    let active = active(&state);
    drop((flag, link));
    assert!(active.is_current());
}

#[test]
fn a_latch_that_was_never_set_fails_with_its_source() {
    let (flag, link, (reporter, streamed)) = (Flag::new(false), Link::default(), stream());
    let conditions = [Condition::from_flag(&flag), link.condition(), streamed];
    let state = event_state(conditions.map(Condition::latched));
    drop((flag, link, reporter));
    assert_eq!(failure(&state).names(), ["#0", "#1", "#2"]);
}

#[test]
fn a_latch_needs_no_off_listener() {
    let link = Link::default();
    let state = event_state([link.condition().latched()]);
    link.drop_listeners("down");
    assert_waits(state.all_active());
    link.up();
    active(&state);
}

#[test]
fn initially_sets_a_latch_unless_a_flag_overrides_it() {
    let (flag, link) = (Flag::new(false), Link::default());
    let conditions = [Condition::from_flag(&flag), link.condition()];
    let state = event_state(conditions.map(|condition| condition.latched().initially(|| true)));
    link.down();
    assert_eq!(state.inactive(), ["#0"]);
}

#[test]
fn a_stream_is_let_go_once_it_has_set_its_latch() {
    let (reporter, streamed) = stream();
    let flood = Condition::from_stream(repeat(true));
    let state = event_state([streamed.latched(), flood.latched()]);
    reporter.send([true]);
    assert!(active(&state).is_current());
    assert!(reporter.0.is_closed());
}

#[cfg(feature = "tokio")]
#[test]
fn a_watch_sets_a_latch_with_its_last_value_and_can_still_be_sent_to() {
    use crate::support::watched;

    let ((done, first), (live, second)) = (watched(false), watched(false));
    let state = event_state([first.latched(), second.initially(|| true).latched()]);
    done.send(true).unwrap();
    drop(done);
    assert_eq!(state.inactive(), ["#1"]);
    live.send(true).unwrap();
    let active = active(&state);
    live.send(false).unwrap();
    assert!(active.is_current());
    drop((active, state));
    assert!(live.is_closed());
}
