//! The async emitter, polled by hand.

use std::future::pending;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use futures::FutureExt;
use futures::channel::oneshot;
use futures::executor::block_on;
use futures::future::BoxFuture;
use revocable::emitter::{AsyncEmitter, AsyncEvent, Step};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_eq};

use crate::support::{Log, OnDrop, now, panic_of};

type Bus = AsyncEmitter<str, u32, u32>;
type Emit = fn(&Bus) -> BoxFuture<'static, Vec<u32>>;

const SERIAL_AND_PARALLEL: [Emit; 2] = [
    |bus| bus.emit_serial("a", 0),
    |bus| bus.emit_parallel("a", 0),
];

/// Adds a listener that notes `name` as it begins, and gives what is sent through the gate.
fn gated(bus: &Bus, log: &Log, name: &'static str) -> oneshot::Sender<u32> {
    let (gate, opened) = oneshot::channel();
    let (log, opened) = (log.clone(), opened.shared());
    let listener = move |_| {
        let (log, opened) = (log.clone(), opened.clone());
        async move {
            log.push(name);
            opened.await.unwrap()
        }
    };
    bus.on("a", listener).detach();
    gate
}

/// Two async listeners with a sync one between them, which gives 2.
fn mixed() -> (Bus, Log, [oneshot::Sender<u32>; 2]) {
    let (bus, log) = (Bus::new(), Log::new());
    let one = gated(&bus, &log, "one");
    let note = log.note("two");
    let two = move |number: &u32| {
        note(number);
        2
    };
    bus.on_sync("a", two).detach();
    let three = gated(&bus, &log, "three");
    (bus, log, [one, three])
}

#[test]
fn a_serial_emit_begins_each_listener_when_the_one_before_has_finished() {
    let (bus, log, [one, three]) = mixed();
    let mut emit = spawn(bus.emit_serial("a", 0));
    assert_pending!(emit.poll());
    assert_eq!(log.take(), ["one"]);

    one.send(1).unwrap();
    assert!(emit.is_woken());
    assert_pending!(emit.poll());
    assert_eq!(log.take(), ["two", "three"]);
    three.send(3).unwrap();
    assert_ready_eq!(emit.poll(), [1, 2, 3]);
}

#[test]
fn a_parallel_emit_begins_all_in_order_waits_for_all_and_keeps_listener_order() {
    let (bus, log, [one, three]) = mixed();
    let mut emit = spawn(bus.emit_parallel("a", 0));
    assert_pending!(emit.poll());
    assert_eq!(log.take(), ["one", "two", "three"]);

    three.send(3).unwrap();
    // The first poll may yield; by the second there is nothing left to do.
    assert_pending!(emit.poll());
    assert_pending!(emit.poll());
    assert!(!emit.is_woken());
    one.send(1).unwrap();
    assert!(emit.is_woken());
    assert_ready_eq!(emit.poll(), [1, 2, 3]);
}

#[test]
fn an_error_stops_try_emit_and_no_other_emit() {
    let event = AsyncEvent::<u32, Result<(), u32>>::new();
    assert_eq!(now(event.try_emit(0)), Ok(()));
    let _held = [
        event.on_sync(|_| Ok(())),
        event.on(|number| async move { Err(*number) }),
        event.on_sync(|_| Err(9)),
    ];
    assert_eq!(now(event.try_emit(1)), Err(1));
    assert_eq!(now(event.emit_serial(2)), [Ok(()), Err(2), Err(9)]);
    assert_eq!(now(event.emit_parallel(3)), [Ok(()), Err(3), Err(9)]);
}

#[test]
fn a_break_stops_try_emit_and_spares_a_later_once() {
    let event = AsyncEvent::<u32, ControlFlow<u32>>::new();
    let _held = [1, 2].map(|number| event.once(move |_| async move { Break(number) }));
    let verdicts = [(); 3].map(|()| now(event.try_emit(0)));
    assert_eq!(verdicts, [Break(1), Break(2), Continue(())]);
}

#[test]
fn a_waterfall_keeps_replaces_and_stops() {
    let event = AsyncEvent::<u32, Step<u32>>::new();
    let input = Arc::new(1);
    let _keep = event.on(|_| async { Step::Keep });
    assert!(Arc::ptr_eq(&now(event.waterfall(input.clone())), &input));

    let _held = [
        event.on(|number| async move { Step::Replace(*number + 1) }),
        event.on_sync(|number| match number {
            2 => Step::Stop,
            3 => Step::StopWith(0),
            _ => Step::Keep,
        }),
        event.on_sync(|number| Step::Replace(number * 10)),
    ];
    assert_eq!([1, 2, 3].map(|n| *now(event.waterfall(n))), [2, 0, 40]);
}

#[test]
fn listeners_share_one_payload() {
    let bus = AsyncEmitter::<str, str, Arc<str>>::new();
    let _held = [(); 2].map(|()| bus.on("a", |text| async move { text }));
    let text = Arc::<str>::from("text");
    let heard = now(bus.emit_parallel("a", text.clone()));
    assert!(matches!(&heard[..], [a, b] if Arc::ptr_eq(a, &text) && Arc::ptr_eq(b, &text)));
}

#[test]
fn listeners_are_fixed_at_the_call_and_removed_ones_are_skipped() {
    for emit in SERIAL_AND_PARALLEL {
        let bus = Bus::new();
        let (_kept, removed) = (bus.on_sync("a", |_| 1), bus.on_sync("a", |_| 2));
        let started = emit(&bus);
        let _late = bus.on_sync("a", |_| 3);
        drop(removed);
        assert_eq!(now(started), [1]);
    }
}

#[test]
fn a_listener_removed_while_an_earlier_one_waits_is_skipped() {
    let (bus, log) = (Bus::new(), Log::new());
    let gate = gated(&bus, &log, "slow");
    let removed = bus.on_sync("a", |_| 2);
    let mut emit = spawn(bus.emit_serial("a", 0));
    assert_pending!(emit.poll());
    drop(removed);
    gate.send(1).unwrap();
    assert_ready_eq!(emit.poll(), [1]);
}

#[test]
fn once_runs_once_under_overlapping_emits() {
    for emit in SERIAL_AND_PARALLEL {
        let bus = Bus::new();
        let (gate, opened) = oneshot::channel();
        let _once = bus.once("a", |_| async { opened.await.unwrap() });
        let (mut earlier, mut later) = (spawn(emit(&bus)), spawn(emit(&bus)));
        assert_pending!(later.poll());
        assert_ready_eq!(earlier.poll(), [0_u32; 0]);
        gate.send(1).unwrap();
        assert_ready_eq!(later.poll(), [1]);
    }
}

#[test]
fn cancelling_drops_what_runs_and_spares_a_once_that_was_not_reached() {
    let (bus, log) = (Bus::new(), Log::new());
    let witness = log.note("dropped");
    let _stalls = bus.once("a", |_| async move {
        let _witness = OnDrop(|| witness(&()));
        pending().await
    });
    let _unreached = bus.once("a", |_| async { 2 });

    drop(bus.emit_parallel("a", 0));
    assert_eq!(bus.emit_serial("a", 0).now_or_never(), None);
    assert_eq!(log.take(), ["dropped"]);
    assert_eq!(now(bus.emit_serial("a", 0)), [2]);
}

#[test]
fn an_emit_borrows_nothing_and_outlives_its_emitter() {
    let bus = AsyncEmitter::<str, u32, String>::new();
    let _held = bus.listen().on(|key, number| {
        let key = key.to_owned();
        async move { format!("{key} {number}") }
    });
    let emit = bus.emit_serial(&String::from("temporary"), 1);
    drop(bus);
    let heard = std::thread::spawn(|| block_on(emit)).join().unwrap();
    assert_eq!(heard, ["temporary 1"]);
}

#[test]
fn a_listener_may_emit_subscribe_and_unsubscribe() {
    for emit in SERIAL_AND_PARALLEL {
        let bus = Bus::new();
        let inner = bus.clone();
        let _held = bus.once("a", move |_| async move {
            let _nested = inner.on_sync("a", |_| 7);
            emit(&inner).await[0]
        });
        assert_eq!(now(emit(&bus)), [7]);
        assert_eq!(bus.total_listener_count(), 0);
    }
}

#[test]
fn a_panic_reaches_whoever_polls_and_leaves_the_emitter_usable() {
    for emit in SERIAL_AND_PARALLEL {
        let bus = Bus::new();
        let _broken = bus.once("a", |_| async { panic!("broken") });
        let _sound = bus.on_sync("a", |_| 1);
        assert_eq!(panic_of(|| now(emit(&bus))), "broken");
        assert_eq!(now(emit(&bus)), [1]);
    }
}

#[tokio::test]
async fn many_waiting_listeners_are_each_polled_a_few_times() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    const LISTENERS: usize = 20_000;
    let bus = AsyncEmitter::<str, AtomicUsize>::new();
    let everyone = Arc::new(tokio::sync::Barrier::new(LISTENERS));
    for _ in 0..LISTENERS {
        let everyone = Arc::clone(&everyone);
        let listener = move |polls: Arc<AtomicUsize>| {
            let everyone = Arc::clone(&everyone);
            let mut wait = Box::pin(async move { _ = everyone.wait().await });
            std::future::poll_fn(move |cx| {
                polls.fetch_add(1, Relaxed);
                wait.as_mut().poll(cx)
            })
        };
        bus.on("a", listener).detach();
    }
    let polls = Arc::new(AtomicUsize::new(0));
    assert_eq!(bus.emit_parallel("a", polls.clone()).await.len(), LISTENERS);
    assert!(polls.load(Relaxed) < 6 * LISTENERS, "{polls:?} polls");
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn always_ready_emits_yield() {
    for emit in SERIAL_AND_PARALLEL {
        for (emits, listeners) in [(5_000, 0), (1, 5_000)] {
            let bus = Bus::new();
            (0..listeners).for_each(|_| bus.on_sync("a", |_| 0).detach());
            let neighbour = tokio::spawn(async {});
            for _ in 0..emits {
                assert_eq!(emit(&bus).await.len(), listeners);
            }
            assert!(neighbour.is_finished());
        }
    }
}
