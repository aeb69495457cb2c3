//! What a listener or hook that may be async gives back, and the ways to wait for it.

use std::future::poll_fn;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Poll, ready};

use futures_core::future::BoxFuture;
use futures_util::stream::{FuturesUnordered, StreamExt};

use crate::sync::budget;

/// Spares sync listeners a box. It is `pub` only to stand in a sealed trait.
#[allow(missing_debug_implementations)]
pub enum Reply<'a, R> {
    Now(R),
    Later(BoxFuture<'a, R>),
}

impl<R> Reply<'_, R> {
    pub(crate) async fn wait(self) -> R {
        match self {
            Self::Now(result) => result,
            Self::Later(future) => future.await,
        }
    }
}

/// Yields if the task has used up its turn. It goes before a call, never after: a `once` listener
/// must not be used up, nor a result be held, by an emit that then waits and is cancelled.
pub(crate) async fn pace() {
    budget::future(|_| Poll::Ready(())).await;
}

/// Once a task's budget is spent, tokio's own futures refuse to go on. Polling every listener in
/// vain each turn would be quadratic, and without the `tokio` feature the budget cannot be asked.
const POLLS_PER_TURN: usize = 128;

/// Replies that are waited for side by side.
pub(super) struct Parallel<R> {
    results: Vec<Option<R>>,
    unfinished: Vec<(usize, BoxFuture<'static, R>)>,
}

impl<R> Parallel<R> {
    pub(super) fn new() -> Self {
        Self {
            results: Vec::new(),
            unfinished: Vec::new(),
        }
    }

    /// Runs `reply` up to its first wait, so that listeners begin in order, sync or async.
    pub(super) async fn begin(&mut self, reply: Reply<'static, R>) {
        let result = match reply {
            Reply::Now(result) => Some(result),
            Reply::Later(mut future) => {
                match poll_fn(|cx| Poll::Ready(future.as_mut().poll(cx))).await {
                    Poll::Ready(result) => Some(result),
                    Poll::Pending => {
                        self.unfinished.push((self.results.len(), future));
                        None
                    }
                }
            }
        };
        self.results.push(result);
    }

    pub(super) async fn finish(mut self) -> Vec<R> {
        // Atomic only so that this future is `Send`.
        let polls_this_turn = &AtomicUsize::new(0);
        let mut running = FuturesUnordered::new();
        for (index, mut future) in self.unfinished {
            running.push(poll_fn(move |cx| {
                if polls_this_turn.fetch_add(1, Relaxed) >= POLLS_PER_TURN {
                    // `FuturesUnordered` ends its turn when its futures wake themselves.
                    cx.waker().wake_by_ref();
                    return Poll::Pending;
                }
                future.as_mut().poll(cx).map(|result| (index, result))
            }));
        }
        poll_fn(|cx| {
            polls_this_turn.store(0, Relaxed);
            while let Some((index, result)) = ready!(running.poll_next_unpin(cx)) {
                self.results[index] = Some(result);
            }
            Poll::Ready(())
        })
        .await;
        self.results.into_iter().flatten().collect()
    }
}
