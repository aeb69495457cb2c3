//! Emitting beside other emitter crates, and subscribing at two scales.

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use benchmarks::Comparison;
use event_listener_primitives::Bag;
use revocable::Emitter;
use signals2::{Connect1, Emit1, Signal};

const EMITS: u64 = 10_000;
const SUBSCRIPTIONS: usize = 100_000;
const KEY: &str = "order:paid";

type Callback = dyn Fn(&u64) + Send + Sync;

fn listener(payload: &u64) {
    black_box(payload);
}

fn time_emits(emit: impl Fn(u64)) -> Duration {
    let start = Instant::now();
    (0..EMITS).for_each(|payload| emit(black_box(payload)));
    start.elapsed()
}

/// The peers have no keys, so only we pay for a look-up. Ours is the last of `keys` to be added.
fn emit(listeners: usize, keys: usize) -> Comparison {
    let bus = Emitter::<str, u64>::new();
    for other in 1..keys {
        bus.on(&format!("user:{other}"), listener).detach();
    }
    let signal = Signal::<(u64,)>::new();
    let bag = Bag::<Arc<Callback>, u64>::default();
    let mut closures = Vec::<Box<Callback>>::new();
    for _ in 0..listeners {
        bus.on(KEY, listener).detach();
        signal.connect(|payload| listener(&payload));
        bag.add(Arc::new(listener)).detach();
        closures.push(Box::new(listener));
    }
    assert_eq!(bus.emit(KEY, &0), listeners);

    Comparison::new(format!("emit to {listeners}, keys: {keys}"), EMITS)
        .contender("revocable", move || {
            time_emits(|payload| {
                bus.emit(black_box(KEY), &payload);
            })
        })
        .contender("signals2", move || {
            time_emits(|payload| {
                signal.emit(payload);
            })
        })
        .contender("event-listener-primitives", move || {
            time_emits(|payload| bag.call_simple(&payload))
        })
        .contender("boxed closures", move || {
            time_emits(|payload| black_box(&closures).iter().for_each(|call| call(&payload)))
        })
}

fn no_slower_than_peers(comparison: Comparison) -> Comparison {
    comparison
        .at_most(1.0, "signals2")
        .at_most(1.0, "event-listener-primitives")
}

/// What happens between one change of the listeners and the next.
type Between = fn(&Checks, &str);

/// Its listeners all fail, so that an emit costs one call however many there are.
type Checks = Emitter<str, u64, Result<(), ()>>;

fn emit_to_the_first(checks: &Checks, key: &str) {
    assert!(checks.try_emit(key, &0).is_err());
}

/// Subscribes listeners, `each` to an emitter, and then unsubscribes all in a scattered order.
fn churn(each: usize, key_of: fn(usize) -> String, between: Between) -> impl FnMut() -> Duration {
    /// Prime, so that stepping by it visits every index.
    const STRIDE: usize = 7919;
    let keys: Vec<_> = (0..SUBSCRIPTIONS).map(key_of).collect();
    move || {
        let emitters: Vec<_> = (0..SUBSCRIPTIONS / each).map(|_| Checks::new()).collect();
        let mut held = Vec::with_capacity(SUBSCRIPTIONS);
        let start = Instant::now();
        for (index, key) in keys.iter().enumerate() {
            let checks = &emitters[index / each];
            held.push(Some(checks.on(key, |_| Err(()))));
            between(checks, key);
        }
        for index in (0..SUBSCRIPTIONS).map(|step| step * STRIDE % SUBSCRIPTIONS) {
            between(&emitters[index / each], &keys[index]);
            held[index] = None;
        }
        let elapsed = start.elapsed();
        assert!(emitters.iter().all(|e| e.total_listener_count() == 0));
        elapsed
    }
}

/// Quadratic cost would show as 100x. Both sides hold as many listeners at once, since fewer would
/// fit in the processor's caches, and the ratio would measure those.
fn scale(name: &str, key_of: fn(usize) -> String, between: Between) -> Comparison {
    const SPREAD: &str = "1,000 on each of 100";
    let run = |each| churn(each, key_of, between);
    Comparison::new(format!("subscribe and drop, {name}"), SUBSCRIPTIONS as u64)
        .contender("100,000 on one emitter", run(SUBSCRIPTIONS))
        .contender(SPREAD, run(SUBSCRIPTIONS / 100))
        .at_most(2.0, SPREAD)
}

fn main() {
    let (one_key, own_key) = (|_| KEY.to_owned(), |index| format!("user:{index}"));
    benchmarks::run([
        no_slower_than_peers(emit(1, 1)),
        no_slower_than_peers(emit(10, 1)),
        emit(1, 8),
        emit(1, 1000),
        emit(10, 1000),
        scale("one key", one_key, |_, _| {}),
        scale("a key each", own_key, |_, _| {}),
        scale("one key, emits between", one_key, emit_to_the_first),
        scale("a key each, emits between", own_key, emit_to_the_first),
    ]);
}
