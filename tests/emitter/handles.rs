//! The traits that handles have, whatever their payload lacks.

use std::cell::Cell;
use std::error::Error;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;

use revocable::emitter::{
    AsyncEmitter, AsyncEvent, Emitter, Event, EventStream, Lagged, Listen, Next, Pausable,
    Subscription,
};

use crate::support::Bus;

/// `Send`, and nothing else.
struct Bare(#[expect(dead_code)] Cell<u8>, std::marker::PhantomPinned);

fn handle<T: Debug + Send + Sync + Unpin + 'static>() {}
fn shared<T: Debug + Send + Sync + Clone>() {}
fn emitter<T: Debug + Send + Sync + Clone + Default + UnwindSafe + RefUnwindSafe>() {}
fn error<T: Error + Send + Sync + Copy + Eq>() {}

const _: [fn(); 10] = [
    emitter::<Emitter<str, Rc<Bare>, Rc<Bare>>>,
    emitter::<AsyncEmitter<str, Bare, Bare>>,
    emitter::<Event<Bare, Bare>>,
    emitter::<AsyncEvent<Bare, Bare>>,
    shared::<Listen<Emitter<str, Bare>>>,
    shared::<Pausable<str, Bare>>,
    handle::<Subscription>,
    handle::<EventStream<Bare>>,
    handle::<Next<Bare>>,
    error::<Lagged>,
];

#[test]
fn debug_output_shows_counts() {
    let bus = Bus::new();
    let _held = bus.on("a", |_| {});
    assert_eq!(format!("{bus:?}"), "Emitter { listeners: 1 }");

    let front = Pausable::new(bus, 1);
    front.pause();
    front.emit("a", 0).unwrap();
    assert_eq!(format!("{front:?}"), "Pausable { paused: true, held: 1 }");
}
