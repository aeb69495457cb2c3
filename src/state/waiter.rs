//! How a state is asked by a task, which can wait.

use std::sync::Arc;
use std::task::{Context, Poll, ready};

use super::board::{Board, Seat};
use super::drain::Drain;
use super::error::{Lost, Unreachable};
use super::levels::{Goal, Spell};
use super::shared::Shared;
use super::turn::Turn;
use crate::sync::{Wakes, budget};

/// A task's wait on one goal. Dropped, it leaves nothing behind.
pub(super) struct Waiter {
    pub(super) shared: Arc<Shared>,
    pub(super) goal: Goal,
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

/// What the caller does with [`Answer::NotYet`].
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfNotYet {
    /// A watch that has yet to wake us will, so there is no need to look at each.
    Sleep,
    Act,
}

impl Waiter {
    pub(super) fn new(shared: Arc<Shared>, goal: Goal) -> Self {
        let seat = Seat::default();
        Self { shared, goal, seat }
    }

    pub(super) fn ask_reached(
        &mut self,
        cx: &Context<'_>,
        if_not_yet: IfNotYet,
    ) -> Answer<Result<Arc<Spell>, Unreachable>> {
        let goal = self.goal;
        self.ask(cx, if_not_yet, |board, wakes| board.reached(goal, wakes))
    }

    pub(super) fn ask_lost(
        &mut self,
        cx: &Context<'_>,
        spell: &Spell,
        if_not_yet: IfNotYet,
    ) -> Answer<Lost> {
        self.ask(cx, if_not_yet, |_, _| spell.lost())
    }

    /// Goes by `if_not_yet` until the spell has been seen to last, and sleeps from then on.
    pub(super) fn poll_lost(
        &mut self,
        cx: &mut Context<'_>,
        spell: &Spell,
        if_not_yet: &mut IfNotYet,
    ) -> Poll<Lost> {
        let answer = self.ask_lost(cx, spell, *if_not_yet);
        if matches!(answer, Answer::NotYet) {
            *if_not_yet = IfNotYet::Sleep;
        }
        let lost = ready!(answer.into_poll());
        budget::poll_urgent(cx).map(|()| lost)
    }

    /// Drains for a turn if need be, then judges and joins the lists under one lock.
    fn ask<T>(
        &mut self,
        cx: &Context<'_>,
        if_not_yet: IfNotYet,
        judge: impl Fn(&mut Board, &mut Wakes) -> Option<T>,
    ) -> Answer<T> {
        let (lock, seat, goal) = (&*self.shared.board, &mut self.seat, self.goal);
        let mut turn = Turn::of_task();
        loop {
            let mut drain = None;
            let answer = lock.with(|board, wakes| {
                let must_drain = |board: &Board| board.feeds.needs_drainer() && turn.lasts();
                if !must_drain(board) {
                    if let Some(verdict) = judge(board, wakes) {
                        board.leave(seat, goal, wakes);
                        return Answer::Verdict(verdict);
                    }
                    if if_not_yet == IfNotYet::Act {
                        board.feeds.confirm(wakes);
                    }
                }
                if board.feeds.is_settled() {
                    board.sit(seat, goal, cx.waker(), wakes);
                    return Answer::NotYet;
                }
                if must_drain(board) {
                    // Or the drain would wake the very task that runs it.
                    board.leave(seat, goal, wakes);
                    drain = Some(Drain::start(lock, board));
                } else if board.feeds.needs_drainer() {
                    wakes.wake(cx.waker().clone());
                } else {
                    board.sit(seat, goal, cx.waker(), wakes);
                    board.feeds.wait_for_drain();
                }
                Answer::Unsettled
            });
            match drain {
                Some(drain) => drain.run(&mut turn),
                None => return answer,
            }
        }
    }

    pub(super) fn leave(&mut self) {
        if self.seat.is_taken() {
            self.shared
                .board
                .with(|board, wakes| board.leave(&mut self.seat, self.goal, wakes));
        }
    }

    /// How many conditions must be active, as things stand.
    pub(super) fn needed(&self) -> usize {
        self.shared.board.lock().needed(self.goal)
    }
}

impl Drop for Waiter {
    fn drop(&mut self) {
        self.leave();
    }
}
