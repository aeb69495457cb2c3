//! The emitter whose listeners run inside the call that emits.

use std::sync::Arc;

use super::common::common_api;
use super::dispatch::{Listenable, Listener};
use super::key::Key;
use super::listen::Listen;
use super::outcome::{Step, Verdict};
use super::registry::Registry;
use super::subscription::Subscription;

/// Calls listeners with events that have a key `K` and a payload `T`. Each listener returns an `R`.
///
/// Clones share their listeners, and dropping the last clone drops them. Listeners run on the
/// emitting thread with no lock held, so they may emit, subscribe and unsubscribe. A panic in one
/// ends that emit, reaches its caller, and leaves the emitter usable. The [module](super) says who
/// is called, and in which order.
///
/// # Examples
///
/// ```
/// use revocable::Emitter;
///
/// let bus = Emitter::<str, u32>::new();
/// let _subscription = bus.on("order:paid", |total| assert_eq!(*total, 40));
///
/// assert_eq!(bus.emit("order:paid", &40), 1);
/// assert_eq!(bus.emit("order:lost", &40), 0);
/// ```
#[doc(alias = "EventEmitter")]
pub struct Emitter<K: Key + ?Sized, T: ?Sized, R = ()> {
    registry: Arc<Registry<K, Listener<Self>>>,
}

impl<K: Key + ?Sized, T: ?Sized, R> Listenable for Emitter<K, T, R> {
    type Key = K;
    type Payload = T;
    type Held = T;
    type Reply = R;
}

impl<K: Key + ?Sized, T: ?Sized + 'static, R: 'static> Emitter<K, T, R> {
    /// Calls `listener` at each emit of exactly `key`. For options, see [`listen`](Self::listen).
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, u32, u32>::new();
    /// let doubler = bus.on("tick", |count| 2 * count);
    /// assert_eq!(bus.emit_collect("tick", &4), [8]);
    ///
    /// drop(doubler);
    /// assert!(bus.emit_collect("tick", &4).is_empty());
    /// ```
    #[doc(alias = "addListener")]
    pub fn on(&self, key: &K, listener: impl Fn(&T) -> R + Send + Sync + 'static) -> Subscription {
        (self.listen().key(key)).on(move |_, payload| listener(payload))
    }

    /// Calls `listener` at the next emit of `key` only, however emits race or nest.
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, ()>::new();
    /// let _greeter = bus.once("open", |()| println!("welcome"));
    /// assert_eq!(bus.emit("open", &()), 1);
    /// assert_eq!(bus.emit("open", &()), 0);
    /// ```
    pub fn once(&self, key: &K, listener: impl FnOnce(&T) -> R + Send + 'static) -> Subscription {
        (self.listen().key(key)).once(move |_, payload| listener(payload))
    }

    /// Calls every listener, and returns their results in order.
    ///
    /// # Examples
    ///
    /// ```
    /// let quotes = revocable::Emitter::<str, u32, u32>::new();
    /// let _post = quotes.on("parcel", |kilos| 4 + kilos);
    /// let _courier = quotes.on("parcel", |kilos| 3 * kilos);
    /// assert_eq!(quotes.emit_collect("parcel", &5), [9, 15]);
    /// ```
    #[must_use = "the listeners' results may hold errors"]
    pub fn emit_collect(&self, key: &K, payload: &T) -> Vec<R> {
        let (_, listeners) = self.registry.start(key, payload);
        let results = listeners.iter().filter_map(|next| next.call(key, payload));
        results.collect()
    }

    /// Calls listeners until one returns `Err` or `ControlFlow::Break`.
    ///
    /// # Errors
    ///
    /// Returns that listener's result. The listeners after it are not called.
    ///
    /// # Examples
    ///
    /// ```
    /// let checks = revocable::Emitter::<str, u32, Result<(), &str>>::new();
    /// let _limit = checks.on("pay", |sum| if *sum > 500 { Err("too much") } else { Ok(()) });
    /// assert_eq!(checks.try_emit("pay", &20), Ok(()));
    /// assert_eq!(checks.try_emit("pay", &900), Err("too much"));
    /// ```
    #[doc(alias("bail", "stopPropagation"))]
    pub fn try_emit(&self, key: &K, payload: &T) -> R
    where
        R: Verdict,
    {
        let (_, listeners) = self.registry.start(key, payload);
        let mut results = listeners.iter().filter_map(|next| next.call(key, payload));
        results.find(R::stops).unwrap_or(R::GO_ON)
    }
}

impl<K: Key + ?Sized, T: ?Sized> Emitter<K, T> {
    /// Calls every listener, and returns how many heard the event, conditions, streams and waits
    /// included. It allocates and clones nothing itself.
    ///
    /// It exists only where listeners return `()`, so that no result is dropped unseen:
    ///
    /// ```compile_fail,E0599
    /// let checks = revocable::Emitter::<str, u32, Result<(), String>>::new();
    /// checks.emit("pay", &900);
    /// ```
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, u32>::new();
    /// let _till = bus.on("paid", |total| assert_eq!(*total, 40));
    /// assert_eq!(bus.emit("paid", &40), 1);
    /// assert_eq!(bus.emit("refunded", &40), 0);
    /// ```
    #[inline]
    #[doc(alias("trigger", "fire", "dispatch"))]
    pub fn emit(&self, key: &K, payload: &T) -> usize {
        let (fed, listeners) = self.registry.start(key, payload);
        let results = listeners.iter().filter_map(|next| next.call(key, payload));
        fed + results.count()
    }
}

impl<K: Key + ?Sized, T> Emitter<K, T, Step<T>> {
    /// Passes `value` from listener to listener, and returns what became of it.
    ///
    /// A filter sees the value as its listener would. Streams and waits get the first value.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::emitter::{Emitter, Step};
    ///
    /// let price = Emitter::<str, u32, Step<u32>>::new();
    /// let _coupon = price.on("cart", |sum| Step::Replace(sum - 10));
    /// let _tax = price.on("cart", |sum| Step::Replace(sum * 2));
    /// assert_eq!(price.waterfall("cart", 50), 80);
    /// assert_eq!(price.waterfall("gift", 50), 50);
    /// ```
    #[must_use = "this is the value as the listeners left it"]
    pub fn waterfall(&self, key: &K, mut value: T) -> T {
        let (_, listeners) = self.registry.start(key, &value);
        for listener in listeners.iter() {
            let step = listener.call(key, &value).unwrap_or(Step::Keep);
            if step.apply(&mut value).is_break() {
                break;
            }
        }
        value
    }
}

common_api!(Emitter, on, r#"emit("order:paid", &40)"#);

impl<K: Key + ?Sized, T: ?Sized + 'static, R: 'static> Listen<Emitter<K, T, R>> {
    /// Calls `listener` with each chosen event.
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, u32, String>::new();
    /// let _log = bus.listen().on(|key, total| format!("{key}: {total}"));
    /// assert_eq!(bus.emit_collect("paid", &40), ["paid: 40"]);
    /// ```
    pub fn on(&self, listener: impl Fn(&K, &T) -> R + Send + Sync + 'static) -> Subscription {
        self.add(listener)
    }

    /// Calls `listener` with the next chosen event only.
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, (), String>::new();
    /// let _winner = bus.listen().once(|key, ()| key.to_owned());
    /// assert_eq!(bus.emit_collect("hare", &()), ["hare"]);
    /// assert!(bus.emit_collect("tortoise", &()).is_empty());
    /// ```
    pub fn once(&self, listener: impl FnOnce(&K, &T) -> R + Send + 'static) -> Subscription {
        self.add_once(listener)
    }
}
