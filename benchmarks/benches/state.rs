//! What one change of state, or of a roster's members, costs among 10,000 conditions, against among 100.
//!
//! A wait is parked on the state, and is polled after every change.

use std::sync::OnceLock;
use std::task::{Context, Waker};
use std::time::{Duration, Instant};

use benchmarks::Comparison;
use futures::FutureExt;
use futures::channel::mpsc;
use futures::executor::block_on;
use revocable::state::{EventState, Flag, Roster};
use revocable::{Condition, EventSource, event_state, queue};
use tokio::sync::watch;

const CHANGES: usize = 20_000;
const VERDICTS: usize = 100;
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

fn flags() -> (Switch, Condition<'static>) {
    let flag: &Flag = Box::leak(Box::default());
    (Box::new(|on| flag.set(on)), Condition::from_flag(flag))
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
    switch_in_turn(event_state(conditions), switches, changing)
}

fn switch_in_turn(
    state: EventState,
    switches: Vec<Switch>,
    changing: usize,
) -> impl FnMut() -> Duration {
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

/// Makes a condition of the source at a position.
type Source = Box<dyn Fn(usize) -> Condition<'static>>;
/// Makes that many sources.
type Sources = fn(usize) -> Source;

fn flag_members(count: usize) -> Source {
    let flags: &[Flag] = Vec::from_iter((0..count).map(|_| Flag::new(false))).leak();
    Box::new(|at| Condition::from_flag(&flags[at]))
}

fn watch_members(count: usize) -> Source {
    let senders = Vec::from_iter((0..count).map(|_| watch::Sender::new(false)));
    Box::new(move |at| Condition::from_watch(senders[at].subscribe(), |&on| on))
}

/// `leaving` of the members, evenly spread, are each removed and added again in turn.
fn churn(sources: Sources, count: usize, leaving: usize) -> impl FnMut() -> Duration {
    let (roster, source) = (Roster::new(), sources(count));
    let mut members = Vec::from_iter((0..count).map(|at| Some(roster.add(source(at)))));
    let mut wait = roster.state().at_least(1);
    move || {
        let mut cx = Context::from_waker(Waker::noop());
        let turns = (0..count).step_by(count / leaving).cycle();
        let start = Instant::now();
        for at in turns.take(CHANGES / 2) {
            members[at] = None;
            assert!(wait.poll_unpin(&mut cx).is_pending());
            members[at] = Some(roster.add(source(at)));
            assert!(wait.poll_unpin(&mut cx).is_pending());
        }
        start.elapsed()
    }
}

/// The flags of `changing` members, evenly spread, each go on and off in turn.
fn sets(count: usize, changing: usize) -> impl FnMut() -> Duration {
    let roster = Roster::new();
    let (switches, conditions): (Vec<_>, Vec<_>) = (0..count).map(|_| flags()).unzip();
    let members = Vec::from_iter(conditions.into_iter().map(|member| roster.add(member)));
    let mut run = switch_in_turn(roster.state(), switches, changing);
    move || {
        assert_eq!(members.len(), count);
        run()
    }
}

/// Asks a state whose conditions are all active.
fn verdicts(kind: Kind, conditions: usize) -> impl FnMut() -> Duration {
    let (switches, conditions): (Vec<_>, Vec<_>) = (0..conditions).map(|_| kind()).unzip();
    let state = event_state(conditions);
    switches.iter().for_each(|switch| switch(true));
    move || {
        assert!(state.is_active(), "all {} are on", switches.len());
        let start = Instant::now();
        assert!((0..VERDICTS).all(|_| state.is_active()));
        start.elapsed()
    }
}

/// Takes a backlog of jobs, under three conditions if a kind is given.
fn jobs(kind: Option<Kind>) -> impl FnMut() -> Duration {
    let three = kind.into_iter().flat_map(|kind| [kind(), kind(), kind()]);
    let (switches, conditions): (Vec<_>, Vec<_>) = three.unzip();
    let state = event_state(conditions);
    move || {
        switches.iter().for_each(|switch| switch(true));
        let (tx, rx) = queue::unbounded();
        (0..CHANGES).for_each(|job| drop(tx.try_send(job)));
        drop(tx);
        let work = async { while rx.recv().await.is_some() {} };
        let start = Instant::now();
        match kind {
            Some(_) => block_on(state.while_active(work)).expect("nothing is lost"),
            None => block_on(work),
        }
        start.elapsed()
    }
}

fn many_against_few<R: FnMut() -> Duration + 'static>(
    what: &str,
    run: impl Fn(usize, usize) -> R,
) -> [Comparison; 2] {
    // With all of them changing, the sources themselves no longer fit the processor's cache.
    [("100 of them", FEW), ("all of them", MANY)].map(|(spread, changing)| {
        Comparison::new(format!("{what}, {spread} in turn"), CHANGES as u64)
            .contender("10,000 conditions", run(MANY, changing))
            .contender("100 conditions", run(FEW, FEW))
            .at_most(1.5, "100 conditions")
    })
}

fn main() {
    let kinds: [(_, Kind); 4] = [
        ("flag", flags),
        ("event", events),
        ("watch", watches),
        ("stream", streams),
    ];
    let members: [(_, Sources); 2] = [("flag", flag_members), ("watch", watch_members)];
    let changes = kinds.into_iter().flat_map(|(name, kind)| {
        many_against_few(&format!("{name} change"), |count, changing| {
            changes(kind, count, changing)
        })
    });
    let churns = members.into_iter().flat_map(|(name, sources)| {
        many_against_few(
            &format!("roster: {name} added or removed"),
            |count, leaving| churn(sources, count, leaving),
        )
    });
    let verdicts = [kinds[0], kinds[2]].map(|(name, kind)| {
        Comparison::new(format!("{name} verdict"), VERDICTS as u64)
            .contender("10,000 conditions", verdicts(kind, MANY))
            .contender("100 conditions", verdicts(kind, FEW))
    });
    let jobs = [kinds[0], kinds[2]].map(|(name, kind)| {
        Comparison::new(
            format!("recv loop, three {name} conditions"),
            CHANGES as u64,
        )
        .contender("under while_active", jobs(Some(kind)))
        .contender("alone", jobs(None))
    });
    let sets = many_against_few("roster: flag set", sets);
    benchmarks::run(
        changes
            .chain(sets)
            .chain(churns)
            .chain(verdicts)
            .chain(jobs),
    );
}
