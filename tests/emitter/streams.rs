//! Events as streams, and waits for one event.

use std::future::pending;

use futures::future::FusedFuture;
use futures::stream::FusedStream;
use futures::{FutureExt, StreamExt};
use revocable::emitter::{AsyncEmitter, AsyncEvent, Emitter, Event, EventStream, Step};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_eq};

use crate::support::{Bus, Log, drain, now, panic_of};

/// What is buffered, with each gap as its length.
fn read(stream: &mut EventStream<u32>) -> Vec<Result<u32, u64>> {
    let items = drain(stream).into_iter();
    items.map(|item| item.map_err(|gap| gap.missed)).collect()
}

#[test]
fn a_stream_yields_its_key_from_the_call_on_and_wakes_its_latest_reader() {
    let bus = Bus::new();
    bus.emit("a", &0);
    let mut stream = bus.stream("a", 4);
    assert_eq!(stream.next().now_or_never(), None);
    let mut reader = spawn(stream);
    assert_pending!(reader.poll_next());
    bus.emit("b", &1);
    assert!(!reader.is_woken());
    assert_eq!(bus.emit("a", &2), 1);
    assert!(reader.is_woken());
    assert_ready_eq!(reader.poll_next(), Some(Ok(2)));
}

#[test]
fn a_full_stream_drops_its_oldest_and_reports_each_gap_in_its_place() {
    let bus = Bus::new();
    let mut stream = bus.stream("a", 2);
    (1..=5).for_each(|number| _ = bus.emit("a", &number));
    let gap = now(stream.next()).unwrap().unwrap_err();
    assert_eq!(
        gap.to_string(),
        "the stream was full and missed 3 of its events"
    );
    assert_eq!(now(stream.next()), Some(Ok(4)));

    (6..=7).for_each(|number| _ = bus.emit("a", &number));
    assert_eq!(read(&mut stream), [Err(1), Ok(6), Ok(7)]);
}

#[test]
fn a_stream_needs_room() {
    let bus = Bus::new();
    assert!(panic_of(|| bus.stream("a", 0)).contains("capacity above zero"));
    assert_eq!(bus.total_listener_count(), 0);
}

#[test]
fn streams_drain_and_end_and_waits_give_none_when_their_source_goes() {
    let endings: [fn(Bus) -> Option<Bus>; 3] = [
        |_| None,
        |bus| (bus.clear() == 3).then_some(bus),
        |bus| (bus.remove_listeners("a") == 3).then_some(bus),
    ];
    for end in endings {
        let bus = Bus::new();
        let mut full = bus.stream("a", 1);
        bus.emit("a", &1);
        let (mut idle, mut wait) = (spawn(bus.stream("a", 1)), spawn(bus.next("a")));
        assert_pending!(idle.poll_next());
        assert_pending!(wait.poll());

        let _bus = end(bus);
        assert!(idle.is_woken() && wait.is_woken());
        assert_ready_eq!(idle.poll_next(), None);
        assert_ready_eq!(wait.poll(), None);
        assert!(!full.is_terminated());
        assert_eq!(read(&mut full), [Ok(1)]);
        assert!(full.is_terminated());
        assert_eq!(now(full.next()), None);
    }
}

#[test]
fn a_dropped_stream_or_wait_leaves_no_listener_and_no_waker() {
    let bus = Bus::new();
    let mut task = spawn(());
    let (mut stream, mut wait) = (bus.stream("a", 1), bus.next("a"));
    task.enter(|cx, _| {
        assert_pending!(stream.poll_next_unpin(cx));
        assert_pending!(wait.poll_unpin(cx));
    });
    assert_eq!(bus.listener_count("a"), 2);

    drop((stream, wait, bus.next("never polled")));
    assert_eq!((bus.total_listener_count(), task.waker_ref_count()), (0, 1));
}

#[test]
fn a_wait_keeps_the_first_event_after_its_call_even_before_it_is_polled() {
    let event = Event::<u32>::new();
    let mut wait = event.next();
    assert_eq!([event.emit(&1), event.emit(&2)], [1, 0]);
    assert!(!wait.is_terminated());
    assert_eq!(now(&mut wait), Some(1));
    assert!(wait.is_terminated());
}

#[test]
fn chosen_events_come_with_their_keys() {
    let bus = Bus::new();
    let chosen = bus.listen().pattern("job:*").filter(|number| *number > 0);
    let (mut stream, wait) = (chosen.stream(4), chosen.next());
    for (key, number) in [("other", 1), ("job:a", 0), ("job:b", 2), ("job:c", 3)] {
        bus.emit(key, &number);
    }
    let (b, c) = (("job:b".to_owned(), 2), ("job:c".to_owned(), 3));
    assert_eq!(now(wait), Some(b.clone()));
    assert_eq!(drain(&mut stream), [Ok(b), Ok(c)]);
}

#[test]
fn every_sync_emit_feeds_streams_past_a_listener_that_stops_and_gets_no_result_from_them() {
    let checks = Event::<u32, Result<(), ()>>::new();
    let _fails = checks.listen().first().on(|(), _| Err(()));
    let mut stream = checks.stream(4);
    assert_eq!(checks.emit_collect(&1), [Err(())]);
    assert_eq!(checks.try_emit(&2), Err(()));
    assert_eq!(read(&mut stream), [Ok(1), Ok(2)]);

    let steps = Event::<u32, Step<u32>>::new();
    let _stops = steps.on(|_| Step::StopWith(9));
    let wait = steps.next();
    assert_eq!((steps.waterfall(3), now(wait)), (9, Some(3)));
}

#[test]
fn every_async_emit_feeds_streams_at_the_call() {
    let checks = AsyncEvent::<u32, Result<(), ()>>::new();
    let _stalls = checks.on(|_| pending());
    let mut stream = checks.stream(4);
    let _unpolled = (
        checks.emit_serial(1),
        checks.emit_parallel(2),
        checks.try_emit(3),
    );
    assert_eq!(read(&mut stream), [Ok(1), Ok(2), Ok(3)]);

    let steps = AsyncEvent::<u32, Step<u32>>::new();
    let wait = steps.next();
    let _unpolled = steps.waterfall(4);
    assert_eq!(now(wait), Some(4));
}

#[test]
fn a_stalled_emit_does_not_keep_a_stream_from_ending() {
    let bus = AsyncEmitter::<str, u32>::new();
    let _stalls = bus.on("a", |_| pending());
    let stream = bus.stream("a", 1);
    let mut emit = spawn(bus.emit_serial("a", 1));
    assert_pending!(emit.poll());
    drop(bus);
    assert_eq!(now(stream.collect::<Vec<_>>()), [Ok(1)]);
}

#[test]
fn a_stream_has_nested_events_in_the_order_they_started() {
    let bus = Bus::new();
    let inner = bus.clone();
    let _nests = bus.once("a", move |_| _ = inner.emit("a", &2));
    let mut stream = bus.stream("a", 4);
    bus.emit("a", &1);
    assert_eq!(read(&mut stream), [Ok(1), Ok(2)]);
}

#[test]
fn an_evicted_events_destructor_may_emit_into_the_same_stream() {
    #[derive(Clone)]
    struct Echo(Option<(Emitter<str, Echo>, Log<usize>)>);

    impl Drop for Echo {
        fn drop(&mut self) {
            if let Some((bus, log)) = &self.0 {
                log.push(bus.emit("a", &Echo(None)));
            }
        }
    }

    let (bus, log) = (Emitter::<str, Echo>::new(), Log::new());
    let _stream = bus.stream("a", 1);
    let loud = Echo(Some((bus.clone(), log.clone())));
    bus.emit("a", &loud);
    bus.emit("a", &Echo(None));
    assert_eq!(log.take(), [1]);
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn an_always_ready_stream_yields_and_loses_nothing() {
    let bus = Bus::new();
    let mut stream = bus.stream("a", 1);
    let neighbour = tokio::spawn(async {});
    for number in 0..5_000 {
        bus.emit("a", &number);
        assert_eq!(stream.next().await, Some(Ok(number)));
    }
    assert!(neighbour.is_finished());
}
