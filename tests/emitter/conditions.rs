//! Emitters as the sources of conditions.

use std::future::pending;

use revocable::emitter::{AsyncEmitter, AsyncEvent, Emitter, Event};
use revocable::state::EventState;
use revocable::{Condition, EventSource, event_state};

use crate::support::{Bus, Log, now, panic_of};

/// One condition that is active now, and follows "up" and "down".
fn link(source: &(impl EventSource<Event = str> + Sync)) -> EventState {
    let link = Condition::new().named("link").initially(|| true);
    event_state([link.on(source, "up").off(source, "down")])
}

#[test]
fn a_listener_that_fails_hides_no_off() {
    let bus = Emitter::<str, u32, Result<(), ()>>::new();
    let _fails = bus.listen().first().on(|_, _| Err(()));
    let state = link(&bus);
    assert_eq!(bus.try_emit("down", &0), Err(()));
    assert_eq!(state.inactive(), ["link"]);

    assert_eq!(bus.emit_collect("up", &0), [Err(())]);
    assert!(state.inactive().is_empty());
}

#[test]
fn a_listener_or_a_streams_filter_that_panics_hides_no_off() {
    let bus = Bus::new();
    let _listener = bus.listen().first().on(|_, _| panic!("broken"));
    let _stream = bus.listen().first().filter(|_| panic!("broken")).stream(1);
    let state = link(&bus);
    assert_eq!(panic_of(|| bus.emit("down", &0)), "broken");
    assert_eq!(state.inactive(), ["link"]);
}

#[test]
fn an_async_emit_that_stalls_or_is_never_polled_hides_no_off() {
    let bus = AsyncEmitter::<str, u32>::new();
    let _stalls = bus.on("down", |_| pending());
    let state = link(&bus);
    let _unpolled = bus.emit_serial("down", 0);
    assert_eq!(state.inactive(), ["link"]);
}

#[test]
fn an_earlier_listener_already_sees_the_new_state() {
    let (bus, log) = (Bus::new(), Log::new());
    let (state, inner_log) = (link(&bus), log.clone());
    let early = bus.listen().first();
    let _held = early.on(move |_, _| inner_log.push(state.inactive().len()));
    bus.emit("down", &0);
    bus.emit("up", &0);
    assert_eq!(log.take(), [1, 0]);
}

#[test]
fn a_condition_on_a_view_hears_only_what_the_view_chose() {
    let bus = Bus::new();
    let state = link(&bus.listen().filter(|&port| port == 80));
    bus.emit("down", &22);
    assert!(state.inactive().is_empty());
    bus.emit("down", &80);
    assert_eq!(state.inactive(), ["link"]);
}

#[test]
fn single_events_are_sources() {
    let (opened, closed) = (Event::<u32>::new(), AsyncEvent::<u32>::new());
    let state = event_state([Condition::new().on(&opened, &()).off(&closed, &())]);
    assert_eq!(opened.emit(&0), 1);
    let active = now(state.all_active()).unwrap();
    now(closed.emit_parallel(0));
    assert!(!active.is_current());
}

#[test]
fn a_state_neither_outstays_its_users_nor_keeps_its_emitter() {
    let bus = Bus::new();
    drop(link(&bus));
    assert_eq!(bus.total_listener_count(), 0);

    let state = link(&bus);
    drop(bus);
    assert_eq!(now(state.all_active()).unwrap_err().names(), ["link"]);
}
