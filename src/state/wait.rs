//! The future of a wait, and what can be added to it: a time to hold, and work to run.

use std::fmt;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
#[cfg(feature = "tokio")]
use std::time::Duration;

use super::levels::Spell;
use super::shared::{Answer, Shared, Waiter};
use super::{Active, Unreachable, WhileActiveError};
use crate::sync::budget;

/// The future of [`all_active`](super::EventState::all_active) and
/// [`at_least`](super::EventState::at_least). It borrows nothing, and keeps the state subscribed.
#[must_use = "futures do nothing unless they are awaited"]
pub struct WaitActive {
    waiter: Waiter,
    #[cfg(feature = "tokio")]
    hold: Duration,
    /// The spell that is being timed, and when it will have lasted long enough.
    #[cfg(feature = "tokio")]
    trial: Option<(Arc<Spell>, Pin<Box<tokio::time::Sleep>>)>,
}

impl WaitActive {
    pub(super) fn new(shared: Arc<Shared>, needed: usize) -> Self {
        Self {
            waiter: Waiter::new(shared, needed),
            #[cfg(feature = "tokio")]
            hold: Duration::ZERO,
            #[cfg(feature = "tokio")]
            trial: None,
        }
    }

    /// Makes this wait end only once its conditions have been active for `duration` on end.
    ///
    /// See [`EventState::stable_for`](super::EventState::stable_for), which this extends to quorums.
    #[cfg(feature = "tokio")]
    pub fn stable_for(mut self, duration: Duration) -> Self {
        self.hold = duration;
        self.trial = None;
        self
    }

    /// Runs `work` once this wait has ended, and drops it on a loss.
    ///
    /// See [`EventState::while_active`](super::EventState::while_active), which this extends to
    /// quorums and stable waits.
    pub async fn while_active<F: IntoFuture>(
        mut self,
        work: F,
    ) -> Result<F::Output, WhileActiveError> {
        let active = (&mut self).await.map_err(WhileActiveError::Unreachable)?;
        let mut work = pin!(work.into_future());
        poll_fn(
            |cx| match self.waiter.ask(cx, |board| board.lost(&active.spell)) {
                Answer::Verdict(lost) => Poll::Ready(Err(WhileActiveError::Lost(lost))),
                Answer::NotYet => work.as_mut().poll(cx).map(Ok),
                Answer::Unsettled => Poll::Pending,
            },
        )
        .await
    }

    fn poll_reached(&mut self, cx: &mut Context<'_>) -> Poll<Result<Arc<Spell>, Unreachable>> {
        let needed = self.waiter.level;
        budget::poll(cx, |cx| {
            let answer = self.waiter.ask(cx, |board| board.reached(needed));
            answer.into_poll()
        })
    }

    #[cfg(feature = "tokio")]
    fn poll_held(&mut self, cx: &mut Context<'_>) -> Poll<Result<Arc<Spell>, Unreachable>> {
        if self.hold.is_zero() {
            return self.poll_reached(cx);
        }
        loop {
            let Some((spell, timer)) = &mut self.trial else {
                let spell = ready!(self.poll_reached(cx))?;
                self.trial = Some((spell, Box::pin(tokio::time::sleep(self.hold))));
                continue;
            };
            // The timer first, so that the spell is seen to last at or after its deadline.
            let long_enough = timer.as_mut().poll(cx).is_ready();
            match self.waiter.ask(cx, |_| spell.ended_by()) {
                Answer::Verdict(_) => self.trial = None,
                Answer::NotYet if long_enough => {
                    self.waiter.leave();
                    return Poll::Ready(Ok(spell.clone()));
                }
                Answer::NotYet | Answer::Unsettled => return Poll::Pending,
            }
        }
    }
}

impl Future for WaitActive {
    type Output = Result<Active, Unreachable>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        #[cfg(feature = "tokio")]
        let spell = ready!(self.poll_held(cx))?;
        #[cfg(not(feature = "tokio"))]
        let spell = ready!(self.poll_reached(cx))?;
        Poll::Ready(Ok(Active {
            shared: self.waiter.shared.clone(),
            level: self.waiter.level,
            spell,
        }))
    }
}

impl fmt::Debug for WaitActive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WaitActive")
            .field("at_least", &self.waiter.level)
            .finish_non_exhaustive()
    }
}
