//! `Roster` and `Member`.

use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind};

use futures::StreamExt;
use futures::channel::mpsc;
use revocable::Condition;
use revocable::state::{Flag, Member, Roster};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_err, assert_ready_ok};

use crate::support::{Link, Reporter, active, assert_waits, now, stream};

fn add_flag(roster: &Roster, active: bool) -> (Flag, Member) {
    let flag = Flag::new(active);
    let member = roster.add(Condition::from_flag(&flag));
    (flag, member)
}

fn add_stream(roster: &Roster, readings: &[bool]) -> (Reporter, Member) {
    let (reporter, streamed) = stream();
    reporter.send(readings.iter().copied());
    (reporter, roster.add(streamed))
}

#[test]
fn all_means_whoever_is_a_member_now() {
    let roster = Roster::new();
    let state = roster.state();
    let all = active(&state);
    assert_waits(state.at_least(1));

    let _up = add_flag(&roster, true);
    assert!(all.is_current());
    let (_flag, down) = add_flag(&roster, false);
    assert_eq!(
        now(all.lost()).to_string(),
        "condition #1 was added while inactive"
    );

    let mut wait = spawn(state.all_active());
    assert_pending!(wait.poll());
    drop(down);
    assert!(wait.is_woken());
    assert_ready_ok!(wait.poll());
}

#[test]
fn a_member_of_any_kind_that_is_active_from_the_start_is_no_loss() {
    let (roster, link) = (Roster::new(), Link::default());
    let all = active(&roster.state());
    let by_event = roster.add(link.condition().initially(|| true));
    let (_reporter, by_stream) = add_stream(&roster, &[false, true]);
    #[cfg(feature = "tokio")]
    let (_sender, watched) = crate::support::watched(true);
    #[cfg(feature = "tokio")]
    drop(roster.add(watched));
    drop((by_event, by_stream));
    assert!(all.is_current());
}

#[test]
fn work_under_a_quorum_goes_on_through_any_change_that_leaves_enough() {
    let roster = Roster::new();
    let [(_a, a), (_b, b)] = [true; 2].map(|up| add_flag(&roster, up));
    let mut run = spawn(roster.state().at_least(2).while_active(pending::<()>()));
    assert_pending!(run.poll());
    let (c, _member) = add_flag(&roster, false);
    c.set(true);
    drop(a);
    assert!(!run.is_woken());
    drop(b);
    assert!(run.is_woken());
    assert_eq!(
        assert_ready_err!(run.poll()).to_string(),
        "the work was stopped: condition #1 was removed"
    );
}

#[test]
fn a_removal_counts_after_what_streams_hold() {
    let roster = Roster::new();
    let ((_flag, old), (new, _member)) = (add_flag(&roster, true), add_stream(&roster, &[]));
    let quorum = now(roster.state().at_least(1)).unwrap();
    new.send([true]);
    drop(old);
    assert!(quorum.is_current());
}

#[test]
fn a_member_takes_no_unread_drop_with_it() {
    let roster = Roster::new();
    let (reporter, member) = add_stream(&roster, &[true]);
    let all = active(&roster.state());
    reporter.send([false]);
    drop(member);
    assert_eq!(now(all.lost()).to_string(), "condition #0 became inactive");
}

#[test]
fn an_add_counts_after_what_streams_hold() {
    let roster = Roster::new();
    let (old, _member) = add_stream(&roster, &[true]);
    let quorum = now(roster.state().at_least(1)).unwrap();
    old.send([false]);
    let _new = add_flag(&roster, true);
    assert_eq!(now(quorum.lost()).name(), "#0");
}

#[test]
fn a_waiter_from_before_the_first_stream_hears_of_its_news() {
    let roster = Roster::new();
    let mut wait = spawn(roster.state().at_least(1));
    assert_pending!(wait.poll());
    let (reporter, _member) = add_stream(&roster, &[]);
    assert_pending!(wait.poll());
    reporter.send([true]);
    assert!(wait.is_woken());
    assert_ready_ok!(wait.poll());
}

#[test]
fn a_quorum_is_unreachable_only_once_the_last_roster_is_gone() {
    let roster = Roster::new();
    let [(_a, a), (_b, _member), (dead, _dead)] = [false; 3].map(|up| add_flag(&roster, up));
    drop(dead);
    let mut waits = [2, 3, usize::MAX].map(|count| spawn(roster.state().at_least(count)));
    let clone = roster.clone();
    drop(roster);
    for wait in &mut waits {
        assert_pending!(wait.poll());
    }

    drop(clone);
    let [mut two, mut three, mut huge] = waits;
    assert!(!two.is_woken() && three.is_woken() && huge.is_woken());
    assert_eq!(assert_ready_err!(three.poll()).names(), ["#2"]);
    assert_ready_err!(huge.poll());
    drop(a);
    assert!(two.is_woken());
    assert_ready_err!(two.poll());
}

#[test]
fn all_is_never_unreachable_since_a_dead_member_can_be_removed() {
    let roster = Roster::new();
    let (dead, mut wait) = (
        roster.add(Condition::new()),
        spawn(roster.state().all_active()),
    );
    drop(roster);
    assert_pending!(wait.poll());
    drop(dead);
    assert!(wait.is_woken());
    assert_ready_ok!(wait.poll());
}

#[test]
fn numbers_are_never_given_twice_and_set_the_order() {
    let roster = Roster::default();
    let mut members: Vec<_> = (0..100).map(|_| roster.add(Condition::new())).collect();
    members.drain(1..99);
    members.push(roster.add(Condition::new().named("named")));
    members.push(roster.add(Condition::new()));
    assert_eq!(roster.state().inactive(), ["#0", "#99", "named", "#101"]);
}

#[test]
fn a_removal_unsubscribes_and_so_does_the_end_of_the_state() {
    let (roster, link) = (Roster::new(), Link::default());
    let by_event = roster.add(link.condition());
    let (removed, member) = add_stream(&roster, &[]);
    let (kept, _survivor) = add_stream(&roster, &[]);
    drop((by_event, member));
    assert!(link.subscribed().is_empty() && removed.0.is_closed() && !kept.0.is_closed());
    drop(roster);
    assert!(kept.0.is_closed());
}

#[test]
fn a_panic_in_an_add_adds_nobody() {
    let (roster, link) = (Roster::new(), Link::default());
    let all = active(&roster.state());
    let faulty_stream = futures::stream::poll_fn(|_| panic!("a faulty probe"));
    for faulty in [
        link.condition().initially(|| panic!("a faulty probe")),
        Condition::from_stream(faulty_stream).on(&link, "up"),
    ] {
        assert!(catch_unwind(AssertUnwindSafe(|| roster.add(faulty))).is_err());
        assert!(link.subscribed().is_empty() && all.is_current());
    }
}

#[test]
fn a_stream_that_panics_does_not_stop_a_removal() {
    let roster = Roster::new();
    let (fuse, lit) = mpsc::unbounded::<()>();
    let _faulty = roster.add(Condition::from_stream(
        lit.map(|()| panic!("a faulty probe")),
    ));
    let (_flag, member) = add_flag(&roster, false);
    fuse.unbounded_send(()).unwrap();
    drop(member);
    assert_eq!(roster.state().inactive(), ["#0"]);
}

#[test]
fn a_stream_may_remove_its_own_member_while_it_is_read() {
    let roster = Roster::new();
    let (hand_over, handed) = mpsc::unbounded::<Member>();
    let member = roster.add(Condition::from_stream(handed.map(|_member| false)));
    hand_over.unbounded_send(member).unwrap();
    assert!(roster.state().is_active());
    assert!(hand_over.is_closed());
}
