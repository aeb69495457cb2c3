//! Makes loops that are always ready yield under tokio.

mod gate;
#[cfg(feature = "tokio")]
mod tally;
#[cfg(not(feature = "tokio"))]
mod unbudgeted;

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

pub(crate) use gate::Gate;
#[cfg(feature = "tokio")]
pub(crate) use tally::{exempt, gated, is_spent, poll_urgent, rationed, wake_after_yield};
#[cfg(not(feature = "tokio"))]
pub(crate) use unbudgeted::{exempt, gated, is_spent, poll_urgent, rationed, wake_after_yield};

/// A future that polls `operation` within the budget. Unlike `poll_fn`, it is inlined into the
/// task that awaits it.
#[inline]
pub(crate) fn future<R>(operation: impl FnMut(&Waker) -> Poll<R>) -> impl Future<Output = R> {
    Budgeted(operation)
}

struct Budgeted<F>(F);

// The closure is called but never pinned.
impl<F> Unpin for Budgeted<F> {}

impl<R, F: FnMut(&Waker) -> Poll<R>> Future for Budgeted<F> {
    type Output = R;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<R> {
        poll(cx, |cx| (self.0)(cx.waker()))
    }
}

/// Runs `operation` unless the task has used up its turn. The budget is asked first, so a task
/// that has to yield has taken nothing; only an operation that completes counts against it.
#[inline]
pub(crate) fn poll<R>(
    cx: &mut Context<'_>,
    operation: impl FnOnce(&mut Context<'_>) -> Poll<R>,
) -> Poll<R> {
    #[cfg(feature = "tokio")]
    std::task::ready!(tally::poll_proceed(cx));
    let outcome = operation(cx);
    #[cfg(feature = "tokio")]
    if outcome.is_ready() {
        tally::count();
    }
    outcome
}
