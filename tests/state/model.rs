//! Random histories against a plain model that recounts everything at every step.

use std::task::Poll;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use revocable::state::{Active, EventState, WaitActive};
use revocable::{Condition, event_state};
use tokio_test::task::{Spawn, spawn};

use crate::support::{Link, Reporter, stream};

const CONDITIONS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Events,
    Latch,
    Stream,
}

#[derive(Clone, Debug)]
enum Step {
    Set(usize, bool),
    /// Drops the `on` or the `off` listeners. Either ends a stream.
    Cut(usize, bool),
    Wait(usize),
    Cancel(usize),
    Poll(usize),
    Inspect,
}

struct ModelFlag {
    kind: Kind,
    active: bool,
    hears_on: bool,
    hears_off: bool,
    /// A stream's readings that nobody has read; `None` is its end.
    backlog: Vec<Option<bool>>,
}

#[derive(Default)]
struct Model {
    flags: Vec<ModelFlag>,
    /// Streams in the order in which they had news.
    unread: Vec<usize>,
    /// For each `Active` handed out: its quorum, and who ended it.
    spells: Vec<(usize, Option<usize>)>,
}

impl Model {
    fn names(&self, chosen: impl Fn(&ModelFlag) -> bool) -> Vec<String> {
        let flags = self.flags.iter().enumerate();
        let flags = flags.filter(|(_, flag)| chosen(flag));
        flags.map(|(at, _)| format!("#{at}")).collect()
    }

    fn count(&self) -> usize {
        self.names(|flag| flag.active).len()
    }

    fn set(&mut self, at: usize, active: bool) {
        self.flags[at].active = active;
        let count = self.count();
        for (quorum, ended_by) in &mut self.spells {
            if count < *quorum {
                ended_by.get_or_insert(at);
            }
        }
    }

    fn kill(&mut self, at: usize) {
        self.flags[at].hears_on = false;
        self.set(at, false);
    }

    fn buffer(&mut self, at: usize, reading: Option<bool>) {
        self.flags[at].backlog.push(reading);
        if !self.unread.contains(&at) {
            self.unread.push(at);
        }
    }

    fn read_streams(&mut self) {
        for at in std::mem::take(&mut self.unread) {
            for reading in std::mem::take(&mut self.flags[at].backlog) {
                match reading {
                    Some(active) => self.set(at, active),
                    None => self.kill(at),
                }
            }
        }
    }

    fn verdict(&self, quorum: usize) -> Poll<Result<(), Vec<String>>> {
        let dead = self.names(|flag| !flag.active && !flag.hears_on);
        if CONDITIONS - dead.len() < quorum {
            Poll::Ready(Err(dead))
        } else if self.count() >= quorum {
            Poll::Ready(Ok(()))
        } else {
            Poll::Pending
        }
    }
}

struct Run {
    model: Model,
    links: [Link; CONDITIONS],
    reporters: [Option<Reporter>; CONDITIONS],
    state: EventState,
    waits: Vec<(usize, Spawn<WaitActive>)>,
    actives: Vec<Active>,
}

impl Run {
    fn new(setup: [(Kind, bool); CONDITIONS]) -> Self {
        let links = setup.map(|_| Link::default());
        let mut reporters = setup.map(|_| None);
        let mut model = Model::default();
        let state = event_state(setup.into_iter().enumerate().map(|(at, (kind, active))| {
            model.flags.push(ModelFlag {
                kind,
                active,
                hears_on: true,
                hears_off: kind == Kind::Events,
                backlog: Vec::new(),
            });
            let condition = match kind {
                Kind::Events => links[at].condition(),
                Kind::Latch => Condition::new().on(&links[at], "up"),
                Kind::Stream => {
                    let (reporter, condition) = stream();
                    reporters[at] = Some(reporter);
                    model.unread.push(at);
                    condition
                }
            };
            condition.initially(move || active)
        }));
        Self {
            model,
            links,
            reporters,
            state,
            waits: Vec::new(),
            actives: Vec::new(),
        }
    }

    fn step(&mut self, step: Step) {
        let event = |on| if on { "up" } else { "down" };
        match step {
            Step::Set(at, on) => {
                self.links[at].emit(event(on));
                let flag = &self.model.flags[at];
                if let Some(reporter) = &self.reporters[at] {
                    reporter.send([on]);
                    self.model.buffer(at, Some(on));
                } else if flag.kind != Kind::Stream && [flag.hears_off, flag.hears_on][on as usize]
                {
                    self.model.set(at, on);
                }
            }
            Step::Cut(at, on) => {
                self.links[at].drop_listeners(event(on));
                let flag = &mut self.model.flags[at];
                if self.reporters[at].take().is_some() {
                    self.model.buffer(at, None);
                } else if on && flag.kind != Kind::Stream {
                    flag.hears_on = false;
                } else if !on && flag.kind == Kind::Events {
                    self.model.kill(at);
                }
            }
            Step::Wait(quorum) => {
                let wait = spawn(self.state.at_least(quorum));
                self.waits.push((quorum, wait));
                self.poll(self.waits.len() - 1);
            }
            Step::Cancel(at) if at < self.waits.len() => drop(self.waits.remove(at)),
            Step::Poll(at) if at < self.waits.len() => self.poll(at),
            Step::Cancel(_) | Step::Poll(_) => {}
            Step::Inspect => self.inspect(),
        }
        for (quorum, wait) in &self.waits {
            let has_news = self.model.verdict(*quorum).is_ready() || !self.model.unread.is_empty();
            assert!(wait.is_woken() || !has_news, "a wake-up was lost");
        }
    }

    fn poll(&mut self, at: usize) {
        self.model.read_streams();
        let (quorum, wait) = &mut self.waits[at];
        let expected = self.model.verdict(*quorum);
        let got = wait.poll().map_err(|error| error.names().to_vec());
        let got = got.map_ok(|active| {
            self.actives.push(active);
            self.model.spells.push((*quorum, None));
        });
        assert_eq!(got, expected);
        if got.is_ready() {
            drop(self.waits.remove(at));
        }
    }

    fn inspect(&mut self) {
        self.model.read_streams();
        assert_eq!(self.state.inactive(), self.model.names(|flag| !flag.active));
        for (active, (_, ended_by)) in self.actives.iter().zip(&self.model.spells) {
            assert_eq!(active.is_current(), ended_by.is_none());
            let lost = spawn(active.lost()).poll();
            let expected = ended_by.map_or(Poll::Pending, |at| Poll::Ready(format!("#{at}")));
            assert_eq!(lost.map(|lost| lost.name().to_owned()), expected);
        }
    }
}

fn kind() -> impl Strategy<Value = Kind> {
    prop_oneof![3 => Just(Kind::Events), 1 => Just(Kind::Latch), 2 => Just(Kind::Stream)]
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        20 => (0..CONDITIONS, any::<bool>()).prop_map(|(at, on)| Step::Set(at, on)),
        1 => (0..CONDITIONS, any::<bool>()).prop_map(|(at, on)| Step::Cut(at, on)),
        6 => (0..=CONDITIONS + 1).prop_map(Step::Wait),
        2 => (0..4_usize).prop_map(Step::Cancel),
        8 => (0..4_usize).prop_map(Step::Poll),
        2 => Just(Step::Inspect),
    ]
}

proptest! {
    #![proptest_config(Config {
        cases: 500,
        rng_seed: RngSeed::Fixed(0x57a7e),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn agrees_with_the_model(
        setup in prop::array::uniform4((kind(), any::<bool>())),
        steps in prop::collection::vec(step(), 0..100),
    ) {
        let mut run = Run::new(setup);
        steps.into_iter().for_each(|step| run.step(step));
        run.inspect();
    }
}
