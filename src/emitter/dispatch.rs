//! How an event reaches a listener, for sync and async emitters alike.

use std::borrow::Borrow;

use super::key::Key;
use super::registry::{Entries, Entry, Predicate, Registry};

pub(super) mod sealed {
    pub trait Sealed {}
}

/// An [`Emitter`](super::Emitter) or an [`AsyncEmitter`](super::AsyncEmitter), as the parameter
/// of a [`Listen`](super::Listen). This trait is sealed.
pub trait Listenable: sealed::Sealed {
    /// What names an event.
    type Key: Key + ?Sized;
    /// What an event carries.
    type Payload: ?Sized;

    /// The form in which an emit holds its payload.
    #[doc(hidden)]
    type Held: Borrow<Self::Payload> + ?Sized;
    /// What calling a listener gives at once.
    #[doc(hidden)]
    type Reply;
}

/// Taps reply `None`.
pub(super) type Callback<K, Held, Reply> = Box<dyn Fn(&K, &Held) -> Option<Reply> + Send + Sync>;

pub(super) struct Listener<E: Listenable> {
    pub(super) callback: Callback<E::Key, E::Held, E::Reply>,
    pub(super) filter: Option<Predicate<E::Payload>>,
    pub(super) once: bool,
    /// It has no pattern or filter and is not `once`, so an emit has nothing to ask.
    pub(super) plain: bool,
}

pub(super) type Listeners<E> = Entries<<E as Listenable>::Key, Listener<E>>;

impl<E: Listenable> Entry<E::Key, Listener<E>> {
    /// Calls the listener, unless it is gone or this event is not for it.
    #[inline]
    pub(super) fn call(&self, key: &E::Key, held: &E::Held) -> Option<E::Reply> {
        let admitted = self.is_live() && (self.listener.plain || self.admits(key, held));
        admitted.then(|| (self.listener.callback)(key, held))?
    }

    /// A `once` listener is claimed last, so that an event it does not want cannot use it up.
    #[cold]
    fn admits(&self, key: &E::Key, held: &E::Held) -> bool {
        let Listener { filter, once, .. } = &self.listener;
        self.hears(key)
            && filter.as_ref().is_none_or(|wants| wants(held.borrow()))
            && (!once || self.retire())
    }
}

impl<E: Listenable> Registry<E::Key, Listener<E>> {
    /// The start of every kind of emit: fixes its listeners and feeds the taps. Returns how many
    /// were fed, and the listeners.
    #[inline]
    pub(super) fn start(&self, key: &E::Key, held: &E::Held) -> (usize, Listeners<E>) {
        #[cfg(feature = "tracing")]
        super::log::emit(key);
        let [taps, listeners] = self.snapshot(key);
        let fed = if taps.is_empty() {
            0
        } else {
            feed(taps, key, held)
        };
        (fed, listeners)
    }
}

#[inline(never)]
fn feed<E: Listenable>(taps: Listeners<E>, key: &E::Key, held: &E::Held) -> usize {
    let mut fed = 0;
    for tap in taps.iter().filter(|tap| tap.admits(key, held)) {
        (tap.listener.callback)(key, held);
        fed += 1;
    }
    fed
}
