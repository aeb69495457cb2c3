//! How values end, and the counts of that.

use std::fmt;

/// How a value left its queue. Every value that was sent ends in exactly one of these ways.
///
/// It is displayed as its name in lower case, which suits a log or a metric's label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fate {
    /// A consumer took it.
    Taken,
    /// The producing side took it back.
    Revoked,
    /// `force_send` needed its room.
    Evicted,
    /// Its time to live ran out.
    Expired,
    /// A newer value had its key.
    Superseded,
    /// A matching zip discarded it.
    Unmatched,
    /// No consumer was left, or it was still delayed when the queue's runtime ended.
    Abandoned,
}

impl fmt::Display for Fate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Taken => "taken",
            Self::Revoked => "revoked",
            Self::Evicted => "evicted",
            Self::Expired => "expired",
            Self::Superseded => "superseded",
            Self::Unmatched => "unmatched",
            Self::Abandoned => "abandoned",
        })
    }
}

const FATES: [Fate; Fate::Abandoned as usize + 1] = [
    Fate::Taken,
    Fate::Revoked,
    Fate::Evicted,
    Fate::Expired,
    Fate::Superseded,
    Fate::Unmatched,
    Fate::Abandoned,
];

/// A count for each [`Fate`].
pub(super) type Tally = [u64; FATES.len()];

/// A queue's counts at one instant, from `stats` on either end.
///
/// ```
/// use revocable::queue::{self, Fate};
///
/// let (tx, rx) = queue::unbounded();
/// tx.try_send("kept").unwrap();
/// tx.try_send("regretted").unwrap().revoke().unwrap();
///
/// let stats = rx.stats();
/// assert_eq!((stats.sent(), stats.pending(), stats.ended(Fate::Revoked)), (2, 1, 1));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stats {
    pub(super) pending: u64,
    pub(super) delayed: u64,
    pub(super) weight: u64,
    pub(super) ended: Tally,
}

impl Stats {
    /// How many values have ever entered: those pending, and all that ended. A `replace` counts
    /// as neither a send nor an end.
    #[must_use]
    pub fn sent(&self) -> u64 {
        self.pending + self.ended.iter().sum::<u64>()
    }

    /// How many values are in the queue, be they ready, offered, held back or delayed.
    #[must_use]
    pub fn pending(&self) -> u64 {
        self.pending
    }

    /// How many of the pending values are not yet due.
    #[must_use]
    pub fn delayed(&self) -> u64 {
        self.delayed
    }

    /// The weight of the pending values, each clamped as it entered. The sum saturates.
    #[must_use]
    pub fn weight(&self) -> u64 {
        self.weight
    }

    /// How many values have ended with `fate`.
    #[must_use]
    pub fn ended(&self, fate: Fate) -> u64 {
        self.ended[fate as usize]
    }

    /// Every fate, with how many values have ended that way, be it none.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx) = revocable::queue::unbounded();
    /// tx.try_send("regretted").unwrap().revoke().unwrap();
    /// let mut lines = tx.stats().endings().map(|(fate, count)| format!("{fate} {count}"));
    /// assert!(lines.any(|line| line == "revoked 1"));
    /// ```
    pub fn endings(&self) -> impl Iterator<Item = (Fate, u64)> + use<> {
        FATES.into_iter().zip(self.ended)
    }
}
