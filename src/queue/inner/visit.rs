//! One holding of the queue's lock, and all that must follow it.

use std::mem::{self, ManuallyDrop};
use std::sync::{Arc, Weak};

use super::discards::{Batch, contain, dispose};
use super::policy::{Key, Rules};
use super::state::State;
use crate::collections::Few;
use crate::sync::{Mutex, MutexGuard, Wakes};

/// When dropped, by a panic too, it unlocks, then wakes, then discards.
///
/// `ManuallyDrop` keeps what the compiler adds to `drop` empty, so that it is inlined.
pub(super) struct Visit<'a, T> {
    /// `None` only while the visit is dropped.
    state: ManuallyDrop<Option<MutexGuard<'a, State<T>>>>,
    wakes: ManuallyDrop<Wakes>,
    lock: &'a Mutex<State<T>>,
    rules: &'a Option<Weak<Rules<T>>>,
}

impl<'a, T> Visit<'a, T> {
    #[inline(always)]
    pub(super) fn new(lock: &'a Mutex<State<T>>, rules: &'a Option<Weak<Rules<T>>>) -> Self {
        Self {
            state: ManuallyDrop::new(Some(lock.lock())),
            wakes: ManuallyDrop::default(),
            lock,
            rules,
        }
    }

    #[inline(always)]
    pub(super) fn parts(&mut self) -> (&mut State<T>, &mut Wakes) {
        let state = self.state.as_mut().expect("the visit is under way");
        (state, &mut self.wakes)
    }
}

impl<T> Drop for Visit<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        let Some(state) = self.state.take() else {
            return;
        };
        if state.needs_review() {
            return finish(state, &mut self.wakes, self.lock, self.rules);
        }
        drop(state);
        self.wakes.run_if_any();
    }
}

#[inline(never)]
fn finish<'a, T>(
    mut state: MutexGuard<'a, State<T>>,
    wakes: &mut Wakes,
    lock: &'a Mutex<State<T>>,
    rules: &Option<Weak<Rules<T>>>,
) {
    state.review(wakes);
    if state.end_review() {
        return sweep(state, wakes, lock, rules);
    }
    drop(state);
    wakes.run_if_any();
}

#[inline(never)]
fn sweep<'a, T>(
    state: MutexGuard<'a, State<T>>,
    wakes: &mut Wakes,
    lock: &'a Mutex<State<T>>,
    rules: &Option<Weak<Rules<T>>>,
) {
    // Declared in this order, so that a waker's panic does not cancel the sweep.
    let mut sweep = Sweep {
        keys: Few::default(),
        batch: Few::default(),
        has_policy: rules.is_some(),
        comeback: None,
    };
    let _wakes = mem::take(wakes);
    let mut state = state;
    let may_find_more = state.discarding_may_cascade();
    let (keys, discards) = state.litter();
    sweep.keys = keys;
    let Some(discards) = discards.filter(|discards| !discards.batch.is_empty()) else {
        return;
    };
    if !may_find_more {
        mem::swap(&mut discards.batch, &mut sweep.batch);
    } else if discards.start_sweep() {
        discards.next_batch(&mut sweep.batch);
        sweep.comeback = Some((lock, rules.as_ref().and_then(Weak::upgrade)));
    }
}

type Comeback<'a, T> = (&'a Mutex<State<T>>, Option<Arc<Rules<T>>>);

/// Disposes of a visit's litter when it is dropped.
struct Sweep<'a, T> {
    keys: Few<Key>,
    batch: Batch<T>,
    /// Without one, the batch is what the last receiver left, and is dropped as its own would be.
    has_policy: bool,
    comeback: Option<Comeback<'a, T>>,
}

impl<T> Drop for Sweep<'_, T> {
    fn drop(&mut self) {
        self.keys.empty_into(|key| contain(|| drop(key.take())));
        if let Some((lock, rules)) = &self.comeback {
            dispose(&mut self.batch, rules.as_deref());
            while lock.lock().discards().next_batch(&mut self.batch) {
                dispose(&mut self.batch, rules.as_deref());
            }
        } else if self.has_policy {
            dispose(&mut self.batch, None);
        }
    }
}
