//! `at_least`.

use revocable::event_state;
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_err};

use crate::support::{assert_waits, links, now, stream};

#[test]
fn a_quorum_lasts_while_its_members_change() {
    let ([a, b, c], state) = links();
    a.up();
    assert_waits(state.at_least(2));
    b.up();
    let quorum = now(state.at_least(2)).unwrap();
    c.up();
    a.down();
    assert!(quorum.is_current());
    c.down();
    a.up();
    assert_eq!(now(quorum.lost()).name(), "#2");
}

#[test]
fn a_quorum_of_none_is_never_lost() {
    let ([a], state) = links();
    let quorum = now(state.at_least(0)).unwrap();
    a.up();
    drop(a);
    assert!(quorum.is_current());
}

#[test]
fn a_quorum_fails_only_once_too_few_are_left() {
    let ([a, _b, c], state) = links();
    let mut wait = spawn(state.at_least(2));
    assert_pending!(wait.poll());
    drop(c);
    assert!(!wait.is_woken());
    assert_pending!(wait.poll());
    drop(a);
    assert!(wait.is_woken());
    assert_eq!(
        assert_ready_err!(wait.poll()).to_string(),
        "2 of 3 conditions must be active, but these are inactive for good: #0, #2"
    );
}

#[test]
fn a_quorum_larger_than_the_set_fails_at_once() {
    let (_reporter, streamed) = stream();
    let state = event_state([streamed]);
    for count in [2, usize::MAX] {
        let error = now(state.at_least(count)).unwrap_err();
        assert!(error.names().is_empty());
        assert_eq!(
            error.to_string(),
            format!("a quorum of {count} is more than the number of conditions, 1")
        );
    }
}

#[test]
fn streams_are_read_in_the_order_in_which_they_had_news() {
    let ((a, first), (b, second)) = (stream(), stream());
    let state = event_state([first, second]);
    a.send([true]);
    let quorum = now(state.at_least(1)).unwrap();
    b.send([true]);
    a.send([false]);
    assert!(quorum.is_current());
    b.send([false]);
    a.send([true]);
    assert!(!quorum.is_current());
}

#[test]
fn the_count_is_of_members_whose_streams_have_been_read_to_the_end() {
    use revocable::{Condition, state::Roster};

    let (roster, (reporter, condition)) = (Roster::new(), stream());
    let state = roster.state();
    let _streamed = roster.add(condition);
    assert_eq!(state.active_count(), 0);
    let steady = roster.add(Condition::new().initially(|| true));
    reporter.send([true, false, true]);
    assert_eq!(state.active_count(), 2);
    drop(steady);
    assert_eq!(state.active_count(), 1);

    let endless = Condition::from_stream(futures::stream::repeat(true));
    assert_eq!(event_state([endless]).active_count(), 0);
}
