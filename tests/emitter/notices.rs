//! Notices of listeners that come, go or pile up.

use revocable::emitter::Change::{self, Added, PastLimit, Removed};

use crate::support::{Bus, Log, panic_of};

/// Notices as change, key and count, with "-" for no key.
fn watched() -> (Bus, Log<(Change, String, usize)>) {
    let (bus, log) = (Bus::new(), Log::new());
    let record = log.clone();
    bus.on_notice(move |notice| {
        let key = notice.key.unwrap_or("-").to_owned();
        record.push((notice.change, key, notice.count));
    })
    .detach();
    (bus, log)
}

#[track_caller]
fn expect(log: &Log<(Change, String, usize)>, notices: &[(Change, &str, usize)]) {
    let heard = log.take();
    let heard = heard.iter().map(|(change, key, n)| (*change, &**key, *n));
    assert_eq!(Vec::from_iter(heard), notices);
}

#[test]
fn each_listener_is_announced_once_as_it_comes_and_once_as_it_goes() {
    let (bus, log) = watched();
    let (on, once) = (bus.on("a", |_| {}), bus.once("a", |_| {}));
    let stream = bus.listen().stream(1);
    expect(&log, &[(Added, "a", 1), (Added, "a", 2), (Added, "-", 1)]);

    bus.emit("a", &0);
    expect(&log, &[(Removed, "a", 1)]);
    drop((once, on, stream));
    expect(&log, &[(Removed, "a", 0), (Removed, "-", 0)]);
}

#[test]
fn bulk_removal_announces_each_and_spares_the_watcher() {
    let (bus, log) = watched();
    let held = ["a", "a", "b"].map(|key| bus.on(key, |_| {}));
    log.take();
    bus.remove_listeners("a");
    expect(&log, &[(Removed, "a", 1), (Removed, "a", 0)]);
    bus.clear();
    drop(held);
    let _last = bus.on("c", |_| {});
    drop(bus);
    expect(&log, &[(Removed, "b", 0), (Added, "c", 1)]);
}

#[test]
fn passing_the_limit_is_reported_once_for_each_time_and_refuses_nobody() {
    let (bus, log) = watched();
    let reports = || log.take().iter().filter(|n| n.0 == PastLimit).count();
    let add = |count| Vec::from_iter((0..count).map(|_| bus.on("a", |_| {})));
    drop(add(100));
    assert_eq!(reports(), 0);

    bus.set_listener_limit(Some(2));
    let _within = (add(2), bus.on("b", |_| {}));
    assert_eq!(reports(), 0);
    let third = add(1);
    expect(&log, &[(Added, "a", 3), (PastLimit, "a", 3)]);
    let more = add(5);
    assert_eq!((reports(), bus.emit("a", &0)), (0, 8));

    drop((third, more));
    drop(add(3));
    assert_eq!(reports(), 1);
    bus.set_listener_limit(None);
    drop(add(3));
    assert_eq!(reports(), 0);
}

#[test]
fn a_key_that_is_already_past_a_new_limit_is_reported_at_its_next_listener() {
    let (bus, log) = watched();
    let _held = [(); 3].map(|()| bus.on("a", |_| {}));
    log.take();
    bus.set_listener_limit(Some(1));
    let _next = bus.on("a", |_| {});
    expect(&log, &[(Added, "a", 4), (PastLimit, "a", 4)]);
}

#[test]
fn a_watcher_may_use_the_emitter_and_unsubscribes_when_dropped() {
    let (bus, log) = (Bus::new(), Log::new());
    let inner = bus.clone();
    let watcher = bus.on_notice(move |notice| _ = inner.emit(notice.key.unwrap(), &7));
    let _greeted = bus.on("a", log.payloads());
    drop(watcher);
    let _not_greeted = bus.on("a", log.payloads());
    assert_eq!(log.take(), [7]);
}

#[test]
fn a_watcher_that_panics_leaves_no_listener_without_a_subscription() {
    let bus = Bus::new();
    let _watcher = bus.on_notice(|_| panic!("broken"));
    assert_eq!(panic_of(|| bus.on("a", |_| {})), "broken");
    assert_eq!((bus.total_listener_count(), bus.emit("a", &0)), (0, 0));
}
