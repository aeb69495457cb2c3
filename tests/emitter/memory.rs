//! Allocation counts. Bytes allocated also stand in for work: a list that is copied at every
//! change would show here as bytes that grow with the square of its length.

use allocation_counter::measure;
use futures::FutureExt;
use revocable::emitter::{AsyncEmitter, Emitter, Event, Pausable, Step, Subscription};

use crate::support::{Bus, Kept, drain};

const MANY: usize = 100_000;
const KEY_CHOICES: [fn(usize) -> String; 2] = [|_| "a".to_owned(), |index| index.to_string()];

#[track_caller]
fn allocates_nothing(action: impl Fn()) {
    action();
    assert_eq!(measure(|| (0..10).for_each(|_| action())).count_total, 0);
}

#[track_caller]
fn keeps_under(bytes: i64, action: impl FnOnce()) {
    let kept = measure(action).bytes_current;
    assert!(kept < bytes, "{kept} bytes were kept");
}

#[track_caller]
fn allocates_in_proportion(action: impl Fn(usize)) {
    let [few, many] = [MANY / 10, MANY].map(|count| measure(|| action(count)).bytes_total);
    assert!(
        many < 20 * few,
        "{few} bytes, and {many} for ten times as many"
    );
}

fn subscribe(bus: &Bus, count: usize, key_of: fn(usize) -> String) -> Vec<Subscription> {
    Vec::from_iter((0..count).map(|index| bus.on(&key_of(index), |_| {})))
}

#[test]
fn an_emit_allocates_nothing() {
    for listeners in [0, 1, 10, 1_000] {
        let bus = Bus::new();
        let _held = KEY_CHOICES.map(|key_of| subscribe(&bus, listeners, key_of));
        allocates_nothing(|| assert_eq!(bus.emit("a", &0), listeners));

        let _chosen = (bus.listen().pattern("*a").filter(|_| true)).on(|_, _| {});
        let _full = bus.stream("a", 1);
        bus.emit("a", &0);
        allocates_nothing(|| assert_eq!(bus.emit("a", &0), listeners + 2));
        let front = Pausable::new(bus, 1);
        allocates_nothing(|| assert_eq!(front.emit("a", 0), Ok(None)));
    }
}

#[test]
fn try_emit_and_waterfall_allocate_nothing() {
    let checks = Emitter::<str, u32, Result<(), u32>>::new();
    let _check = checks.on("a", |number| Err(*number));
    allocates_nothing(|| assert_eq!(checks.try_emit("a", &1), Err(1)));

    let steps = Event::<u32, Step<u32>>::new();
    let _step = steps.on(|number| Step::Replace(number + 1));
    allocates_nothing(|| assert_eq!(steps.waterfall(1), 2));
}

#[test]
fn memory_follows_the_listeners_that_are_left() {
    for key_of in KEY_CHOICES {
        for (one_in, bytes) in [(MANY, 2_000), (1_000, 100_000)] {
            let bus = Bus::new();
            keeps_under(bytes, || {
                let all = subscribe(&bus, MANY, key_of).into_iter();
                all.skip(one_in - 1)
                    .step_by(one_in)
                    .for_each(Subscription::detach);
            });
            assert_eq!(bus.total_listener_count(), MANY / one_in);
        }
    }
}

#[test]
fn cleared_and_spent_listeners_leave_nothing() {
    let bus = Bus::new();
    keeps_under(2_000, || {
        let _held = subscribe(&bus, MANY, KEY_CHOICES[1]);
        assert_eq!(bus.clear(), MANY);
        (0..MANY).for_each(|_| bus.once("a", |_| {}).detach());
        assert_eq!(bus.emit("a", &0), MANY);
    });
}

#[test]
fn cancelled_waits_and_emits_leave_nothing() {
    let bus = AsyncEmitter::<usize, u32>::new();
    let _stalls = bus.listen().on(|_, _| std::future::pending());
    keeps_under(2_000, || {
        for key in 0..MANY {
            assert_eq!(bus.next(&key).now_or_never(), None);
            assert_eq!(bus.emit_parallel(&key, 0).now_or_never(), None);
        }
    });
}

#[test]
fn streams_and_pauses_keep_neither_their_capacity_nor_their_peak() {
    let (bus, mut kept) = (Bus::new(), None);
    keeps_under(64_000, || {
        let mut stream = bus.stream("a", usize::MAX);
        let front = Pausable::new(bus.clone(), 10 * MANY);
        front.pause();
        (0..MANY).for_each(|_| drop(front.emit("a", 0).unwrap()));
        assert_eq!([front.resume(), drain(&mut stream).len()], [MANY; 2]);
        kept = Some((stream, front));
    });
}

#[test]
fn subscribing_and_unsubscribing_between_emits_is_linear() {
    for key_of in KEY_CHOICES {
        allocates_in_proportion(|count| {
            let bus = Emitter::<str, (), Result<(), ()>>::new();
            let mut held = Vec::new();
            for key in (0..count).map(key_of) {
                held.push((bus.on(&key, |()| Err(())), key.clone()));
                assert_eq!(bus.try_emit(&key, &()), Err(()));
            }
            for (_subscription, key) in held {
                assert_eq!(bus.try_emit(&key, &()), Err(()));
            }
        });
    }
}

#[test]
fn subscribing_and_unsubscribing_under_unfinished_emits_is_linear() {
    allocates_in_proportion(|count| {
        let bus = AsyncEmitter::<str, ()>::new();
        let mut held = Vec::new();
        for _ in 0..count {
            let _unfinished = bus.emit_serial("a", ());
            held.push(bus.on_sync("a", |()| {}));
        }
        for subscription in held {
            let _unfinished = bus.emit_serial("a", ());
            drop(subscription);
        }
        assert_eq!(bus.total_listener_count(), 0);
    });
}

#[test]
fn listeners_that_all_replace_themselves_in_one_emit_are_linear() {
    allocates_in_proportion(|count| {
        let (bus, kept) = (Bus::new(), Kept::new());
        for _ in 0..count {
            let (view, kept) = (bus.listen().key("a").first(), kept.clone());
            (bus.once("a", move |_| kept.push(view.on(|_, _| {})))).detach();
        }
        assert_eq!([bus.emit("a", &0), bus.listener_count("a")], [count; 2]);
    });
}
