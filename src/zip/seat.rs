//! One member of a row, with its value type hidden so that one algorithm serves every shape.

use std::any::Any;
use std::task::Waker;

use crate::queue::{OfferKey, Shared, State, Supply, Watch};
use crate::sync::{MutexGuard, Wakes};

/// A receiver or an offer during one step: its queue, the lock if it holds it, and what it took.
#[expect(missing_debug_implementations, reason = "users cannot name it")]
pub struct Seat<'a, T> {
    shared: &'a Shared<T>,
    offer: Option<OfferKey>,
    guard: Option<MutexGuard<'a, State<T>>>,
    hand: Option<T>,
}

/// A seat and where it stands.
#[expect(missing_debug_implementations, reason = "users cannot name it")]
pub struct Place<'a> {
    /// The queue's rank in the lock order, which also tells queues apart.
    pub(super) queue: usize,
    /// The seat's position in the row.
    pub(super) position: usize,
    pub(super) offer: Option<OfferKey>,
    pub(super) seat: &'a mut dyn AnySeat,
}

/// What a zip asks one queue to wake it for.
#[derive(Clone, Copy)]
pub(super) enum Interest<'a> {
    Values(&'a Waker),
    End(&'a Waker),
    Nothing,
}

pub(super) trait AnySeat {
    fn max_capacity(&self) -> usize;
    /// Takes the lock, which the methods below need, and says if `share` values can be taken.
    fn lock(&mut self, share: usize) -> Supply;
    fn unlock(&mut self);
    fn holds(&mut self, offer: OfferKey) -> bool;
    fn watch(&mut self, watch: &mut Watch, interest: Interest<'_>, wakes: &mut Wakes);
    fn take(&mut self, wakes: &mut Wakes);
    /// Takes a value for another seat at the same queue, which cannot lock it a second time.
    fn take_for(&mut self, other: &mut Place<'_>, wakes: &mut Wakes);
    fn hand(&mut self) -> &mut dyn Any;
}

impl<'a, T: 'static> Seat<'a, T> {
    #[inline]
    pub(super) fn new(shared: &'a Shared<T>, offer: Option<OfferKey>) -> Self {
        Self {
            shared,
            offer,
            guard: None,
            hand: None,
        }
    }

    #[inline]
    pub(super) fn place(&mut self, position: usize) -> Place<'_> {
        Place {
            queue: self.shared.lock_rank(),
            position,
            offer: self.offer,
            seat: self,
        }
    }

    /// The seat with its queue's lock, if that is free this instant and a value is available.
    #[inline(always)]
    pub(super) fn if_stocked(mut self) -> Option<Self> {
        let state = self.guard.insert(self.shared.state.try_lock()?);
        (state.supply(1) == Supply::Now).then_some(self)
    }

    #[inline(always)]
    pub(super) fn take_stocked(&mut self, wakes: &mut Wakes) -> T {
        self.state().take(wakes).expect("the seat is stocked")
    }

    #[inline]
    pub(super) fn into_value(self) -> T {
        self.hand.expect("a step that succeeds serves every seat")
    }

    #[inline]
    fn state(&mut self) -> &mut State<T> {
        self.guard
            .as_mut()
            .expect("the first seat at a queue holds its lock")
    }

    #[inline(always)]
    fn draw(&mut self, offer: Option<OfferKey>, wakes: &mut Wakes) -> Option<T> {
        match offer {
            Some(key) => self.state().take_offered(key, wakes),
            None => self.state().take(wakes),
        }
    }
}

impl<T: 'static> AnySeat for Seat<'_, T> {
    fn max_capacity(&self) -> usize {
        self.shared.max_capacity
    }

    fn lock(&mut self, share: usize) -> Supply {
        self.guard.insert(self.shared.state.lock()).supply(share)
    }

    fn unlock(&mut self) {
        self.guard = None;
    }

    fn holds(&mut self, offer: OfferKey) -> bool {
        self.state().offered(offer).is_some()
    }

    fn watch(&mut self, watch: &mut Watch, interest: Interest<'_>, wakes: &mut Wakes) {
        match interest {
            Interest::Values(waker) => self.state().watch_for_values(watch, waker, wakes),
            Interest::End(waker) => self.state().watch_for_end(watch, waker, wakes),
            Interest::Nothing => self.state().unwatch(watch, wakes),
        }
    }

    fn take(&mut self, wakes: &mut Wakes) {
        self.hand = self.draw(self.offer, wakes);
    }

    fn take_for(&mut self, other: &mut Place<'_>, wakes: &mut Wakes) {
        let hand = other.seat.hand().downcast_mut::<Option<T>>();
        *hand.expect("seats at one queue have one type") = self.draw(other.offer, wakes);
    }

    fn hand(&mut self) -> &mut dyn Any {
        &mut self.hand
    }
}
