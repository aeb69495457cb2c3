//! Wakers that are set aside under a lock, to be woken or dropped after it.

use std::cell::Cell;
use std::mem::{self, ManuallyDrop};
use std::task::Waker;

/// The longest spill buffer that a thread keeps for its next batch.
const SPILL_KEPT: usize = 256;

thread_local! {
    /// Reused, so that waking several tasks for each message does not allocate each time.
    static SPARE_SPILL: Cell<Vec<Deferred>> = const { Cell::new(Vec::new()) };
}

/// Wakes or drops its wakers, in order, when it is dropped. That must be after every unlock.
///
/// `ManuallyDrop` keeps the drop of an empty one, which nearly every operation has, to one
/// inlined test.
#[derive(Default)]
pub(crate) struct Wakes(ManuallyDrop<Option<Batch>>);

struct Batch {
    first: Deferred,
    spill: Option<Vec<Deferred>>,
}

/// Does its job when dropped, so that a waker that panics cannot keep the others from theirs.
enum Deferred {
    Wake(Option<Waker>),
    Discard { _waker: Waker },
}

impl Wakes {
    #[inline]
    pub(crate) fn wake(&mut self, waker: Waker) {
        self.defer(Deferred::Wake(Some(waker)));
    }

    /// Dropping a waker can drop its task, and with it futures that take this very lock.
    #[inline]
    pub(crate) fn discard(&mut self, waker: Waker) {
        self.defer(Deferred::Discard { _waker: waker });
    }

    /// Makes `stored` wake the same task as `current`.
    pub(crate) fn refresh(&mut self, stored: &mut Waker, current: &Waker) {
        if !stored.will_wake(current) {
            self.discard(mem::replace(stored, current.clone()));
        }
    }

    /// Must come after every unlock.
    #[inline(always)]
    pub(crate) fn run_if_any(&mut self) {
        if self.0.is_some() {
            self.run();
        }
    }

    fn run(&mut self) {
        let Some(Batch { first, spill }) = self.0.take() else {
            return;
        };
        drop(first);
        if let Some(mut spill) = spill {
            spill.clear();
            if spill.capacity() <= SPILL_KEPT {
                // Fails only while the thread exits, when there is no next batch.
                let _ = SPARE_SPILL.try_with(|spare| spare.set(spill));
            }
        }
    }

    #[inline]
    fn defer(&mut self, deferred: Deferred) {
        match &mut *self.0 {
            Some(batch) => batch.spill(deferred),
            none => {
                *none = Some(Batch {
                    first: deferred,
                    spill: None,
                });
            }
        }
    }
}

impl Drop for Wakes {
    #[inline(always)]
    fn drop(&mut self) {
        self.run_if_any();
    }
}

impl Batch {
    fn spill(&mut self, deferred: Deferred) {
        let spare = || SPARE_SPILL.try_with(Cell::take).unwrap_or_default();
        self.spill.get_or_insert_with(spare).push(deferred);
    }
}

impl Drop for Deferred {
    #[inline]
    fn drop(&mut self) {
        if let Self::Wake(waker) = self
            && let Some(waker) = waker.take()
        {
            waker.wake();
        }
    }
}
