//! The emitter whose emits are awaited.

use std::borrow::Borrow;
use std::ops::ControlFlow;
use std::sync::Arc;

use futures_core::future::BoxFuture;

use super::common::common_api;
use super::dispatch::{Listenable, Listener, Listeners};
use super::key::Key;
use super::listen::Listen;
use super::outcome::{Step, Verdict};
use super::registry::Registry;
use super::reply::{Parallel, Reply, pace};
use super::subscription::Subscription;

/// An [`Emitter`](super::Emitter) whose listeners may be async, and whose emits are awaited.
///
/// Async listeners get the payload as an `Arc<T>`, and sync ones as a `&T`. An emit takes a `T` or
/// an `Arc<T>`. It starts at the call, which fixes its listeners and feeds conditions, streams and
/// waits. The listeners run as the returned future is polled; nothing is spawned. That future
/// borrows nothing, so it can be spawned, and it still runs its listeners if the emitter is
/// dropped meanwhile.
///
/// # Cancel safety
///
/// Dropping an emit's future drops the listeners' futures that are under way, with the results so
/// far. The listeners that it had not reached never hear that event, and a `once` among them stays
/// subscribed. Spawn an emit that has to finish.
///
/// # Examples
///
/// ```
/// # futures::executor::block_on(async {
/// let quotes = revocable::AsyncEmitter::<str, u32, u32>::new();
/// let _courier = quotes.on("parcel", |kilos| async move { 3 * *kilos });
/// let _post = quotes.on_sync("parcel", |kilos| 4 + kilos);
///
/// assert_eq!(quotes.emit_parallel("parcel", 5).await, [15, 9]);
/// # });
/// ```
pub struct AsyncEmitter<K: Key + ?Sized, T: ?Sized, R = ()> {
    registry: Arc<Registry<K, Listener<Self>>>,
}

impl<K: Key + ?Sized, T: ?Sized, R> Listenable for AsyncEmitter<K, T, R> {
    type Key = K;
    type Payload = T;
    type Held = Arc<T>;
    type Reply = Reply<'static, R>;
}

impl<K, T, R> AsyncEmitter<K, T, R>
where
    K: Key + ?Sized,
    T: ?Sized + Send + Sync + 'static,
    R: Send + 'static,
{
    /// Runs `listener` at each emit of exactly `key`. For options, see [`listen`](Self::listen).
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let orders = revocable::AsyncEmitter::<str, u32>::new();
    /// let (to_ship, warehouse) = revocable::queue::bounded(16);
    /// let _forward = orders.on("paid", move |order| {
    ///     // The future outlives this call, so it gets a handle of its own.
    ///     let to_ship = to_ship.clone();
    ///     async move { drop(to_ship.send(*order).await) }
    /// });
    ///
    /// orders.emit_serial("paid", 7).await;
    /// assert_eq!(warehouse.try_recv(), Ok(7));
    /// # });
    /// ```
    pub fn on<F>(
        &self,
        key: &K,
        listener: impl Fn(Arc<T>) -> F + Send + Sync + 'static,
    ) -> Subscription
    where
        F: Future<Output = R> + Send + 'static,
    {
        (self.listen().key(key)).on(move |_, payload| listener(payload))
    }

    /// Runs `listener` for the first emit of `key` that reaches it, however emits overlap.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let bus = revocable::AsyncEmitter::<str, u32, u32>::new();
    /// let _first = bus.once("bid", |sum| async move { *sum });
    /// assert_eq!(bus.emit_serial("bid", 5).await, [5]);
    /// assert!(bus.emit_serial("bid", 6).await.is_empty());
    /// # });
    /// ```
    pub fn once<F>(
        &self,
        key: &K,
        listener: impl FnOnce(Arc<T>) -> F + Send + 'static,
    ) -> Subscription
    where
        F: Future<Output = R> + Send + 'static,
    {
        (self.listen().key(key)).once(move |_, payload| listener(payload))
    }

    /// Like [`on`](Self::on), for a listener that does not wait. It takes its turn among the rest.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let quotes = revocable::AsyncEmitter::<str, u32, u32>::new();
    /// let _post = quotes.on_sync("parcel", |kilos| 4 + kilos);
    /// assert_eq!(quotes.emit_serial("parcel", 5).await, [9]);
    /// # });
    /// ```
    pub fn on_sync(
        &self,
        key: &K,
        listener: impl Fn(&T) -> R + Send + Sync + 'static,
    ) -> Subscription {
        (self.listen().key(key)).on_sync(move |_, payload| listener(payload))
    }

    /// Runs every listener, each after the one before has finished, and gives their results.
    ///
    /// See the [type](Self#cancel-safety) for cancel safety.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let quotes = revocable::AsyncEmitter::<str, u32, u32>::new();
    /// let _courier = quotes.on("parcel", |kilos| async move { 3 * *kilos });
    /// let _post = quotes.on("parcel", |kilos| async move { 4 + *kilos });
    /// assert_eq!(quotes.emit_serial("parcel", 5).await, [15, 9]);
    /// # });
    /// ```
    #[doc(alias = "emit")]
    pub fn emit_serial(&self, key: &K, payload: impl Into<Arc<T>>) -> BoxFuture<'static, Vec<R>> {
        let mut emit = self.start(key, payload.into());
        Box::pin(async move {
            let mut results = Vec::new();
            emit.in_turn(|result, _| {
                results.push(result);
                ControlFlow::Continue(())
            })
            .await;
            results
        })
    }

    /// Begins every listener in order, waits for all, and gives their results in that order.
    ///
    /// They share the task that polls the emit. An error in one stops no other. See the
    /// [type](Self#cancel-safety) for cancel safety.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let bus = revocable::AsyncEmitter::<str, u32, bool>::new();
    /// let (tx, rx) = revocable::queue::bounded(1);
    /// // The first waits for the second, so in series they would never finish.
    /// let _taker = bus.once("go", |_| async move { rx.recv().await == Some(7) });
    /// let _giver = bus.once("go", |number| async move { tx.send(*number).await.is_ok() });
    /// assert_eq!(bus.emit_parallel("go", 7).await, [true, true]);
    /// # });
    /// ```
    pub fn emit_parallel(&self, key: &K, payload: impl Into<Arc<T>>) -> BoxFuture<'static, Vec<R>> {
        Box::pin(self.start(key, payload.into()).side_by_side())
    }

    /// Runs listeners one after another until one gives `Err` or `ControlFlow::Break`.
    ///
    /// See the [type](Self#cancel-safety) for cancel safety.
    ///
    /// # Errors
    ///
    /// Gives that listener's result. The listeners after it are not run.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let checks = revocable::AsyncEmitter::<str, u32, Result<(), &str>>::new();
    /// let _limit = checks.on("pay", |sum| async move {
    ///     if *sum > 500 { Err("too much") } else { Ok(()) }
    /// });
    /// assert_eq!(checks.try_emit("pay", 20).await, Ok(()));
    /// assert_eq!(checks.try_emit("pay", 900).await, Err("too much"));
    /// # });
    /// ```
    pub fn try_emit(&self, key: &K, payload: impl Into<Arc<T>>) -> BoxFuture<'static, R>
    where
        R: Verdict,
    {
        let mut emit = self.start(key, payload.into());
        Box::pin(async move {
            let mut verdict = R::GO_ON;
            emit.in_turn(|result, _| {
                verdict = result;
                if verdict.stops() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            })
            .await;
            verdict
        })
    }

    fn start(&self, key: &K, payload: Arc<T>) -> Emit<K, T, R> {
        Emit {
            listeners: self.registry.start(key, &payload).1,
            key: key.to_owned(),
            payload,
        }
    }
}

impl<K: Key + ?Sized, T: Send + Sync + 'static> AsyncEmitter<K, T, Step<T>> {
    /// Passes `value` from listener to listener, and gives what became of it.
    ///
    /// That is an `Arc`, since a listener may have kept one; [`Arc::unwrap_or_clone`] unwraps it.
    /// See the [type](Self#cancel-safety) for cancel safety.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// use revocable::emitter::{AsyncEmitter, Step};
    ///
    /// let price = AsyncEmitter::<str, u32, Step<u32>>::new();
    /// let _coupon = price.on("cart", |sum| async move { Step::Replace(*sum - 10) });
    /// let _tax = price.on_sync("cart", |sum| Step::Replace(sum * 2));
    /// assert_eq!(*price.waterfall("cart", 50).await, 80);
    /// # });
    /// ```
    pub fn waterfall(&self, key: &K, value: impl Into<Arc<T>>) -> BoxFuture<'static, Arc<T>> {
        let mut emit = self.start(key, value.into());
        Box::pin(async move {
            emit.in_turn(Step::apply).await;
            emit.payload
        })
    }
}

common_api!(
    AsyncEmitter,
    on_sync,
    r#"emit_serial("order:paid", 40).await"#
);

/// An emit that has started. It holds neither the emitter nor its taps.
struct Emit<K: Key + ?Sized, T: ?Sized, R> {
    listeners: Listeners<AsyncEmitter<K, T, R>>,
    key: K::Owned,
    payload: Arc<T>,
}

impl<K: Key + ?Sized, T: ?Sized, R> Emit<K, T, R> {
    async fn in_turn(&mut self, mut take: impl FnMut(R, &mut Arc<T>) -> ControlFlow<()>) {
        pace().await;
        for listener in self.listeners.iter() {
            pace().await;
            let Some(reply) = listener.call(self.key.borrow(), &self.payload) else {
                continue;
            };
            if take(reply.wait().await, &mut self.payload).is_break() {
                break;
            }
        }
    }

    async fn side_by_side(self) -> Vec<R> {
        pace().await;
        let mut replies = Parallel::new();
        for listener in self.listeners.iter() {
            pace().await;
            if let Some(reply) = listener.call(self.key.borrow(), &self.payload) {
                replies.begin(reply).await;
            }
        }
        drop(self.listeners);
        replies.finish().await
    }
}

impl<K: Key + ?Sized, T: ?Sized + 'static, R: 'static> Listen<AsyncEmitter<K, T, R>> {
    /// Runs `listener` with each chosen event. Its future cannot borrow the key: copy it first.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let bus = revocable::AsyncEmitter::<str, u32, String>::new();
    /// let _log = bus.listen().on(|key, total| {
    ///     let key = key.to_owned();
    ///     async move { format!("{key}: {total}") }
    /// });
    /// assert_eq!(bus.emit_serial("paid", 40).await, ["paid: 40"]);
    /// # });
    /// ```
    pub fn on<F>(&self, listener: impl Fn(&K, Arc<T>) -> F + Send + Sync + 'static) -> Subscription
    where
        F: Future<Output = R> + Send + 'static,
    {
        self.add(move |key, payload| Reply::Later(Box::pin(listener(key, Arc::clone(payload)))))
    }

    /// Runs `listener` with the first chosen event that reaches it.
    pub fn once<F>(&self, listener: impl FnOnce(&K, Arc<T>) -> F + Send + 'static) -> Subscription
    where
        F: Future<Output = R> + Send + 'static,
    {
        self.add_once(|key, payload| Reply::Later(Box::pin(listener(key, Arc::clone(payload)))))
    }

    /// Like `on`, for a listener that does not wait.
    pub fn on_sync(&self, listener: impl Fn(&K, &T) -> R + Send + Sync + 'static) -> Subscription {
        self.add(move |key, payload| Reply::Now(listener(key, payload)))
    }
}
