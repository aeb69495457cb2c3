//! Real threads, on the `futures` executor.

use std::sync::mpsc::{Sender, channel};
use std::thread::{self, JoinHandle};

use futures::StreamExt;
use futures::channel::mpsc;
use futures::executor::block_on;
use revocable::state::EventState;
use revocable::{Condition, event_state};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_ok};

use crate::support::{Link, Reporter, active, stream};

#[test]
fn every_rise_and_loss_reaches_every_thread() {
    const ROUNDS: usize = 300;
    const WAITERS: usize = 3;
    let (link, (reporter, streamed)) = (Link::default(), stream());
    let state = event_state([link.condition(), streamed]);
    let (step, steps) = channel();
    thread::scope(|scope| {
        for _ in 0..WAITERS {
            scope.spawn(|| {
                for _ in 0..ROUNDS {
                    let active = block_on(state.all_active()).unwrap();
                    step.send(active.is_current().to_string()).unwrap();
                    step.send(block_on(active.lost()).name().into()).unwrap();
                }
            });
        }
        let all_say = |word| assert!(steps.iter().take(WAITERS).all(|said| said == word));
        for round in 0..ROUNDS {
            link.up();
            reporter.send([true]);
            all_say("true");
            match round % 2 {
                0 => link.down(),
                _ => reporter.send([false]),
            }
            all_say(["#0", "#1"][round % 2]);
        }
    });
}

/// An active state whose stream another thread can be made to stall in.
struct Stall {
    state: EventState,
    reporter: Reporter,
    entered: std::sync::mpsc::Receiver<()>,
    release: Sender<()>,
}

impl Stall {
    fn new() -> Self {
        let (sender, readings) = mpsc::unbounded();
        let ((enter, entered), (release, released)) = (channel(), channel());
        let readings = readings.inspect(move |_| {
            enter.send(()).unwrap();
            released.recv().unwrap()
        });
        Self {
            state: event_state([Condition::from_stream(readings).initially(|| true)]),
            reporter: Reporter(sender),
            entered,
            release,
        }
    }

    /// Returns once another thread holds `reading`, not yet applied.
    fn hold(&self, reading: bool) -> JoinHandle<Vec<String>> {
        self.reporter.send([reading]);
        let state = self.state.clone();
        let reader = thread::spawn(move || state.inactive());
        self.entered.recv().unwrap();
        reader
    }
}

#[test]
fn no_verdict_while_another_thread_holds_a_reading() {
    let stall = Stall::new();
    let reader = stall.hold(true);
    let mut wait = spawn(stall.state.all_active());
    assert_pending!(wait.poll());
    assert!(!wait.is_woken(), "it sleeps rather than spins");

    stall.release.send(()).unwrap();
    assert!(reader.join().unwrap().is_empty());
    assert!(wait.is_woken());
    assert_ready_ok!(wait.poll());
}

#[test]
fn inactive_waits_for_the_reading_that_another_thread_holds() {
    for _ in 0..50 {
        let stall = Stall::new();
        let reader = stall.hold(false);
        stall.release.send(()).unwrap();
        assert_eq!(stall.state.inactive(), ["#0"]);
        reader.join().unwrap();
    }
}

#[test]
fn is_current_gives_up_on_a_stream_that_is_stuck_in_another_thread() {
    let stall = Stall::new();
    let active = active(&stall.state);
    let reader = stall.hold(true);
    assert!(!active.is_current());
    stall.release.send(()).unwrap();
    reader.join().unwrap();
    assert!(active.is_current());
}
