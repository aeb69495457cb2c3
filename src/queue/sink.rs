//! A sender as a `Sink`.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_sink::Sink;

use super::Sender;
use super::error::SendError;
use crate::collections::Id;
use crate::sync::budget;

/// A `Sink` that sends to a queue, from [`Sender::into_sink`].
///
/// `poll_ready` reserves a slot as [`Sender::reserve`] does, and the sink keeps that slot, or its
/// place in line for one, until it sends, [aborts](Self::abort_send), closes or is dropped. A
/// closed queue is reported by `start_send`, so that the error can hold the value. Closing the sink
/// drops its sender, which closes the queue only if that was the last.
#[must_use = "a sink does nothing until it is fed"]
pub struct SenderSink<T> {
    /// `None` once the sink is closed.
    sender: Option<Sender<T>>,
    place_in_line: Option<Id>,
    has_permit: bool,
}

/// As a sink.
impl<T> Sender<T> {
    /// Turns the sender into a `Sink`, so that a stream can be forwarded into the queue.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::{StreamExt, stream};
    ///
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::unbounded();
    /// stream::iter([1, 2]).map(Ok).forward(tx.into_sink()).await.unwrap();
    /// assert_eq!(rx.collect::<Vec<_>>().await, [1, 2]);
    /// # });
    /// ```
    pub fn into_sink(self) -> SenderSink<T> {
        SenderSink::new(self)
    }
}

impl<T> SenderSink<T> {
    fn new(sender: Sender<T>) -> Self {
        Self {
            sender: Some(sender),
            place_in_line: None,
            has_permit: false,
        }
    }

    /// The sender, unless the sink has been closed.
    pub fn get_ref(&self) -> Option<&Sender<T>> {
        self.sender.as_ref()
    }

    /// Gives up the slot that `poll_ready` reserved, or the place in line for one, and tells
    /// whether there was either. The next value needs a new `poll_ready`.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::{SinkExt, future::poll_fn};
    ///
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = revocable::queue::bounded::<u8>(1);
    /// let mut sink = tx.into_sink();
    /// poll_fn(|cx| sink.poll_ready_unpin(cx)).await.unwrap();
    /// assert_eq!(rx.capacity(), 0);
    /// assert!(sink.abort_send());
    /// assert_eq!(rx.capacity(), 1);
    /// # });
    /// ```
    pub fn abort_send(&mut self) -> bool {
        let Some(sender) = &self.sender else {
            return false;
        };
        if let Some(place) = self.place_in_line.take() {
            (sender.shared).with(|state, wakes| state.cancel_reserve(place, 1, wakes));
        } else if self.has_permit {
            self.has_permit = false;
            sender.return_permits(1);
        } else {
            return false;
        }
        true
    }

    fn poll_permit(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let Some(sender) = self.sender.as_ref().filter(|_| !self.has_permit) else {
            return Poll::Ready(());
        };
        sender.shared.with(|state, wakes| {
            let reserved = state.poll_reserve(&mut self.place_in_line, 1, cx.waker(), wakes);
            self.has_permit = ready!(reserved).is_ok();
            Poll::Ready(())
        })
    }

    fn disconnect(&mut self) {
        self.abort_send();
        self.sender = None;
    }
}

/// The clone has no slot, and no place in line.
impl<T> Clone for SenderSink<T> {
    fn clone(&self) -> Self {
        Self {
            sender: self.sender.clone(),
            place_in_line: None,
            has_permit: false,
        }
    }
}

impl<T> Sink<T> for SenderSink<T> {
    type Error = SendError<T>;

    fn poll_ready(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        budget::poll(cx, |cx| self.poll_permit(cx)).map(Ok)
    }

    /// # Panics
    ///
    /// If the queue is open and `poll_ready` has not returned `Ready` since the last value.
    fn start_send(mut self: Pin<&mut Self>, value: T) -> Result<(), Self::Error> {
        let sink = &mut *self;
        let mut value = Some(value);
        match &sink.sender {
            Some(sender) if sink.has_permit => {
                sender.use_permit(&mut sink.has_permit, &mut value);
            }
            Some(sender) if !sender.is_closed() => {
                panic!("`start_send` came before `poll_ready` was ready")
            }
            _ => {}
        }
        value.map_or(Ok(()), |unsent| Err(SendError(unsent)))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.disconnect();
        Poll::Ready(Ok(()))
    }
}

impl<T> Drop for SenderSink<T> {
    fn drop(&mut self) {
        self.disconnect();
    }
}

impl<T> fmt::Debug for SenderSink<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SenderSink")
            .field("sender", &self.sender)
            .finish_non_exhaustive()
    }
}
