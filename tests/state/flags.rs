//! `Flag`.

use std::sync::{Arc, Mutex};
use std::task::Context;

use futures::FutureExt;
use revocable::state::{Flag, Roster};
use revocable::{Condition, event_state};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_err, assert_ready_ok};

use crate::support::{Link, active, failure, flags, now, on_wake};

#[test]
fn a_flag_changes_its_conditions_inside_set() {
    let ([a, b], state) = flags([true, false]);
    let mut wait = spawn(state.all_active());
    assert_pending!(wait.poll());
    a.set(true);
    assert!(!wait.is_woken());
    b.clone().set(true);
    assert!(wait.is_woken() && b.get());

    let active = assert_ready_ok!(wait.poll());
    a.set(false);
    a.set(true);
    assert_eq!(now(active.lost()).name(), "#0");
    assert!(state.is_active());
}

#[test]
fn a_condition_starts_from_the_flag_as_it_is_at_subscription_whatever_initially_says() {
    for up in [true, false] {
        let flag = Flag::new(!up);
        let condition = Condition::from_flag(&flag).initially(|| !up);
        flag.set(up);
        assert_eq!(event_state([condition]).is_active(), up);
    }
}

#[test]
fn a_flag_is_inactive_for_good_once_its_last_clone_is_gone() {
    let ([a, b], state) = flags([true, false]);
    let mut wait = spawn(state.all_active());
    assert_pending!(wait.poll());
    let clone = a.clone();
    drop(a);
    assert_eq!(state.inactive(), ["#1"]);
    drop(clone);
    assert!(wait.is_woken());
    assert_eq!(assert_ready_err!(wait.poll()).names(), ["#0"]);
    drop(b);
    assert_eq!(failure(&state).names(), ["#0", "#1"]);
}

#[test]
fn events_mix_with_a_flag_and_the_latest_counts() {
    let (flag, link) = (Flag::new(true), Link::default());
    let state = event_state([Condition::from_flag(&flag).off(&link, "down")]);
    link.down();
    assert!(!state.is_active());
    flag.set(true);
    assert!(state.is_active());
}

#[test]
fn whoever_is_woken_finds_every_state_changed_and_the_flag_unlocked() {
    let flag = Flag::new(true);
    let states = [(); 3].map(|()| event_state([&flag, &flag].map(Condition::from_flag)));
    let seen = Arc::new(Mutex::new(Vec::new()));
    let waker = on_wake({
        let (flag, states, seen) = (flag.clone(), states.clone(), seen.clone());
        move || {
            let inactive = states.iter().flat_map(|state| state.inactive()).count();
            seen.lock().unwrap().push((flag.get(), inactive));
        }
    });
    let mut losses = states.each_ref().map(|state| active(state).lost());
    for lost in &mut losses {
        assert_pending!(lost.poll_unpin(&mut Context::from_waker(&waker)));
    }
    flag.set(false);
    assert_eq!(*seen.lock().unwrap(), [(false, 6); 3]);
}

#[test]
fn a_flag_reaches_whichever_of_its_conditions_are_left() {
    let (flag, rosters) = (Flag::new(false), [(); 3].map(|()| Roster::new()));
    let add = |at: usize| rosters[at % 3].add(Condition::from_flag(&flag));
    let mut members: Vec<_> = (0..30).map(add).collect();
    while !members.is_empty() {
        for up in [true, false] {
            flag.set(up);
            let inactive = rosters.iter().flat_map(|roster| roster.state().inactive());
            assert_eq!(inactive.count(), if up { 0 } else { members.len() });
        }
        drop(members.remove(members.len() * 7 % 11 % members.len()));
    }
}

#[test]
fn a_flag_starts_inactive_by_default_and_shows_its_status() {
    assert_eq!(format!("{:?}", Flag::default()), "Flag(false)");
}
