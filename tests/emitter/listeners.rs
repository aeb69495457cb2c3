//! Adding, ordering, counting and removing listeners.

use std::sync::Arc;

use revocable::emitter::{Emitter, Event};

use crate::support::{Bus, Log};

#[test]
fn an_emit_reaches_the_listeners_of_its_key_and_counts_them() {
    let (bus, log) = (Bus::new(), Log::new());
    let _held = [
        bus.on("a", log.payloads()),
        bus.on("a", log.payloads()),
        bus.on("b", log.payloads()),
    ];
    assert_eq!(bus.emit("a", &1), 2);
    assert_eq!(bus.emit("b", &2), 1);
    assert_eq!(bus.emit("c", &3), 0);
    assert_eq!(log.take(), [1, 1, 2]);
}

#[test]
fn listeners_get_the_very_payload_which_need_not_be_sized_or_clone() {
    struct Unique(#[expect(dead_code)] u8);
    let bus = Emitter::<str, [Unique], usize>::new();
    let _held = bus.on("a", |payload| payload.as_ptr().addr());
    let payload = [Unique(1), Unique(2)];
    assert_eq!(bus.emit_collect("a", &payload), [payload.as_ptr().addr()]);
}

#[test]
fn dropping_a_subscription_drops_its_listener_and_detaching_keeps_it() {
    let (bus, log) = (Bus::new(), Log::new());
    let owned = Arc::new(());
    let captured = Arc::clone(&owned);
    let dropped = bus.on("a", move |_| panic!("{captured:?}"));
    bus.on("a", log.note("detached")).detach();

    drop(dropped);
    assert_eq!(Arc::strong_count(&owned), 1);
    assert_eq!(bus.emit("a", &0), 1);
    assert_eq!(log.take(), ["detached"]);
}

#[test]
fn clones_share_listeners_and_only_clones_keep_them() {
    let bus = Bus::new();
    let owned = Arc::new(());
    let captured = Arc::clone(&owned);
    let _subscription = bus.on("a", move |_| drop(Arc::clone(&captured)));
    let (clone, _view) = (bus.clone(), bus.listen());

    drop(bus);
    assert_eq!(clone.emit("a", &0), 1);
    drop(clone);
    assert_eq!(Arc::strong_count(&owned), 1);
}

#[test]
fn exact_pattern_and_catch_all_share_one_order_with_the_latest_first_ahead() {
    let (bus, log) = (Bus::new(), Log::new());
    let all = bus.listen();
    let _held = [
        all.pattern("user:*").on(log.note_keyed("pattern")),
        bus.on("user:in", log.note("exact")),
        all.key("user:in").first().on(log.note_keyed("first exact")),
        all.on(log.note_keyed("catch-all")),
        all.first().on(log.note_keyed("first catch-all")),
        bus.on("user:in", log.note("late exact")),
    ];
    assert_eq!(bus.emit("user:in", &0), 6);
    let ahead = ["first catch-all", "first exact"];
    let behind = ["pattern", "exact", "catch-all", "late exact"];
    assert_eq!(log.take(), [&ahead[..], &behind].concat());
}

#[test]
fn once_takes_an_fn_once_and_leaves_nothing() {
    let (bus, log) = (Bus::new(), Log::new());
    let (gift, receiver) = (String::from("gift"), log.clone());
    let _held = bus.once("a", move |_| receiver.push(gift));
    assert_eq!([bus.emit("a", &0), bus.emit("a", &0)], [1, 0]);
    assert_eq!(log.take(), ["gift"]);
    assert_eq!((bus.total_listener_count(), bus.keys().len()), (0, 0));
}

#[test]
fn a_spent_subscription_removes_nobody_else() {
    let spenders: [fn(&Bus) -> usize; 3] = [
        |bus| bus.emit("a", &0),
        |bus| bus.remove_listeners("a"),
        Bus::clear,
    ];
    for spend in spenders {
        let (bus, log) = (Bus::new(), Log::new());
        let spent = bus.once("a", |_| {});
        assert_eq!(spend(&bus), 1);
        let _successor = bus.on("a", log.note("successor"));

        drop(spent);
        bus.emit("a", &0);
        assert_eq!(log.take(), ["successor"]);
    }
}

#[test]
fn one_function_subscribed_twice_is_two_listeners() {
    fn listener(_: &u32) {}
    let bus = Bus::new();
    let (one, _other) = (bus.on("a", listener), bus.on("a", listener));
    assert_eq!(bus.emit("a", &0), 2);
    drop(one);
    assert_eq!(bus.emit("a", &0), 1);
}

fn populated() -> Bus {
    let bus = Bus::new();
    for key in ["user:in", "user:in", "order"] {
        bus.on(key, |_| {}).detach();
    }
    bus.listen().pattern("user:*").on(|_, _| {}).detach();
    bus.listen().on(|_, _| {}).detach();
    bus
}

#[test]
fn counts_include_the_patterns_that_fit_and_keys_do_not() {
    let bus = populated();
    let counts = ["user:in", "user:out", "order", "other"].map(|key| bus.listener_count(key));
    assert_eq!(counts, [4, 2, 2, 1]);
    assert_eq!(bus.total_listener_count(), 5);
    let mut keys = bus.keys();
    keys.sort();
    assert_eq!(keys, ["order", "user:in"]);
}

#[test]
fn removing_a_key_spares_other_keys_and_patterns() {
    let bus = populated();
    assert_eq!(bus.remove_listeners("user:*"), 0);
    assert_eq!(bus.remove_listeners("user:in"), 2);
    assert_eq!(bus.emit("user:in", &0), 2);
    assert_eq!(bus.keys(), ["order"]);
}

#[test]
fn clear_removes_all() {
    let bus = populated();
    assert_eq!([bus.clear(), bus.clear()], [5, 0]);
    assert_eq!((bus.emit("user:in", &0), bus.keys().len()), (0, 0));
}

#[test]
fn a_single_event_orders_counts_and_clears_as_an_emitter_does() {
    let (event, log) = (Event::<u32>::new(), Log::new());
    let early = log.note("first");
    let _held = [
        event.on(log.note("on")),
        event.once(log.note("once")),
        event.listen().first().on(move |(), number| early(number)),
    ];
    assert_eq!(event.clone().emit(&0), 3);
    assert_eq!(log.take(), ["first", "on", "once"]);
    assert_eq!(event.listener_count(), 2);
    assert_eq!(event.emitter().remove_listeners(&()), 2);
    assert_eq!(event.emit(&0), 0);
}
