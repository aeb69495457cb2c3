//! What one change of state costs among 10,000 conditions, against among 100.
//!
//! A wait is parked on the state, and is polled after every change.

use std::sync::OnceLock;
use std::task::{Context, Waker};
use std::time::{Duration, Instant};

use benchmarks::Comparison;
use futures::FutureExt;
use futures::channel::mpsc;
use revocable::{Condition, EventSource, event_state};
use tokio::sync::watch;

const CHANGES: usize = 20_000;
const FEW: usize = 100;
const MANY: usize = 10_000;

/// Turns one condition on or off.
type Switch = Box<dyn Fn(bool)>;
/// Makes a switch for a new condition.
type Kind = fn() -> (Switch, Condition<'static>);

/// The least that an emitter can be, so that only the state is measured.
#[derive(Default)]
struct Wire([OnceLock<Box<dyn Fn() + Send + Sync>>; 2]);

impl EventSource for Wire {
    type Event = bool;
    type Subscription = ();

    fn subscribe(&self, event: &bool, listener: Box<dyn Fn() + Send + Sync>) {
        self.0[usize::from(*event)].get_or_init(|| listener);
    }
}

fn events() -> (Switch, Condition<'static>) {
    let wire: &Wire = Box::leak(Box::default());
    let switch = |on| wire.0[usize::from(on)].get().expect("subscribed")();
    let condition = Condition::new().on(wire, &true).off(wire, &false);
    (Box::new(switch), condition)
}

fn watches() -> (Switch, Condition<'static>) {
    let (sender, receiver) = watch::channel(false);
    let switch = move |on| sender.send(on).expect("the state lives");
    (Box::new(switch), Condition::from_watch(receiver, |&on| on))
}

fn streams() -> (Switch, Condition<'static>) {
    let (sender, receiver) = mpsc::unbounded();
    let switch = move |on| sender.unbounded_send(on).expect("the state lives");
    (Box::new(switch), Condition::from_stream(receiver))
}

/// `changing` of the conditions, evenly spread, each go on and off in turn.
fn changes(kind: Kind, conditions: usize, changing: usize) -> impl FnMut() -> Duration {
    let (switches, conditions): (Vec<_>, Vec<_>) = (0..conditions).map(|_| kind()).unzip();
    let state = event_state(conditions);
    assert_eq!(state.inactive().len(), switches.len());
    let mut wait = state.all_active();
    move || {
        let mut cx = Context::from_waker(Waker::noop());
        let turns = switches.iter().step_by(switches.len() / changing).cycle();
        let start = Instant::now();
        for switch in turns.take(CHANGES / 2) {
            for on in [true, false] {
                switch(on);
                assert!(wait.poll_unpin(&mut cx).is_pending());
            }
        }
        start.elapsed()
    }
}

fn main() {
    let kinds: [(_, Kind); 3] = [("event", events), ("watch", watches), ("stream", streams)];
    // With all of them changing, the sources themselves no longer fit the processor's cache.
    let spreads = [("100 of them", FEW), ("all of them", MANY)];
    benchmarks::run(kinds.into_iter().flat_map(|(name, kind)| {
        spreads.map(|(spread, changing)| {
            Comparison::new(format!("{name} change, {spread} in turn"), CHANGES as u64)
                .contender("10,000 conditions", changes(kind, MANY, changing))
                .contender("100 conditions", changes(kind, FEW, FEW))
                .at_most(1.5, "100 conditions")
        })
    }));
}
