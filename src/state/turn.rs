//! How much reading one poll, or one call that cannot yield, may do.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll};

use crate::sync::budget;

const POLLS_OF_A_TASK: usize = 1 << 10;
const POLLS_OF_A_CALL: usize = 1 << 20;
/// About this many watches can be looked at in the time of one poll.
const LOOKS_PER_POLL: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Reader {
    /// tokio's budget bounds what a stream does inside one poll.
    Task,
    /// Something before it has spent the budget, and may do so every turn. It reads regardless,
    /// or it would never learn of a loss.
    TaskOutOfBudget,
    Call,
}

pub(super) struct Turn {
    reader: Reader,
    polls_left: usize,
    /// For this crate's own queues, which one poll of a filter could otherwise read without end.
    operations_left: usize,
}

impl Turn {
    pub(super) fn of_task() -> Self {
        match budget::is_spent() {
            false => Self::new(Reader::Task, POLLS_OF_A_TASK),
            true => Self::new(Reader::TaskOutOfBudget, POLLS_OF_A_TASK),
        }
    }

    pub(super) fn of_call() -> Self {
        Self::new(Reader::Call, POLLS_OF_A_CALL)
    }

    fn new(reader: Reader, polls: usize) -> Self {
        Self {
            reader,
            polls_left: polls,
            operations_left: 2 * polls,
        }
    }

    pub(super) fn can_yield(&self) -> bool {
        self.reader != Reader::Call
    }

    pub(super) fn lasts(&self) -> bool {
        self.polls_left > 0 && self.operations_left > 0
    }

    pub(super) fn count_poll(&mut self) {
        self.polls_left -= 1;
    }

    pub(super) fn count_look_at(&mut self, watches: usize) {
        self.polls_left = self.polls_left.saturating_sub(1 + watches / LOOKS_PER_POLL);
    }

    /// Polls a stream. `None` ends the turn, and means that the stream may have more to say: it
    /// is `Pending` for want of budget, which must not pass for "no news".
    ///
    /// `resting` is set from then until the waker of `cx` clears it, which is after the task has
    /// yielded. Meanwhile the task's other waits leave the stream alone.
    pub(super) fn poll_stream<R>(
        &mut self,
        cx: &mut Context<'_>,
        resting: &AtomicBool,
        poll: impl FnOnce(&mut Context<'_>) -> Poll<R>,
    ) -> Option<Poll<R>> {
        let ration = &mut self.operations_left;
        match self.reader {
            Reader::Task => {
                let outcome = budget::rationed(ration, || poll(cx));
                if outcome.is_ready() || !budget::is_spent() {
                    return Some(outcome);
                }
                resting.store(true, Relaxed);
                budget::wake_after_yield(cx);
            }
            Reader::TaskOutOfBudget if resting.load(Relaxed) => {}
            Reader::TaskOutOfBudget | Reader::Call => {
                return Some(budget::rationed(ration, || budget::exempt(cx, poll)));
            }
        }
        self.polls_left = 0;
        None
    }
}
