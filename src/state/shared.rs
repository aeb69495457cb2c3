//! What the handles of one state share, and the two ways to ask it: as a task, or at once.

use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::board::{Board, Seat};
use super::condition::{Condition, Subscription};
use super::feed::Feeds;
use super::thread;
use crate::sync::Mutex;

/// A call that cannot yield gives up on an endless feed after this many drains.
const DRAINS_PER_CALL: usize = 1024;
/// And after this long on a feed that is stuck in another thread's poll.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct Shared {
    pub(super) board: Arc<Mutex<Board>>,
    pub(super) conditions: usize,
    feeds: Feeds,
    /// Only ever dropped. The lock makes them `Sync`.
    _subscriptions: Mutex<Vec<Subscription>>,
}

impl Shared {
    pub(super) fn subscribe(mut conditions: Vec<Condition<'_>>) -> Self {
        let flags = conditions.iter().map(Condition::flag).collect();
        let names = conditions.iter_mut().map(Condition::take_name).collect();
        let board = Arc::new(Mutex::new(Board::new(flags, names)));
        let mut subscriptions = Vec::new();
        // All `off`s go first. Otherwise an `on` could be heard and the `off` after it missed, and
        // an event that turns one condition on and another off could leave both on for an instant.
        for activates in [false, true] {
            for (position, condition) in conditions.iter_mut().enumerate() {
                subscriptions.extend(condition.subscribe(activates, &board, position));
            }
        }
        let feeds: Vec<_> = (conditions.into_iter().enumerate())
            .map(|(position, condition)| condition.start(&board, position))
            .collect();
        Self {
            board,
            conditions: feeds.len(),
            feeds: Feeds::new(feeds),
            _subscriptions: Mutex::new(subscriptions),
        }
    }

    /// Drains the feeds, then asks. The board is unsettled only if a limit above was hit, or if a
    /// feed itself is the caller.
    pub(super) fn ask_now<R>(&self, ask: impl FnOnce(&Board) -> R) -> R {
        let mut drains = 0..DRAINS_PER_CALL;
        let mut first_held_up = None;
        loop {
            let mut board = self.board.lock();
            if board.needs_drainer() && drains.next().is_some() {
                board.start_drain();
                drop(board);
                self.feeds.drain(&self.board);
            } else if board.is_drained_by_another_thread()
                && first_held_up.get_or_insert_with(Instant::now).elapsed() < PATIENCE
            {
                // The other thread may hold the very reading that the caller has just sent.
                drop(board);
                thread::yield_now();
            } else {
                return ask(&board);
            }
        }
    }
}

/// A task's wait on one level. Dropped, it leaves nothing behind.
pub(super) struct Waiter {
    pub(super) shared: Arc<Shared>,
    pub(super) level: usize,
    seat: Seat,
}

/// Unless there is a verdict, the task will be woken when it is worth asking again.
pub(super) enum Answer<T> {
    Verdict(T),
    /// The board is up to date, and holds no verdict.
    NotYet,
    /// Feeds have news that is not on the board.
    Unsettled,
}

impl<T> Answer<T> {
    pub(super) fn into_poll(self) -> Poll<T> {
        match self {
            Self::Verdict(verdict) => Poll::Ready(verdict),
            Self::NotYet | Self::Unsettled => Poll::Pending,
        }
    }
}

impl Waiter {
    pub(super) fn new(shared: Arc<Shared>, level: usize) -> Self {
        let seat = Seat::default();
        Self {
            shared,
            level,
            seat,
        }
    }

    /// Drains one batch if need be, then judges and joins the lists under one lock.
    pub(super) fn ask<T>(
        &mut self,
        cx: &Context<'_>,
        mut judge: impl FnMut(&mut Board) -> Option<T>,
    ) -> Answer<T> {
        let mut may_drain = true;
        loop {
            let answer = self.shared.board.with(|board, wakes| {
                if may_drain && board.needs_drainer() {
                    // Or the drain would wake the very task that runs it.
                    board.leave(&mut self.seat, self.level, wakes);
                    board.start_drain();
                    return None;
                }
                if let Some(verdict) = judge(board) {
                    board.leave(&mut self.seat, self.level, wakes);
                    return Some(Answer::Verdict(verdict));
                }
                if board.needs_drainer() {
                    wakes.wake(cx.waker().clone());
                } else {
                    board.sit(&mut self.seat, self.level, cx.waker(), wakes);
                }
                Some(match board.is_settled() {
                    true => Answer::NotYet,
                    false => Answer::Unsettled,
                })
            });
            if let Some(answer) = answer {
                return answer;
            }
            self.shared.feeds.drain(&self.shared.board);
            may_drain = false;
        }
    }

    pub(super) fn leave(&mut self) {
        if self.seat.is_taken() {
            self.shared
                .board
                .with(|board, wakes| board.leave(&mut self.seat, self.level, wakes));
        }
    }
}

impl Drop for Waiter {
    fn drop(&mut self) {
        self.leave();
    }
}
