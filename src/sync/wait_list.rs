//! Tasks that wait for something, in the order in which they began to.

use std::task::Waker;

use super::Wakes;
use crate::collections::{Id, Line};

/// Room for about 128 waiters stays allocated.
pub(crate) const WAITER_BYTES_KEPT: usize = 3 * 1024;

/// Lives under a lock. Each waiter keeps its own key, and waking it takes it off the list.
#[derive(Default)]
pub(crate) struct WaitList(Line<Waker, WAITER_BYTES_KEPT>);

impl WaitList {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Joins the list, or stays on it. A waiter that was woken in vain gets its old place back.
    pub(crate) fn register(&mut self, key: &mut Option<Id>, waker: &Waker, wakes: &mut Wakes) {
        match *key {
            None => *key = Some(self.0.push_back(waker.clone())),
            Some(id) => match self.0.get_mut(id) {
                Some(stored) => wakes.refresh(stored, waker),
                None => self.0.put_back(id, waker.clone()),
            },
        }
    }

    /// Leaves the list, clears `key`, and tells whether this waiter had been woken.
    #[inline]
    pub(crate) fn leave(&mut self, key: &mut Option<Id>, wakes: &mut Wakes) -> bool {
        key.take()
            .is_some_and(|id| self.is_empty() || !self.discard(id, wakes))
    }

    /// Kept out of `leave`, whose usual caller never joined the list.
    #[inline(never)]
    fn discard(&mut self, id: Id, wakes: &mut Wakes) -> bool {
        let waker = self.0.remove(id);
        waker.map(|waker| wakes.discard(waker)).is_some()
    }

    /// Takes the first waiter off the list, for a caller who picks the moment to wake it.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<Waker> {
        self.0.pop_front().map(|(_, waker)| waker)
    }

    pub(crate) fn wake_one(&mut self, wakes: &mut Wakes) {
        if let Some(waker) = self.pop() {
            wakes.wake(waker);
        }
    }

    pub(crate) fn wake_all(&mut self, wakes: &mut Wakes) {
        while !self.is_empty() {
            self.wake_one(wakes);
        }
    }
}
