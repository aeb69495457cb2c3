//! Read from whichever of several queues has a value.

mod inputs;
mod turns;

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use futures_core::{FusedStream, Stream};

use crate::queue::Receiver;
use crate::queue::error::{RecvTimeoutError, TryRecvError};
use crate::sync::{blocking, budget};
use inputs::{Inputs, Miss};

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
        inputs: Inputs::new(),
        is_biased: false,
    };
    receivers.into_iter().for_each(|rx| merge.push(rx));
    merge
}

/// The stream from [`lazy_merge`].
#[must_use = "a merge takes nothing until it is polled"]
pub struct LazyMerge<T> {
    inputs: Inputs<T>,
    is_biased: bool,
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

    /// Adds a last queue. If the latest poll gave no value, its task is woken, and a merge that had
    /// ended goes on. Queues that have ended are forgotten, so memory follows the others.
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
        self.inputs.push(receiver);
    }

    /// Waits for a value and takes it, or gives `None` once every queue has ended.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{lazy_merge, queue};
    ///
    /// # futures::executor::block_on(async {
    /// let ((mail, letters), (phone, calls)) = (queue::unbounded(), queue::unbounded());
    /// let mut inbox = lazy_merge([letters, calls]);
    /// phone.try_send("call").unwrap();
    /// assert_eq!(inbox.recv().await, Some("call"));
    /// drop((mail, phone));
    /// assert_eq!(inbox.recv().await, None);
    /// # });
    /// ```
    pub fn recv(&mut self) -> impl Future<Output = Option<T>> {
        futures_util::StreamExt::next(self)
    }

    /// Takes a value without waiting. It looks at every queue before it fails.
    ///
    /// # Errors
    ///
    /// `Disconnected` if every queue has ended, and otherwise `Empty` if no value is available.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::queue::{self, error::TryRecvError};
    ///
    /// let ((mail, letters), (phone, calls)) = (queue::unbounded(), queue::unbounded());
    /// let mut inbox = revocable::lazy_merge([letters, calls]);
    /// drop(mail);
    /// assert_eq!(inbox.try_recv(), Err(TryRecvError::Empty));
    /// phone.try_send("call").unwrap();
    /// assert_eq!(inbox.try_recv(), Ok("call"));
    /// ```
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        let mut value = None;
        while let Err(Miss::Outrun) = self.search(&mut value, None) {}
        if value.is_none() && !self.is_biased {
            self.inputs.take_unannounced(&mut value);
        }
        match value {
            Some(value) => Ok(value),
            None if self.is_terminated() => Err(TryRecvError::Disconnected),
            None => Err(TryRecvError::Empty),
        }
    }

    /// Like [`recv`](Self::recv), for a plain thread.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, inside a task of a tokio runtime.
    ///
    /// # Examples
    ///
    /// ```
    /// let mut results = revocable::lazy_merge([20, 22].map(|result| {
    ///     let (tx, rx) = revocable::queue::bounded(1);
    ///     std::thread::spawn(move || tx.blocking_send(result));
    ///     rx
    /// }));
    /// assert_eq!(std::iter::from_fn(|| results.blocking_recv()).sum::<u32>(), 42);
    /// ```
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
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// use revocable::queue::{self, error::RecvTimeoutError};
    ///
    /// let (_idle, rx) = queue::unbounded::<u8>();
    /// let waited = revocable::lazy_merge([rx]).blocking_recv_timeout(Duration::from_millis(1));
    /// assert_eq!(waited, Err(RecvTimeoutError::Timeout));
    /// ```
    #[track_caller]
    pub fn blocking_recv_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        RecvTimeoutError::unless_ready(blocking::wait_for(timeout, |waker| {
            if !timeout.is_zero() {
                return self.poll_value(waker);
            }
            // There is no time to wait for a wake-up that is on its way.
            match self.try_recv() {
                Err(TryRecvError::Empty) => Poll::Pending,
                outcome => Poll::Ready(outcome.ok()),
            }
        }))
    }

    fn poll_value(&mut self, waker: &Waker) -> Poll<Option<T>> {
        let mut value = None;
        match self.search(&mut value, Some(waker)) {
            Err(Miss::Idle) if !self.is_terminated() => Poll::Pending,
            Ok(()) | Err(Miss::Idle) => Poll::Ready(value),
            Err(Miss::Outrun) => {
                waker.wake_by_ref();
                Poll::Pending
            }
        }
    }

    fn search(&mut self, out: &mut Option<T>, task: Option<&Waker>) -> Result<(), Miss> {
        match self.is_biased {
            true => self.inputs.take_in_order(out, task),
            false => self.inputs.take_in_turn(out, task),
        }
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
        self.inputs.len() == 0
    }
}

impl<T> fmt::Debug for LazyMerge<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LazyMerge")
            .field("open", &self.inputs.len())
            .finish_non_exhaustive()
    }
}
