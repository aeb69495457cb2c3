//! Races between sources, members, waiters and drains, under every schedule that loom finds.
#![cfg(revocable_loom)]

use std::collections::VecDeque;
use std::sync::Arc;
use std::task::{Poll, Waker};

use futures::{FutureExt, StreamExt};
use loom::future::block_on;
use loom::sync::Mutex;
use loom::thread;
use revocable::state::{Flag, Roster};
use revocable::{Condition, EventSource, event_state};

type Listener = Box<dyn Fn() + Send + Sync>;

fn model(scenario: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(3);
    builder.check(scenario);
}

#[derive(Default)]
struct LinkState {
    up: bool,
    listeners: Vec<(bool, Listener)>,
}

/// Calls and drops its listeners under its own lock. Its events are `true` and `false`.
#[derive(Clone, Default)]
struct Link(Arc<Mutex<LinkState>>);

impl Link {
    fn set(&self, up: bool) {
        let mut link = self.0.lock().unwrap();
        link.up = up;
        let listeners = link.listeners.iter().filter(|(event, _)| *event == up);
        listeners.for_each(|(_, listener)| listener());
    }

    fn close(&self) {
        self.0.lock().unwrap().listeners.clear();
    }

    fn condition(&self) -> Condition<'_> {
        let condition = Condition::new().on(self, &true).off(self, &false);
        condition.initially(|| self.0.lock().unwrap().up)
    }
}

struct Unsubscribe(Link, bool);

impl Drop for Unsubscribe {
    fn drop(&mut self) {
        let mut link = self.0.0.lock().unwrap();
        link.listeners.retain(|(event, _)| *event != self.1);
    }
}

impl EventSource for Link {
    type Event = bool;
    type Subscription = Unsubscribe;

    fn subscribe(&self, event: &bool, listener: Listener) -> Unsubscribe {
        self.0.lock().unwrap().listeners.push((*event, listener));
        Unsubscribe(self.clone(), *event)
    }
}

/// A channel that loom can see into. It wakes its reader under its own lock.
#[derive(Clone, Default)]
struct Pipe(Arc<Mutex<(VecDeque<bool>, Option<Waker>)>>);

impl Pipe {
    fn send(&self, readings: &[bool]) {
        let mut pipe = self.0.lock().unwrap();
        pipe.0.extend(readings);
        if let Some(reader) = pipe.1.take() {
            reader.wake();
        }
    }

    fn condition(&self) -> Condition<'static> {
        let pipe = self.0.clone();
        Condition::from_stream(futures::stream::poll_fn(move |cx| {
            let mut pipe = pipe.lock().unwrap();
            let Some(reading) = pipe.0.pop_front() else {
                pipe.1 = Some(cx.waker().clone());
                return Poll::Pending;
            };
            Poll::Ready(Some(reading))
        }))
    }
}

fn on_thread<T: Clone + 'static, R: 'static>(
    shared: &T,
    job: impl FnOnce(T) -> R + 'static,
) -> thread::JoinHandle<R> {
    let shared = shared.clone();
    thread::spawn(move || job(shared))
}

#[test]
fn two_rises_race_a_wait() {
    model(|| {
        let links = [Link::default(), Link::default()];
        let state = event_state(links.iter().map(Link::condition));
        let threads = links.map(|link| thread::spawn(move || link.set(true)));
        assert!(block_on(state.all_active()).unwrap().is_current());
        threads.into_iter().for_each(|t| t.join().unwrap());
    });
}

#[test]
fn conditions_that_take_turns_are_never_all_active() {
    model(|| {
        let (link, pipe) = (Link::default(), Pipe::default());
        pipe.send(&[true]);
        let state = event_state([link.condition(), pipe.condition()]);
        let handover = thread::spawn(move || {
            pipe.send(&[false]);
            link.set(true);
        });
        let rival = on_thread(&state, |state| state.all_active().now_or_never());
        assert!(state.all_active().now_or_never().is_none());
        assert!(rival.join().unwrap().is_none());
        handover.join().unwrap();
    });
}

#[test]
fn a_change_during_set_up_falls_into_no_gap() {
    for up in [true, false] {
        model(move || {
            let link = Link::default();
            link.set(!up);
            let change = on_thread(&link, move |link| link.set(up));
            let state = event_state([link.condition()]);
            change.join().unwrap();
            assert_eq!(state.inactive().is_empty(), up);
        });
    }
}

#[test]
fn a_short_drop_races_lost() {
    model(|| {
        let link = Link::default();
        link.set(true);
        let active = block_on(event_state([link.condition()]).into_future()).unwrap();
        let flap = thread::spawn(move || [false, true].map(|up| link.set(up)));
        assert_eq!(block_on(active.lost()).name(), "#0");
        flap.join().unwrap();
    });
}

#[test]
fn a_closing_source_races_a_wait_and_its_unsubscribing() {
    model(|| {
        let link = Link::default();
        let wait = event_state([link.condition()]).into_future();
        let close = thread::spawn(move || link.close());
        assert_eq!(block_on(wait).unwrap_err().names(), ["#0"]);
        close.join().unwrap();
    });
}

#[test]
fn an_event_races_the_drop_of_the_state() {
    model(|| {
        let link = Link::default();
        let wait = event_state([link.condition()]).into_future();
        let event = on_thread(&link, |link| link.set(true));
        wait.now_or_never();
        event.join().unwrap();
        assert!(link.0.lock().unwrap().listeners.is_empty());
    });
}

#[test]
fn a_reading_gets_past_a_waiter_that_cancels_or_is_left_unpolled() {
    for cancels in [true, false] {
        model(move || {
            let pipe = Pipe::default();
            let state = event_state([pipe.condition()]);
            let quitter = on_thread(&state, move |state| {
                let mut wait = state.all_active();
                (&mut wait).now_or_never();
                (!cancels).then_some(wait)
            });
            let sender = thread::spawn(move || pipe.send(&[true]));
            block_on(state.all_active()).unwrap();
            quitter.join().unwrap();
            sender.join().unwrap();
        });
    }
}

#[test]
fn a_reading_in_another_threads_hands_is_not_overlooked() {
    for up in [true, false] {
        model(move || {
            let pipe = Pipe::default();
            pipe.send(&[true]);
            let state = event_state([pipe.condition()]);
            let active = block_on(state.all_active()).unwrap();
            let rival = on_thread(&active, |active| active.lost().now_or_never());
            pipe.send(&[true, up]);
            assert_eq!(active.is_current(), up);
            rival.join().unwrap();
        });
    }
}

#[test]
fn racing_sets_leave_every_condition_agreeing_with_the_flag() {
    model(|| {
        let flag = Flag::new(false);
        let early = event_state([Condition::from_flag(&flag)]);
        let setters = [true, false].map(|up| on_thread(&flag, move |flag| flag.set(up)));
        let late = event_state([Condition::from_flag(&flag)]);
        setters.into_iter().for_each(|t| t.join().unwrap());
        assert_eq!([early.is_active(), late.is_active()], [flag.get(); 2]);
    });
}

#[test]
fn a_set_that_is_seen_anywhere_is_seen_everywhere() {
    model(|| {
        let flag = Flag::new(true);
        let states = [(); 2].map(|()| event_state([Condition::from_flag(&flag)]));
        let setter = on_thread(&flag, |flag| flag.set(false));
        let [a, b] = &states;
        let seen = [
            a.is_active(),
            b.is_active(),
            a.is_active(),
            flag.get(),
            b.is_active(),
        ];
        assert!(seen.is_sorted_by(|earlier, later| earlier >= later));
        setter.join().unwrap();
    });
}

#[test]
fn flags_that_share_two_states_do_not_deadlock() {
    model(|| {
        let (a, b) = (Flag::new(false), Flag::new(false));
        let (first, second) = (Roster::new(), Roster::new());
        let _members = [(&first, &a), (&second, &b), (&second, &a), (&first, &b)]
            .map(|(roster, flag)| roster.add(Condition::from_flag(flag)));
        let setter = on_thread(&a, |a| a.set(true));
        b.set(true);
        block_on(second.state().all_active()).unwrap();
        assert!(first.state().is_active());
        setter.join().unwrap();
    });
}

#[test]
fn an_add_races_a_wait() {
    for by_stream in [true, false] {
        model(move || {
            let (roster, flag, pipe) = (Roster::new(), Flag::new(true), Pipe::default());
            pipe.send(&[true]);
            let all = block_on(roster.state().all_active()).unwrap();
            let flag_here = flag.clone();
            let adder = on_thread(&roster, move |roster| match by_stream {
                true => roster.add(pipe.condition()),
                false => roster.add(Condition::from_flag(&flag_here)),
            });
            block_on(roster.state().at_least(1)).unwrap();
            let _member = adder.join().unwrap();
            assert!(all.is_current());
        });
    }
}

#[test]
fn a_removal_races_a_wait_and_a_reading() {
    model(|| {
        let (roster, pipe) = (Roster::new(), Pipe::default());
        let member = roster.add(pipe.condition());
        let remover = thread::spawn(move || drop(member));
        let sender = thread::spawn(move || pipe.send(&[false]));
        block_on(roster.state().all_active()).unwrap();
        remover.join().unwrap();
        sender.join().unwrap();
    });
}

#[test]
fn a_removal_counts_after_a_reading_in_another_threads_hands() {
    model(|| {
        let (roster, flag, pipe) = (Roster::new(), Flag::new(true), Pipe::default());
        let (old, _new) = (
            roster.add(Condition::from_flag(&flag)),
            roster.add(pipe.condition()),
        );
        let quorum = block_on(roster.state().at_least(1)).unwrap();
        pipe.send(&[true]);
        let rival = on_thread(&quorum, |quorum| quorum.lost().now_or_never());
        drop(old);
        assert!(rival.join().unwrap().is_none() && quorum.is_current());
    });
}

#[test]
fn the_end_of_a_roster_and_a_removal_race_a_quorum() {
    model(|| {
        let (roster, flag) = (Roster::new(), Flag::new(false));
        let member = roster.add(Condition::from_flag(&flag));
        let mut changes = roster.state().at_least(1).changes();
        let closer = thread::spawn(move || drop(roster));
        let remover = thread::spawn(move || drop(member));
        assert_eq!(block_on(changes.next()), Some(false));
        assert_eq!(block_on(changes.next()), None);
        closer.join().unwrap();
        remover.join().unwrap();
    });
}

#[test]
fn a_wait_that_another_threads_drain_holds_up_is_woken_at_its_end() {
    model(|| {
        let (roster, flag, pipe) = (Roster::new(), Flag::new(true), Pipe::default());
        let _up = roster.add(Condition::from_flag(&flag));
        let adder = on_thread(&roster, move |roster| roster.add(pipe.condition()));
        block_on(roster.state().at_least(1)).unwrap();
        drop(adder.join().unwrap());
    });
}
