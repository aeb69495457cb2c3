//! Single events: emitters whose only key is `()`, with that argument left out.

use std::fmt;
use std::sync::Arc;

use futures_core::future::BoxFuture;

use super::async_emitter::AsyncEmitter;
use super::listen::Listen;
use super::outcome::{Step, Verdict};
use super::stream::{EventStream, Next};
use super::subscription::Subscription;
use super::sync_emitter::Emitter;
use crate::state::EventSource;

/// One typed event without a key, such as a field of a struct. It behaves as an [`Emitter`].
///
/// As an [`EventSource`], its one event is `&()`.
///
/// # Examples
///
/// ```
/// use revocable::emitter::Event;
///
/// #[derive(Default)]
/// struct Door {
///     opened: Event<str>,
///     slammed: Event<()>,
/// }
///
/// let door = Door::default();
/// let _greeter = door.opened.on(|by| assert_eq!(by, "the cat"));
/// assert_eq!(door.opened.emit("the cat"), 1);
/// assert_eq!(door.slammed.emit(&()), 0);
/// ```
#[doc(alias = "Signal")]
pub struct Event<T: ?Sized, R = ()>(Emitter<(), T, R>);

impl<T: ?Sized + 'static, R: 'static> Event<T, R> {
    /// Calls `listener` at each emit.
    ///
    /// # Examples
    ///
    /// ```
    /// let measured = revocable::emitter::Event::<str, usize>::new();
    /// let _ruler = measured.on(str::len);
    /// assert_eq!(measured.emit_collect("four"), [4]);
    /// ```
    pub fn on(&self, listener: impl Fn(&T) -> R + Send + Sync + 'static) -> Subscription {
        self.0.on(&(), listener)
    }

    /// Calls `listener` at the next emit only.
    ///
    /// # Examples
    ///
    /// ```
    /// let opened = revocable::emitter::Event::<()>::new();
    /// let _greeter = opened.once(|()| println!("welcome"));
    /// assert_eq!([opened.emit(&()), opened.emit(&())], [1, 0]);
    /// ```
    pub fn once(&self, listener: impl FnOnce(&T) -> R + Send + 'static) -> Subscription {
        self.0.once(&(), listener)
    }

    /// See [`Emitter::emit_collect`].
    #[must_use = "the listeners' results may hold errors"]
    pub fn emit_collect(&self, payload: &T) -> Vec<R> {
        self.0.emit_collect(&(), payload)
    }

    /// See [`Emitter::try_emit`].
    pub fn try_emit(&self, payload: &T) -> R
    where
        R: Verdict,
    {
        self.0.try_emit(&(), payload)
    }
}

impl<T: ?Sized> Event<T> {
    /// See [`Emitter::emit`].
    #[inline]
    pub fn emit(&self, payload: &T) -> usize {
        self.0.emit(&(), payload)
    }
}

impl<T> Event<T, Step<T>> {
    /// See [`Emitter::waterfall`].
    #[must_use = "this is the value as the listeners left it"]
    pub fn waterfall(&self, value: T) -> T {
        self.0.waterfall(&(), value)
    }
}

/// One typed event without a key. It behaves as an [`AsyncEmitter`], when cancelled too.
///
/// As an [`EventSource`], its one event is `&()`.
///
/// # Examples
///
/// ```
/// # futures::executor::block_on(async {
/// let saved = revocable::emitter::AsyncEvent::<str, usize>::new();
/// let _index = saved.on(|text| async move { text.len() });
/// assert_eq!(saved.emit_serial("draft").await, [5]);
/// # });
/// ```
pub struct AsyncEvent<T: ?Sized, R = ()>(AsyncEmitter<(), T, R>);

impl<T: ?Sized + Send + Sync + 'static, R: Send + 'static> AsyncEvent<T, R> {
    /// Runs `listener` at each emit.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let saved = revocable::emitter::AsyncEvent::<u32, u32>::new();
    /// let _next_version = saved.on(|version| async move { *version + 1 });
    /// assert_eq!(saved.emit_serial(1).await, [2]);
    /// # });
    /// ```
    pub fn on<F>(&self, listener: impl Fn(Arc<T>) -> F + Send + Sync + 'static) -> Subscription
    where
        F: Future<Output = R> + Send + 'static,
    {
        self.0.on(&(), listener)
    }

    /// Runs `listener` for the first emit that reaches it, as [`AsyncEmitter::once`] does.
    pub fn once<F>(&self, listener: impl FnOnce(Arc<T>) -> F + Send + 'static) -> Subscription
    where
        F: Future<Output = R> + Send + 'static,
    {
        self.0.once(&(), listener)
    }

    /// Like [`on`](Self::on), for a listener that does not wait.
    pub fn on_sync(&self, listener: impl Fn(&T) -> R + Send + Sync + 'static) -> Subscription {
        self.0.on_sync(&(), listener)
    }

    /// See [`AsyncEmitter::emit_serial`].
    #[doc(alias = "emit")]
    pub fn emit_serial(&self, payload: impl Into<Arc<T>>) -> BoxFuture<'static, Vec<R>> {
        self.0.emit_serial(&(), payload)
    }

    /// See [`AsyncEmitter::emit_parallel`].
    pub fn emit_parallel(&self, payload: impl Into<Arc<T>>) -> BoxFuture<'static, Vec<R>> {
        self.0.emit_parallel(&(), payload)
    }

    /// See [`AsyncEmitter::try_emit`].
    pub fn try_emit(&self, payload: impl Into<Arc<T>>) -> BoxFuture<'static, R>
    where
        R: Verdict,
    {
        self.0.try_emit(&(), payload)
    }
}

impl<T: Send + Sync + 'static> AsyncEvent<T, Step<T>> {
    /// See [`AsyncEmitter::waterfall`].
    pub fn waterfall(&self, value: impl Into<Arc<T>>) -> BoxFuture<'static, Arc<T>> {
        self.0.waterfall(&(), value)
    }
}

macro_rules! keyless_api {
    ($event:ident, $emitter:ident) => {
        impl<T: ?Sized + 'static, R: 'static> $event<T, R> {
            /// An event without listeners.
            pub fn new() -> Self {
                Self($emitter::new())
            }

            /// The builder for listeners with options, and the listen-only view. The key that it
            /// gives them is `()`.
            pub fn listen(&self) -> Listen<$emitter<(), T, R>> {
                self.0.listen().key(&())
            }

            /// The payloads from now on, of which the latest `capacity` are kept until they are
            /// read. See [`Emitter::stream`].
            ///
            /// # Panics
            ///
            /// If `capacity` is zero.
            #[track_caller]
            pub fn stream(&self, capacity: usize) -> EventStream<T>
            where
                T: Clone + Send,
            {
                self.0.stream(&(), capacity)
            }

            /// The first payload after this call. See [`Emitter::next`], and [`Next`] for cancel
            /// safety.
            pub fn next(&self) -> Next<T>
            where
                T: Clone + Send,
            {
                self.0.next(&())
            }

            /// How many listeners there are, conditions, streams and waits included.
            pub fn listener_count(&self) -> usize {
                self.0.total_listener_count()
            }

            /// The emitter underneath, for clearing, notices and the listener limit.
            pub fn emitter(&self) -> &$emitter<(), T, R> {
                &self.0
            }
        }

        impl<T: ?Sized + 'static, R: 'static> EventSource for $event<T, R> {
            type Event = ();
            type Subscription = Subscription;

            fn subscribe(&self, event: &(), listener: Box<dyn Fn() + Send + Sync>) -> Subscription {
                self.0.subscribe(event, listener)
            }
        }

        impl<T: ?Sized + 'static, R: 'static> Default for $event<T, R> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T: ?Sized, R> Clone for $event<T, R> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<T: ?Sized, R> fmt::Debug for $event<T, R> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($event)).field(&self.0).finish()
            }
        }
    };
}

keyless_api!(Event, Emitter);
keyless_api!(AsyncEvent, AsyncEmitter);
