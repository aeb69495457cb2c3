//! Who waits for values, and when they are woken.

use std::task::{Poll, Waker};

use super::{State, Watch};
use crate::collections::Id;
use crate::sync::Wakes;

/// Joining and leaving the lists. A poll is ready once `is_served`, or once the queue has ended.
impl<T> State<T> {
    /// For a future.
    #[inline]
    pub(crate) fn poll_as_taker(
        &mut self,
        key: &mut Option<Id>,
        is_served: bool,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<()> {
        if is_served || self.has_ended() {
            self.takers.leave(key, wakes);
            return Poll::Ready(());
        }
        self.takers.register(key, waker, wakes);
        Poll::Pending
    }

    pub(crate) fn cancel_taker(&mut self, key: &mut Option<Id>, wakes: &mut Wakes) {
        // The value that it was woken for would otherwise wait beside sleeping consumers.
        if self.takers.leave(key, wakes) && self.store.ready_len() > 0 {
            self.takers.wake_one(wakes);
        }
    }

    /// For a stream.
    #[inline]
    pub(crate) fn poll_as_watcher(
        &mut self,
        watch: &mut Watch,
        is_served: bool,
        waker: &Waker,
        wakes: &mut Wakes,
    ) -> Poll<()> {
        if is_served || self.has_ended() {
            self.unwatch(watch, wakes);
            return Poll::Ready(());
        }
        self.watch_for_values(watch, waker, wakes);
        Poll::Pending
    }

    /// Asks to be woken when the supply may have got better, or become `Never`.
    pub(crate) fn watch_for_values(&mut self, watch: &mut Watch, waker: &Waker, wakes: &mut Wakes) {
        let mut key = watch.on_change.take();
        self.unwatch(watch, wakes);
        self.watchers.register(&mut key, waker, wakes);
        watch.on_change = key;
    }

    /// Asks to be woken when the supply may have become `Never`.
    pub(crate) fn watch_for_end(&mut self, watch: &mut Watch, waker: &Waker, wakes: &mut Wakes) {
        if self.is_closed() {
            return self.watch_for_values(watch, waker, wakes);
        }
        let mut key = watch.on_close.take();
        self.unwatch(watch, wakes);
        let close_watchers = self.close_watchers.get_or_insert_default();
        close_watchers.register(&mut key, waker, wakes);
        watch.on_close = key;
    }

    /// Asks to be woken when the first `share` ready values change, or the queue becomes final.
    pub(crate) fn watch_row(
        &mut self,
        watch: &mut Watch,
        share: usize,
        waker: &Waker,
        wakes: &mut Wakes,
    ) {
        let mut key = watch.on_row.take();
        self.unwatch(watch, wakes);
        let row = (&self.store, share, self.is_final());
        let lookouts = self.lookouts.get_or_insert_default();
        lookouts.watch_row(&mut key, row, waker, wakes);
        watch.on_row = key;
        self.needs_review = true;
    }

    #[inline]
    pub(crate) fn unwatch(&mut self, watch: &mut Watch, wakes: &mut Wakes) {
        if watch.is_set() {
            self.leave_lists(watch, wakes);
        }
    }

    fn leave_lists(&mut self, watch: &mut Watch, wakes: &mut Wakes) {
        self.watchers.leave(&mut watch.on_change, wakes);
        if let Some(close_watchers) = &mut self.close_watchers {
            close_watchers.leave(&mut watch.on_close, wakes);
        }
        if let Some(lookouts) = &mut self.lookouts {
            lookouts.rows.leave(&mut watch.on_row, wakes);
        }
    }
}

/// Announcing.
impl<T> State<T> {
    #[inline(always)]
    pub(super) fn announce_value(&mut self, wakes: &mut Wakes) {
        if !self.watchers.is_empty() {
            self.wake_rivals(wakes);
        } else if !self.takers.is_empty() {
            self.takers.wake_one(wakes);
        }
    }

    /// Whoever runs first gets the value. That is the first to be woken on some executors and the
    /// last on others, so the oldest future and the oldest stream change ends each time.
    fn wake_rivals(&mut self, wakes: &mut Wakes) {
        let (mut first, mut last) = (self.watchers.pop(), self.takers.pop());
        if self.takers_go_first {
            (first, last) = (last, first);
        }
        if last.is_some() && first.is_some() || !self.watchers.is_empty() {
            self.takers_go_first ^= true;
        }
        first.into_iter().for_each(|waker| wakes.wake(waker));
        self.watchers.wake_all(wakes);
        last.into_iter().for_each(|waker| wakes.wake(waker));
    }

    #[inline(always)]
    pub(super) fn free(&mut self, weight: usize, wakes: &mut Wakes) {
        if self.is_closed() {
            self.announce_dwindling(wakes);
        } else {
            self.room.release(weight, wakes);
        }
    }

    /// A zip that needs two values from this queue ends before the queue does.
    #[cold]
    pub(super) fn announce_dwindling(&mut self, wakes: &mut Wakes) {
        self.watchers.wake_all(wakes);
        if self.has_ended() {
            self.takers.wake_all(wakes);
            self.wake_timer(wakes);
        }
    }

    pub(super) fn wake_timer(&mut self, wakes: &mut Wakes) {
        if let Some(schedule) = self.store.schedule_mut() {
            schedule.lists.timetable.wake_timer(wakes);
        }
    }
}
