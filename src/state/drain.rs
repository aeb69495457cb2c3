//! Reading the feeds that have news, outside the lock, for as long as a turn lasts.

use super::board::{Board, Next};
use super::feed::Feed;
use super::table::Number;
use super::turn::Turn;
use crate::sync::Mutex;

/// The right to read feeds. Dropping it ends the drain, so a panic leaves nobody waiting for that.
pub(super) struct Drain<'a> {
    board: &'a Mutex<Board>,
    in_hand: Option<Number>,
    watches: usize,
}

impl<'a> Drain<'a> {
    /// `locked` is what `board` holds. It must need a drainer, and be unlocked before this is dropped.
    pub(super) fn start(board: &'a Mutex<Board>, locked: &mut Board) -> Self {
        locked.feeds.start_drain();
        Self {
            board,
            in_hand: None,
            watches: locked.feeds.watches(),
        }
    }

    pub(super) fn run(mut self, turn: &mut Turn) {
        while turn.lasts() {
            let Some((number, feed)) = self.board.lock().feeds.take_unread() else {
                break;
            };
            self.read(number, feed, turn);
        }
        // A look at every watch may follow, and send the caller back here.
        turn.count_look_at(self.watches);
    }

    fn read(&mut self, number: Number, feed: Feed, turn: &mut Turn) {
        self.in_hand = Some(number);
        let mut next = Next::ReadOn(feed);
        while let Next::ReadOn(mut feed) = next {
            let reading = feed.read(turn);
            next = self.board.with(|board, wakes| {
                let next = board.record((number, feed), reading, turn.lasts(), wakes);
                self.in_hand = matches!(next, Next::ReadOn(_)).then_some(number);
                next
            });
        }
        if let Next::Drop(feed) = next {
            drop(feed);
        }
    }
}

impl Drop for Drain<'_> {
    fn drop(&mut self) {
        self.board.with(|board, wakes| {
            if let Some(number) = self.in_hand {
                board.record_panic(number, wakes);
            }
            board.feeds.end_drain(wakes);
        });
    }
}
