//! The free room of a queue, and the senders who wait for it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::task::{Poll, Waker};

use crate::collections::{Id, Line};
use crate::sync::{WAITER_BYTES_KEPT, Wakes};

/// An unbounded queue's room. No weights that fit in memory can use it up.
const BOUNDLESS: i128 = i128::MAX / 2;

/// What a sender asks for.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    pub(super) weight: usize,
    pub(super) priority: i64,
    /// The hash of its key.
    pub(super) key: Option<u64>,
    /// What it weighs more than the value that it would supersede, if there is one. A waiter's is
    /// as of its last poll.
    pub(super) extra: Option<usize>,
}

impl Need {
    #[inline]
    pub(crate) fn slots(slots: usize) -> Self {
        Self {
            weight: slots,
            priority: 0,
            key: None,
            extra: None,
        }
    }
}

struct Waiter {
    waker: Waker,
    weight: usize,
}

/// The waiters again, for a queue with priorities or keys.
#[derive(Default)]
struct Precedence {
    by_priority: BTreeMap<(Reverse<i64>, Id), Need>,
    /// The lightest first: if that cannot supersede a value, no other can.
    by_key: BTreeSet<(u64, usize, Id)>,
}

/// The first waiter needs more than is `free`: as soon as there is enough, it is given all that
/// it asked for and leaves the line. Until then only a newcomer that outranks it, or that
/// supersedes a value, may take from `free`.
pub(super) struct Room {
    /// Below zero while the queue is overdrawn.
    free: i128,
    waiters: Line<Waiter, WAITER_BYTES_KEPT>,
    precedence: Option<Box<Precedence>>,
}

impl Room {
    pub(super) fn new(capacity: usize, has_precedence: bool) -> Self {
        Self {
            free: match capacity {
                usize::MAX => BOUNDLESS,
                _ => capacity as i128,
            },
            waiters: Line::default(),
            precedence: has_precedence.then(Box::default),
        }
    }

    /// What any newcomer could take.
    #[inline]
    pub(super) fn free(&self) -> usize {
        if self.waiters.is_empty() {
            self.free.clamp(0, usize::MAX as i128) as usize
        } else {
            0
        }
    }

    #[inline]
    pub(super) fn has_waiters(&self) -> bool {
        !self.waiters.is_empty()
    }

    /// How much must be freed before `need` can be met without waiting.
    #[inline]
    pub(super) fn shortfall(&self, need: Need) -> u128 {
        let (wanted, free) = match need.extra {
            Some(extra) => (extra, self.free),
            None if self.waiters.is_empty() || self.is_outranked_by(need) => {
                (need.weight, self.free)
            }
            None => (need.weight, self.free.min(0)),
        };
        match wanted {
            0 => 0,
            _ => (wanted as i128 - free).max(0) as u128,
        }
    }

    #[inline]
    pub(super) fn try_take(&mut self, need: Need) -> bool {
        let fits = self.shortfall(need) == 0;
        if fits {
            self.overdraw(need.weight);
        }
        fits
    }

    /// Takes room whether it is there or not.
    #[inline]
    pub(super) fn overdraw(&mut self, weight: usize) {
        self.free -= weight as i128;
    }

    #[inline(always)]
    pub(super) fn poll_take(
        &mut self,
        place: &mut Option<Id>,
        need: Need,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<()> {
        match *place {
            None if self.try_take(need) => return Poll::Ready(()),
            None => *place = Some(self.join(need, waker)),
            Some(id) if self.poll_in_line(id, need, waker, wakes) => {
                *place = None;
                return Poll::Ready(());
            }
            Some(_) => {}
        }
        Poll::Pending
    }

    #[inline]
    fn join(&mut self, need: Need, waker: &Waker) -> Id {
        let id = self.waiters.push_back(Waiter {
            waker: waker.clone(),
            weight: need.weight,
        });
        self.rank(id, need);
        id
    }

    /// Whether the waiter has its room now.
    fn poll_in_line(&mut self, id: Id, need: Need, waker: &Waker, wakes: &mut Wakes) -> bool {
        let Some(waiter) = self.waiters.get_mut(id) else {
            return true;
        };
        wakes.refresh(&mut waiter.waker, waker);
        // Whoever is first afterwards is served when the superseded value's room is released.
        let supersedes = need.extra.is_some() && self.try_take(need);
        if supersedes {
            wakes.discard(self.leave(id, need).expect("it was in line"));
        } else {
            self.rank(id, need);
        }
        supersedes
    }

    /// Passes on whatever the waiter had been given.
    pub(super) fn cancel(&mut self, id: Id, need: Need, wakes: &mut Wakes) {
        match self.leave(id, need) {
            Some(waker) => {
                wakes.discard(waker);
                self.release(0, wakes);
            }
            None => self.release(need.weight, wakes),
        }
        self.note_key(need.key, wakes);
    }

    #[inline]
    pub(super) fn release(&mut self, weight: usize, wakes: &mut Wakes) {
        self.free += weight as i128;
        if !self.waiters.is_empty() {
            self.hand_over(wakes);
        }
    }

    /// Takes back room that was lent out. Nobody waits while any is.
    pub(super) fn repay(&mut self, slots: usize) {
        self.free += slots as i128;
    }

    /// Wakes a sender that waits with this key, since it may now supersede instead. By
    /// sending or cancelling, it wakes the next.
    #[inline]
    pub(super) fn note_key(&self, key: Option<u64>, wakes: &mut Wakes) {
        if !self.waiters.is_empty()
            && let Some(id) = self.lightest_with(key)
        {
            self.nudge(id, wakes);
        }
    }

    /// For closing. The waiters get nothing, and must not poll or cancel here again.
    pub(super) fn dismiss_waiters(&mut self, wakes: &mut Wakes) {
        while let Some((_, waiter)) = self.waiters.pop_front() {
            wakes.wake(waiter.waker);
        }
        self.precedence = None;
    }

    fn hand_over(&mut self, wakes: &mut Wakes) {
        if self.precedence.is_some() {
            return self.hand_over_by_precedence(wakes);
        }
        while (self.waiters.front()).is_some_and(|(_, first)| first.weight as i128 <= self.free)
            && let Some((_, first)) = self.waiters.pop_front()
        {
            self.overdraw(first.weight);
            wakes.wake(first.waker);
        }
    }

    #[inline(never)]
    fn hand_over_by_precedence(&mut self, wakes: &mut Wakes) {
        while let Some((id, need)) = self.first() {
            if need.weight as i128 > self.free {
                if self.may_supersede(id, need) {
                    self.nudge(id, wakes);
                }
                return;
            }
            self.overdraw(need.weight);
            wakes.wake(self.leave(id, need).expect("it was first in line"));
        }
    }

    /// Whether a waiter's extra weight may be free. Only the lightest of a key is told of the
    /// value that it would supersede, so any other has to look for itself.
    fn may_supersede(&self, id: Id, need: Need) -> bool {
        let is_untold = || self.lightest_with(need.key).is_some_and(|told| told != id);
        need.extra.is_some_and(|extra| extra as i128 <= self.free) || self.free > 0 && is_untold()
    }

    fn lightest_with(&self, key: Option<u64>) -> Option<Id> {
        let (key, by_key) = (key?, &self.precedence.as_ref()?.by_key);
        let &(theirs, _, id) = by_key.range((key, 0, Id::NO_ENTRY)..).next()?;
        (theirs == key).then_some(id)
    }

    fn is_outranked_by(&self, newcomer: Need) -> bool {
        (self.first()).is_some_and(|(_, first)| first.priority < newcomer.priority)
    }

    #[inline]
    fn first(&self) -> Option<(Id, Need)> {
        let Some(precedence) = &self.precedence else {
            let (id, waiter) = self.waiters.front()?;
            return Some((id, Need::slots(waiter.weight)));
        };
        let (&(_, id), &need) = precedence.by_priority.first_key_value()?;
        Some((id, need))
    }

    #[inline(always)]
    fn rank(&mut self, id: Id, need: Need) {
        if let Some(precedence) = &mut self.precedence {
            let rank = (Reverse(need.priority), id);
            precedence.by_priority.insert(rank, need);
            precedence
                .by_key
                .extend(need.key.map(|key| (key, need.weight, id)));
        }
    }

    #[inline]
    fn leave(&mut self, id: Id, need: Need) -> Option<Waker> {
        if let Some(precedence) = &mut self.precedence {
            precedence.by_priority.remove(&(Reverse(need.priority), id));
            if let Some(key) = need.key {
                precedence.by_key.remove(&(key, need.weight, id));
            }
        }
        Some(self.waiters.remove(id)?.waker)
    }

    /// Wakes a waiter that keeps its place.
    fn nudge(&self, id: Id, wakes: &mut Wakes) {
        if let Some(waiter) = self.waiters.get(id) {
            wakes.wake(waiter.waker.clone());
        }
    }
}
