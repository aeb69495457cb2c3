//! When values fall due and when they expire.

use std::task::Waker;

use super::order::Rank;
use super::terms::{NEVER, Nanos};
use crate::collections::{Id, LazySorted, if_any};
use crate::sync::Wakes;

/// Reads the time. It takes no lock of ours and runs none of the user's code.
pub(crate) type Clock = Box<dyn Fn() -> Nanos + Send + Sync>;

/// Whoever takes the lock first acts on every deadline that has passed, so nothing here is ever
/// seen late. The timer is only the visitor of last resort: it sleeps no longer than until the
/// next deadline.
pub(crate) struct Timetable {
    clock: Option<Clock>,
    /// Read once at most for each holding of the lock, which is thus one instant.
    now: Option<Nanos>,
    /// Due time, place and id.
    delayed: LazySorted<(Nanos, Id, Id)>,
    /// The same by priority first, if that differs and a full queue may have to evict them.
    evictable: Option<LazySorted<(i64, Nanos, Id, Id)>>,
    expiring: LazySorted<(Nanos, Id)>,
    /// The timer's waker, and when it will wake by itself.
    timer: Option<(Waker, Nanos)>,
    /// The runtime has ended, so nothing would wake a consumer for a delayed value.
    pub(crate) has_lost_timer: bool,
}

impl Timetable {
    pub(super) fn new(clock: Option<Clock>, evicts_by_priority: bool) -> Self {
        Self {
            clock,
            now: None,
            delayed: LazySorted::new(),
            evictable: evicts_by_priority.then(LazySorted::new),
            expiring: LazySorted::new(),
            timer: None,
            has_lost_timer: false,
        }
    }

    #[inline]
    pub(crate) fn has_clock(&self) -> bool {
        self.clock.is_some()
    }

    /// For the start of each holding of the lock.
    pub(crate) fn forget_now(&mut self) {
        self.now = None;
    }

    /// The instant that is `span` from now.
    #[inline]
    pub(super) fn after(&mut self, span: Nanos) -> Nanos {
        match span {
            NEVER => NEVER,
            _ => self.now().saturating_add(span),
        }
    }

    fn now(&mut self) -> Nanos {
        let read = || self.clock.as_ref().map_or(0, |clock| clock());
        *self.now.get_or_insert_with(read)
    }

    pub(crate) fn delayed_len(&self) -> usize {
        self.delayed.len()
    }

    pub(super) fn delay(&mut self, due: Nanos, rank: Rank, id: Id) {
        self.delayed.insert((due, rank.place, id));
        if let Some(evictable) = &mut self.evictable {
            evictable.insert((rank.priority.0, due, rank.place, id));
        }
    }

    pub(super) fn undelay(&mut self, due: Nanos, rank: Rank, id: Id) {
        self.delayed.remove((due, rank.place, id));
        if let Some(evictable) = &mut self.evictable {
            evictable.remove((rank.priority.0, due, rank.place, id));
        }
    }

    #[inline]
    pub(super) fn expire_at(&mut self, expiry: Nanos, id: Id) {
        if expiry != NEVER {
            self.expiring.insert((expiry, id));
        }
    }

    #[inline]
    pub(super) fn reprieve(&mut self, expiry: Nanos, id: Id) {
        if expiry != NEVER {
            self.expiring.remove((expiry, id));
        }
    }

    pub(crate) fn first_expired(&mut self) -> Option<Id> {
        let (expiry, id) = self.expiring.first()?;
        (expiry <= self.now()).then_some(id)
    }

    pub(crate) fn first_due(&mut self) -> Option<Id> {
        let (due, _, id) = self.delayed.first()?;
        (due <= self.now()).then_some(id)
    }

    pub(crate) fn first_delayed(&self) -> Option<Id> {
        self.delayed.first().map(|(.., id)| id)
    }

    /// Must come between any change and the two methods below.
    pub(crate) fn sort(&mut self) {
        self.delayed.sort();
        self.evictable.iter_mut().for_each(LazySorted::sort);
    }

    /// The delayed values, in the order in which they fall due.
    pub(crate) fn delayed(&self) -> impl Iterator<Item = Id> {
        self.delayed.iter().map(|(.., id)| id)
    }

    /// The delayed values with their priorities: the lowest first, and then as they fall due.
    pub(super) fn lowest_first(&self) -> impl Iterator<Item = (i64, Id)> {
        let ranked = if_any(self.evictable.as_ref().map(LazySorted::iter));
        let all_alike = self.evictable.is_none().then(|| self.delayed());
        let ranked = ranked.map(|(priority, .., id)| (priority, id));
        ranked.chain(if_any(all_alike).map(|id| (0, id)))
    }

    fn next_deadline(&self) -> Nanos {
        let due = self.delayed.first().map(|(due, ..)| due);
        let expiry = self.expiring.first().map(|(expiry, _)| expiry);
        due.unwrap_or(NEVER).min(expiry.unwrap_or(NEVER))
    }

    /// Gives the timer the deadline to sleep until, if there is one.
    #[cfg(feature = "tokio")]
    pub(crate) fn arm_timer(&mut self, waker: &Waker, wakes: &mut Wakes) -> Option<Nanos> {
        let deadline = self.next_deadline();
        if let Some((replaced, _)) = self.timer.replace((waker.clone(), deadline)) {
            wakes.discard(replaced);
        }
        (deadline != NEVER).then_some(deadline)
    }

    /// Wakes the timer if it would sleep through the next deadline.
    pub(crate) fn hasten_timer(&mut self, wakes: &mut Wakes) {
        if (self.timer.as_ref()).is_some_and(|&(_, armed)| self.next_deadline() < armed) {
            self.wake_timer(wakes);
        }
    }

    pub(crate) fn wake_timer(&mut self, wakes: &mut Wakes) {
        if let Some((waker, _)) = self.timer.take() {
            wakes.wake(waker);
        }
    }
}
