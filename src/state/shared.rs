//! What the handles of one state share, and how it is asked by a caller that does not wait.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::attach::{Attachment, Subscription};
use super::board::{Board, Membership};
use super::condition::Condition;
use super::drain::Drain;
use super::feeds::thread;
use super::turn::Turn;
use crate::sync::{Mutex, Wakes};

/// A call that cannot yield gives up after this long on a feed that is stuck in another thread.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct Shared {
    pub(super) board: Arc<Mutex<Board>>,
    /// Those that have gone included. With none, a spell alone tells the truth, and takes no lock.
    feeds_enrolled: AtomicUsize,
    /// Only ever dropped. The lock makes them `Sync`. A roster's belong to its members.
    subscriptions: Mutex<Vec<Subscription>>,
}

impl Shared {
    pub(super) fn new(membership: Membership) -> Self {
        Self {
            board: Arc::new(Mutex::new(Board::new(membership))),
            feeds_enrolled: AtomicUsize::new(0),
            subscriptions: Mutex::new(Vec::new()),
        }
    }

    pub(super) fn fixed<'a>(conditions: impl IntoIterator<Item = Condition<'a>>) -> Self {
        let shared = Self::new(Membership::Fixed);
        let mut all: Vec<_> = conditions.into_iter().map(|c| shared.enrol(c)).collect();
        let mut subscriptions = Vec::new();
        // All `off`s go first. Otherwise an `on` could be heard and the `off` after it missed, and
        // an event that turns one condition on and another off could leave both on for an instant.
        for activates in [false, true] {
            for attachment in &mut all {
                attachment.subscribe(activates, &mut subscriptions);
            }
        }
        for attachment in all {
            let number = attachment.number;
            attachment.start(&mut subscriptions);
            shared.board.with(|board, wakes| board.join(number, wakes));
        }
        *shared.subscriptions.lock() = subscriptions;
        shared
    }

    pub(super) fn enrol<'a>(&self, condition: Condition<'a>) -> Attachment<'a, '_> {
        if condition.has_feed() {
            self.feeds_enrolled.fetch_add(1, Relaxed);
        }
        Attachment::enrol(condition, &self.board)
    }

    pub(super) fn feeds_enrolled(&self) -> usize {
        self.feeds_enrolled.load(Relaxed)
    }

    /// Asks a board that has been [confirmed](super::feeds::Feeds::confirm), if it is settled.
    pub(super) fn ask_now<R>(&self, turn: Turn, ask: impl FnOnce(&Board) -> R) -> R {
        self.catch_up(turn, |_| true, |board, _| ask(board))
    }

    /// Drains the feeds, then acts. The board is unsettled only if the turn or the patience ran
    /// out, or if a feed itself is the caller.
    pub(super) fn catch_up<R>(
        &self,
        mut turn: Turn,
        needs_confirming: impl Fn(&Board) -> bool,
        act: impl FnOnce(&mut Board, &mut Wakes) -> R,
    ) -> R {
        let mut first_held_up = None;
        loop {
            // In this order, so that unwinding unlocks first, and ends the drain last.
            let drain;
            let mut wakes = Wakes::default();
            let mut board = self.board.lock();
            if needs_confirming(&board) {
                board.feeds.confirm(&mut wakes);
            }
            if board.feeds.needs_drainer() && turn.lasts() {
                drain = Drain::start(&self.board, &mut board);
                drop(board);
                drop(wakes);
                drain.run(&mut turn);
            } else if board.feeds.is_drained_by_another_thread()
                && !turn.can_yield()
                && first_held_up.get_or_insert_with(Instant::now).elapsed() < PATIENCE
            {
                // The other thread may hold the very reading that the caller has just sent.
                drop(board);
                thread::yield_now();
            } else {
                return act(&mut board, &mut wakes);
            }
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        let feeds = mem::take(&mut self.board.lock().feeds);
        drop(feeds);
    }
}
