//! `changes`.

use std::task::Poll::{self, Pending, Ready};

use futures::stream::FusedStream;
use revocable::state::Changes;
use revocable::{Condition, event_state};
use tokio_test::task::{Spawn, spawn};

use crate::support::{flags, stream};

/// All that it has to say for now.
#[track_caller]
fn news(changes: &mut Spawn<Changes>) -> Vec<bool> {
    let next = || match changes.poll_next() {
        Ready(status) => Some(status.expect("it has not ended")),
        Pending => None,
    };
    std::iter::from_fn(next).collect()
}

const END: Poll<Option<bool>> = Ready(None);

#[test]
fn it_starts_with_the_status_at_its_first_poll() {
    for up in [true, false] {
        let ([a], state) = flags([!up]);
        let mut changes = spawn(state.changes());
        a.set(up);
        assert_eq!(news(&mut changes), [up]);
        a.set(!up);
        assert!(changes.is_woken());
        assert_eq!(news(&mut changes), [!up]);
    }
}

#[test]
fn drops_are_one_false_and_a_rise_that_is_over_is_not_shown() {
    let ([a], state) = flags([true]);
    let mut changes = spawn(state.changes());
    assert_eq!(news(&mut changes), [true]);
    for (history, shown) in [
        (&[false, true, false, true][..], &[false, true][..]),
        (&[false, true, false], &[false]),
        (&[true, false], &[]),
    ] {
        history.iter().for_each(|&up| a.set(up));
        assert_eq!(news(&mut changes), shown);
    }
}

#[test]
fn it_ends_after_one_false_once_unreachable() {
    for up in [true, false] {
        let ([a], state) = flags([up]);
        let mut changes = spawn(state.changes());
        assert_eq!(news(&mut changes), [up]);
        drop(a);
        assert!(changes.is_woken());
        if up {
            assert_eq!(changes.poll_next(), Ready(Some(false)));
        }
        assert_eq!([changes.poll_next(), changes.poll_next()], [END; 2]);
        assert!(changes.is_terminated());
    }
    let mut hopeless = spawn(event_state([Condition::new()]).changes());
    assert_eq!(hopeless.poll_next(), Ready(Some(false)));
    assert_eq!(hopeless.poll_next(), END);
}

#[test]
fn a_quorum_shows_only_its_own_changes() {
    let ([a, b, c], state) = flags([true, true, false]);
    let mut changes = spawn(state.at_least(2).changes());
    assert_eq!(news(&mut changes), [true]);
    c.set(true);
    a.set(false);
    assert!(!changes.is_woken());
    b.set(false);
    assert_eq!(news(&mut changes), [false]);
}

#[test]
fn the_first_status_waits_for_the_end_of_a_backlog() {
    for last in [true, false] {
        let (reporter, streamed) = stream();
        reporter.send([!last; 1500].into_iter().chain([last]));
        let mut changes = spawn(event_state([streamed]).changes());
        assert_eq!(changes.poll_next(), Pending);
        assert!(changes.is_woken());
        assert_eq!(news(&mut changes), [last]);
    }
}

#[cfg(feature = "tokio")]
#[tokio::test(start_paused = true)]
async fn a_stable_wait_shows_true_once_it_has_held_and_false_at_once() {
    use tokio::time::{Duration, advance};

    let second = Duration::from_secs(1);
    let ([a], state) = flags([true]);
    let mut changes = spawn(state.stable_for(2 * second).changes());
    assert_eq!(news(&mut changes), [false]);
    for _ in 0..2 {
        advance(second).await;
        assert!(news(&mut changes).is_empty());
        advance(second).await;
        assert!(changes.is_woken());
        assert_eq!(news(&mut changes), [true]);
        a.set(false);
        a.set(true);
        assert_eq!(news(&mut changes), [false]);
    }
}
