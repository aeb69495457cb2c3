//! Listeners and destructors that call back in, panic or race. A held lock would hang these.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier};
use std::thread;

use crate::support::{Bus, Kept, Log, OnDrop, panic_of};

#[test]
fn a_nested_emit_runs_to_its_end_first() {
    let (bus, log) = (Bus::new(), Log::new());
    let inner = bus.clone();
    let _countdown = bus.on("a", move |&left| {
        if left > 0 {
            inner.emit("a", &(left - 1));
        }
    });
    let _record = bus.on("a", log.payloads());
    assert_eq!(bus.emit("a", &2), 2);
    assert_eq!(log.take(), [0, 1, 2]);
}

#[test]
fn a_listener_added_during_an_emit_waits_for_the_next() {
    let (bus, log) = (Bus::new(), Log::new());
    let (view, inner_log) = (bus.listen(), log.clone());
    let _adder = bus.once("a", move |_| {
        view.key("a").on(inner_log.note_keyed("exact")).detach();
        view.on(inner_log.note_keyed("catch-all")).detach();
    });
    let _old = bus.on("a", log.note("old"));
    bus.emit("a", &0);
    assert_eq!(log.take(), ["old"]);
    bus.emit("a", &0);
    assert_eq!(log.take(), ["old", "exact", "catch-all"]);
}

#[test]
fn removal_during_an_emit_skips_that_listener_and_no_neighbour() {
    for (remover, removed) in (0..4).flat_map(|a| (0..4).map(move |b| (a, b))) {
        let (bus, log, kept) = (Bus::new(), Log::new(), Kept::new());
        for index in 0..4 {
            let (log, victim) = (log.clone(), kept.clone());
            let subscription = bus.on("a", move |_| {
                log.push(index);
                if index == remover {
                    victim.take();
                }
            });
            if index == removed {
                kept.push(subscription);
            } else {
                subscription.detach();
            }
        }
        let heard = (0..4).filter(|&index| index != removed || removed <= remover);
        assert_eq!(bus.emit("a", &0), heard.clone().count());
        assert_eq!(log.take(), Vec::from_iter(heard));
        assert_eq!(bus.emit("a", &0), 3);
    }
}

#[test]
fn bulk_removal_during_an_emit_skips_the_rest() {
    for remove in [Bus::clear, |bus: &Bus| bus.remove_listeners("a")] {
        let bus = Bus::new();
        let inner = bus.clone();
        let _remover = bus.on("a", move |_| assert_eq!(remove(&inner), 2));
        let _removed = bus.on("a", |_| panic!("removed"));
        assert_eq!(bus.emit("a", &0), 1);
    }
}

#[test]
fn once_runs_once_when_it_emits_its_own_event() {
    let bus = Bus::new();
    let inner = bus.clone();
    let _once = bus.once("a", move |_| assert_eq!(inner.emit("a", &0), 0));
    assert_eq!(bus.emit("a", &0), 1);
}

#[test]
fn once_runs_once_when_its_filter_or_an_earlier_listener_emits() {
    let (bus, log) = (Bus::new(), Log::new());
    let (by_listener, by_filter) = (bus.clone(), bus.clone());
    let _earlier = bus.once("a", move |_| assert_eq!(by_listener.emit("a", &1), 0));
    let chosen = bus.listen().filter(move |&depth| {
        if depth == 1 {
            assert_eq!(by_filter.emit("a", &2), 1);
        }
        true
    });
    let record = log.payloads();
    let _once = chosen.once(move |_, depth| record(depth));
    assert_eq!(bus.emit("a", &0), 1);
    assert_eq!(log.take(), [2]);
}

#[test]
fn once_runs_once_among_racing_threads() {
    const LISTENERS: usize = 5_000;
    let (bus, calls, start) = (Bus::new(), Arc::new(AtomicUsize::new(0)), Barrier::new(4));
    for _ in 0..LISTENERS {
        let calls = Arc::clone(&calls);
        (bus.once("a", move |_| _ = calls.fetch_add(1, Ordering::Relaxed))).detach();
    }
    let emit = || {
        start.wait();
        bus.emit("a", &0)
    };
    let counts = thread::scope(|s| [(); 4].map(|()| s.spawn(emit)).map(|t| t.join().unwrap()));
    assert_eq!(counts.iter().sum::<usize>(), LISTENERS);
    assert_eq!(calls.load(Ordering::Relaxed), LISTENERS);
}

#[test]
fn a_listeners_destructor_may_use_the_emitter_however_it_is_removed() {
    let removals: [fn(&Bus, &Kept) -> usize; 4] = [
        |_, kept| kept.take().len(),
        |bus, _| bus.emit("a", &0),
        |bus, _| bus.remove_listeners("a"),
        |bus, _| bus.clear(),
    ];
    for remove in removals {
        let (bus, log, kept) = (Bus::new(), Log::new(), Kept::new());
        let (inner, inner_log) = (bus.clone(), log.clone());
        let witness = OnDrop(move || inner_log.push(inner.listener_count("a")));
        let owned = (witness, bus.on("b", |_| {}));
        let filtered = bus.listen().key("a").filter(move |_| {
            let _ = &owned;
            true
        });
        kept.push(filtered.once(|_, _| {}));
        drop(filtered);

        remove(&bus, &kept);
        assert_eq!(log.take(), [0]);
        assert_eq!(bus.total_listener_count(), 0);
    }
}

#[test]
fn a_key_predicate_may_use_the_emitter() {
    let bus = Bus::new();
    let inner = bus.clone();
    let crowded = (bus.listen()).matching(move |_| inner.total_listener_count() > 0);
    let _held = crowded.on(|_, _| {});
    assert_eq!([bus.listener_count("a"), bus.emit("a", &0)], [1, 1]);
}

#[test]
fn a_panic_reaches_the_caller_and_leaves_the_emitter_usable() {
    let (bus, log) = (Bus::new(), Log::new());
    let _held = [
        bus.on("a", log.note("before")),
        bus.once("a", |_| panic!("broken")),
        bus.once("a", log.note("after")),
    ];
    assert_eq!(panic_of(|| bus.emit("a", &0)), "broken");
    assert_eq!(log.take(), ["before"]);
    assert_eq!(bus.emit("a", &0), 2);
    assert_eq!(log.take(), ["before", "after"]);
}

#[test]
fn unsubscribing_does_not_wait_for_a_call_on_another_thread() {
    let (bus, inside) = (Bus::new(), Arc::new(Barrier::new(2)));
    let meeting = Arc::clone(&inside);
    let subscription = bus.on("a", move |_| {
        meeting.wait();
        meeting.wait();
    });
    thread::scope(|scope| {
        let emit = scope.spawn(|| bus.emit("a", &0));
        inside.wait();
        drop(subscription);
        assert_eq!(bus.emit("a", &0), 0);
        inside.wait();
        assert_eq!(emit.join().unwrap(), 1);
    });
}
