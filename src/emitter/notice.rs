//! News of listeners that come and go.

use std::sync::{Arc, OnceLock};

use super::key::Key;
use super::registry::Registry;
use super::subscription::Subscription;

/// A change among an emitter's listeners, as [`on_notice`](super::Emitter::on_notice) reports it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Notice<'a, K: ?Sized> {
    /// What happened.
    pub change: Change,
    /// The listener's key, or `None` for a pattern or a catch-all.
    pub key: Option<&'a K>,
    /// How many listeners that key had just afterwards. Those without a key count as one group.
    pub count: usize,
}

/// What a [`Notice`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Change {
    /// A listener was added.
    #[doc(alias = "newListener")]
    Added,
    /// A listener was removed, or a `once` listener is about to run.
    Removed,
    /// The listener just added took its key past the
    /// [limit](super::Emitter::set_listener_limit).
    PastLimit,
}

type Watcher<K> = Box<dyn Fn(&Notice<'_, K>) + Send + Sync>;

/// Made on first use, since that registry has watchers of its own.
pub(super) struct Watchers<K: ?Sized>(OnceLock<Arc<Registry<(), Watcher<K>>>>);

impl<K: Key + ?Sized> Watchers<K> {
    pub(super) fn new() -> Self {
        Self(OnceLock::new())
    }

    pub(super) fn add(&self, watcher: Watcher<K>) -> Subscription {
        self.0.get_or_init(Registry::new).push(watcher)
    }

    pub(super) fn tell(&self, change: Change, key: Option<&K>, count: usize) {
        let notice = Notice { change, key, count };
        #[cfg(feature = "tracing")]
        super::log::notice(&notice);
        let Some(watchers) = self.0.get() else { return };
        for watcher in watchers
            .entries()
            .iter()
            .filter_map(|entry| entry.if_live())
        {
            watcher(&notice);
        }
    }
}
