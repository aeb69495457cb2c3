//! Random histories, against a plain vector of listeners.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use futures::future::BoxFuture;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use revocable::emitter::{AsyncEmitter, Subscription};

use crate::support::now;

/// More than an emitter finds without hashing.
const KEYS: u8 = 14;

#[derive(Clone, Copy, Debug)]
enum Scope {
    Key(u8),
    KeysBelow(u8),
    All,
}

#[derive(Clone, Copy, Debug)]
struct Options {
    scope: Scope,
    first: bool,
    once: bool,
    even_only: bool,
    /// When called, it unsubscribes the listener this many ids later, or itself for 0.
    removes: Option<usize>,
}

impl Options {
    fn fits(&self, key: u8) -> bool {
        match self.scope {
            Scope::Key(own) => key == own,
            Scope::KeysBelow(bound) => key < bound,
            Scope::All => true,
        }
    }

    fn own_key(&self) -> Option<u8> {
        match self.scope {
            Scope::Key(key) => Some(key),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
enum Action {
    Subscribe(Options, usize),
    Unsubscribe {
        from: usize,
        count: usize,
    },
    /// An emit is started and finished apart, so that changes fall in between.
    Start(u8, u8),
    Finish(usize),
    RemoveKey(u8),
    Clear,
}

fn action() -> impl Strategy<Value = Action> {
    let key = || prop_oneof![Just(0), 0..KEYS];
    let scope = prop_oneof![
        6 => key().prop_map(Scope::Key),
        1 => key().prop_map(Scope::KeysBelow),
        1 => Just(Scope::All),
    ];
    let removes = prop::option::weighted(0.15, 0..4_usize);
    let options = (scope, any::<[bool; 3]>(), removes).prop_map(
        |(scope, [first, once, even_only], removes)| Options {
            scope,
            first,
            once,
            even_only,
            removes,
        },
    );
    let batch = || prop_oneof![30 => 1..3_usize, 6 => 1..60_usize, 1 => 500..900_usize];
    prop_oneof![
        30 => (options, batch()).prop_map(|(options, count)| Action::Subscribe(options, count)),
        15 => (any::<usize>(), batch()).prop_map(|(from, count)| Action::Unsubscribe { from, count }),
        15 => (key(), any::<u8>()).prop_map(|(key, payload)| Action::Start(key, payload)),
        15 => any::<usize>().prop_map(Action::Finish),
        2 => key().prop_map(Action::RemoveKey),
        1 => Just(Action::Clear),
    ]
}

struct Started {
    emit: BoxFuture<'static, Vec<usize>>,
    payload: u8,
    fixed: Vec<(usize, Options)>,
}

#[derive(Default)]
struct World {
    bus: AsyncEmitter<u8, u8, usize>,
    subscriptions: Arc<Mutex<BTreeMap<usize, Subscription>>>,
    started: Vec<Started>,
    /// The model: listeners by id, in calling order.
    listeners: Vec<(usize, Options)>,
    ids: usize,
}

impl World {
    fn apply(&mut self, action: Action) {
        match action {
            Action::Subscribe(options, count) => (0..count).for_each(|_| self.subscribe(options)),
            Action::Unsubscribe { from, count } => {
                let from = from % self.ids.max(1);
                let ids = from..from + count;
                (self.subscriptions.lock().unwrap()).retain(|id, _| !ids.contains(id));
                self.remove(|id, _| ids.contains(&id));
            }
            Action::Start(key, payload) => self.started.push(Started {
                emit: self.bus.emit_serial(&key, payload),
                payload,
                fixed: self.reached_by(key).collect(),
            }),
            Action::Finish(_) if self.started.is_empty() => {}
            Action::Finish(index) => self.finish(index % self.started.len()),
            Action::RemoveKey(key) => {
                let removed = self.remove(|_, options| options.own_key() == Some(key));
                assert_eq!(self.bus.remove_listeners(&key), removed);
            }
            Action::Clear => assert_eq!(self.bus.clear(), self.remove(|_, _| true)),
        }
    }

    fn subscribe(&mut self, options: Options) {
        let id = self.ids;
        self.ids += 1;
        let mut chosen = match options.scope {
            Scope::Key(key) => self.bus.listen().key(&key),
            Scope::KeysBelow(bound) => self.bus.listen().matching(move |key| *key < bound),
            Scope::All => self.bus.listen(),
        };
        if options.even_only {
            chosen = chosen.filter(|payload| payload % 2 == 0);
        }
        if options.first {
            chosen = chosen.first();
        }
        let subscriptions = Arc::downgrade(&self.subscriptions);
        let call = move || {
            if let Some(offset) = options.removes {
                (subscriptions.upgrade().unwrap().lock().unwrap()).remove(&(id + offset));
            }
            id
        };
        let subscription = if options.once {
            chosen.once(|_, _| async move { call() })
        } else {
            chosen.on_sync(move |_, _| call())
        };
        self.subscriptions.lock().unwrap().insert(id, subscription);
        let place = if options.first {
            0
        } else {
            self.listeners.len()
        };
        self.listeners.insert(place, (id, options));
    }

    fn finish(&mut self, index: usize) {
        let started = self.started.swap_remove(index);
        let mut live = BTreeSet::from_iter(self.listeners.iter().map(|(id, _)| *id));
        let mut called = Vec::new();
        for (id, options) in started.fixed {
            if live.contains(&id) && !(options.even_only && started.payload % 2 == 1) {
                called.push(id);
                for offset in options.removes.into_iter().chain(options.once.then_some(0)) {
                    live.remove(&(id + offset));
                }
            }
        }
        self.remove(|id, _| !live.contains(&id));
        assert_eq!(now(started.emit), called);
    }

    fn remove(&mut self, goes: impl Fn(usize, &Options) -> bool) -> usize {
        let before = self.listeners.len();
        self.listeners.retain(|(id, options)| !goes(*id, options));
        before - self.listeners.len()
    }

    fn reached_by(&self, key: u8) -> impl Iterator<Item = (usize, Options)> {
        (self.listeners.iter().copied()).filter(move |(_, options)| options.fits(key))
    }

    fn check(&self, key: u8) {
        assert_eq!(self.bus.total_listener_count(), self.listeners.len());
        assert_eq!(self.bus.listener_count(&key), self.reached_by(key).count());
        let own_keys = self.listeners.iter().filter_map(|(_, o)| o.own_key());
        let mut keys = self.bus.keys();
        keys.sort_unstable();
        assert_eq!(keys, Vec::from_iter(BTreeSet::from_iter(own_keys)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_emitter_agrees_with_a_vector(actions in prop::collection::vec(action(), 0..150)) {
        let mut world = World::default();
        for (action, key) in actions.into_iter().zip((0..KEYS).cycle()) {
            world.apply(action);
            world.check(key);
        }
        (0..KEYS).for_each(|key| world.apply(Action::Start(key, 0)));
        while !world.started.is_empty() {
            world.finish(0);
        }
    }
}
