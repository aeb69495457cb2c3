//! Read from whichever of several queues has a value.

use std::collections::BTreeMap;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use futures_core::{FusedStream, Stream};

use crate::collections::Line;
use crate::queue::error::{RecvTimeoutError, TryRecvError};
use crate::queue::{Receiver, Supply};
use crate::sync::{Mutex, WAITER_BYTES_KEPT, blocking, budget};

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
    let mut merge = LazyMerge {
        inputs: BTreeMap::new(),
        inputs_added: 0,
        turns: Arc::default(),
        last_served: None,
        is_biased: false,
    };
    receivers.into_iter().for_each(|rx| merge.push(rx));
    merge
}

/// Inputs are numbered as they are added.
type Lane = u64;

/// The stream from [`lazy_merge`].
#[must_use = "a merge takes nothing until it is polled"]
pub struct LazyMerge<T> {
    /// Those that are not known to have ended. Each is due, last served, or watching its queue.
    inputs: BTreeMap<Lane, Input<T>>,
    inputs_added: Lane,
    turns: Arc<Mutex<Turns>>,
    last_served: Option<Lane>,
    is_biased: bool,
}

struct Input<T> {
    receiver: Receiver<T>,
    waker: Waker,
}

impl<T> Input<T> {
    /// Takes nothing, and watches for whatever could change the answer.
    fn look(&mut self) -> Supply {
        let Receiver { shared, watch, .. } = &mut self.receiver;
        shared.with_front(1, |state, wakes| {
            let supply = state.supply(1);
            match supply {
                Supply::Now => state.watch_for_end(watch, &self.waker, wakes),
                Supply::Later => state.watch_for_values(watch, &self.waker, wakes),
                Supply::Never => {}
            }
            supply
        })
    }
}

#[derive(Default)]
struct Turns {
    due: Line<Lane, WAITER_BYTES_KEPT>,
    task: Option<Waker>,
}

struct RejoinTurns {
    turns: Arc<Mutex<Turns>>,
    lane: Lane,
}

impl Wake for RejoinTurns {
    fn wake(self: Arc<Self>) {
        self.turns.with(|turns, wakes| {
            turns.due.push_back(self.lane);
            if let Some(task) = turns.task.take() {
                wakes.wake(task);
            }
        });
    }
}

/// Why a search of the inputs took nothing.
enum Miss {
    /// Every input that is left is watching its queue.
    Idle,
    /// Rival consumers kept emptying the queues just ahead of it.
    Outrun,
}

impl<T> LazyMerge<T> {
    /// Makes the queues into lanes: it looks at every earlier one before it takes from a later.
    ///
    /// Unlike priorities in one queue, each lane has a bound of its own. A busy lane starves the
    /// later ones, and a value costs a look or two at each lane before its own.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{lazy_merge, queue};
    ///
    /// let ((control, first), (bulk, second)) = (queue::bounded(4), queue::bounded(1024));
    /// let mut lanes = lazy_merge([first, second]).biased();
    /// bulk.try_send("chunk").unwrap();
    /// control.try_send("ping").unwrap();
    /// control.try_send("pong").unwrap();
    /// assert_eq!([(); 3].map(|()| lanes.try_recv().unwrap()), ["ping", "pong", "chunk"]);
    /// ```
    pub fn biased(mut self) -> Self {
        self.is_biased = true;
        self
    }

    /// Adds a last queue, and wakes the task that last polled in vain. A merge that had ended goes
    /// on. Queues that have ended are forgotten.
    ///
    /// # Examples
    ///
    /// ```
    /// let mut merge = revocable::lazy_merge([]);
    /// let (tx, rx) = revocable::queue::unbounded();
    /// merge.push(rx);
    /// tx.try_send("job").unwrap();
    /// assert_eq!(merge.try_recv(), Ok("job"));
    /// ```
    pub fn push(&mut self, receiver: Receiver<T>) {
        let (turns, lane) = (Arc::clone(&self.turns), self.inputs_added);
        self.inputs_added += 1;
        let waker = Waker::from(Arc::new(RejoinTurns { turns, lane }));
        let input = self.inputs.entry(lane).or_insert(Input { receiver, waker });
        input.waker.wake_by_ref();
    }

    /// Waits for a value and takes it, or gives `None` once every queue has ended.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing.
    pub fn recv(&mut self) -> impl Future<Output = Option<T>> {
        futures_util::StreamExt::next(self)
    }

    /// Takes a value without waiting. It looks at every queue before it fails.
    ///
    /// # Errors
    ///
    /// `Disconnected` if every queue has ended, and otherwise `Empty` if no value is available.
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        let mut value = None;
        while let Err(Miss::Outrun) = self.search(&mut value, None) {}
        if value.is_none() && !self.is_biased {
            self.search_idle(&mut value);
        }
        value.ok_or(match self.inputs.len() {
            0 => TryRecvError::Disconnected,
            _ => TryRecvError::Empty,
        })
    }

    /// Like [`recv`](Self::recv), for a plain thread.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, inside a task of a tokio runtime.
    #[track_caller]
    pub fn blocking_recv(&mut self) -> Option<T> {
        blocking::wait(|waker| self.poll_value(waker))
    }

    /// Like [`blocking_recv`](Self::blocking_recv), but gives up after `timeout` on the real
    /// clock. Zero tries once, and `Duration::MAX` is for ever.
    ///
    /// # Errors
    ///
    /// If the time runs out or every queue has ended.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, inside a task of a tokio runtime.
    #[track_caller]
    pub fn blocking_recv_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        RecvTimeoutError::unless_ready(blocking::wait_for(timeout, |waker| self.poll_value(waker)))
    }

    fn poll_value(&mut self, waker: &Waker) -> Poll<Option<T>> {
        let mut value = None;
        match self.search(&mut value, Some(waker)) {
            Err(Miss::Idle) if !self.inputs.is_empty() => Poll::Pending,
            Ok(()) | Err(Miss::Idle) => Poll::Ready(value),
            Err(Miss::Outrun) => {
                waker.wake_by_ref();
                Poll::Pending
            }
        }
    }

    /// After `Idle`, `task` is woken by any news.
    fn search(&mut self, out: &mut Option<T>, task: Option<&Waker>) -> Result<(), Miss> {
        if self.is_biased {
            return self.search_in_order(out, task);
        }
        // Bounded, because rival consumers can empty each queue again just before its turn.
        for _ in 0..=self.inputs.len() {
            let served = self.last_served.take();
            let lane = self.next_due(served, task).ok_or(Miss::Idle)?;
            if self.take_from(lane, out) {
                self.last_served = Some(lane);
                return Ok(());
            }
        }
        Err(Miss::Outrun)
    }

    /// Wake-ups arrive a little after their values, so only a look can tell that a queue is empty.
    fn search_idle(&mut self, out: &mut Option<T>) {
        self.inputs.retain(|_, input| {
            out.is_some() || (input.receiver.try_take(out)) != Err(TryRecvError::Disconnected)
        });
    }

    fn search_in_order(&mut self, out: &mut Option<T>, task: Option<&Waker>) -> Result<(), Miss> {
        // These looks only find the lanes that have ended behind a busy one.
        for _ in 0..=self.inputs.len() {
            let Some(lane) = self.next_due(None, None) else {
                break;
            };
            if self.inputs.get_mut(&lane).map(Input::look) == Some(Supply::Never) {
                self.inputs.remove(&lane);
            }
        }
        // A lane is served only if the earlier ones were empty after it was seen to have a value.
        let mut stocked = self.inputs.keys().next().copied();
        for _ in 0..self.inputs.len() + 2 {
            let Some(lane) = self.first_stocked(stocked) else {
                let news = self.next_due(None, task);
                return Err(news.map_or(Miss::Idle, |_| Miss::Outrun));
            };
            if stocked != Some(lane) {
                stocked = Some(lane);
            } else if self.take_from(lane, out) {
                if let Some(unwatched) = self.last_served.replace(lane).filter(|&last| last != lane)
                {
                    self.turns.lock().due.push_back(unwatched);
                }
                return Ok(());
            } else {
                stocked = None;
            }
        }
        Err(Miss::Outrun)
    }

    /// The first lane that has a value, taking it on trust that `assumed` has. Forgets those before
    /// it that have ended.
    fn first_stocked(&mut self, assumed: Option<Lane>) -> Option<Lane> {
        let mut ended = Vec::new();
        let first = self.inputs.iter_mut().find_map(|(&lane, input)| {
            let supply = (assumed != Some(lane)).then(|| input.look());
            ended.extend((supply == Some(Supply::Never)).then_some(lane));
            (supply.unwrap_or(Supply::Now) == Supply::Now).then_some(lane)
        });
        for lane in ended {
            self.inputs.remove(&lane);
        }
        first
    }

    /// If there is no value, the input is left watching its queue, or is forgotten.
    fn take_from(&mut self, lane: Lane, out: &mut Option<T>) -> bool {
        if let Some(input) = self.inputs.get_mut(&lane)
            && input.receiver.poll_take(out, &input.waker).is_ready()
            && out.is_none()
        {
            self.inputs.remove(&lane);
        }
        out.is_some()
    }

    /// The input whose turn it is, once `served` has gone to the back. If there is none, `task` is
    /// woken when there is.
    fn next_due(&self, served: Option<Lane>, task: Option<&Waker>) -> Option<Lane> {
        self.turns.with(|turns, wakes| {
            if let Some(lane) = served {
                turns.due.push_back(lane);
            }
            let mut due = std::iter::from_fn(|| Some(turns.due.pop_front()?.1));
            let next = due.find(|lane| self.inputs.contains_key(lane));
            if let (None, Some(task)) = (next, task) {
                wakes.refresh(turns.task.get_or_insert_with(|| task.clone()), task);
            }
            next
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
        self.inputs.is_empty()
    }
}

impl<T> fmt::Debug for LazyMerge<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LazyMerge")
            .field("open", &self.inputs.len())
            .finish_non_exhaustive()
    }
}
