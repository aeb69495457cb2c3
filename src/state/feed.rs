//! Feeds: the streams and watches behind conditions, and how they are drained.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use futures_core::Stream;

use super::board::Board;
use crate::sync::Mutex;

/// One drain polls feeds this many times at most.
const POLLS_PER_DRAIN: usize = 1024;

pub(super) type Readings = Pin<Box<dyn Stream<Item = bool> + Send>>;

pub(super) struct Feed {
    readings: Readings,
    /// The feed's own, so that it outlasts every waiter and tells which feed has news.
    waker: Waker,
}

impl Feed {
    pub(super) fn new(readings: Readings, board: &Arc<Mutex<Board>>, condition: usize) -> Self {
        let board = board.clone();
        let waker = Arc::new(MarkUnread { board, condition }).into();
        Self { readings, waker }
    }

    fn poll(&mut self) -> Poll<Option<bool>> {
        let next = std::future::poll_fn(|cx| self.readings.as_mut().poll_next(cx));
        // A source that is out of budget answers `Pending`, which would pass for "no more news".
        #[cfg(feature = "tokio")]
        let next = tokio::task::coop::unconstrained(next);
        std::pin::pin!(next).poll(&mut Context::from_waker(&self.waker))
    }
}

struct MarkUnread {
    board: Arc<Mutex<Board>>,
    condition: usize,
}

impl Wake for MarkUnread {
    fn wake(self: Arc<Self>) {
        self.board
            .with(|board, wakes| board.mark_unread(self.condition, wakes));
    }
}

/// Indexed by condition. A feed is taken out to be polled, and one that has ended is not put back.
pub(super) struct Feeds(Mutex<Vec<Option<Feed>>>);

impl Feeds {
    pub(super) fn new(feeds: Vec<Option<Feed>>) -> Self {
        Self(Mutex::new(feeds))
    }

    /// Reads a bounded batch. The caller has called [`Board::start_drain`], and this ends it.
    pub(super) fn drain(&self, board: &Mutex<Board>) {
        let mut drain = Drain {
            board,
            polls_left: POLLS_PER_DRAIN,
            reading: None,
        };
        while drain.polls_left > 0 {
            let Some(condition) = board.lock().next_unread() else {
                break;
            };
            let feed = self.0.lock()[condition].take();
            if let Some(feed) = feed.and_then(|feed| drain.read(condition, feed)) {
                self.0.lock()[condition] = Some(feed);
            }
        }
    }
}

/// Ends the drain when dropped, so that a feed that panics leaves nobody waiting for it.
struct Drain<'a> {
    board: &'a Mutex<Board>,
    polls_left: usize,
    reading: Option<usize>,
}

impl Drain<'_> {
    /// Gives the feed back unless its condition is inactive for good.
    fn read(&mut self, condition: usize, mut feed: Feed) -> Option<Feed> {
        while self.polls_left > 0 {
            self.polls_left -= 1;
            self.reading = Some(condition);
            let reading = feed.poll();
            self.reading = None;
            let Poll::Ready(reading) = reading else {
                return Some(feed);
            };
            let keep = self
                .board
                .with(|board, wakes| board.record(condition, reading, wakes));
            if !keep {
                return None;
            }
        }
        // To the back of the line, so that a flood hides no other feed's news.
        self.board
            .with(|board, wakes| board.mark_unread(condition, wakes));
        Some(feed)
    }
}

impl Drop for Drain<'_> {
    fn drop(&mut self) {
        self.board.with(|board, wakes| {
            if let Some(panicked) = self.reading {
                board.record(panicked, None, wakes);
            }
            board.end_drain(wakes);
        });
    }
}
