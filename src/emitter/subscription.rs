//! The handle that keeps a listener subscribed.

use std::fmt;
use std::sync::{Arc, Weak};

/// A registry's entry, without its types.
pub(super) trait Subscribed: Send + Sync {
    fn unsubscribe(&self);
}

/// Keeps one listener or hook subscribed, and unsubscribes it when dropped.
///
/// It names that listener alone, for good, and keeps neither it nor the emitter alive.
///
/// Unsubscribing never waits: a call that another thread has already begun runs to its end. The
/// listener is dropped at once, or, if emits that could reach it are under way, when they end.
///
/// # Examples
///
/// ```
/// let bus = revocable::Emitter::<str, u32>::new();
/// let subscription = bus.on("tick", |_| {});
/// assert_eq!(bus.emit("tick", &1), 1);
///
/// drop(subscription);
/// assert_eq!(bus.emit("tick", &2), 0);
/// ```
#[must_use = "dropping a subscription unsubscribes; keep it, or call `detach`"]
#[doc(alias("off", "unsubscribe", "removeListener"))]
pub struct Subscription(Option<Weak<dyn Subscribed>>);

impl Subscription {
    /// For a listener whose emitter was already gone.
    pub(super) const SPENT: Self = Self(None);

    pub(super) fn to<S: Subscribed + 'static>(entry: &Arc<S>) -> Self {
        Self(Some(Arc::<S>::downgrade(entry)))
    }

    /// Leaves the listener subscribed until the emitter removes it or is dropped.
    ///
    /// A detached listener that owns a clone of its own emitter keeps that emitter alive for good.
    ///
    /// # Examples
    ///
    /// ```
    /// let bus = revocable::Emitter::<str, u32>::new();
    /// bus.on("tick", |_| {}).detach();
    /// assert_eq!(bus.emit("tick", &1), 1);
    /// ```
    pub fn detach(mut self) {
        self.0 = None;
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        if let Some(entry) = self.0.as_ref().and_then(Weak::upgrade) {
            entry.unsubscribe();
        }
    }
}

impl fmt::Debug for Subscription {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subscription").finish_non_exhaustive()
    }
}
