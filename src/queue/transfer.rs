//! A send that lasts until its value is taken.

use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::{fmt, mem};

use futures_core::FusedFuture;

use super::error::{Empty, TransferError};
use super::inner::{End, Rules, SendWait, Shared};
use crate::collections::Id;
use crate::sync::budget;

/// The future of [`Sender::transfer`](super::Sender::transfer). Dropping it revokes the value.
#[must_use = "a transfer sends nothing until it is polled"]
pub struct Transfer<'a, T> {
    shared: &'a Shared<T>,
    wait: SendWait<'a, T>,
    /// Changes under the lock, so that it still agrees with the queue after a waker's panic.
    stage: Stage,
    /// Here before it is sent, and after it is revoked.
    value: Option<T>,
}

#[derive(Clone, Copy)]
enum Stage {
    Unsent,
    Sent(Id),
    Finished,
}

impl<'a, T> Transfer<'a, T> {
    pub(super) fn new(shared: &'a Shared<T>, rules: Option<&'a Rules<T>>, value: T) -> Self {
        Self {
            shared,
            wait: SendWait::new(shared, rules),
            stage: Stage::Unsent,
            value: Some(value),
        }
    }

    /// Gives up and takes the value back, whether it has been sent yet or not.
    ///
    /// # Errors
    ///
    /// [`Empty`] if a consumer took the value, another revoke or an eviction removed it, or the
    /// future has already handed it back in an error.
    pub fn revoke(mut self) -> Result<T, Empty> {
        match self.withdraw() {
            Some(handed_back) => Ok(*handed_back),
            None => self.value.take().ok_or(Empty),
        }
    }

    /// Returns the value if the queue had handed it back already.
    fn withdraw(&mut self) -> Option<Box<T>> {
        let Stage::Sent(id) = mem::replace(&mut self.stage, Stage::Finished) else {
            return None;
        };
        self.shared
            .with(|state, wakes| state.revoke_transfer(id, &mut self.value, wakes))
    }

    /// An error of `None` means that the value was never sent.
    fn poll_stage(&mut self, waker: &Waker) -> Poll<Result<(), Option<TransferError<Box<T>>>>> {
        match self.stage {
            Stage::Unsent => {
                let sent = (self.wait).poll_then(&mut self.value, End::Back, waker, |state, id| {
                    state.follow_transfer(id, waker.clone());
                    self.stage = Stage::Sent(id);
                });
                ready!(sent).map_err(|_closed| None)?;
                Poll::Pending
            }
            Stage::Sent(id) => self.shared.with(|state, wakes| {
                let outcome = ready!(state.poll_transfer(id, waker, wakes));
                self.stage = Stage::Finished;
                Poll::Ready(outcome.map_err(Some))
            }),
            Stage::Finished => panic!("a transfer was polled after it finished"),
        }
    }

    fn failure(&mut self, error: Option<TransferError<Box<T>>>) -> TransferError<T> {
        match error {
            Some(error) => error.unboxed(),
            None => TransferError::Closed(self.value.take().expect("it was not sent")),
        }
    }
}

impl<T> Future for Transfer<'_, T> {
    type Output = Result<(), TransferError<T>>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let outcome = ready!(budget::poll(cx, |cx| self.poll_stage(cx.waker())));
        self.stage = Stage::Finished;
        Poll::Ready(outcome.map_err(|error| self.failure(error)))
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
