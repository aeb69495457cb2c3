//! Everything under the queue's lock, and every change that can be made to it.
//!
//! No method here drops a value or a key, or touches a waker except to clone it: values are
//! returned or go to the discards, and wakers go to [`Wakes`](crate::sync::Wakes).

mod closing;
mod ending;
mod lending;
mod receiving;
mod reviewing;
mod sending;
mod waking;

use std::any::Any;
use std::sync::Arc;

use super::discards::Discards;
use super::fates::Fates;
use super::fifo::{Fifo, OfferKey};
use super::lookouts::Lookouts;
use super::policy::{Clock, Rules, Schedule};
use super::room::Room;
use super::store::Store;
use crate::collections::Id;
use crate::queue::fate::{Stats, Tally};
use crate::sync::WaitList;

/// Whether a queue can give a number of values.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Supply {
    Now,
    Later,
    Never,
}

/// A stream's places on the lists of one queue.
#[derive(Default)]
pub(crate) struct Watch {
    on_change: Option<Id>,
    on_close: Option<Id>,
    on_row: Option<Id>,
}

impl Watch {
    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        self.on_change.is_some() || self.on_close.is_some() || self.on_row.is_some()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Open,
    /// Only permits can still send.
    Closed,
    /// No receiver is left, and the store is empty for good.
    Abandoned,
}

/// While the queue is open, each unit of its capacity is in one of five places: free in `room`,
/// given by `room` to a waiter, lent to the inbox, held as one of `permits`, or filled by a value
/// in `store`.
///
/// All that a consumer of a busy queue writes comes first, in the cache line of the lock. What
/// few queues use is boxed.
#[repr(C)]
pub(crate) struct State<T> {
    phase: Phase,
    /// The inbox may have slots or values.
    is_lending: bool,
    /// There may be more to do, when the lock is let go, than to wake.
    needs_review: bool,
    /// Flips whenever rival consumers are woken for one value.
    takers_go_first: bool,
    /// Added to `ended` and `room` at the next look into the inbox. Nobody waits for room until then.
    taken_during_loan: usize,
    store: Store<T>,
    fates: Fates<T>,
    ended: Tally,
    room: Room,
    /// Futures, which pass on a wake-up when dropped. One is woken for each value that becomes
    /// ready, and all when the queue ends.
    takers: WaitList,
    /// Streams, which may never be polled again. All are woken when a value becomes ready, and
    /// whenever a closed queue has less to give.
    watchers: WaitList,
    /// Woken once, when the queue closes.
    close_watchers: Option<Box<WaitList>>,
    lookouts: Option<Box<Lookouts>>,
    discards: Option<Box<Discards<T>>>,
    /// Keeps the functions alive for the consumers. Each sender keeps them for itself.
    rules: Option<Arc<Rules<T>>>,
    offers_made: u64,
    permits: u128,
}

impl<T> State<T> {
    pub(super) fn new(capacity: usize, rules: Option<Arc<Rules<T>>>, clock: Option<Clock>) -> Self {
        let store = match &rules {
            Some(rules) => Store::Scheduled(Box::new(Schedule::new(rules, clock))),
            None => Store::Plain(Fifo::new()),
        };
        let has_precedence = (rules.iter()).any(|rules| rules.has_priorities() || rules.has_keys());
        Self {
            phase: Phase::Open,
            is_lending: false,
            needs_review: false,
            takers_go_first: false,
            taken_during_loan: 0,
            fates: Fates::new(),
            store,
            ended: Tally::default(),
            room: Room::new(capacity, has_precedence),
            takers: WaitList::default(),
            watchers: WaitList::default(),
            close_watchers: None,
            lookouts: None,
            discards: None,
            rules,
            offers_made: 0,
            permits: 0,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.store.len()
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.phase != Phase::Open
    }

    pub(super) fn free_room(&self, capacity: usize) -> usize {
        // The room does not get back what it had given to waiters when the queue closed, and
        // does not count down from an unbounded capacity.
        if self.is_closed() || capacity == usize::MAX {
            (capacity as u128).saturating_sub(self.store.weight() + self.permits) as usize
        } else {
            self.room.free()
        }
    }

    pub(crate) fn stats(&self) -> Stats {
        let schedule = self.store.schedule();
        Stats {
            pending: self.len() as u64,
            delayed: schedule.map_or(0, |schedule| schedule.lists.timetable.delayed_len() as u64),
            weight: self.store.weight().try_into().unwrap_or(u64::MAX),
            ended: self.ended,
        }
    }

    #[inline]
    pub(crate) fn supply(&self, wanted: usize) -> Supply {
        if self.store.ready_len() >= wanted {
            Supply::Now
        } else if self.is_closed() && self.len() as u128 + self.permits < wanted as u128 {
            Supply::Never
        } else {
            Supply::Later
        }
    }

    #[inline]
    pub(super) fn has_ended(&self) -> bool {
        self.is_closed() && self.supply(1) == Supply::Never
    }

    /// Whether every value that consumers will ever get is ready now.
    pub(crate) fn is_final(&self) -> bool {
        self.is_closed() && self.permits == 0 && self.len() == self.store.ready_len()
    }

    pub(crate) fn pending(&self, id: Id) -> Option<&T> {
        self.store.get(id)
    }

    pub(crate) fn offered(&self, key: OfferKey) -> Option<&T> {
        (self.store.get(key.id)).filter(|_| self.store.is_offered(key))
    }

    #[inline]
    pub(crate) fn head(&self) -> Option<&T> {
        self.store.head().map(|(_, value)| value)
    }

    pub(crate) fn ready(&self) -> impl Iterator<Item = &T> {
        self.store.ready().map(|(_, value)| value)
    }

    pub(crate) fn in_order(&mut self) -> impl Iterator<Item = &T> {
        self.store.in_order().map(|(_, value)| value)
    }

    pub(crate) fn position(&mut self, id: Id) -> Option<usize> {
        self.store.get(id)?;
        self.store.in_order().position(|(other, _)| other == id)
    }

    /// The pending value of the key that `is_it` picks.
    pub(crate) fn find_key(&self, hash: u64, is_it: impl Fn(&dyn Any) -> bool) -> Option<Id> {
        self.store.schedule()?.find(hash, is_it)
    }
}
