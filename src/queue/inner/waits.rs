//! The waits behind the queue's futures and blocking calls. Each gives up its place when dropped.

use std::mem::ManuallyDrop;
use std::task::{Poll, Waker, ready};

use super::policy::{End, Rules, Terms};
use super::shared::Shared;
use super::state::{State, Watch};
use crate::collections::Id;
use crate::queue::error::{SendError, TrySendError};
use crate::sync::Wakes;

/// Waits in line for permits.
pub(crate) struct SlotWait<'a, T> {
    shared: &'a Shared<T>,
    slots: usize,
    place: Option<Id>,
    /// The permits are counted, but the caller does not know yet. A waker may panic in between.
    has_permits: bool,
}

impl<'a, T> SlotWait<'a, T> {
    pub(crate) fn new(shared: &'a Shared<T>, slots: usize) -> Self {
        Self {
            shared,
            slots,
            place: None,
            has_permits: false,
        }
    }

    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<Result<(), SendError<()>>> {
        let reserved = self.shared.with(|state, wakes| {
            let reserved = state.poll_reserve(&mut self.place, self.slots, waker, wakes);
            self.has_permits = matches!(reserved, Poll::Ready(Ok(())));
            reserved
        });
        self.has_permits = false;
        reserved
    }

    pub(crate) fn try_once(mut self) -> Result<(), TrySendError<()>> {
        let reserved = self.shared.with(|state, _| {
            let reserved = state.try_reserve(self.slots);
            self.has_permits = reserved.is_ok();
            reserved
        });
        self.has_permits = false;
        reserved
    }
}

impl<T> Drop for SlotWait<'_, T> {
    fn drop(&mut self) {
        if let Some(place) = self.place {
            self.shared
                .with(|state, wakes| state.cancel_reserve(place, self.slots, wakes));
        } else if self.has_permits {
            self.shared
                .with(|state, wakes| state.return_permits(self.slots, wakes));
        }
    }
}

/// Waits for room on behalf of a value, which its owner keeps until the poll that completes. So a
/// send that is cancelled has sent nothing.
pub(crate) struct SendWait<'a, T> {
    shared: &'a Shared<T>,
    rules: Option<&'a Rules<T>>,
    place: Option<Id>,
    /// What the rules said, kept from the first poll if that had to wait. Dropped by hand, so that
    /// the drop of a send that never waited is inlined.
    terms: ManuallyDrop<Option<Box<Terms>>>,
}

impl<'a, T> SendWait<'a, T> {
    #[inline]
    pub(crate) fn new(shared: &'a Shared<T>, rules: Option<&'a Rules<T>>) -> Self {
        Self {
            shared,
            rules,
            place: None,
            terms: ManuallyDrop::new(None),
        }
    }

    /// An ordinary send.
    #[inline]
    pub(crate) fn poll(
        &mut self,
        value: &mut Option<T>,
        waker: &Waker,
    ) -> Poll<Result<Id, SendError<()>>> {
        if self.place.is_none() {
            if let Some(id) = self.shared.try_send_at_once(value) {
                return Poll::Ready(Ok(id));
            }
            self.shared.let_room_gather();
        }
        self.poll_through_state(value, waker)
    }

    /// An ordinary send that has tried the inbox. It may open that for the next.
    #[inline]
    pub(crate) fn poll_through_state(
        &mut self,
        value: &mut Option<T>,
        waker: &Waker,
    ) -> Poll<Result<Id, SendError<()>>> {
        match self.rules {
            None => self.poll_plain(value, waker),
            Some(_) => self.poll_then(value, End::Back, waker, |_, _| ()),
        }
    }

    /// Every send to a consumer that waits comes this way, so it is spared the terms.
    #[inline(never)]
    fn poll_plain(
        &mut self,
        value: &mut Option<T>,
        waker: &Waker,
    ) -> Poll<Result<Id, SendError<()>>> {
        self.shared.with(|state, wakes| {
            let id = ready!(state.poll_send_plain(&mut self.place, value, waker, wakes))?;
            self.shared.open_inbox(state);
            Poll::Ready(Ok(id))
        })
    }

    /// Once the value has entered, `then` runs under the same lock.
    #[inline(never)]
    pub(crate) fn poll_then(
        &mut self,
        value: &mut Option<T>,
        end: End,
        waker: &Waker,
        then: impl FnOnce(&mut State<T>, Id),
    ) -> Poll<Result<Id, SendError<()>>> {
        let unsent = value.as_ref().expect("a send was polled after it finished");
        let mut fresh = match *self.terms {
            Some(_) => None,
            None => Some(Rules::terms(self.rules, unsent)),
        };
        self.shared.with(|state, wakes| {
            let terms = fresh.as_mut().or(self.terms.as_deref_mut());
            let parcel = (value, terms.expect("one of the two is there"), end);
            let sent = state.poll_send(&mut self.place, parcel, waker, wakes);
            match sent {
                Poll::Ready(Ok(id)) => then(state, id),
                // Kept before anyone is woken, since after a waker's panic `cancel` needs them.
                Poll::Pending if self.rules.is_some() && fresh.is_some() => {
                    *self.terms = fresh.take().map(Box::new);
                }
                _ => {}
            }
            sent
        })
    }

    #[cold]
    fn give_up(&mut self) {
        let (kept, plain) = (self.terms.take(), Terms::PLAIN);
        if let Some(place) = self.place {
            let terms = kept.as_deref().unwrap_or(&plain);
            self.shared
                .with(|state, wakes| state.cancel_send(place, terms, wakes));
        }
    }
}

impl<T> Drop for SendWait<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if self.place.is_some() || self.terms.is_some() {
            self.give_up();
        }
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

    /// Ready once `take`, which wants `most` values at most, has been served, or the queue has ended.
    #[inline]
    pub(crate) fn poll(
        &mut self,
        most: usize,
        waker: &Waker,
        take: impl FnOnce(&mut State<T>, &mut Wakes) -> bool,
    ) -> Poll<()> {
        self.shared.with_front(most, |state, wakes| {
            let is_served = take(state, wakes);
            state.poll_as_taker(&mut self.key, is_served, waker, wakes)
        })
    }

    /// `None` means that the queue has ended.
    #[inline]
    pub(crate) fn poll_value(&mut self, waker: &Waker) -> Poll<Option<T>> {
        let mut value = None;
        ready!(self.poll(1, waker, |state, wakes| state.take(&mut value, wakes)));
        Poll::Ready(value)
    }

    /// 0 means that the queue has ended, or that `limit` is 0.
    pub(crate) fn poll_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
        waker: &Waker,
    ) -> Poll<usize> {
        let before = buffer.len();
        let take = |state: &mut State<T>, wakes: &mut Wakes| state.take_many(buffer, limit, wakes);
        ready!(self.poll(limit, waker, take));
        Poll::Ready(buffer.len() - before)
    }

    #[cold]
    fn cancel(&mut self) {
        self.shared
            .with(|state, wakes| state.cancel_taker(&mut self.key, wakes));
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
        self.shared.with(|state, wakes| {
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
