//! Several queues locked at once. This is the only code that waits for a lock while holding one.

use std::any::Any;
use std::task::Waker;

use super::seat::{Interest, Place};
use crate::queue::{Supply, Watch};
use crate::sync::Wakes;

/// Puts places in lock order, which every thread agrees on, so that no two threads can wait for
/// each other. Seats at one queue stay in row order, and get its values in order.
#[inline]
pub(super) fn arrange(places: &mut [Place<'_>]) {
    places.sort_unstable_by_key(|place| (place.queue, place.position));
}

/// Splits arranged places by queue. The first of each group acts for the rest.
#[inline]
pub(super) fn by_queue<'p, 'a>(
    places: &'p mut [Place<'a>],
) -> impl Iterator<Item = (&'p mut Place<'a>, &'p mut [Place<'a>])> {
    places
        .chunk_by_mut(|a, b| a.queue == b.queue)
        .filter_map(<[_]>::split_first_mut)
}

/// Puts the value that each seat would get at its position in `row`. The places are a table's.
pub(super) fn find_heads<'p>(places: &'p [Place<'_>], row: &mut [Option<&'p dyn Any>]) {
    for seats in places.chunk_by(|a, b| a.queue == b.queue) {
        let mut served = 0;
        seats[0].seat.show(&mut |head| {
            row[seats[served].position] = Some(head);
            served += 1;
            served < seats.len()
        });
    }
}

/// Picks which of several empty queues to wait for. Going by position would cost a poll of the
/// whole row for each queue when they fill in order. This is scattered, and unique to the seat.
#[inline]
fn lot(place: &Place<'_>) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    (place.position as u64).wrapping_mul(GOLDEN_RATIO)
}

/// Holds every queue's lock until it is dropped.
pub(super) struct Table<'p, 'a> {
    places: &'p mut [Place<'a>],
    /// The worst supply of any queue, and the [`lot`] of the first seat at that queue.
    scarcest: (Supply, u64),
    /// Dropped after `Table::drop` has released the last lock.
    wakes: Wakes,
}

impl<'p, 'a> Table<'p, 'a> {
    #[inline]
    pub(super) fn lock(places: &'p mut [Place<'a>]) -> Self {
        let mut table = Self::held(places);
        for (first, others) in by_queue(table.places) {
            let supply = first.seat.lock(1 + others.len(), &mut table.wakes);
            table.scarcest = table.scarcest.max((supply, lot(first)));
        }
        table
    }

    /// For seats that hold their locks already, and are all stocked.
    #[inline]
    pub(super) fn held(places: &'p mut [Place<'a>]) -> Self {
        arrange(places);
        Self {
            places,
            scarcest: (Supply::Now, 0),
            wakes: Wakes::default(),
        }
    }

    pub(super) fn places(&self) -> &[Place<'a>] {
        self.places
    }

    #[inline]
    pub(super) fn supply(&self) -> Supply {
        self.scarcest.0
    }

    pub(super) fn holds_every_offer(&mut self) -> bool {
        by_queue(self.places).all(|(first, others)| {
            let offers = others.iter().filter_map(|other| other.offer);
            offers
                .chain(first.offer)
                .all(|offer| first.seat.holds(offer))
        })
    }

    #[inline]
    pub(super) fn take_row(&mut self) {
        for (first, others) in by_queue(self.places) {
            first.seat.take(&mut self.wakes);
            for other in others {
                first.seat.take_for(other, &mut self.wakes);
            }
        }
    }

    /// Ends the value that `position` would get.
    pub(super) fn discard(&mut self, position: usize) {
        let width = self.places.len();
        for (first, others) in by_queue(self.places) {
            let seats = std::iter::once(&*first).chain(&*others);
            if let Some(ahead) = { seats }.position(|place| place.position == position) {
                return first.seat.discard(ahead, &mut self.wakes);
            }
        }
        panic!("`Match::Discard({position})` is outside a row of {width}");
    }

    /// Whether no queue will ever have a value that is not ready now.
    pub(super) fn is_final(&mut self) -> bool {
        by_queue(self.places).all(|(first, _)| first.seat.is_final())
    }

    /// Asks to be woken when the row changes, or a queue becomes final.
    pub(super) fn watch_row(&mut self, watches: &mut [Watch], waker: &Waker) {
        for (first, others) in by_queue(self.places) {
            let interest = Interest::Row(1 + others.len(), waker);
            first
                .seat
                .watch(&mut watches[first.position], interest, &mut self.wakes);
        }
    }

    /// No row is possible until the scarcest queue gets a value, so values in the others need
    /// not wake the zip. The end of any of them must.
    pub(super) fn watch(&mut self, watches: &mut [Watch], waker: &Waker) {
        for (first, _) in by_queue(self.places) {
            let interest = if lot(first) == self.scarcest.1 {
                Interest::Values(waker)
            } else {
                Interest::End(waker)
            };
            first
                .seat
                .watch(&mut watches[first.position], interest, &mut self.wakes);
        }
    }

    #[inline]
    pub(super) fn unwatch(&mut self, watches: &mut [Watch]) {
        for place in &mut *self.places {
            let watch = &mut watches[place.position];
            if watch.is_set() {
                place.seat.watch(watch, Interest::Nothing, &mut self.wakes);
            }
        }
    }
}

impl Drop for Table<'_, '_> {
    #[inline]
    fn drop(&mut self) {
        for place in &mut *self.places {
            place.seat.unlock();
        }
    }
}
