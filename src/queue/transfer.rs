//! A send that lasts until its value is taken.

use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::{fmt, mem};

use futures_core::FusedFuture;

use super::error::{Empty, SendError, TransferError};
use super::inner::{SendWait, Shared};
use crate::collections::Id;
use crate::sync::budget;

/// The future of [`Sender::transfer`](super::Sender::transfer). Dropping it revokes the value.
#[must_use = "a transfer sends nothing until it is polled"]
pub struct Transfer<'a, T> {
    shared: &'a Shared<T>,
    stage: Stage<'a, T>,
}

enum Stage<'a, T> {
    Unsent(SendWait<'a, T>),
    Sent(Id),
    Finished,
}

impl<'a, T> Transfer<'a, T> {
    pub(super) fn new(shared: &'a Shared<T>, value: T) -> Self {
        Self {
            shared,
            stage: Stage::Unsent(SendWait::new(shared, value)),
        }
    }

    /// Gives up and takes the value back, whether it has been sent yet or not.
    ///
    /// # Errors
    ///
    /// [`Empty`] if a consumer took the value, a bulk revoke or an eviction removed it, or the
    /// future has already handed it back in an error.
    pub fn revoke(mut self) -> Result<T, Empty> {
        self.withdraw().ok_or(Empty)
    }

    fn withdraw(&mut self) -> Option<T> {
        match mem::replace(&mut self.stage, Stage::Finished) {
            Stage::Unsent(wait) => wait.into_unsent(),
            Stage::Sent(id) => self
                .shared
                .state
                .with(|state, wakes| state.revoke_transfer(id, wakes)),
            Stage::Finished => None,
        }
    }

    fn poll_stage(&mut self, waker: &Waker) -> Poll<Result<(), TransferError<T>>> {
        match &mut self.stage {
            Stage::Unsent(wait) => {
                let sent = wait.poll(waker, |state, value, wakes| {
                    state.start_transfer(value, waker.clone(), wakes)
                });
                let id = ready!(sent).map_err(|SendError(value)| TransferError::Closed(value))?;
                self.stage = Stage::Sent(id);
                Poll::Pending
            }
            Stage::Sent(id) => self
                .shared
                .state
                .with(|state, wakes| state.poll_transfer(*id, waker, wakes)),
            Stage::Finished => panic!("a transfer was polled after it finished"),
        }
    }
}

impl<T> Future for Transfer<'_, T> {
    type Output = Result<(), TransferError<T>>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let outcome = ready!(budget::poll(cx, |cx| self.poll_stage(cx.waker())));
        self.stage = Stage::Finished;
        Poll::Ready(outcome)
    }
}

impl<T> FusedFuture for Transfer<'_, T> {
    fn is_terminated(&self) -> bool {
        matches!(self.stage, Stage::Finished)
    }
}

// The value is moved but never pinned.
impl<T> Unpin for Transfer<'_, T> {}

impl<T> Drop for Transfer<'_, T> {
    fn drop(&mut self) {
        drop(self.withdraw());
    }
}

impl<T> fmt::Debug for Transfer<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transfer").finish_non_exhaustive()
    }
}
