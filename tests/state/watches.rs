//! A watch shows a new value before it wakes its receivers. No verdict may fall into that gap.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::thread;
use std::time::Duration;

use futures::{FutureExt, StreamExt};
use revocable::state::{EventState, Flag, Roster};
use revocable::{Condition, event_state, queue};
use tokio::sync::watch;
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_err};

use crate::support::{active, assert_waits, now, on_wake, watched};

type Question = Box<dyn FnOnce() + Send>;

/// A watch whose next change can be caught between its value and the state's wake-up.
struct Gap {
    sender: watch::Sender<bool>,
    question: Arc<Mutex<Option<Question>>>,
    _receivers: Vec<Box<dyn Send>>,
}

impl Gap {
    /// tokio spreads waiting receivers over eight lists, and wakes each list in order. With this
    /// many ahead of the state's, one is all but sure to be the first to be woken.
    fn new(up: bool) -> (Self, Condition<'static>) {
        let (sender, condition) = watched(up);
        let question = Arc::new(Mutex::new(None::<Question>));
        let asked = question.clone();
        let waker = on_wake(move || asked.lock().unwrap().take().map_or((), |ask| ask()));
        let wait = |_| {
            let mut receiver = sender.subscribe();
            let mut changed = Box::pin(async move { receiver.changed().await });
            let unconstrained = pin!(tokio::task::coop::unconstrained(&mut changed));
            assert_pending!(unconstrained.poll(&mut Context::from_waker(&waker)));
            Box::new(changed) as Box<dyn Send>
        };
        let _receivers = (0..200).map(wait).collect();
        let gap = Self {
            sender,
            question,
            _receivers,
        };
        (gap, condition)
    }

    /// Flips the watch, and asks in the gap.
    fn ask<R: Send + 'static>(&self, question: impl FnOnce() -> R + Send + 'static) -> R {
        let (tell, told) = std::sync::mpsc::channel();
        *self.question.lock().unwrap() = Some(Box::new(move || tell.send(question()).unwrap()));
        self.sender.send_modify(|up| *up = !*up);
        told.try_recv().unwrap()
    }
}

/// Every way to ask whether all are active, at once.
const QUESTIONS: [fn(&EventState) -> bool; 7] = [
    |state| state.all_active().now_or_never().is_some(),
    |state| state.at_least(2).now_or_never().is_some(),
    |state| state.while_active(async {}).now_or_never().is_some(),
    |state| state.changes().next().now_or_never() == Some(Some(true)),
    |state| state.inactive().is_empty(),
    |state| state.is_active(),
    |state| state.active_count() == 2,
];

#[test]
fn a_handover_is_never_all_active() {
    for question in QUESTIONS {
        let ((old, first), (new, second)) = (Gap::new(true), watched(false));
        let state = event_state([first, second]);
        assert_eq!(state.inactive(), ["#1"]);
        assert!(!old.ask(move || {
            new.send_replace(true);
            question(&state)
        }));

        let ((old, first), new) = (Gap::new(true), Flag::new(false));
        let state = event_state([first, Condition::from_flag(&new)]);
        assert_eq!(state.inactive(), ["#1"]);
        assert!(!old.ask(move || {
            new.set(true);
            question(&state)
        }));
    }
}

#[test]
fn a_question_agrees_with_a_rise_that_the_caller_has_seen() {
    for &question in &QUESTIONS[3..] {
        let (gap, condition) = Gap::new(false);
        let state = event_state([condition, Condition::new().initially(|| true)]);
        assert!(!question(&state));
        assert!(gap.ask(move || question(&state)));
    }
}

#[test]
fn a_spell_agrees_with_a_drop_that_the_caller_has_seen() {
    let (gap, condition) = Gap::new(true);
    let spell = active(&event_state([condition]));
    assert!(!gap.ask(move || spell.is_current()));

    let (gap, condition) = Gap::new(true);
    let spell = active(&event_state([condition]));
    assert!(gap.ask(move || spell.lost().now_or_never().is_some()));
}

#[test]
fn work_is_not_polled_after_a_drop_that_the_caller_has_seen() {
    let (gap, condition) = Gap::new(true);
    let (jobs, next_job) = futures::channel::oneshot::channel();
    let mut run = spawn(event_state([condition]).while_active(next_job));
    assert_pending!(run.poll());
    jobs.send(()).unwrap();
    assert_ready_err!(gap.ask(move || run.poll()));
}

#[tokio::test(start_paused = true)]
async fn a_stable_wait_does_not_end_on_a_drop_that_the_caller_has_seen() {
    let (gap, condition) = Gap::new(true);
    let mut wait = spawn(event_state([condition]).stable_for(Duration::from_secs(1)));
    assert_pending!(wait.poll());
    tokio::time::advance(Duration::from_secs(2)).await;
    assert_pending!(gap.ask(move || wait.poll()));
}

#[test]
fn a_removal_counts_after_a_rise_that_the_caller_has_seen() {
    let (roster, up, (new, condition)) = (Roster::new(), Flag::new(true), Gap::new(false));
    let (old, _new) = (roster.add(Condition::from_flag(&up)), roster.add(condition));
    let quorum = now(roster.state().at_least(1)).unwrap();
    new.ask(move || drop(old));
    assert!(quorum.is_current());
}

#[test]
fn a_member_takes_no_drop_with_it_that_the_caller_has_seen() {
    let (roster, (gap, condition)) = (Roster::new(), Gap::new(true));
    let member = roster.add(condition.named("leaver"));
    let all = active(&roster.state());
    gap.ask(move || drop(member));
    assert!(!all.is_current());
    assert_eq!(now(all.lost()).name(), "leaver");
}

#[test]
fn an_add_counts_after_a_drop_that_the_caller_has_seen() {
    // One change of the watch uses up whatever the quorum has to spare.
    for (on_the_watch, steady) in [(1, 0), (1, 40), (3, 0), (3, 40)] {
        let (roster, (gap, _)) = (Roster::new(), Gap::new(true));
        let dropping = || Condition::from_watch(gap.sender.subscribe(), |&up| up);
        let (_senders, mut conditions): (Vec<_>, Vec<_>) =
            (0..steady).map(|_| watched(true)).unzip();
        conditions.extend((0..on_the_watch).map(|_| dropping()));
        let _members = Vec::from_iter(conditions.into_iter().map(|each| roster.add(each)));
        let quorums = [steady, steady + 1].map(|count| now(roster.state().at_least(count)));

        let _relief = gap.ask(move || roster.add(Condition::new().initially(|| true)));
        let are_current = quorums.map(|quorum| quorum.unwrap().is_current());
        assert_eq!(are_current, [true, false], "{on_the_watch} and {steady}");
    }
}

#[test]
fn opposite_conditions_on_one_watch_are_never_both_active() {
    let (sender, receiver) = watch::channel(false);
    let opposites = [true, false].map(|side| (receiver.clone(), side));
    let state =
        event_state(opposites.map(|(rx, side)| Condition::from_watch(rx, move |&v| v == side)));
    let stop = AtomicBool::new(false);
    let lies = thread::scope(|scope| {
        scope.spawn(|| {
            while !stop.load(SeqCst) {
                sender.send_modify(|value| *value = !*value);
                thread::yield_now();
            }
        });
        let questions = QUESTIONS.iter().cycle().take(30_000);
        let lies = questions.filter(|question| question(&state)).count();
        stop.store(true, SeqCst);
        lies
    });
    assert_eq!(lies, 0);
}

#[test]
fn watches_that_never_rest_do_not_starve_a_verdict_among_many() {
    let (senders, quiet): (Vec<_>, Vec<_>) = (0..5000).map(|_| watched(true)).unzip();
    let state = event_state(quiet);
    let stop = AtomicBool::new(false);
    let verdicts = thread::scope(|scope| {
        scope.spawn(|| {
            while !stop.load(SeqCst) {
                senders
                    .iter()
                    .step_by(2500)
                    .for_each(|busy| _ = busy.send_replace(true));
            }
        });
        let verdicts = [(); 20].map(|()| state.is_active());
        stop.store(true, SeqCst);
        verdicts
    });
    assert_eq!(verdicts, [true; 20]);
}

#[test]
fn a_verdict_reads_no_watch_that_is_unchanged_and_wakes_nobody() {
    let reads = Arc::new(AtomicU64::new(0));
    let (counted, (_sender, receiver)) = (reads.clone(), watch::channel(()));
    let state = event_state([Condition::from_watch(receiver, move |()| {
        counted.fetch_add(1, SeqCst);
        true
    })]);
    let mut idle = [(); 2].map(|()| spawn(state.while_active(poll_fn(|_| Poll::<()>::Pending))));
    for at in [0, 1, 0, 1] {
        assert_pending!(idle[at].poll());
        assert_waits(active(&state).lost());
        assert!(state.is_active() && !idle[0].is_woken() && !idle[1].is_woken());
    }
    assert_eq!(reads.load(SeqCst), 1);
}

#[test]
fn a_queue_loop_stops_at_a_drop_and_goes_on_through_a_harmless_change() {
    let (health, condition) = watched(true);
    let (jobs, rx) = queue::unbounded();
    (0..100).for_each(|job| drop(jobs.try_send(job)));
    let done = Cell::new(0);
    let mut run = spawn(event_state([condition]).while_active(async {
        while let Some(job) = rx.recv().await {
            health.send_replace(job < 9);
            done.set(job + 1);
        }
    }));
    assert_pending!(run.poll());
    assert!(run.is_woken());
    assert_ready_err!(run.poll());
    assert_eq!((done.get(), rx.len()), (10, 90));
}

#[test]
fn a_watch_that_has_ended_inactive_is_let_go() {
    let value = Arc::new(());
    let (sender, receiver) = watch::channel(Arc::clone(&value));
    let state = event_state([Condition::from_watch(receiver, |_| false)]);
    drop(sender);
    assert!(!state.is_active());
    assert_eq!(Arc::strong_count(&value), 1);
}
