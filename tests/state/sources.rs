//! Sources of other makes, and the liberties that they may take with a listener.

use std::sync::Arc;

use event_listener_primitives::{Bag, HandlerId};
use revocable::{AsyncEmitter, Condition, Emitter, EventSource, event_state};

use crate::support::{Link, Listener, Scripted, active, assert_waits, failure};

#[derive(Clone)]
enum Socket {
    Opened,
    Closed,
}

/// Events as `event-listener-primitives` has them: one bag of handlers for each.
#[derive(Default)]
struct Handlers {
    opened: Bag<Arc<dyn Fn() + Send + Sync>>,
    closed: Bag<Arc<dyn Fn() + Send + Sync>>,
}

impl EventSource for Handlers {
    type Event = Socket;
    type Subscription = HandlerId;

    fn subscribe(&self, event: &Socket, listener: Listener) -> HandlerId {
        match event {
            Socket::Opened => self.opened.add(listener.into()),
            Socket::Closed => self.closed.add(listener.into()),
        }
    }
}

#[test]
fn a_third_party_emitter_mixes_with_other_sources() {
    let (socket, link) = (Handlers::default(), Link::default());
    let state = event_state([
        Condition::new()
            .named("socket")
            .on(&socket, &Socket::Opened)
            .off(&socket, &Socket::Closed),
        link.condition(),
    ]);
    link.up();
    assert_waits(state.all_active());
    socket.opened.call_simple();
    let active = active(&state);
    socket.closed.call_simple();
    assert!(!active.is_current());
    drop(socket);
    assert_eq!(failure(&state).names(), ["socket"]);
}

#[test]
fn a_state_does_not_keep_our_own_emitters_alive() {
    let (db, cache) = (Emitter::<str, ()>::new(), AsyncEmitter::<u8, ()>::new());
    let state = event_state([
        Condition::new().on(&db, "connected").off(&db, "closed"),
        Condition::new()
            .on(&cache, &1)
            .off(&cache, &0)
            .initially(|| true),
    ]);
    assert_waits(state.all_active());
    db.emit("connected", &());
    let active = active(&state);
    drop(cache);
    assert!(!active.is_current());
    drop(db);
    assert_eq!(failure(&state).names(), ["#0", "#1"]);
}

#[test]
fn references_boxes_arcs_and_trait_objects_are_sources() {
    let (plain, boxed, shared) = (
        Link::default(),
        Box::<Link>::default(),
        Arc::<Link>::default(),
    );
    let object: &(dyn EventSource<Event = str, Subscription = _> + Sync) = &plain;
    let state = event_state([
        Condition::new().on(&&plain, "up"),
        Condition::new().on(object, "up"),
        Condition::new().on(&boxed, "up"),
        Condition::new().on(&shared, "up"),
    ]);
    assert_eq!(state.inactive().len(), 4);
    [&plain, &*boxed, &*shared].into_iter().for_each(Link::up);
    active(&state);
}

fn fires_and_keeps(listener: Listener) -> Option<Listener> {
    listener();
    Some(listener)
}

#[test]
fn a_listener_may_be_called_inside_subscribe() {
    let source = Scripted(fires_and_keeps);
    active(&event_state([Condition::new().on(&source, &())]));
}

#[test]
fn initially_overrides_events_heard_before_it_starts() {
    let (source, link) = (Scripted(fires_and_keeps), Link::default());
    let state = event_state([
        link.condition().on(&source, &()).initially(|| false),
        link.condition().off(&source, &()).initially(|| true),
    ]);
    assert_eq!(state.inactive(), ["#0"]);
}

#[test]
fn a_listener_dropped_inside_subscribe_does_not_speak_for_the_rest() {
    let (closed, link) = (Scripted(|_| None), Link::default());
    let state = event_state([Condition::new()
        .on(&closed, &())
        .off(&closed, &())
        .on(&link, "up")
        .off(&link, "down")]);
    assert_waits(state.all_active());
    link.up();
    active(&state);
}

#[test]
fn initially_counts_after_the_ons_are_gone_but_not_after_the_offs() {
    let closed = Scripted(|_| None);
    let state = event_state([
        Condition::new().on(&closed, &()).initially(|| true),
        Condition::new().off(&closed, &()).initially(|| true),
    ]);
    assert_eq!(failure(&state).names(), ["#1"]);
}

#[test]
fn a_listener_that_outlives_the_state_owns_no_subscription() {
    let (kept, link) = (std::sync::Mutex::new(None), Link::default());
    let hoarder = Scripted(|listener| kept.lock().unwrap().replace(listener));
    let (reporter, streamed) = crate::support::stream();
    drop(event_state([link.condition().on(&hoarder, &()), streamed]));
    assert!(link.subscribed().is_empty());
    assert!(reporter.0.is_closed());
    kept.lock().unwrap().take().unwrap()();
}
