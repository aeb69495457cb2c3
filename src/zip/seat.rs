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
    /// A change in this many values at the front.
    Row(usize, &'a Waker),
    Nothing,
}

pub(super) trait AnySeat {
    fn max_capacity(&self) -> usize;
    /// Takes the lock, which the methods below need, and says if `share` values can be taken.
    fn lock(&mut self, share: usize, wakes: &mut Wakes) -> Supply;
    fn unlock(&mut self);
    fn holds(&mut self, offer: OfferKey) -> bool;
    fn is_final(&mut self) -> bool;
    /// Shows `each` the ready values from the front, for as long as it returns `true`.
    fn show<'s>(&'s self, each: &mut dyn FnMut(&'s dyn Any) -> bool);
    fn discard(&mut self, ahead: usize, wakes: &mut Wakes);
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

    /// Takes the lock if it is free this instant, and tells whether a value is then ready.
    #[inline(always)]
    pub(super) fn try_stock(&mut self, wakes: &mut Wakes) -> bool {
        self.guard = self.shared.try_lock();
        self.guard.is_some() && self.stock(1, wakes) == Supply::Now
    }

    #[inline(always)]
    pub(super) fn head(&self) -> &T {
        let head = self.guard.as_ref().and_then(|state| state.head());
        head.expect("the seat is stocked")
    }

    #[inline(always)]
    pub(super) fn take_stocked(&mut self, wakes: &mut Wakes) -> T {
        let mut value = None;
        draw(self.state(), None, &mut value, wakes);
        value.expect("the seat is stocked")
    }

    /// Disposes of what the queue has discarded. No lock may be held.
    #[inline]
    pub(super) fn sweep(&self) {
        self.shared.sweep();
    }

    #[inline]
    pub(super) fn value(&mut self) -> T {
        self.hand
            .take()
            .expect("a step that succeeds serves every seat")
    }

    #[inline]
    fn state(&mut self) -> &mut State<T> {
        locked(&mut self.guard)
    }

    #[inline(always)]
    fn stock(&mut self, share: usize, wakes: &mut Wakes) -> Supply {
        let state = locked(&mut self.guard);
        self.shared.stock(state, share, wakes);
        review(state, wakes);
        state.supply(share)
    }
}

#[inline]
fn locked<'g, T>(guard: &'g mut Option<MutexGuard<'_, State<T>>>) -> &'g mut State<T> {
    (guard.as_mut()).expect("the first seat at a queue holds its lock")
}

#[inline(always)]
fn review<T>(state: &mut State<T>, wakes: &mut Wakes) {
    if state.needs_review() {
        state.review(wakes);
    }
}

#[inline(always)]
fn draw<T>(state: &mut State<T>, offer: Option<OfferKey>, hand: &mut Option<T>, wakes: &mut Wakes) {
    match offer {
        Some(key) => state.take_offered(key, hand, wakes),
        None => _ = state.take(hand, wakes),
    }
    review(state, wakes);
}

impl<T: 'static> AnySeat for Seat<'_, T> {
    fn max_capacity(&self) -> usize {
        self.shared.max_capacity
    }

    fn lock(&mut self, share: usize, wakes: &mut Wakes) -> Supply {
        self.guard = Some(self.shared.lock());
        self.stock(share, wakes)
    }

    fn unlock(&mut self) {
        self.guard = None;
    }

    fn holds(&mut self, offer: OfferKey) -> bool {
        self.state().offered(offer).is_some()
    }

    fn is_final(&mut self) -> bool {
        self.state().is_final()
    }

    fn show<'s>(&'s self, each: &mut dyn FnMut(&'s dyn Any) -> bool) {
        if let Some(state) = &self.guard {
            state.ready().all(|value| each(value));
        }
    }

    fn discard(&mut self, ahead: usize, wakes: &mut Wakes) {
        let state = locked(&mut self.guard);
        state.discard_unmatched(ahead, &mut self.hand, wakes);
        review(state, wakes);
    }

    fn watch(&mut self, watch: &mut Watch, interest: Interest<'_>, wakes: &mut Wakes) {
        match interest {
            Interest::Values(waker) => self.state().watch_for_values(watch, waker, wakes),
            Interest::End(waker) => self.state().watch_for_end(watch, waker, wakes),
            Interest::Row(share, waker) => self.state().watch_row(watch, share, waker, wakes),
            Interest::Nothing => self.state().unwatch(watch, wakes),
        }
    }

    fn take(&mut self, wakes: &mut Wakes) {
        draw(locked(&mut self.guard), self.offer, &mut self.hand, wakes);
    }

    fn take_for(&mut self, other: &mut Place<'_>, wakes: &mut Wakes) {
        let hand = other.seat.hand().downcast_mut();
        let hand = hand.expect("seats at one queue have one type");
        draw(self.state(), other.offer, hand, wakes);
    }

    fn hand(&mut self) -> &mut dyn Any {
        &mut self.hand
    }
}
