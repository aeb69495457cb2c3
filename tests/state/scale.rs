//! Memory, and numbers at which anything quadratic would never finish.

use std::task::{Context, Waker};

use allocation_counter::measure;
use futures::FutureExt;
use futures::executor::block_on;
use revocable::{Condition, event_state};

use crate::support::{Link, Reporter, Scripted, assert_waits, links, stream};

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
