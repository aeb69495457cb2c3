//! The free slots of a queue, and the senders who wait for them.

use std::mem;
use std::task::{Poll, Waker};

use crate::collections::{Id, Line};
use crate::sync::{WAITER_BYTES_KEPT, Wakes};

struct Waiter {
    waker: Waker,
    missing: usize,
}

/// A freed slot goes straight to the first waiter, so `free` is zero while anyone waits and a
/// newcomer cannot overtake. A waiter who is no longer in line holds all it asked for.
pub(super) struct Room {
    free: usize,
    waiters: Line<Waiter, WAITER_BYTES_KEPT>,
}

impl Room {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            free: capacity,
            waiters: Line::default(),
        }
    }

    pub(super) fn free(&self) -> usize {
        self.free
    }

    #[inline]
    pub(super) fn try_take(&mut self, slots: usize) -> bool {
        let enough = self.free >= slots;
        if enough {
            self.free -= slots;
        }
        enough
    }

    #[inline]
    pub(super) fn poll_take(
        &mut self,
        key: &mut Option<Id>,
        slots: usize,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<()> {
        if key.is_none() && self.try_take(slots) {
            Poll::Ready(())
        } else {
            self.poll_in_line(key, slots, waker, wakes)
        }
    }

    fn poll_in_line(
        &mut self,
        key: &mut Option<Id>,
        slots: usize,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<()> {
        let Some(id) = *key else {
            let waker = waker.clone();
            let missing = slots - mem::take(&mut self.free);
            *key = Some(self.waiters.push_back(Waiter { waker, missing }));
            return Poll::Pending;
        };
        match self.waiters.get_mut(id) {
            Some(waiter) => {
                wakes.refresh(&mut waiter.waker, waker);
                Poll::Pending
            }
            None => {
                *key = None;
                Poll::Ready(())
            }
        }
    }

    /// Passes on whatever the waiter, who asked for `slots`, had been given.
    pub(super) fn cancel(&mut self, id: Id, mut slots: usize, wakes: &mut Wakes) {
        if let Some(waiter) = self.waiters.remove(id) {
            slots -= waiter.missing;
            wakes.discard(waiter.waker);
        }
        self.release(slots, wakes);
    }

    #[inline]
    pub(super) fn release(&mut self, slots: usize, wakes: &mut Wakes) {
        if self.waiters.is_empty() {
            self.free += slots;
        } else {
            self.hand_over(slots, wakes);
        }
    }

    fn hand_over(&mut self, mut slots: usize, wakes: &mut Wakes) {
        while slots > 0
            && let Some((id, mut waiter)) = self.waiters.pop_front()
        {
            if waiter.missing > slots {
                waiter.missing -= slots;
                self.waiters.put_back(id, waiter);
                return;
            }
            slots -= waiter.missing;
            wakes.wake(waiter.waker);
        }
        self.free += slots;
    }

    /// For closing. The waiters get nothing, and must not poll or cancel here again.
    pub(super) fn dismiss_waiters(&mut self, wakes: &mut Wakes) {
        while let Some((_, waiter)) = self.waiters.pop_front() {
            wakes.wake(waiter.waker);
        }
    }
}
