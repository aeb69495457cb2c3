//! Habits from JavaScript libraries that need no API of their own. The longer recipes are in
//! docs/from-javascript.md, which is run as a test too.

use revocable::emitter::{AsyncEmitter, AsyncEvent, Emitter, Event, Step};

use crate::support::{Bus, Log, now};

#[test]
fn one_listener_hears_several_events_and_is_told_which() {
    let bus = Emitter::<str, (), String>::new();
    let several = bus.listen().matching(|key| ["save", "load"].contains(&key));
    let _held = several.on(|key, ()| key.to_owned());
    let heard = ["save", "quit", "load"].map(|key| bus.emit_collect(key, &()));
    assert_eq!(heard.concat(), ["save", "load"]);
}

#[test]
fn each_async_listener_sees_the_result_before_it_and_may_fail() {
    type Sum = Result<u32, &'static str>;
    let bus = AsyncEmitter::<str, Sum, Step<Sum>>::new();
    let halve = |so_far: std::sync::Arc<Sum>| async move {
        match *so_far {
            Ok(number) if number % 2 == 0 => Step::Replace(Ok(number / 2)),
            _ => Step::StopWith(Err("odd")),
        }
    };
    let _held = [bus.on("a", halve), bus.on("a", halve)];
    assert_eq!(*now(bus.waterfall("a", Ok(12))), Ok(3));
    assert_eq!(*now(bus.waterfall("a", Ok(6))), Err("odd"));
}

#[tokio::test]
async fn an_emit_that_is_not_awaited_is_spawned() {
    let saved = AsyncEvent::<u32>::new();
    let (heard, hears) = tokio::sync::oneshot::channel();
    let _held = saved.once(|number| async move { heard.send(*number).unwrap() });
    tokio::spawn(saved.emit_serial(7));
    assert_eq!(hears.await, Ok(7));
}

#[test]
fn errors_are_listed() {
    let checks = Event::<u32, Result<(), u32>>::new();
    let _held = [Err(1), Ok(()), Err(3)].map(|verdict| checks.on(move |_| verdict));
    let errors = checks.emit_collect(&0).into_iter().filter_map(Result::err);
    assert_eq!(Vec::from_iter(errors), [1, 3]);
}

#[test]
fn listening_and_emitting_are_handed_out_apart() {
    let (bus, log) = (Bus::new(), Log::new());
    let listen = bus.listen().key("a");
    let emit = move |number| bus.emit("a", &number);
    let _held = listen.on(log.note_keyed("heard"));
    assert_eq!((emit(1), log.take()), (1, vec!["heard"]));
}
