//! A sender as a `Sink`.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, mem};

use futures_sink::Sink;

use super::Sender;
use super::error::SendError;
use crate::collections::Id;
use crate::sync::budget;

/// A `Sink` that sends to a queue, from [`Sender::into_sink`].
///
/// `poll_ready` reserves a slot as [`Sender::reserve`] does, and the sink keeps that slot, or its
/// place in line for one, until it sends, closes or is dropped. A closed queue is reported by
/// `start_send`, so that the error can hold the value. Closing the sink drops its sender, which
/// closes the queue only if that was the last.
#[must_use = "a sink does nothing until it is fed"]
pub struct SenderSink<T> {
    /// `None` once the sink is closed.
    sender: Option<Sender<T>>,
    place_in_line: Option<Id>,
    has_permit: bool,
}

impl<T> SenderSink<T> {
    pub(super) fn new(sender: Sender<T>) -> Self {
        Self {
            sender: Some(sender),
            place_in_line: None,
            has_permit: false,
        }
    }

    fn poll_permit(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let Some(sender) = self.sender.as_ref().filter(|_| !self.has_permit) else {
            return Poll::Ready(());
        };
        sender.shared.state.with(|state, wakes| {
            if ready!(state.poll_take_slots(&mut self.place_in_line, 1, cx.waker(), wakes)).is_ok()
            {
                state.issue_permits(1);
                self.has_permit = true;
            }
            Poll::Ready(())
        })
    }

    fn disconnect(&mut self) {
        let Some(sender) = self.sender.take() else {
            return;
        };
        if let Some(id) = self.place_in_line {
            sender
                .shared
                .state
                .with(|state, wakes| state.cancel_slot_wait(id, 1, wakes));
        }
        if self.has_permit {
            sender.return_permits(1);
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
        let has_permit = mem::take(&mut self.has_permit);
        match &self.sender {
            Some(sender) if has_permit => sender.use_permit(value).map(drop),
            Some(sender) if !sender.is_closed() => {
                panic!("`start_send` came before `poll_ready` was ready")
            }
            _ => Err(SendError(value)),
        }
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
