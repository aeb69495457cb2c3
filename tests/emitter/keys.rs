//! Keys of any type, and what their own code may do.

use std::cell::{Cell, RefCell};
use std::hash::{Hash, Hasher};
use std::path::Path;

use revocable::emitter::{Emitter, Key};

use crate::support::panic_of;

#[track_caller]
fn tells_apart<K: Key + ?Sized>(one: &K, other: &K) {
    let bus = Emitter::<K, ()>::new();
    let _held = bus.on(one, |()| {});
    assert_eq!([bus.emit(one, &()), bus.emit(other, &())], [1, 0]);
}

#[test]
fn any_hashable_value_is_a_key() {
    #[derive(Clone, PartialEq, Eq, Hash)]
    enum Door {
        Opened(u8),
        Closed,
    }
    tells_apart(&Door::Opened(1), &Door::Opened(2));
    tells_apart(&Door::Closed, &Door::Opened(0));
    tells_apart(&(1, "a"), &(1, "b"));
    tells_apart::<[u8]>(b"a", b"a\0");
    tells_apart(Path::new("/a"), Path::new("/b"));
    tells_apart("", " ");
    tells_apart("é", "e\u{301}");
}

thread_local! {
    static COMPARISONS: Cell<usize> = const { Cell::new(0) };
    static BROKEN: Cell<bool> = const { Cell::new(false) };
    static ON_COPY_OR_DROP: RefCell<Option<Box<dyn Fn()>>> = const { RefCell::new(None) };
}

/// A key that does what the thread's settings say.
struct Probe(u64);

impl PartialEq for Probe {
    fn eq(&self, other: &Self) -> bool {
        assert!(!BROKEN.get(), "broken");
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0 == other.0
    }
}

impl Eq for Probe {}

impl Hash for Probe {
    fn hash<H: Hasher>(&self, state: &mut H) {
        assert!(!BROKEN.get(), "broken");
        self.0.hash(state);
    }
}

impl Clone for Probe {
    fn clone(&self) -> Self {
        ON_COPY_OR_DROP.with_borrow(|action| action.iter().for_each(|action| action()));
        Self(self.0)
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        ON_COPY_OR_DROP.with_borrow(|action| action.iter().for_each(|action| action()));
    }
}

fn with_keys(keys: impl Iterator<Item = u64>) -> Emitter<Probe, ()> {
    let bus = Emitter::new();
    keys.for_each(|key| bus.on(&Probe(key), |()| {}).detach());
    bus
}

#[test]
fn a_panic_in_hash_or_eq_loses_nothing() {
    for keys in [1, 50] {
        let bus = with_keys(0..keys);
        BROKEN.set(true);
        assert_eq!(panic_of(|| bus.emit(&Probe(0), &())), "broken");
        assert_eq!(panic_of(|| bus.on(&Probe(99), |()| {})), "broken");
        assert_eq!(panic_of(|| bus.remove_listeners(&Probe(0))), "broken");
        BROKEN.set(false);
        assert_eq!(bus.total_listener_count() as u64, keys);
        assert!((0..keys).all(|key| bus.emit(&Probe(key), &()) == 1));
    }
}

#[test]
fn a_keys_clone_and_destructor_may_use_the_emitter() {
    let bus = with_keys(0..50);
    let inner = bus.clone();
    ON_COPY_OR_DROP.set(Some(Box::new(move || _ = inner.total_listener_count())));
    drop([99, 99].map(|key| bus.on(&Probe(key), |()| {})));
    assert_eq!(bus.keys().len(), 50);
    assert_eq!([0, 49].map(|key| bus.remove_listeners(&Probe(key))), [1, 1]);
    assert_eq!(bus.clear(), 48);
    ON_COPY_OR_DROP.take();
}

#[test]
fn keys_that_differ_in_few_bits_cost_a_few_comparisons_each() {
    const KEYS: u64 = 20_000;
    for shift in [0, 24, 48] {
        let keys = (0..KEYS).map(|key| key << shift);
        let bus = with_keys(keys.clone());
        COMPARISONS.set(0);
        assert!(keys.into_iter().all(|key| bus.emit(&Probe(key), &()) == 1));
        assert!(COMPARISONS.get() < 12 * KEYS as usize);
    }
}

#[test]
fn each_emitter_hashes_with_a_secret_of_its_own() {
    let order = || Vec::from_iter(with_keys(0..200).keys().iter().map(|key| key.0));
    assert_ne!(order(), order());
}

#[test]
fn stored_keys_are_never_hashed_again_so_a_panic_there_cannot_lose_them() {
    thread_local!(static HASHABLE: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });

    #[derive(Clone, PartialEq, Eq)]
    struct Touchy(u32);
    impl std::hash::Hash for Touchy {
        fn hash<H: std::hash::Hasher>(&self, _: &mut H) {
            assert_eq!(self.0, HASHABLE.get());
        }
    }
    let key = |number| {
        HASHABLE.set(number);
        Touchy(number)
    };

    let bus = Emitter::<Touchy, ()>::new();
    (0..200).for_each(|number| bus.on(&key(number), |()| ()).detach());
    (20..200).for_each(|number| assert_eq!(bus.remove_listeners(&key(number)), 1));
    assert!((0..20).all(|number| bus.emit(&key(number), &()) == 1));
}
