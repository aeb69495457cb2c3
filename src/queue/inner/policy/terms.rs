//! What the policy said of one value.

use std::time::Duration;

use super::key::Key;

/// A span, or an instant counted from the making of the queue. It lasts 584 years.
pub(crate) type Nanos = u64;

/// The span that never ends, and the instant that never comes. Sums saturate to it.
pub(super) const NEVER: Nanos = Nanos::MAX;

pub(crate) fn nanos(duration: Duration) -> Nanos {
    duration.as_nanos().try_into().unwrap_or(NEVER)
}

/// Which end of its priority a value joins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Back,
    Front,
}

/// Made outside the lock, and dropped outside it: a key that the queue knew already stays here.
pub(crate) struct Terms {
    pub(crate) priority: i64,
    /// Between 1 and the capacity.
    pub(crate) weight: usize,
    pub(crate) delay: Nanos,
    pub(crate) time_to_live: Nanos,
    pub(crate) key: Option<Key>,
}

impl Terms {
    /// The terms of every value in a queue without a policy.
    pub(crate) const PLAIN: Self = Self {
        priority: 0,
        weight: 1,
        delay: 0,
        time_to_live: NEVER,
        key: None,
    };
}
