//! Values that the queue has ended itself, on their way out from under the lock.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::policy::Rules;
use crate::collections::Few;
use crate::queue::fate::Fate;

pub(super) type Batch<T> = Few<(T, Fate)>;

/// Whoever lets go of the lock takes the batch along, unless it is in the middle of an earlier
/// one: it then comes back for it. So an `on_discard` that uses its queue, and finds more to
/// discard each time, loops instead of overflowing the stack.
pub(super) struct Discards<T> {
    pub(super) batch: Batch<T>,
    /// The threads that are disposing of a batch, and will come back.
    sweepers: Vec<usize>,
}

impl<T> Default for Discards<T> {
    fn default() -> Self {
        Self {
            batch: Few::default(),
            sweepers: Vec::new(),
        }
    }
}

fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

impl<T> Discards<T> {
    /// Whether this thread may start on the batch. If so, it must call `next_batch` until that
    /// fails.
    pub(super) fn start_sweep(&mut self) -> bool {
        let may_start = !self.sweepers.contains(&this_thread());
        if may_start {
            self.sweepers.push(this_thread());
        }
        may_start
    }

    /// Swaps the batch for an empty one, and tells whether it had anything.
    pub(super) fn next_batch(&mut self, empty: &mut Batch<T>) -> bool {
        mem::swap(&mut self.batch, empty);
        if empty.is_empty() {
            self.sweepers.retain(|&thread| thread != this_thread());
        }
        !empty.is_empty()
    }
}

/// Gives each value to `on_discard`, or drops it.
pub(super) fn dispose<T>(batch: &mut Batch<T>, rules: Option<&Rules<T>>) {
    batch.empty_into(|entry| {
        contain(|| {
            if let Some((value, fate)) = entry.take()
                && let Some(rules) = rules
            {
                rules.discard(value, fate);
            }
        });
    });
}

/// The caller is a bystander, who may be holding a good value.
pub(super) fn contain(foreign: impl FnOnce()) {
    drop(catch_unwind(AssertUnwindSafe(foreign)));
}
