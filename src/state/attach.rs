//! How a condition is attached to a board and to its sources.

use std::sync::Arc;

use super::board::Board;
use super::condition::{Condition, Origin};
use super::feed::{Feed, Readable};
use super::status::Status;
use super::table::Number;
use crate::sync::Mutex;

/// Unsubscribes when dropped.
pub(super) type Subscription = Box<dyn Send>;

/// A condition that is being set up: its `off`s subscribe, then its `on`s, and then it starts.
pub(super) struct Attachment<'sources, 'board> {
    condition: Condition<'sources>,
    board: &'board Arc<Mutex<Board>>,
    pub(super) number: Number,
}

impl<'sources, 'board> Attachment<'sources, 'board> {
    pub(super) fn enrol(condition: Condition<'sources>, board: &'board Arc<Mutex<Board>>) -> Self {
        let status = Status::new(
            condition.name.as_deref().map(Arc::from),
            condition.ons.len() + usize::from(condition.origin.is_some()),
            condition.offs.len(),
            condition.latches,
        );
        let number = board.lock().enrol(status);
        Self {
            condition,
            board,
            number,
        }
    }

    pub(super) fn subscribe(&mut self, activates: bool, subscriptions: &mut Vec<Subscription>) {
        let sources = match activates {
            true => &mut self.condition.ons,
            false => &mut self.condition.offs,
        };
        for subscribe in sources.drain(..) {
            let listener = Listener {
                board: self.board.clone(),
                number: self.number,
                activates,
            };
            subscriptions.push(subscribe(Box::new(move || listener.hear())));
        }
    }

    pub(super) fn start(self, subscriptions: &mut Vec<Subscription>) {
        let (board, number, origin) = (self.board, self.number, self.condition.origin);
        if let Some(is_active) = self.condition.initially {
            update(board, number, Status::start_initially);
            let active = is_active();
            // These know their status from the start, and a guess must not set a latch.
            if !matches!(
                origin,
                Some(Origin::Flag(_) | Origin::Feed(Readable::Watch(_)))
            ) {
                update(board, number, |status| status.finish_initially(active));
            }
        }
        update(board, number, Status::lose_way_on);
        match origin {
            Some(Origin::Flag(flag)) => subscriptions.push(Box::new(flag.subscribe(board, number))),
            Some(Origin::Feed(source)) => {
                let marked = board.clone();
                let feed = Feed::new(source, move || {
                    marked.with(|board, wakes| board.feeds.mark_unread(number, wakes));
                });
                board.with(|board, wakes| board.add_feed(number, feed, wakes));
            }
            None => {}
        }
    }
}

fn update(board: &Mutex<Board>, number: Number, change: impl FnOnce(&mut Status)) {
    board.with(|board, wakes| board.update(number, wakes, change));
}

/// Owns the board alone, so calling or dropping it under a source's lock never unsubscribes.
struct Listener {
    board: Arc<Mutex<Board>>,
    number: Number,
    activates: bool,
}

impl Listener {
    fn hear(&self) {
        update(&self.board, self.number, |status| {
            status.set(self.activates)
        });
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        update(&self.board, self.number, |status| match self.activates {
            true => status.lose_way_on(),
            false => status.lose_off_listener(),
        });
    }
}
