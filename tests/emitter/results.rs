//! The sync emits whose listeners return something.

use std::ops::ControlFlow::{self, Break, Continue};

use revocable::emitter::{Emitter, Event, Step};

use crate::support::Log;

#[test]
fn emit_collect_runs_all_past_errors_and_keeps_their_order() {
    let bus = Emitter::<str, u32, Result<u32, &str>>::new();
    assert_eq!(bus.emit_collect("a", &1), []);
    let _held = [
        bus.on("a", |_| Err("no")),
        bus.listen().filter(|_| false).on(|_, _| Ok(9)),
        bus.on("a", |number| Ok(number + 1)),
        bus.listen().first().on(|_, number| Ok(*number)),
    ];
    assert_eq!(bus.emit_collect("a", &1), [Ok(1), Err("no"), Ok(2)]);
}

#[test]
fn try_emit_stops_at_the_first_error_and_spares_a_later_once() {
    let bus = Emitter::<str, u32, Result<(), &str>>::new();
    assert_eq!(bus.try_emit("a", &0), Ok(()));
    let _held = [
        bus.on("a", |_| Ok(())),
        bus.once("a", |_| Err("one")),
        bus.once("a", |_| Err("two")),
    ];
    let verdicts = [(); 3].map(|()| bus.try_emit("a", &0));
    assert_eq!(verdicts, [Err("one"), Err("two"), Ok(())]);
}

#[test]
fn try_emit_stops_at_a_break() {
    let event = Event::<u32, ControlFlow<u32>>::new();
    let _large = event.on(|&n| if n > 9 { Break(n) } else { Continue(()) });
    let _zero = event.on(|&n| if n % 2 == 0 { Break(0) } else { Continue(()) });
    let verdicts = [10, 2, 1].map(|number| event.try_emit(&number));
    assert_eq!(verdicts, [Break(10), Break(0), Continue(())]);
    assert_eq!(event.emit_collect(&10), [Break(10), Break(0)]);
}

#[test]
fn a_waterfall_keeps_replaces_and_stops() {
    let cases = [
        (Step::Keep, 20, vec![2]),
        (Step::Replace(7), 70, vec![7]),
        (Step::Stop, 2, vec![]),
        (Step::StopWith(7), 7, vec![]),
    ];
    for (step, outcome, seen_by_last) in cases {
        let (event, log) = (Event::<u32, Step<u32>>::new(), Log::new());
        let record = log.payloads();
        let _held = [
            event.on(|number| Step::Replace(number + 1)),
            event.on(move |_| step),
            event.on(move |number| {
                record(number);
                Step::Replace(number * 10)
            }),
        ];
        assert_eq!((event.waterfall(1), log.take()), (outcome, seen_by_last));
    }
}

#[test]
fn an_unchanged_waterfall_returns_its_very_input() {
    let bus = Emitter::<str, Box<u32>, Step<Box<u32>>>::new();
    let _held = bus.on("kept", |_| Step::Keep);
    for key in ["kept", "unheard"] {
        let input = Box::new(1);
        let address = &raw const *input;
        assert!(std::ptr::eq(&*bus.waterfall(key, input), address));
    }
}

#[test]
fn a_filter_in_a_waterfall_sees_the_value_so_far() {
    let bus = Emitter::<str, u32, Step<u32>>::new();
    let _double = bus.on("a", |number| Step::Replace(number * 2));
    let _cap = (bus.listen().filter(|n| *n > 10)).on(|_, _| Step::Replace(10));
    assert_eq!([bus.waterfall("a", 4), bus.waterfall("a", 6)], [8, 10]);
}
