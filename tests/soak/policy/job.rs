//! A value with random terms, and what its own terms say about how it may end.

use std::time::{Duration, Instant};

use fastrand::Rng;
use revocable::queue::Fate;

use crate::book::Slip;

/// Half of the jobs share these few keys. Each of the others has one of its own.
pub const SHARED_KEYS: usize = 32;

pub struct Job {
    pub slip: Slip,
    pub key: usize,
    pub priority: i8,
    pub weight: usize,
    pub delay: Duration,
    pub time_to_live: Duration,
    /// Only if it has a deadline.
    made: Option<Instant>,
}

pub fn moment(rng: &mut Rng) -> Duration {
    Duration::from_micros(rng.u64(..4).pow(4))
}

impl Job {
    /// One that asks for nothing.
    pub fn plain(slip: Slip) -> Self {
        Self {
            key: SHARED_KEYS + slip.number,
            slip,
            priority: 0,
            weight: 1,
            delay: Duration::ZERO,
            time_to_live: Duration::MAX,
            made: None,
        }
    }

    pub fn random(rng: &mut Rng, slip: Slip) -> Self {
        let mut job = Self::plain(slip);
        if rng.bool() {
            job.key = rng.usize(..SHARED_KEYS);
        }
        job.priority = rng.i8(-1..3);
        job.weight = match rng.u16(..2048) {
            0 => usize::MAX,
            _ => rng.usize(..4),
        };
        if cfg!(feature = "tokio") && rng.u8(..8) == 0 {
            job.made = Some(Instant::now());
            match rng.u8(..3) {
                0 => job.delay = moment(rng),
                1 => job.time_to_live = moment(rng),
                _ => (job.delay, job.time_to_live) = (moment(rng), moment(rng)),
            }
        }
        job
    }

    /// If so, it inherits nothing and supersedes nothing.
    pub fn has_own_key(&self) -> bool {
        self.key >= SHARED_KEYS
    }

    fn may_meet(&self, fate: Fate) -> bool {
        let is_as_old_as = |span| self.made.is_some_and(|made| made.elapsed() >= span);
        match fate {
            Fate::Taken | Fate::Unmatched if self.has_own_key() && !self.delay.is_zero() => {
                self.delay < self.time_to_live && is_as_old_as(self.delay)
            }
            Fate::Expired => is_as_old_as(self.time_to_live),
            Fate::Superseded if self.has_own_key() => false,
            _ => !self.time_to_live.is_zero(),
        }
    }

    /// A panic here drops the slip, so the audit fails even if `on_discard`'s caller catches it.
    pub fn meet(self, fate: Fate) {
        let number = self.slip.number;
        assert!(self.may_meet(fate), "value {number} was wrongly {fate:?}");
        self.slip.meet(fate);
    }
}
