//! The feeds of one state: which have news, who reads them, and whether the board is up to date.
//!
//! They live under the board's lock. The one drainer takes a feed out to read it, and whatever
//! lets go of one hands it to the caller, to be dropped after unlocking.

use std::collections::VecDeque;
use std::mem;
#[cfg(not(revocable_loom))]
pub(super) use std::thread;

#[cfg(revocable_loom)]
pub(super) use loom::thread;

use super::feed::Feed;
use super::runtime::Runtime;
use super::table::{Number, Table};
use crate::sync::{WaitList, Wakes};

const RESTLESS_WATCHES: usize = 16;
const UNREAD_KEPT: usize = 128;

struct Entry {
    /// Gone while the drainer reads it.
    feed: Option<Feed>,
    /// It stands in [`Feeds::unread`].
    unread: bool,
}

impl Entry {
    fn has_changed(&self) -> bool {
        self.feed.as_ref().is_some_and(Feed::has_changed)
    }
}

#[derive(Default)]
pub(super) struct Feeds {
    streams: Table<Entry>,
    watches: Table<Entry>,
    /// Watches that have latched. They cost nothing, and a `send` fails without a receiver.
    retired: Table<Feed>,
    /// The watches that last spoiled a look.
    restless: VecDeque<Number>,
    /// Feeds that may have news, in the order in which they said so.
    unread: VecDeque<Number>,
    drainer: Option<thread::ThreadId>,
    /// Every waiter, if there can be feeds. All are woken to read them, since any single one might
    /// never be polled again. Empty whenever a feed is unread and nobody drains.
    pub(super) readers: WaitList,
    /// A waiter came during this drain, and left with no verdict.
    held_up: bool,
    /// For streams that know of none.
    pub(super) runtime: Runtime,
}

impl Feeds {
    pub(super) fn insert(&mut self, number: Number, feed: Feed, wakes: &mut Wakes) {
        let table = match feed.is_watch() {
            true => &mut self.watches,
            false => &mut self.streams,
        };
        let (feed, unread) = (Some(feed), false);
        table.insert(number, Entry { feed, unread });
        self.mark_unread(number, wakes);
    }

    #[must_use = "a feed must be dropped after unlocking"]
    pub(super) fn remove(&mut self, number: Number) -> Option<Feed> {
        let entry = self.streams.remove(number);
        match entry.or_else(|| self.watches.remove(number)) {
            Some(entry) => entry.feed,
            None => self.retired.remove(number),
        }
    }

    pub(super) fn watches(&self) -> usize {
        self.watches.len()
    }

    fn entry(&mut self, number: Number) -> Option<&mut Entry> {
        let stream = self.streams.get_mut(number);
        stream.or_else(|| self.watches.get_mut(number))
    }

    pub(super) fn mark_unread(&mut self, number: Number, wakes: &mut Wakes) {
        let entry = self.entry(number);
        if entry.is_none_or(|entry| mem::replace(&mut entry.unread, true)) {
            return;
        }
        self.unread.push_back(number);
        if self.drainer.is_none() {
            self.readers.wake_all(wakes);
        }
    }
}

/// Whether the board can be trusted.
impl Feeds {
    /// Every feed has been read to its end, and its waker has been silent since.
    pub(super) fn is_settled(&self) -> bool {
        self.unread.is_empty() && self.drainer.is_none()
    }

    /// Tells whether the board was true of every source at the instant at which it was locked.
    /// If not, it is left unsettled.
    ///
    /// A watch shows a new value before it wakes anybody, so silence proves nothing. But each was
    /// read before that instant, and if it is unchanged after it, it held the same value then.
    pub(super) fn confirm(&mut self, wakes: &mut Wakes) -> bool {
        if self.is_settled() && self.watches() > 0 {
            for number in self.changed_watches() {
                self.mark_unread(number, wakes);
                if !self.restless.contains(&number) {
                    self.restless.truncate(RESTLESS_WATCHES - 1);
                    self.restless.push_front(number);
                }
            }
        }
        self.is_settled()
    }

    /// Whether `number` has a watch, and that has changed since it was read.
    pub(super) fn has_changed(&self, number: Number) -> bool {
        self.watches.get(number).is_some_and(Entry::has_changed)
    }

    /// `false` proves that at most `count` watches have changed, without a look at that many.
    pub(super) fn may_have_more_changes_than(&self, count: usize) -> bool {
        let witnesses = self.watches().saturating_sub(count);
        (self.watches.iter().take(witnesses)).any(|(_, entry)| entry.has_changed())
    }

    /// The restless ones are looked at first and once, or a look that takes longer than their
    /// pauses would never succeed.
    fn changed_watches(&self) -> Vec<Number> {
        let restless = self.restless.iter().copied();
        let mut changed: Vec<_> = restless.filter(|&each| self.has_changed(each)).collect();
        if changed.is_empty() {
            let all = self.watches.iter().filter(|(_, entry)| entry.has_changed());
            let all = all.map(|(number, _)| number);
            changed.extend(all.filter(|number| !self.restless.contains(number)));
        }
        changed
    }
}

/// Draining.
impl Feeds {
    pub(super) fn needs_drainer(&self) -> bool {
        !self.unread.is_empty() && self.drainer.is_none()
    }

    pub(super) fn is_drained_by_another_thread(&self) -> bool {
        self.drainer.is_some_and(|id| id != thread::current().id())
    }

    pub(super) fn start_drain(&mut self) {
        self.drainer = Some(thread::current().id());
    }

    /// Has the end of the drain wake the readers.
    pub(super) fn wait_for_drain(&mut self) {
        self.held_up = true;
    }

    /// The mark comes off before the feed is read, so news that comes during the read sets it anew.
    pub(super) fn take_unread(&mut self) -> Option<(Number, Feed)> {
        loop {
            let number = self.unread.pop_front()?;
            let Some(entry) = self.entry(number) else {
                continue;
            };
            entry.unread = false;
            let mut feed = entry.feed.take().expect("there is one drainer");
            feed.fall_back_on(&self.runtime);
            return Some((number, feed));
        }
    }

    /// Its condition must still be there.
    pub(super) fn put_back(&mut self, number: Number, feed: Feed) {
        self.entry(number).expect("it was taken from here").feed = Some(feed);
    }

    /// For a feed that was taken, and has been removed since.
    pub(super) fn retire(&mut self, number: Number, feed: Feed) {
        self.retired.insert(number, feed);
    }

    pub(super) fn end_drain(&mut self, wakes: &mut Wakes) {
        self.drainer = None;
        if mem::take(&mut self.held_up) || self.needs_drainer() {
            self.readers.wake_all(wakes);
        }
        if self.unread.is_empty() {
            self.unread.shrink_to(UNREAD_KEPT);
        }
    }
}
