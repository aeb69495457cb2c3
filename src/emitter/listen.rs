//! The builder of subscriptions, which is also the listen-only view.

use std::borrow::Borrow;
use std::fmt;
use std::sync::{Arc, Weak};

use wildmatch::WildMatch;

use super::dispatch::{Listenable, Listener};
use super::key::SharedKey;
use super::registry::{Place, Predicate, Registry, Scope};
use super::stream::{self, EventStream, Next};
use super::subscription::Subscription;
use super::table::Lane;
use crate::state::EventSource;
use crate::sync::Mutex;

/// A choice of an emitter's events, and the ways to listen to them.
///
/// [`listen`](super::Emitter::listen) chooses every event. Each of `key`, `pattern`, `matching`
/// and `filter` narrows the choice, and none widens it. Then `on`, `once`, `stream` or `next`
/// subscribes, and is given the key along with the payload.
///
/// It also serves as a listen-only view to hand out: it cannot emit or remove the listeners of
/// others, can be used many times, subscribes nothing itself, and does not keep the emitter alive.
/// Once the emitter is gone, its listeners are dropped at once and its streams have ended.
///
/// # Examples
///
/// ```
/// let bus = revocable::Emitter::<str, u32, String>::new();
/// let large = bus.listen().pattern("order:*").filter(|total| *total >= 100);
/// let _alert = large.first().once(|key, total| format!("{key} of {total}"));
///
/// assert!(bus.emit_collect("order:paid", &5).is_empty());
/// assert_eq!(bus.emit_collect("order:paid", &250), ["order:paid of 250"]);
/// assert!(bus.emit_collect("order:paid", &250).is_empty());
/// ```
#[must_use = "nothing is subscribed until `on`, `once`, `stream` or `next` is called"]
pub struct Listen<E: Listenable> {
    registry: Weak<Registry<E::Key, Listener<E>>>,
    scope: Scope<E::Key>,
    filter: Option<Predicate<E::Payload>>,
    place: Place,
}

/// A key and a payload, copied out of an emit.
type Copied<E> = (
    <<E as Listenable>::Key as ToOwned>::Owned,
    <E as Listenable>::Payload,
);

impl<E: Listenable + 'static> Listen<E> {
    pub(super) fn all(registry: &Arc<Registry<E::Key, Listener<E>>>) -> Self {
        Self {
            registry: Arc::downgrade(registry),
            scope: Scope::ALL,
            filter: None,
            place: Place::Last,
        }
    }

    /// Keeps the events with exactly this key. Text is taken as it is, `*` and `?` included.
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, u32>::new();
    /// let _star = bus.listen().key("*").on(|_, _| {});
    /// assert_eq!(bus.emit("*", &1), 1);
    /// assert_eq!(bus.emit("paid", &1), 0);
    /// ```
    pub fn key(&self, key: &E::Key) -> Self {
        let key = SharedKey::new(key);
        if self.scope.key.is_some() {
            return self.matching(move |emitted| emitted == key.get());
        }
        let mut narrowed = self.clone();
        narrowed.scope.key = Some(key);
        narrowed
    }

    /// Keeps the events whose whole key fits `glob`, in which `*` is any run of characters, `?` is
    /// any one character, and nothing else is special. An emitted key is never read as a pattern.
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, u32>::new();
    /// let _orders = bus.listen().pattern("order:*").on(|_, _| {});
    /// assert_eq!(bus.emit("order:paid", &1), 1);
    /// assert_eq!(bus.emit("reorder:paid", &1), 0);
    /// ```
    #[doc(alias = "wildcard")]
    pub fn pattern(&self, glob: &str) -> Self
    where
        E::Key: AsRef<str>,
    {
        let glob = WildMatch::new(glob);
        self.matching(move |key| glob.matches(key.as_ref()))
    }

    /// Keeps the events whose key passes `predicate`.
    ///
    /// Unless [`key`](Self::key) is given too, every emit has to ask it, as it asks each pattern.
    ///
    /// # Examples
    ///
    /// ```
    /// let replies = revocable::Emitter::<u16, str>::new();
    /// let _alarm = replies.listen().matching(|status| *status >= 500).on(|_, _| {});
    /// assert_eq!(replies.emit(&503, "busy"), 1);
    /// assert_eq!(replies.emit(&200, "fine"), 0);
    /// ```
    pub fn matching(&self, predicate: impl Fn(&E::Key) -> bool + Send + Sync + 'static) -> Self {
        let mut narrowed = self.clone();
        narrow(&mut narrowed.scope.pattern, predicate);
        narrowed
    }

    /// Keeps the events whose payload passes `predicate`. The others do not use up a `once`.
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, u32>::new();
    /// let _large = bus.listen().filter(|total| *total >= 100).once(|_, _| {});
    /// assert_eq!([5, 250, 250].map(|total| bus.emit("paid", &total)), [0, 1, 0]);
    /// ```
    pub fn filter(&self, predicate: impl Fn(&E::Payload) -> bool + Send + Sync + 'static) -> Self {
        let mut narrowed = self.clone();
        narrow(&mut narrowed.filter, predicate);
        narrowed
    }

    /// Puts each listener ahead of all that are there when it subscribes.
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, (), &str>::new();
    /// let _old = bus.on("save", |()| "write");
    /// let _new = bus.listen().key("save").first().on(|_, ()| "check");
    /// assert_eq!(bus.emit_collect("save", &()), ["check", "write"]);
    /// ```
    #[doc(alias("prepend", "prependListener"))]
    pub fn first(&self) -> Self {
        Self {
            place: Place::First,
            ..self.clone()
        }
    }

    /// The chosen events from now on, of which the latest `capacity` are kept until they are read.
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
    /// let bus = revocable::Emitter::<str, u32>::new();
    /// let mut all = bus.listen().stream(16);
    /// bus.emit("paid", &40);
    /// assert_eq!(all.next().await, Some(Ok(("paid".to_owned(), 40))));
    /// # });
    /// ```
    #[track_caller]
    pub fn stream(&self, capacity: usize) -> EventStream<Copied<E>>
    where
        E::Payload: Clone + Send,
    {
        self.stream_of(capacity, |key, payload| (key.to_owned(), payload.clone()))
    }

    /// The first chosen event after this call. See [`Next`] for cancel safety.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let bus = revocable::Emitter::<str, u32>::new();
    /// let large = bus.listen().filter(|total| *total >= 100).next();
    /// bus.emit("paid", &5);
    /// bus.emit("refunded", &250);
    /// assert_eq!(large.await, Some(("refunded".to_owned(), 250)));
    /// # });
    /// ```
    pub fn next(&self) -> Next<Copied<E>>
    where
        E::Payload: Clone + Send,
    {
        self.next_of(|key, payload| (key.to_owned(), payload.clone()))
    }

    #[track_caller]
    pub(super) fn stream_of<U: Send + 'static>(
        &self,
        capacity: usize,
        copy: fn(&E::Key, &E::Payload) -> U,
    ) -> EventStream<U> {
        stream::open(capacity, |inlet| {
            self.tap(self.place, false, move |key, payload| {
                inlet.push(copy(key, payload));
            })
        })
    }

    pub(super) fn next_of<U: Send + 'static>(
        &self,
        copy: fn(&E::Key, &E::Payload) -> U,
    ) -> Next<U> {
        Next::of(stream::open(1, |inlet| {
            self.tap(self.place, true, move |key, payload| {
                inlet.push(copy(key, payload));
            })
        }))
    }

    pub(super) fn add(
        &self,
        listener: impl Fn(&E::Key, &E::Held) -> E::Reply + Send + Sync + 'static,
    ) -> Subscription {
        self.register(Lane::Listeners, self.place, false, move |key, held| {
            Some(listener(key, held))
        })
    }

    pub(super) fn add_once(
        &self,
        listener: impl FnOnce(&E::Key, &E::Held) -> E::Reply + Send + 'static,
    ) -> Subscription {
        let listener = Mutex::new(Some(listener));
        self.register(Lane::Listeners, self.place, true, move |key, held| {
            let listener = listener.lock().take()?;
            Some(listener(key, held))
        })
    }

    fn tap(
        &self,
        place: Place,
        once: bool,
        tap: impl Fn(&E::Key, &E::Payload) + Send + Sync + 'static,
    ) -> Subscription {
        self.register(Lane::Taps, place, once, move |key, held| {
            tap(key, held.borrow());
            None
        })
    }

    fn register(
        &self,
        lane: Lane,
        place: Place,
        once: bool,
        callback: impl Fn(&E::Key, &E::Held) -> Option<E::Reply> + Send + Sync + 'static,
    ) -> Subscription {
        let Some(registry) = self.registry.upgrade() else {
            return Subscription::SPENT;
        };
        let listener = Listener {
            callback: Box::new(callback),
            filter: self.filter.clone(),
            once,
            plain: !once && self.filter.is_none() && self.scope.pattern.is_none(),
        };
        registry.add(self.scope.clone(), lane, place, listener)
    }
}

fn narrow<T: ?Sized + 'static>(
    predicate: &mut Option<Predicate<T>>,
    also: impl Fn(&T) -> bool + Send + Sync + 'static,
) {
    *predicate = Some(match predicate.take() {
        Some(earlier) => Arc::new(move |value| earlier(value) && also(value)),
        None => Arc::new(also),
    });
}

/// A condition on a view hears only the events that the view has chosen.
impl<E: Listenable + 'static> EventSource for Listen<E> {
    type Event = E::Key;
    type Subscription = Subscription;

    fn subscribe(&self, event: &E::Key, listener: Box<dyn Fn() + Send + Sync>) -> Subscription {
        // Ahead of streams too, whose filters and clones could panic.
        (self.key(event)).tap(Place::Foremost, false, move |_, _| listener())
    }
}

impl<E: Listenable> Clone for Listen<E> {
    fn clone(&self) -> Self {
        Self {
            registry: Weak::clone(&self.registry),
            scope: self.scope.clone(),
            filter: self.filter.clone(),
            place: self.place,
        }
    }
}

impl<E: Listenable> fmt::Debug for Listen<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listen").finish_non_exhaustive()
    }
}
