//! News of listeners that come and go.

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
