//! The part of the API that the sync and the async emitter have in common.

/// Implements it for `$emitter<K, T, R>`, whose one field is `registry`.
///
/// The examples subscribe a plain closure with `$on`, and emit a paid order of 40 with `$emit`.
macro_rules! common_api {
    ($emitter:ident, $on:ident, $emit:literal) => {
        impl<K: Key + ?Sized, T: ?Sized + 'static, R: 'static> $emitter<K, T, R> {
            /// An emitter without listeners.
            pub fn new() -> Self {
                Self {
                    registry: Registry::new(),
                }
            }

            /// Every event, to be narrowed and subscribed to, or handed out as a listen-only view.
            ///
            /// # Examples
            ///
            /// ```
            /// # futures::executor::block_on(async {
            #[doc = concat!(" let bus = revocable::", stringify!($emitter), "::<str, u32>::new();")]
            /// let orders = bus.listen().pattern("order:*").next();
            #[doc = concat!(" bus.", $emit, ";")]
            /// assert_eq!(orders.await, Some(("order:paid".to_owned(), 40)));
            /// # });
            /// ```
            #[doc(alias("onAny", "readonly"))]
            pub fn listen(&self) -> Listen<Self> {
                Listen::all(&self.registry)
            }

            /// The payloads of `key` from now on, of which the latest `capacity` are kept until
            /// they are read.
            ///
            /// # Panics
            ///
            /// If `capacity` is zero.
            ///
            /// # Examples
            ///
            /// ```
            /// # futures::executor::block_on(async {
            /// use futures::StreamExt;
            ///
            #[doc = concat!(" let bus = revocable::", stringify!($emitter), "::<str, u32>::new();")]
            /// let mut totals = bus.stream("order:paid", 16);
            #[doc = concat!(" bus.", $emit, ";")]
            /// assert_eq!(totals.next().await, Some(Ok(40)));
            /// # });
            /// ```
            #[track_caller]
            pub fn stream(&self, key: &K, capacity: usize) -> super::stream::EventStream<T>
            where
                T: Clone + Send,
            {
                let chosen = self.listen().key(key);
                chosen.stream_of(capacity, |_, payload| payload.clone())
            }

            /// The first payload of `key` after this call. See [`Next`](super::Next) for cancel
            /// safety.
            ///
            /// # Examples
            ///
            /// ```
            /// # futures::executor::block_on(async {
            #[doc = concat!(" let bus = revocable::", stringify!($emitter), "::<str, u32>::new();")]
            /// let total = bus.next("order:paid");
            #[doc = concat!(" bus.", $emit, ";")]
            /// assert_eq!(total.await, Some(40));
            /// # });
            /// ```
            #[doc(alias = "waitFor")]
            pub fn next(&self, key: &K) -> super::stream::Next<T>
            where
                T: Clone + Send,
            {
                self.listen().key(key).next_of(|_, payload| payload.clone())
            }

            /// How many listeners an emit of `key` could reach: its own, the patterns that fit it
            /// and the catch-alls. Conditions, streams and waits count as listeners.
            ///
            /// # Examples
            ///
            /// ```
            #[doc = concat!(" let bus = revocable::", stringify!($emitter), "::<str, u32>::new();")]
            #[doc = concat!(" let _own = bus.", stringify!($on), r#"("paid", |_| {});"#)]
            #[doc = concat!(" let _all = bus.listen().", stringify!($on), "(|_, _| {});")]
            /// assert_eq!(bus.listener_count("paid"), 2);
            /// assert_eq!(bus.listener_count("lost"), 1);
            /// ```
            #[doc(alias = "hasListeners")]
            pub fn listener_count(&self, key: &K) -> usize {
                self.registry.count(key)
            }

            /// How many listeners there are in all.
            pub fn total_listener_count(&self) -> usize {
                self.registry.len()
            }

            /// The keys that have listeners of their own, in no particular order.
            ///
            /// # Examples
            ///
            /// ```
            #[doc = concat!(" let bus = revocable::", stringify!($emitter), "::<str, u32>::new();")]
            #[doc = concat!(" let _till = bus.", stringify!($on), r#"("paid", |_| {});"#)]
            /// assert_eq!(bus.keys(), ["paid"]);
            /// ```
            #[doc(alias = "eventNames")]
            pub fn keys(&self) -> Vec<K::Owned> {
                self.registry.keys()
            }

            /// Removes the listeners of exactly this key, and returns how many there were.
            ///
            /// Its streams and waits end, and its conditions lose their source. Patterns and
            /// catch-alls stay.
            ///
            /// # Examples
            ///
            /// ```
            #[doc = concat!(" let bus = revocable::", stringify!($emitter), "::<str, u32>::new();")]
            #[doc = concat!(" let _own = bus.", stringify!($on), r#"("paid", |_| {});"#)]
            #[doc = concat!(" let _all = bus.listen().", stringify!($on), "(|_, _| {});")]
            /// assert_eq!(bus.remove_listeners("paid"), 1);
            /// assert_eq!(bus.total_listener_count(), 1);
            /// ```
            pub fn remove_listeners(&self, key: &K) -> usize {
                self.registry.remove_key(key)
            }

            /// Removes every listener, and returns how many there were.
            ///
            /// Streams and waits end, and conditions lose their source. Whoever asked for notices
            /// goes on getting them.
            ///
            /// # Examples
            ///
            /// ```
            /// # futures::executor::block_on(async {
            #[doc = concat!(" let bus = revocable::", stringify!($emitter), "::<str, u32>::new();")]
            /// let wait = bus.next("paid");
            /// assert_eq!(bus.clear(), 1);
            /// assert_eq!(wait.await, None);
            /// # });
            /// ```
            #[doc(alias = "removeAllListeners")]
            pub fn clear(&self) -> usize {
                self.registry.clear()
            }

            /// Calls `watcher` after a listener is added or removed, or passes the limit.
            ///
            /// It runs on the thread that made the change and may use the emitter. Notices from
            /// different threads can overtake each other. Dropping the emitter gives none.
            ///
            /// # Examples
            ///
            /// ```
            /// use revocable::emitter::Change::{Added, Removed};
            ///
            #[doc = concat!(" let bus = revocable::", stringify!($emitter), "::<str, u32>::new();")]
            /// let (log, logged) = std::sync::mpsc::channel();
            /// let _watch = bus.on_notice(move |notice| log.send(notice.change).unwrap());
            ///
            #[doc = concat!(" drop(bus.", stringify!($on), r#"("paid", |_| {}));"#)]
            /// assert_eq!(Vec::from_iter(logged.try_iter()), [Added, Removed]);
            /// ```
            pub fn on_notice(
                &self,
                watcher: impl Fn(&super::notice::Notice<'_, K>) + Send + Sync + 'static,
            ) -> Subscription {
                self.registry.watchers.add(Box::new(watcher))
            }

            /// Sets how many listeners one key may have before a leak is suspected. There is no
            /// limit at first.
            ///
            /// No listener is refused. The one that takes a key past the limit gives a
            /// [`PastLimit`](super::Change::PastLimit) notice and, with the `tracing` feature, a
            /// warning; there is no other until the key has been within the limit again.
            ///
            /// # Examples
            ///
            /// ```
            /// use revocable::emitter::Change::{Added, PastLimit};
            ///
            #[doc = concat!(" let bus = revocable::", stringify!($emitter), "::<str, u32>::new();")]
            /// let (log, logged) = std::sync::mpsc::channel();
            /// let _watch = bus.on_notice(move |notice| log.send(notice.change).unwrap());
            ///
            /// bus.set_listener_limit(Some(1));
            #[doc = concat!(" let _two = [(); 2].map(|()| bus.", stringify!($on), r#"("paid", |_| {}));"#)]
            /// assert_eq!(Vec::from_iter(logged.try_iter()), [Added, Added, PastLimit]);
            /// ```
            #[doc(alias = "setMaxListeners")]
            pub fn set_listener_limit(&self, limit: Option<usize>) {
                self.registry.set_limit(limit);
            }
        }

        impl<K: Key + ?Sized, T: ?Sized + 'static, R: 'static> crate::state::EventSource
            for $emitter<K, T, R>
        {
            type Event = K;
            type Subscription = Subscription;

            fn subscribe(&self, event: &K, listener: Box<dyn Fn() + Send + Sync>) -> Subscription {
                self.listen().subscribe(event, listener)
            }
        }

        impl<K: Key + ?Sized, T: ?Sized, R> super::dispatch::sealed::Sealed for $emitter<K, T, R> {}

        impl<K: Key + ?Sized, T: ?Sized + 'static, R: 'static> Default for $emitter<K, T, R> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<K: Key + ?Sized, T: ?Sized, R> Clone for $emitter<K, T, R> {
            fn clone(&self) -> Self {
                Self {
                    registry: Arc::clone(&self.registry),
                }
            }
        }

        impl<K: Key + ?Sized, T: ?Sized, R> std::fmt::Debug for $emitter<K, T, R> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($emitter))
                    .field("listeners", &self.registry.len())
                    .finish()
            }
        }
    };
}

pub(super) use common_api;
