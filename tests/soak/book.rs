//! A ledger of fates: how each value ended by the word of whoever got it, and what its sender was
//! told. It must agree with the queues' own counts.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicUsize};

use revocable::queue::{Fate, Stats};

use Ending::{ClosedOn, Dropped, Met, Refused, Replaced};

const MOST_IN_A_ROUND: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Met(Fate),
    /// `replace` gave it back, and its successor meets a fate in its stead.
    Replaced,
    /// It never entered.
    Refused,
    /// Its transfer failed with `Closed`, which means refused or abandoned.
    ClosedOn,
    /// Nobody got it.
    Dropped,
}

const ENDINGS: [Ending; 11] = [
    Met(Fate::Taken),
    Met(Fate::Revoked),
    Met(Fate::Evicted),
    Met(Fate::Expired),
    Met(Fate::Superseded),
    Met(Fate::Unmatched),
    Met(Fate::Abandoned),
    Replaced,
    Refused,
    ClosedOn,
    Dropped,
];

impl Ending {
    fn index(self) -> usize {
        ENDINGS.iter().position(|&ending| ending == self).unwrap()
    }
}

/// An `Option<Ending>` that threads share.
#[derive(Default)]
struct Mark(AtomicU8);

impl Mark {
    fn set(&self, ending: Option<Ending>) {
        let code = ending.map_or(0, |ending| ending.index() + 1);
        self.0.store(code as u8, Relaxed);
    }

    fn get(&self) -> Option<Ending> {
        Some(ENDINGS[usize::from(self.0.load(Relaxed)).checked_sub(1)?])
    }
}

#[derive(Default)]
struct Entry {
    ending: Mark,
    told: Mark,
}

pub struct Book {
    entries: Vec<Entry>,
    issued: AtomicUsize,
}

/// A value, which enters its own end in the book.
pub struct Slip {
    pub number: usize,
    entry: &'static Entry,
}

/// How many values had each ending.
#[derive(Clone, Default)]
pub struct Tally([u64; ENDINGS.len()]);

impl Book {
    /// Leaked, since values with deadlines cannot borrow. Each round uses it afresh.
    pub fn new() -> &'static Self {
        Box::leak(Box::new(Self {
            entries: Vec::from_iter((0..MOST_IN_A_ROUND).map(|_| Entry::default())),
            issued: AtomicUsize::new(0),
        }))
    }

    /// Numbers run from 0 in each round. Every slip must be drawn.
    pub fn slips(&'static self, count: usize) -> impl Iterator<Item = Slip> + Send {
        let first = self.issued.fetch_add(count, Relaxed);
        let numbered = (first..).zip(&self.entries[first..first + count]);
        numbered.map(|(number, entry)| Slip { number, entry })
    }

    pub fn slip(&'static self) -> Slip {
        self.slips(1).next().unwrap()
    }

    pub fn has_ended(&self, number: usize) -> bool {
        self.entries[number].ending.get().is_some()
    }

    /// Notes what the value's sender has learnt of its end.
    pub fn tell(&self, number: usize, ending: Ending) {
        self.entries[number].told.set(Some(ending));
    }

    /// Checks the round against the queues' last counts, and clears the book. Only a queue without
    /// `on_discard` may drop values of its own accord.
    pub fn audit(&self, stats: &[Stats], has_on_discard: bool) -> Tally {
        let mut tally = Tally::default();
        let entries = &self.entries[..self.issued.swap(0, Relaxed)];
        for (number, entry) in entries.iter().enumerate() {
            let ending = match (entry.ending.get(), entry.told.get()) {
                // By a send that was cancelled, or by `revoke_on_drop`.
                (Some(Dropped), Some(told @ (Refused | Met(Fate::Revoked)))) => told,
                (Some(Dropped), None | Some(Met(Fate::Abandoned))) if !has_on_discard => {
                    Met(Fate::Abandoned)
                }
                (Some(ending), told) if ending != Dropped && told.unwrap_or(ending) == ending => {
                    ending
                }
                (ending, told) => panic!("value {number} had {ending:?}, but was told {told:?}"),
            };
            tally.0[ending.index()] += 1;
            entry.ending.set(None);
            entry.told.set(None);
        }
        tally.check_against(stats);
        tally
    }
}

impl Slip {
    pub fn end(self, ending: Ending) {
        self.entry.ending.set(Some(ending));
        std::mem::forget(self);
    }

    pub fn meet(self, fate: Fate) {
        self.end(Met(fate));
    }
}

impl Drop for Slip {
    fn drop(&mut self) {
        self.entry.ending.set(Some(Dropped));
    }
}

impl Tally {
    fn check_against(&self, stats: &[Stats]) {
        for queue in stats {
            let left = [queue.pending(), queue.delayed(), queue.weight()];
            assert_eq!(left, [0; 3], "{queue:?}");
        }
        for (fate, found) in self.fates() {
            let counted: u64 = stats.iter().map(|queue| queue.ended(fate)).sum();
            let unsure = u64::from(fate == Fate::Abandoned) * self.0[ClosedOn.index()];
            assert!(
                (found..=found + unsure).contains(&counted),
                "{fate:?}: {stats:?}, but the book has {self:?}"
            );
        }
    }

    fn fates(&self) -> impl Iterator<Item = (Fate, u64)> {
        (ENDINGS.into_iter().zip(self.0)).filter_map(|(ending, count)| match ending {
            Met(fate) => Some((fate, count)),
            _ => None,
        })
    }

    /// Only those that entered a queue.
    pub fn values(&self) -> u64 {
        self.fates().map(|(_, count)| count).sum::<u64>() + self.0[Replaced.index()]
    }

    pub fn add(&mut self, other: &Self) {
        (self.0.iter_mut().zip(other.0)).for_each(|(count, more)| *count += more);
    }
}

impl std::fmt::Debug for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let counts = ENDINGS.iter().zip(self.0).filter(|(_, count)| *count > 0);
        f.debug_map().entries(counts).finish()
    }
}
