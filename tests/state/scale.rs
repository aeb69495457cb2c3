//! Memory, and numbers at which anything quadratic would never finish.

use std::task::{Context, Waker};

use allocation_counter::measure;
use futures::FutureExt;
use futures::executor::block_on;
use revocable::state::{Flag, Roster};
use revocable::{Condition, event_state};

use crate::support::{Link, Reporter, Scripted, assert_waits, flags, links, now, stream};

const MANY: usize = 100_000;

fn park(future: &mut (impl Future + Unpin)) {
    let mut cx = Context::from_waker(Waker::noop());
    assert!(future.poll_unpin(&mut cx).is_pending());
}

#[test]
fn cancelled_waits_leave_no_memory_behind() {
    let (link, (_reporter, streamed)) = (Link::default(), stream());
    let state = event_state([link.condition(), streamed]);
    let mut steady = state.all_active();
    park(&mut steady);
    let used = measure(|| {
        for _ in 0..MANY {
            assert_waits(state.all_active());
        }
        let mut burst: Vec<_> = (0..MANY).map(|_| state.all_active()).collect();
        burst.iter_mut().for_each(park);
    });
    assert!(used.bytes_current < 16 * 1024, "{used:?}");
}

#[test]
fn waits_on_every_quorum_leave_no_memory_behind() {
    let silent = Scripted(Some);
    let state = event_state((0..1000).map(|_| Condition::new().on(&silent, &())));
    let used = measure(|| {
        for count in 1..=1000 {
            let mut wait = state.at_least(count);
            park(&mut wait);
            park(&mut wait);
        }
    });
    assert_eq!(used.bytes_current, 0);
}

#[test]
fn an_event_allocates_nothing() {
    let ([a], state) = links();
    let mut wait = state.all_active();
    let mut flap = || {
        park(&mut wait);
        a.up();
        a.down();
    };
    flap();
    assert_eq!(measure(|| (0..1000).for_each(|_| flap())).count_total, 0);
}

#[test]
fn a_dropped_state_frees_everything() {
    let cycle = || {
        let (link, (reporter, streamed)) = (Link::default(), stream());
        let state = event_state([link.condition().named("db"), streamed]);
        assert_waits(state.all_active());
        link.up();
        reporter.send([true]);
        assert_waits(block_on(state.into_future()).unwrap().lost());
    };
    cycle();
    assert_eq!(measure(cycle).bytes_current, 0);
}

#[test]
fn many_streams_change_one_by_one() {
    let (reporters, conditions): (Vec<Reporter>, Vec<_>) = (0..MANY).map(|_| stream()).unzip();
    let state = event_state(conditions);
    let mut wait = state.all_active();
    for reporter in &reporters {
        park(&mut wait);
        reporter.send([true]);
    }
    assert!(block_on(wait).unwrap().is_current());
}

#[test]
fn many_waiters_fail_over_many_conditions() {
    let (link, silent) = (Link::default(), Scripted(Some));
    let conditions = (0..MANY).map(|_| Condition::new().on(&silent, &()).off(&link, "down"));
    let state = event_state(conditions);
    let mut waits: Vec<_> = (0..MANY).map(|n| state.at_least(1 + n % 1000)).collect();
    waits.iter_mut().for_each(park);
    drop(link);
    for wait in waits.into_iter().rev() {
        assert_eq!(block_on(wait).unwrap_err().names().len(), MANY);
    }
}

#[test]
fn setting_a_flag_allocates_nothing() {
    let ([a], state) = flags([false]);
    let mut wait = state.all_active();
    let mut flap = || {
        park(&mut wait);
        a.set(true);
        a.set(false);
    };
    flap();
    assert_eq!(measure(|| (0..1000).for_each(|_| flap())).count_total, 0);
}

#[test]
fn a_rosters_memory_follows_its_members() {
    let (up, roster) = (Flag::new(true), Roster::new());
    let state = roster.state();
    let mut wait = state.at_least(usize::MAX);
    park(&mut wait);
    let mut survivors = Vec::with_capacity(10);
    let used = measure(|| {
        let add = |n| match n % 3 {
            0 => (roster.add(Condition::from_flag(&up).named("a name")), None),
            #[cfg(feature = "tokio")]
            1 => {
                let (sender, condition) = crate::support::watched(true);
                (
                    roster.add(condition),
                    Some(Box::new(sender) as Box<dyn Send>),
                )
            }
            _ => {
                let (reporter, condition) = stream();
                let member = roster.add(condition.initially(|| true));
                (member, Some(Box::new(reporter) as Box<dyn Send>))
            }
        };
        (0..MANY / 4).for_each(|n| drop(add(n)));
        let burst: Vec<_> = (0..MANY / 4).map(add).collect();
        for count in (0..MANY / 4).step_by(1000) {
            now(state.at_least(count)).unwrap();
        }
        survivors.extend(burst.into_iter().step_by(MANY / 40));
    });
    assert_eq!(survivors.len(), 10);
    assert!(used.bytes_current < 32 * 1024, "{used:?}");
}

#[test]
fn a_flag_forgets_the_states_that_are_gone() {
    let flag = Flag::new(true);
    let cycle = || assert!(event_state([Condition::from_flag(&flag)]).is_active());
    cycle();
    assert_eq!(measure(|| (0..1000).for_each(|_| cycle())).bytes_current, 0);
}

#[test]
fn the_future_is_no_larger_than_its_work() {
    let work = || async {
        let buffer = [0_u8; 16 * 1024];
        futures::pending!();
        buffer.len()
    };
    let state = event_state([]);
    let most = size_of_val(&work()) + 256;
    assert!(size_of_val(&state.while_active(work())) < most);
    assert!(size_of_val(&state.at_least(0).while_active(work())) < most);
}

/// A look at every watch for each change would be five billion looks.
#[cfg(feature = "tokio")]
#[test]
fn many_watches_change_one_by_one_under_a_wait_a_stream_and_work() {
    use futures::StreamExt;

    let watches = (0..MANY).map(|n| crate::support::watched(n == 0));
    let (senders, conditions): (Vec<_>, Vec<_>) = watches.unzip();
    let state = event_state(conditions);
    assert!(!state.is_active());
    let mut wait = state.all_active();
    let mut changes = state.at_least(1).changes();
    assert_eq!(now(changes.next()), Some(true));
    let mut work =
        tokio_test::task::spawn(state.at_least(1).while_active(std::future::pending::<()>()));
    for sender in &senders[1..] {
        park(&mut wait);
        park(&mut changes.next());
        assert!(work.poll().is_pending());
        sender.send_replace(true);
    }
    assert!(block_on(wait).unwrap().is_current());
}
