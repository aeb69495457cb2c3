//! Read from whichever of several queues has a value.

use std::collections::VecDeque;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use futures_core::{FusedStream, Stream};

use crate::queue::{Receiver, State};
use crate::sync::{Mutex, budget};

/// Merges receivers into one stream, which ends when all of their queues have.
///
/// Queues that have values take turns, and idle ones cost nothing. A value is taken only by the
/// poll that returns it, so until then it can be revoked.
///
/// # Cancel safety
///
/// The merge never holds a value, so dropping it or its `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use futures::StreamExt;
/// use revocable::{lazy_merge, queue};
///
/// # futures::executor::block_on(async {
/// let (mail, letters) = queue::unbounded();
/// let (phone, calls) = queue::unbounded();
/// mail.try_send("letter 1").unwrap();
/// mail.try_send("letter 2").unwrap();
/// phone.try_send("call").unwrap();
/// drop((mail, phone));
///
/// let all: Vec<_> = lazy_merge([letters, calls]).collect().await;
/// assert_eq!(all, ["letter 1", "call", "letter 2"]);
/// # });
/// ```
#[doc(alias = "lazyMerge")]
pub fn lazy_merge<T>(receivers: impl IntoIterator<Item = Receiver<T>>) -> LazyMerge<T> {
    let turns = Arc::new(Mutex::new(Turns::default()));
    let input = |(index, receiver)| {
        let turns = Arc::clone(&turns);
        let waker = Arc::new(RejoinTurns { turns, index }).into();
        Some(Input { receiver, waker })
    };
    let inputs: Vec<_> = receivers.into_iter().enumerate().map(input).collect();
    turns.lock().due.extend(0..inputs.len());
    LazyMerge {
        open: inputs.len(),
        inputs,
        turns,
        last_served: None,
    }
}

/// The stream from [`lazy_merge`].
#[must_use = "a merge takes nothing until it is polled"]
pub struct LazyMerge<T> {
    /// An input that has not ended is in one place only: due, last served, or waiting on its queue.
    inputs: Vec<Option<Input<T>>>,
    open: usize,
    turns: Arc<Mutex<Turns>>,
    last_served: Option<usize>,
}

struct Input<T> {
    receiver: Receiver<T>,
    waker: Waker,
}

#[derive(Default)]
struct Turns {
    due: VecDeque<usize>,
    task: Option<Waker>,
}

struct RejoinTurns {
    turns: Arc<Mutex<Turns>>,
    index: usize,
}

impl Wake for RejoinTurns {
    fn wake(self: Arc<Self>) {
        let task = {
            let mut turns = self.turns.lock();
            turns.due.push_back(self.index);
            turns.task.take()
        };
        if let Some(task) = task {
            task.wake();
        }
    }
}

impl<T> LazyMerge<T> {
    /// Waits for a value and takes it, or gives `None` once every queue has ended.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing.
    pub fn recv(&mut self) -> impl Future<Output = Option<T>> {
        futures_util::StreamExt::next(self)
    }

    fn poll_value(&mut self, waker: &Waker) -> Poll<Option<T>> {
        // Bounded, because rival consumers can empty each queue again just before its turn.
        for _ in 0..=self.open {
            if self.open == 0 {
                break;
            }
            let Some(index) = self.next_turn(waker) else {
                return Poll::Pending;
            };
            let input = self.inputs[index]
                .as_mut()
                .expect("an ended input is never due");
            match input.receiver.poll_with(&input.waker, State::take) {
                Poll::Ready(Some(value)) => {
                    self.last_served = Some(index);
                    return Poll::Ready(Some(value));
                }
                Poll::Ready(None) => {
                    self.inputs[index] = None;
                    self.open -= 1;
                }
                Poll::Pending => {}
            }
        }
        if self.open == 0 {
            return Poll::Ready(None);
        }
        waker.wake_by_ref();
        Poll::Pending
    }

    /// The input whose turn it is. If there is none, `waker` is woken when there is.
    fn next_turn(&mut self, waker: &Waker) -> Option<usize> {
        self.turns.with(|turns, wakes| {
            turns.due.extend(self.last_served.take());
            if turns.due.is_empty() {
                wakes.refresh(turns.task.get_or_insert_with(|| waker.clone()), waker);
            }
            turns.due.pop_front()
        })
    }
}

impl<T> Stream for LazyMerge<T> {
    type Item = T;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        budget::poll(cx, |cx| self.poll_value(cx.waker()))
    }
}

impl<T> FusedStream for LazyMerge<T> {
    fn is_terminated(&self) -> bool {
        self.open == 0
    }
}

impl<T> fmt::Debug for LazyMerge<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LazyMerge")
            .field("open", &self.open)
            .finish_non_exhaustive()
    }
}
