//! Random histories against the model in `reference`.

use std::task::Poll;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use revocable::state::{Active, Changes, EventState, Flag, Member, Roster, WaitActive};
use revocable::{Condition, event_state};
use tokio_test::task::{Spawn, spawn};

use crate::reference::{Goal, Kind, Model, ModelFlag, Setup, Shown};
use crate::support::{Link, Reporter, stream};

const CONDITIONS: usize = 4;

#[derive(Clone, Debug)]
enum Step {
    Set(usize, bool),
    /// Drops the `on` or the `off` listeners. Either ends any other source.
    Cut(usize, bool),
    Add(Setup),
    Remove(usize),
    DropRoster,
    Wait(Goal),
    Cancel(usize),
    Poll(usize),
    Follow(Goal),
    Next(usize),
    Inspect,
}

struct Follower {
    goal: Goal,
    changes: Spawn<Changes>,
    shown: Shown,
    is_parked: bool,
}

enum Source {
    Link(Link),
    Flag(Flag),
    Stream(Reporter),
    #[cfg(feature = "tokio")]
    Watch(tokio::sync::watch::Sender<bool>),
    Gone,
}

impl Source {
    /// With the condition, if it borrows nothing.
    fn new(Setup { kind, active, .. }: Setup) -> (Self, Condition<'static>) {
        match kind {
            Kind::Events | Kind::Latch => (Self::Link(Link::default()), Condition::new()),
            Kind::Flag => (Self::Flag(Flag::new(active)), Condition::new()),
            Kind::Stream => {
                let (reporter, condition) = stream();
                (Self::Stream(reporter), condition)
            }
            #[cfg(feature = "tokio")]
            Kind::Watch => {
                let (sender, condition) = crate::support::watched(active);
                (Self::Watch(sender), condition)
            }
        }
    }

    fn condition(&self, owned: Condition<'static>, setup: Setup) -> Condition<'_> {
        let condition = match self {
            Self::Link(link) if setup.kind == Kind::Events => link.condition(),
            Self::Link(link) => Condition::new().on(link, "up"),
            Self::Flag(flag) => Condition::from_flag(flag),
            _ => owned,
        };
        let condition = condition.initially(move || setup.active);
        match setup.latched {
            true => condition.latched(),
            false => condition,
        }
    }
}

struct Run {
    model: Model,
    sources: Vec<Source>,
    roster: Option<Roster>,
    members: Vec<(usize, Member)>,
    state: EventState,
    waits: Vec<(Goal, Spawn<WaitActive>)>,
    followers: Vec<Follower>,
    actives: Vec<(usize, Active)>,
}

impl Run {
    fn new(setups: [Setup; CONDITIONS], on_a_roster: bool) -> Self {
        let roster = Roster::new();
        let mut run = Self {
            model: Model::default(),
            sources: Vec::new(),
            state: roster.state(),
            roster: on_a_roster.then_some(roster),
            members: Vec::new(),
            waits: Vec::new(),
            followers: Vec::new(),
            actives: Vec::new(),
        };
        (run.model.can_add, run.model.can_remove) = (on_a_roster, on_a_roster);
        if on_a_roster {
            setups.into_iter().for_each(|setup| run.add(setup));
        } else {
            let owned = setups.map(|setup| run.enrol(setup));
            (0..CONDITIONS).for_each(|at| run.model.set_member(at, true));
            let conditions = run.sources.iter().zip(owned).zip(setups);
            let condition = |((source, owned), setup)| Source::condition(source, owned, setup);
            run.state = event_state(conditions.map(condition));
        }
        run
    }

    fn enrol(&mut self, setup: Setup) -> Condition<'static> {
        let (source, owned) = Source::new(setup);
        let is_feed = !matches!(source, Source::Link(_) | Source::Flag(_));
        let starts_unread = is_feed && setup.kind != Kind::Stream;
        self.model.flags.push(ModelFlag {
            setup,
            is_member: false,
            active: setup.active && !starts_unread,
            hears_on: true,
            hears_off: setup.kind == Kind::Events,
            backlog: Vec::from_iter(starts_unread.then_some(Some(setup.active))),
        });
        self.model
            .unread
            .extend(is_feed.then_some(self.sources.len()));
        self.sources.push(source);
        owned
    }

    fn add(&mut self, setup: Setup) {
        let Some(roster) = self.roster.clone() else {
            return;
        };
        let (at, owned) = (self.sources.len(), self.enrol(setup));
        let member = roster.add(self.sources[at].condition(owned, setup));
        self.members.push((at, member));
        self.model.read_feeds();
        self.model.set_member(at, true);
    }

    /// The number of a member, if there is any.
    fn pick(&self, choice: usize) -> Option<usize> {
        let mut members = (0..self.sources.len()).filter(|&at| self.model.flags[at].is_member);
        members.nth(choice % self.model.needed(None).max(1))
    }

    fn set(&mut self, at: usize, on: bool) {
        match &self.sources[at] {
            Source::Link(link) => {
                link.emit(event(on));
                let flag = &self.model.flags[at];
                if [flag.hears_off, flag.hears_on][usize::from(on)] {
                    self.model.set(at, on);
                }
            }
            Source::Flag(flag) => {
                flag.set(on);
                self.model.set(at, on);
            }
            Source::Stream(reporter) => {
                let is_let_go = reporter.0.unbounded_send(on).is_err();
                assert!(!is_let_go || self.model.flags[at].has_latched());
                self.model.buffer(at, Some(on));
            }
            #[cfg(feature = "tokio")]
            Source::Watch(sender) => {
                sender.send(on).unwrap();
                self.model.buffer(at, Some(on));
            }
            Source::Gone => {}
        }
    }

    fn cut(&mut self, at: usize, on: bool) {
        if let Source::Link(link) = &self.sources[at] {
            link.drop_listeners(event(on));
            let flag = &mut self.model.flags[at];
            if on {
                flag.hears_on = false;
            } else if flag.setup.kind == Kind::Events && !flag.setup.latched {
                self.model.kill(at);
            }
            return;
        }
        match std::mem::replace(&mut self.sources[at], Source::Gone) {
            Source::Gone => {}
            Source::Flag(_) => self.model.kill(at),
            _ => self.model.buffer(at, None),
        }
    }

    fn wait(&self, goal: Goal) -> WaitActive {
        goal.map_or_else(
            || self.state.all_active(),
            |count| self.state.at_least(count),
        )
    }

    fn step(&mut self, step: Step) {
        match step {
            Step::Set(choice, on) => self.pick(choice).map_or((), |at| self.set(at, on)),
            Step::Cut(choice, on) => self.pick(choice).map_or((), |at| self.cut(at, on)),
            Step::Add(setup) => self.add(setup),
            Step::Remove(choice) if choice < self.members.len() => {
                let (at, _) = self.members.remove(choice);
                self.model.read_feeds();
                self.model.set_member(at, false);
            }
            Step::DropRoster => (self.roster, self.model.can_add) = (None, false),
            Step::Wait(goal) => {
                self.waits.push((goal, spawn(self.wait(goal))));
                self.poll(self.waits.len() - 1);
            }
            Step::Cancel(at) if at < self.waits.len() => drop(self.waits.remove(at)),
            Step::Poll(at) if at < self.waits.len() => self.poll(at),
            Step::Follow(goal) => self.followers.push(Follower {
                goal,
                changes: spawn(self.wait(goal).changes()),
                shown: Shown::Nothing,
                is_parked: false,
            }),
            Step::Next(at) if at < self.followers.len() => self.next(at),
            Step::Remove(_) | Step::Cancel(_) | Step::Poll(_) | Step::Next(_) => {}
            Step::Inspect => self.inspect(),
        }
        let must_read = !self.model.unread.is_empty();
        for (goal, wait) in &self.waits {
            let has_news = self.model.verdict(*goal).is_ready() || must_read;
            assert!(wait.is_woken() || !has_news, "a wake-up was lost");
        }
        for follower in self.followers.iter().filter(|follower| follower.is_parked) {
            let has_news = self.model.next(follower.goal, follower.shown).is_ready() || must_read;
            assert!(
                follower.changes.is_woken() || !has_news,
                "a change was lost"
            );
        }
    }

    fn poll(&mut self, at: usize) {
        self.model.read_feeds();
        let (goal, wait) = &mut self.waits[at];
        let expected = self.model.verdict(*goal);
        let got = wait.poll().map_err(|error| error.names().to_vec());
        let got = got.map_ok(|active| self.actives.push((self.model.start_spell(*goal), active)));
        assert_eq!(got, expected);
        if got.is_ready() {
            drop(self.waits.remove(at));
        }
    }

    fn next(&mut self, at: usize) {
        self.model.read_feeds();
        let follower = &mut self.followers[at];
        let got = follower.changes.poll_next();
        assert_eq!(got, self.model.next(follower.goal, follower.shown));
        follower.is_parked = got.is_pending();
        follower.shown = match got {
            Poll::Ready(Some(true)) => Shown::Active(self.model.start_spell(follower.goal)),
            Poll::Ready(Some(false)) => Shown::Inactive,
            Poll::Ready(None) => return drop(self.followers.remove(at)),
            Poll::Pending => follower.shown,
        };
    }

    fn inspect(&mut self) {
        self.model.read_feeds();
        assert_eq!(self.state.is_active(), self.model.is_met(None));
        assert_eq!(self.state.inactive(), self.model.names(|flag| !flag.active));
        for (spell, active) in &self.actives {
            let (_, ended_by) = self.model.spells[*spell];
            assert_eq!(active.is_current(), ended_by.is_none());
            let lost = spawn(active.lost()).poll();
            let expected = ended_by.map_or(Poll::Pending, |at| Poll::Ready(format!("#{at}")));
            assert_eq!(lost.map(|lost| lost.name().to_owned()), expected);
        }
    }
}

fn event(on: bool) -> &'static str {
    if on { "up" } else { "down" }
}

fn setup() -> impl Strategy<Value = Setup> {
    let kind = prop::sample::select(vec![
        Kind::Events,
        Kind::Events,
        Kind::Latch,
        Kind::Flag,
        Kind::Stream,
        Kind::Stream,
        #[cfg(feature = "tokio")]
        Kind::Watch,
    ]);
    (kind, any::<bool>(), prop::bool::weighted(0.15)).prop_map(|(kind, active, latched)| Setup {
        kind,
        active,
        latched,
    })
}

fn step() -> impl Strategy<Value = Step> {
    let goal = || prop::option::weighted(0.7, 0..=CONDITIONS + 1);
    prop_oneof![
        40 => (0..60_usize, any::<bool>()).prop_map(|(choice, on)| Step::Set(choice, on)),
        2 => (0..60_usize, any::<bool>()).prop_map(|(choice, on)| Step::Cut(choice, on)),
        5 => setup().prop_map(Step::Add),
        6 => (0..CONDITIONS).prop_map(Step::Remove),
        1 => Just(Step::DropRoster),
        12 => goal().prop_map(Step::Wait),
        4 => (0..4_usize).prop_map(Step::Cancel),
        16 => (0..4_usize).prop_map(Step::Poll),
        3 => goal().prop_map(Step::Follow),
        16 => (0..2_usize).prop_map(Step::Next),
        4 => Just(Step::Inspect),
    ]
}

proptest! {
    #![proptest_config(Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(0x57a7e),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn agrees_with_the_model(
        setups in prop::array::uniform4(setup()),
        on_a_roster in any::<bool>(),
        steps in prop::collection::vec(step(), 0..150),
    ) {
        let mut run = Run::new(setups, on_a_roster);
        steps.into_iter().for_each(|step| run.step(step));
        run.inspect();
    }
}
