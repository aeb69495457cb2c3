//! When values fall due and when they expire.

use std::cmp::Ordering;
use std::task::Waker;

use super::order::Rank;
use super::terms::{NEVER, Nanos};
use crate::collections::{Id, LazySorted, if_any};
use crate::sync::Wakes;

/// Reads the time. It takes no lock of ours and runs none of the user's code.
pub(crate) type Clock = Box<dyn Fn() -> Nanos + Send + Sync>;

/// A delayed value. Those due at one instant sort by place. The id tells a value from the one
/// that it has superseded.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Due {
    at: Nanos,
    place: Id,
    id: Id,
}

impl Due {
    fn new(at: Nanos, Rank { place, .. }: Rank, id: Id) -> Self {
        Self { at, place, id }
    }
}

impl Ord for Due {
    /// Joined, since a sort would mispredict the branch between the two.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let joined = |due: &Self| u128::from(due.at) << 64 | u128::from(due.place.number());
        (joined(self).cmp(&joined(other))).then(self.id.cmp(&other.id))
    }
}

impl PartialOrd for Due {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Whoever takes the lock first acts on every deadline that has passed, so nothing here is ever
/// seen late. The timer is only the visitor of last resort: it sleeps no longer than until the
/// next deadline.
pub(crate) struct Timetable {
    clock: Option<Clock>,
    /// Read once at most for each holding of the lock, which is thus one instant.
    now: Option<Nanos>,
    delayed: LazySorted<Due>,
    /// The same by priority first, if that differs and a full queue may have to evict them.
    evictable: Option<LazySorted<(i64, Due)>>,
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
    #[inline]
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

    #[inline]
    fn now(&mut self) -> Nanos {
        let read = || self.clock.as_ref().map_or(0, |clock| clock());
        *self.now.get_or_insert_with(read)
    }

    pub(crate) fn delayed_len(&self) -> usize {
        self.delayed.len()
    }

    pub(super) fn delay(&mut self, due: Nanos, rank: Rank, id: Id) {
        self.delayed.insert(Due::new(due, rank, id));
        if let Some(evictable) = &mut self.evictable {
            evictable.insert((rank.priority.0, Due::new(due, rank, id)));
        }
    }

    pub(super) fn undelay(&mut self, due: Nanos, rank: Rank, id: Id) {
        self.delayed.remove(Due::new(due, rank, id));
        if let Some(evictable) = &mut self.evictable {
            evictable.remove((rank.priority.0, Due::new(due, rank, id)));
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

    #[inline]
    pub(crate) fn first_expired(&mut self) -> Option<Id> {
        let (expiry, id) = self.expiring.first()?;
        (expiry <= self.now()).then_some(id)
    }

    #[inline]
    pub(crate) fn first_due(&mut self) -> Option<Id> {
        let due = self.delayed.first()?;
        (due.at <= self.now()).then_some(due.id)
    }

    pub(crate) fn first_delayed(&self) -> Option<Id> {
        self.delayed.first().map(|due| due.id)
    }

    /// Must come between any change and the two methods below.
    pub(crate) fn sort(&mut self) {
        self.delayed.sort();
        self.evictable.iter_mut().for_each(LazySorted::sort);
    }

    /// The delayed values, in the order in which they fall due.
    pub(crate) fn delayed(&self) -> impl Iterator<Item = Id> {
        self.delayed.iter().map(|due| due.id)
    }

    /// The delayed values with their priorities: the lowest first, and then as they fall due.
    pub(super) fn lowest_first(&self) -> impl Iterator<Item = (i64, Id)> {
        let ranked = if_any(self.evictable.as_ref().map(LazySorted::iter));
        let all_alike = self.evictable.is_none().then(|| self.delayed());
        let ranked = ranked.map(|(priority, due)| (priority, due.id));
        ranked.chain(if_any(all_alike).map(|id| (0, id)))
    }

    #[inline]
    fn next_deadline(&self) -> Nanos {
        let due = self.delayed.first().map(|due| due.at);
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
    #[inline]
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
