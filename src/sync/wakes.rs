//! Wakers that are set aside under a lock, to be woken or dropped after it.

use std::cell::Cell;
use std::mem;
use std::task::Waker;

/// The longest spill buffer that a thread keeps for its next batch.
const SPILL_KEPT: usize = 256;

thread_local! {
    /// Reused, so that waking several tasks for each message does not allocate each time.
    static SPARE_SPILL: Cell<Vec<Deferred>> = const { Cell::new(Vec::new()) };
}

/// Wakes or drops its wakers, in order, when it is dropped. That must be after every unlock.
#[derive(Default)]
pub(crate) struct Wakes(Option<Batch>);

struct Batch {
    first: Option<Deferred>,
    spill: Vec<Deferred>,
}

enum Deferred {
    Wake(Waker),
    Discard(Waker),
}

impl Wakes {
    #[inline]
    pub(crate) fn wake(&mut self, waker: Waker) {
        self.defer(Deferred::Wake(waker));
    }

    /// Dropping a waker can drop its task, and with it futures that take this very lock.
    #[inline]
    pub(crate) fn discard(&mut self, waker: Waker) {
        self.defer(Deferred::Discard(waker));
    }

    /// Makes `stored` wake the same task as `current`.
    pub(crate) fn refresh(&mut self, stored: &mut Waker, current: &Waker) {
        if !stored.will_wake(current) {
            self.discard(mem::replace(stored, current.clone()));
        }
    }

    #[inline]
    fn defer(&mut self, deferred: Deferred) {
        match &mut self.0 {
            Some(batch) => batch.spill(deferred),
            none => {
                *none = Some(Batch {
                    first: Some(deferred),
                    spill: Vec::new(),
                });
            }
        }
    }
}

impl Batch {
    fn spill(&mut self, deferred: Deferred) {
        if self.spill.is_empty() {
            self.spill = SPARE_SPILL.try_with(Cell::take).unwrap_or_default();
        }
        self.spill.push(deferred);
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        if let Some(first) = self.first.take() {
            first.run();
        }
        if !self.spill.is_empty() {
            self.spill.drain(..).for_each(Deferred::run);
            if self.spill.capacity() <= SPILL_KEPT {
                // Fails only while the thread exits, when there is no next batch.
                let _ = SPARE_SPILL.try_with(|spare| spare.set(mem::take(&mut self.spill)));
            }
        }
    }
}

impl Deferred {
    fn run(self) {
        match self {
            Self::Wake(waker) => waker.wake(),
            Self::Discard(waker) => drop(waker),
        }
    }
}
