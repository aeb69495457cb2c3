//! The waits behind the queue's futures and blocking calls. Each gives up its place when dropped.

use std::task::{Poll, Waker, ready};

use super::{Shared, State, Watch};
use crate::collections::Id;
use crate::queue::error::SendError;
use crate::sync::Wakes;

/// Puts a value into a slot that has been taken for it, such as [`State::push_back`].
pub(crate) trait Fill<T>: Fn(&mut State<T>, T, &mut Wakes) -> Id + Copy {}

impl<T, F: Fn(&mut State<T>, T, &mut Wakes) -> Id + Copy> Fill<T> for F {}

/// Waits in line for free slots.
pub(crate) struct SlotWait<'a, T> {
    shared: &'a Shared<T>,
    slots: usize,
    key: Option<Id>,
}

impl<'a, T> SlotWait<'a, T> {
    #[inline]
    pub(crate) fn new(shared: &'a Shared<T>, slots: usize) -> Self {
        Self {
            shared,
            slots,
            key: None,
        }
    }

    /// Once the slots are taken, `use_slots` runs under the same lock.
    #[inline]
    pub(crate) fn poll<R>(
        &mut self,
        waker: &Waker,
        use_slots: impl FnOnce(&mut State<T>, &mut Wakes) -> R,
    ) -> Poll<Result<R, SendError<()>>> {
        self.shared.state.with(|state, wakes| {
            ready!(state.poll_take_slots(&mut self.key, self.slots, waker, wakes))?;
            Poll::Ready(Ok(use_slots(state, wakes)))
        })
    }

    #[cold]
    fn cancel(&self, id: Id) {
        self.shared
            .state
            .with(|state, wakes| state.cancel_slot_wait(id, self.slots, wakes));
    }
}

impl<T> Drop for SlotWait<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if let Some(id) = self.key {
            self.cancel(id);
        }
    }
}

/// Waits for a slot with a value in hand. The value stays here until the poll that completes,
/// so a send that is cancelled has sent nothing.
pub(crate) struct SendWait<'a, T> {
    slot: SlotWait<'a, T>,
    value: Option<T>,
}

impl<'a, T> SendWait<'a, T> {
    #[inline]
    pub(crate) fn new(shared: &'a Shared<T>, value: T) -> Self {
        Self {
            slot: SlotWait::new(shared, 1),
            value: Some(value),
        }
    }

    #[inline]
    pub(crate) fn poll(
        &mut self,
        waker: &Waker,
        fill_slot: impl Fill<T>,
    ) -> Poll<Result<Id, SendError<T>>> {
        // Checked before a slot is taken, which the panic would leak.
        assert!(self.value.is_some(), "a send was polled after it finished");
        let mut value = || self.value.take().expect("checked above");
        let sent = self
            .slot
            .poll(waker, |state, wakes| fill_slot(state, value(), wakes));
        sent.map_err(|SendError(())| SendError(value()))
    }

    pub(crate) fn into_unsent(self) -> Option<T> {
        self.value
    }
}

/// Waits in line for a value.
pub(crate) struct ValueWait<'a, T> {
    shared: &'a Shared<T>,
    key: Option<Id>,
}

impl<'a, T> ValueWait<'a, T> {
    #[inline]
    pub(crate) fn new(shared: &'a Shared<T>) -> Self {
        Self { shared, key: None }
    }

    #[inline]
    pub(crate) fn poll<R>(
        &mut self,
        waker: &Waker,
        take: impl FnOnce(&mut State<T>, &mut Wakes) -> Option<R>,
    ) -> Poll<Option<R>> {
        let key = &mut self.key;
        self.shared
            .state
            .with(|state, wakes| state.poll_as_taker(key, waker, wakes, take))
    }

    #[cold]
    fn cancel(&mut self) {
        let key = &mut self.key;
        self.shared
            .state
            .with(|state, wakes| state.cancel_taker(key, wakes));
    }
}

impl<T> Drop for ValueWait<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if self.key.is_some() {
            self.cancel();
        }
    }
}

/// Waits for the queue to close.
pub(crate) struct CloseWait<'a, T> {
    shared: &'a Shared<T>,
    watch: Watch,
}

impl<'a, T> CloseWait<'a, T> {
    pub(crate) fn new(shared: &'a Shared<T>) -> Self {
        Self {
            shared,
            watch: Watch::default(),
        }
    }

    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        self.shared.state.with(|state, wakes| {
            if state.is_closed() {
                return Poll::Ready(());
            }
            state.watch_for_end(&mut self.watch, waker, wakes);
            Poll::Pending
        })
    }
}

impl<T> Drop for CloseWait<'_, T> {
    fn drop(&mut self) {
        self.shared.unwatch(&mut self.watch);
    }
}
