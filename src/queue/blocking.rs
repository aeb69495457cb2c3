//! Both ends, for plain threads. None of this needs a runtime.

use std::iter;
use std::task::Poll;
use std::time::Duration;

use super::error::{RecvTimeoutError, SendError, SendTimeoutError};
use super::inner::ValueWait;
use super::receiver::Receiver;
use super::sender::Sender;
use super::ticket::Ticket;
use crate::collections::Id;
use crate::sync::blocking::{self, Blockable};

/// Plain threads.
impl<T> Sender<T> {
    /// Like [`send`](Self::send), for a plain thread.
    ///
    /// # Errors
    ///
    /// If the queue is closed, or closes during the wait. The error holds `value`.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, inside a task of a tokio runtime.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| tx.blocking_send(n).map(drop)));
    /// assert_eq!(rx.blocking_iter().sum::<u32>(), 6);
    /// ```
    #[track_caller]
    pub fn blocking_send(&self, value: T) -> Result<Ticket<T>, SendError<T>> {
        let mut value = Some(value);
        let Poll::Ready(sent) = self.send_within(&mut value, Duration::MAX) else {
            unreachable!("there is no deadline");
        };
        self.ticket_or(sent, &mut value)
    }

    /// Like [`blocking_send`](Self::blocking_send), but gives up after `timeout` on the real
    /// clock. Zero tries once, and `Duration::MAX` is for ever.
    ///
    /// # Errors
    ///
    /// If the time runs out or the queue is closed. The error holds `value`.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, inside a task of a tokio runtime.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx) = revocable::queue::bounded(1);
    /// tx.try_send("job").unwrap();
    /// let sent = tx.blocking_send_timeout("one too many", std::time::Duration::from_millis(1));
    /// assert_eq!(sent.unwrap_err().into_inner(), "one too many");
    /// ```
    #[track_caller]
    pub fn blocking_send_timeout(
        &self,
        value: T,
        timeout: Duration,
    ) -> Result<Ticket<T>, SendTimeoutError<T>> {
        let mut value = Some(value);
        let sent = self.send_within(&mut value, timeout);
        self.ticket_or_timeout(sent, &mut value)
    }

    #[track_caller]
    #[inline]
    fn send_within(
        &self,
        value: &mut Option<T>,
        timeout: Duration,
    ) -> Poll<Result<Id, SendError<()>>> {
        let thread = Blockable::check(timeout);
        let should_watch = thread.should_watch();
        if should_watch {
            self.shared.watch_for_room();
        }
        if let Some(id) = self.shared.try_send_at_once(value) {
            return Poll::Ready(Ok(id));
        }
        let mut wait = self.send_wait();
        let sent = thread.wait(|waker| wait.poll_through_state(value, waker));
        if should_watch {
            self.shared.open_inbox_if_tiny();
        }
        sent
    }
}

/// Plain threads.
impl<T> Receiver<T> {
    /// Like [`recv`](Self::recv), for a plain thread.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, inside a task of a tokio runtime.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::bounded(1);
    /// std::thread::spawn(move || tx.blocking_send("job"));
    /// assert_eq!([rx.blocking_recv(), rx.blocking_recv()], [Some("job"), None]);
    /// ```
    #[track_caller]
    pub fn blocking_recv(&self) -> Option<T> {
        let mut value = None;
        let _never_late = self.take_within(&mut value, Duration::MAX);
        value
    }

    /// Like [`blocking_recv`](Self::blocking_recv), but gives up after `timeout` on the real
    /// clock. Zero tries once, and `Duration::MAX` is for ever.
    ///
    /// # Errors
    ///
    /// If the time runs out or the queue has ended.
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
    /// let (_tx, rx) = queue::unbounded::<u8>();
    /// let waited = rx.blocking_recv_timeout(Duration::from_millis(1));
    /// assert_eq!(waited, Err(RecvTimeoutError::Timeout));
    /// ```
    #[track_caller]
    pub fn blocking_recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        let mut value = None;
        let last_poll = self.take_within(&mut value, timeout);
        RecvTimeoutError::unless_ready(last_poll.map(|()| value.take()))
    }

    /// Like [`recv_many`](Self::recv_many), for a plain thread.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, inside a task of a tokio runtime.
    #[track_caller]
    pub fn blocking_recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let mut wait = ValueWait::new(&self.shared);
        blocking::wait(|waker| wait.poll_many(buffer, limit, waker))
    }

    /// Calls [`blocking_recv`](Self::blocking_recv) for each `next`, and so ends with the queue.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| tx.blocking_send(n).map(drop)));
    /// assert_eq!(rx.blocking_iter().collect::<Vec<_>>(), [1, 2, 3]);
    /// ```
    pub fn blocking_iter(&self) -> impl Iterator<Item = T> {
        iter::from_fn(|| self.blocking_recv())
    }

    /// Calls [`try_recv`](Self::try_recv) for each `next`, and so stops when nothing is ready.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// tx.try_send(1).unwrap();
    /// tx.try_send(2).unwrap();
    /// assert_eq!(rx.try_iter().collect::<Vec<_>>(), [1, 2]);
    /// ```
    pub fn try_iter(&self) -> impl Iterator<Item = T> {
        iter::from_fn(|| self.try_recv().ok())
    }

    /// Ready with nothing taken once the queue has ended.
    #[track_caller]
    #[inline]
    fn take_within(&self, out: &mut Option<T>, timeout: Duration) -> Poll<()> {
        let thread = Blockable::check(timeout);
        if thread.should_watch() {
            self.shared.watch_for_value(out);
        }
        if out.is_some() {
            return Poll::Ready(());
        }
        let mut wait = ValueWait::new(&self.shared);
        thread.wait(|waker| wait.poll(1, waker, |state, wakes| state.take(out, wakes)))
    }
}
