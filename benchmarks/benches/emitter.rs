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

/// Subscribes `batch` listeners and unsubscribes them in a scattered order, until all are done.
fn churn(batch: usize, key_of: fn(usize) -> String) -> impl FnMut() -> Duration {
    /// Prime, so that stepping by it visits every index.
    const STRIDE: usize = 7919;
    let keys: Vec<_> = (0..batch).map(key_of).collect();
    move || {
        let start = Instant::now();
        for _ in 0..SUBSCRIPTIONS / batch {
            let bus = Emitter::<str, u64>::new();
            let mut held: Vec<_> = keys.iter().map(|key| Some(bus.on(key, listener))).collect();
            (0..batch).for_each(|step| held[step * STRIDE % batch] = None);
            assert_eq!(bus.total_listener_count(), 0);
        }
        start.elapsed()
    }
}

/// Quadratic cost would show as 10x. The allowance is for the caches that 100,000 outgrow.
fn scale(name: &str, key_of: fn(usize) -> String) -> Comparison {
    Comparison::new(format!("subscribe and drop, {name}"), SUBSCRIPTIONS as u64)
        .contender("100,000 at once", churn(SUBSCRIPTIONS, key_of))
        .contender("10,000 at once", churn(SUBSCRIPTIONS / 10, key_of))
        .at_most(3.0, "10,000 at once")
}

fn main() {
    benchmarks::run([
        no_slower_than_peers(emit(1, 1)),
        no_slower_than_peers(emit(10, 1)),
        emit(1, 8),
        emit(1, 1000),
        emit(10, 1000),
        scale("one key", |_| KEY.to_owned()),
        scale("a key each", |index| format!("user:{index}")),
    ]);
}
