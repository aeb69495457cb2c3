//! Patterns, filters and listen-only views.

use futures::StreamExt;

use crate::support::{Bus, Log, now};

#[test]
fn a_pattern_fits_whole_keys_and_knows_two_wildcards() {
    let cases = [
        ("*", "", true),
        ("user:*", "user:", true),
        ("user:*", "user:a:b", true),
        ("user:*", "superuser:a", false),
        ("*:in", "user:inside", false),
        ("caf?", "café", true),
        ("caf?", "caf", false),
        ("User", "user", false),
        ("a.[b]{c}\\", "a.[b]{c}\\", true),
        ("a.c", "abc", false),
        ("*", "two\nlines", true),
    ];
    for (glob, key, fits) in cases {
        let bus = Bus::new();
        let _held = bus.listen().pattern(glob).on(|_, _| {});
        assert_eq!(bus.emit(key, &0), usize::from(fits), "{glob:?} on {key:?}");
    }
}

#[test]
fn neither_an_emitted_nor_an_exact_key_is_a_pattern() {
    let (bus, log) = (Bus::new(), Log::new());
    let _held = [
        bus.on("user:in", log.note("plain")),
        bus.on("user:*", log.note("starred")),
        bus.listen().pattern("user:i*").on(log.note_keyed("glob")),
    ];
    bus.emit("*", &0);
    bus.emit("user:*", &0);
    assert_eq!(log.take(), ["starred"]);
    bus.emit("user:in", &0);
    assert_eq!(log.take(), ["plain", "glob"]);
}

#[test]
fn an_exact_listener_hides_no_pattern_and_one_pattern_hides_no_other() {
    let bus = Bus::new();
    let _patterns = ["a*", "*b"].map(|glob| bus.listen().pattern(glob).on(|_, _| {}));
    let exact = bus.on("ab", |_| {});
    assert_eq!(bus.emit("ab", &0), 3);
    drop(exact);
    assert_eq!(bus.emit("ab", &0), 2);
}

#[test]
fn options_combine_and_an_unwanted_event_does_not_use_up_a_once() {
    let (bus, log) = (Bus::new(), Log::new());
    let _plain = bus.on("job:b", log.note("plain"));
    let chosen = bus.listen().pattern("job:*").matching(|key| key != "job:a");
    let chosen = chosen.filter(|n| *n > 2).filter(|n| n % 2 == 0).first();
    let _once = chosen.once(log.note_keyed("once"));

    for (key, number) in [("b", 4), ("job:a", 4), ("job:c", 2), ("job:c", 5)] {
        assert_eq!(bus.emit(key, &number), 0);
    }
    bus.emit("job:b", &4);
    bus.emit("job:b", &4);
    assert_eq!(log.take(), ["once", "plain", "plain"]);
}

#[test]
fn a_view_cannot_be_widened() {
    let bus = Bus::new();
    let view = bus.listen().key("public");
    let _held = [
        view.key("secret").on(|_, _| panic!("another key")),
        view.pattern("*").on(|key, _| assert_eq!(key, "public")),
        (bus.listen().pattern("pub*").key("secret")).on(|_, _| panic!("outside the pattern")),
        view.key("public").on(|_, _| {}),
    ];
    assert_eq!([bus.emit("secret", &0), bus.emit("public", &0)], [0, 2]);
}

#[test]
fn a_filtered_view_subscribes_nothing_of_its_own() {
    let (bus, asked) = (Bus::new(), Log::new());
    let record = asked.payloads();
    let view = bus.listen().key("a").filter(move |number| {
        record(number);
        true
    });
    assert_eq!((bus.emit("a", &1), bus.total_listener_count()), (0, 0));

    let subscription = view.on(|_, _| {});
    drop(view);
    assert_eq!(bus.emit("a", &2), 1);
    drop(subscription);
    assert_eq!((bus.emit("a", &3), bus.total_listener_count()), (0, 0));
    assert_eq!(asked.take(), [2]);
}

#[test]
fn a_view_of_an_emitter_that_is_gone_has_ended() {
    let view = Bus::new().listen();
    let owned = std::sync::Arc::new(());
    let captured = owned.clone();
    let _spent = view.once(move |_, _| drop(captured));
    assert_eq!(std::sync::Arc::strong_count(&owned), 1);
    assert_eq!(now(view.next()), None);
    assert_eq!(now(view.stream(1).next()), None);
}
