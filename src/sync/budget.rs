//! Makes loops that are always ready yield under tokio.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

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

#[cfg(feature = "tokio")]
mod tally {
    use std::cell::Cell;
    use std::task::{Context, Poll, ready};

    use tokio::task::coop;

    /// tokio gives a task 128 units a turn, so it yields after about 2,000 operations.
    const OPERATIONS_PER_UNIT: u32 = 16;

    thread_local! {
        static UNCHARGED: Cell<u32> = const { Cell::new(0) };
        /// A charge has been refused since the last one that was granted.
        static REFUSED: Cell<bool> = const { Cell::new(false) };
    }

    #[inline]
    pub(super) fn count() {
        UNCHARGED.set(UNCHARGED.get() + 1);
    }

    #[inline]
    pub(super) fn poll_proceed(cx: &mut Context<'_>) -> Poll<()> {
        if UNCHARGED.get() < OPERATIONS_PER_UNIT {
            Poll::Ready(())
        } else {
            charge(cx)
        }
    }

    /// A refused charge stays due, so the other branches of a `select!` yield as well.
    #[cold]
    fn charge(cx: &mut Context<'_>) -> Poll<()> {
        // tokio puts the wake-up of a refused future off. That suits the first, which spent the
        // budget and must go behind its siblings. But `FuturesUnordered` takes such a future for
        // idle, and would poll all the others in vain every turn, so they wake themselves.
        if !coop::has_budget_remaining() && REFUSED.replace(true) {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        ready!(coop::poll_proceed(cx)).made_progress();
        UNCHARGED.set(0);
        REFUSED.set(false);
        Poll::Ready(())
    }
}
