//! The order in which one handle's sends go out.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::Instant;

use super::remote::MOST_PER_REQUEST;
use crate::redis::{Error, Id};

/// A request takes no further value once it is this long.
const FULL_REQUEST_BYTES: usize = 1024 * 1024;

/// How a value is to be queued.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Terms {
    pub(super) first: bool,
    pub(super) priority: i8,
    pub(super) millis_of_delay: u64,
    pub(super) millis_to_live: Option<u64>,
    pub(super) tied: bool,
}

/// What a send does about a full queue.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum WhenFull {
    Wait,
    Fail,
}

pub(super) struct Outgoing {
    pub(super) id: Id,
    pub(super) payload: Vec<u8>,
    pub(super) terms: Terms,
    pub(super) when_full: WhenFull,
    pub(super) since: Instant,
    pub(super) outcome: oneshot::Sender<Result<(), Error>>,
}

/// By priority, then by arrival.
type Place = (Reverse<i8>, u64);
pub(super) type Batch = Vec<(Place, Outgoing)>;

#[derive(Default)]
pub(super) struct SendLine {
    sends: BTreeMap<Place, Outgoing>,
    /// Those that do not wait for room.
    impatient: BTreeSet<Place>,
    arrivals: u64,
    /// The length at which cancelled sends are next cleared out.
    clear_at: usize,
}

impl Outgoing {
    pub(super) fn answer(self, outcome: Result<(), Error>) {
        // Fails if the send was cancelled.
        let _ = self.outcome.send(outcome);
    }

    fn is_wanted(&self) -> bool {
        !self.outcome.is_closed()
    }
}

impl SendLine {
    pub(super) fn is_empty(&self) -> bool {
        self.sends.is_empty()
    }

    /// Priority only matters where there may be too little room for all.
    pub(super) fn join(&mut self, outgoing: Outgoing, bounded: bool) {
        if self.sends.len() >= self.clear_at {
            self.remove_where(|outgoing| !outgoing.is_wanted());
            self.clear_at = MOST_PER_REQUEST.max(2 * self.sends.len());
        }
        self.arrivals += 1;
        let priority = if bounded { outgoing.terms.priority } else { 0 };
        self.put_back([((Reverse(priority), self.arrivals), outgoing)]);
    }

    pub(super) fn put_back(&mut self, sends: impl IntoIterator<Item = (Place, Outgoing)>) {
        for (place, outgoing) in sends {
            if outgoing.when_full == WhenFull::Fail {
                self.impatient.insert(place);
            }
            self.sends.insert(place, outgoing);
        }
    }

    pub(super) fn take_batch(&mut self, most: usize) -> Batch {
        let (mut batch, mut bytes) = (Batch::with_capacity(most.min(self.sends.len())), 0);
        while batch.len() < most
            && bytes < FULL_REQUEST_BYTES
            && let Some((place, next)) = self.sends.pop_first()
        {
            self.impatient.remove(&place);
            if next.is_wanted() {
                bytes += next.payload.len();
                batch.push((place, next));
            }
        }
        batch
    }

    pub(super) fn take_impatient(&mut self) -> impl Iterator<Item = Outgoing> {
        let places = std::mem::take(&mut self.impatient).into_iter();
        places.filter_map(|place| self.sends.remove(&place))
    }

    pub(super) fn take_older_than(&mut self, age: Duration) -> Vec<Outgoing> {
        self.remove_where(|outgoing| outgoing.since.elapsed() >= age)
    }

    fn remove_where(&mut self, goes: impl Fn(&Outgoing) -> bool) -> Vec<Outgoing> {
        let going = self.sends.iter().filter(|(_, outgoing)| goes(outgoing));
        let places: Vec<Place> = going.map(|(place, _)| *place).collect();
        let removed = places.iter().filter_map(|place| {
            self.impatient.remove(place);
            self.sends.remove(place)
        });
        removed.collect()
    }
}
