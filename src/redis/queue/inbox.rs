//! The orders of a task that finishes its work when the namespace closes.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::Poll;

use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};

use crate::redis::life::Busy;

pub(super) struct Inbox<T> {
    orders: UnboundedReceiver<T>,
    /// `None` once it has come.
    closing: Option<Pin<Box<dyn Future<Output = ()> + Send + Sync>>>,
    _busy: Busy,
}

impl<T> Inbox<T> {
    /// A close waits for the crew of `busy` until the inbox is dropped.
    pub(super) fn new(
        closing: impl Future<Output = ()> + Send + Sync + 'static,
        busy: Busy,
    ) -> (UnboundedSender<T>, Self) {
        let (sender, orders) = mpsc::unbounded_channel();
        let inbox = Self {
            orders,
            closing: Some(Box::pin(closing)),
            _busy: busy,
        };
        (sender, inbox)
    }

    /// Waits for orders, and tells whether there were any. If not, none can come any more.
    pub(super) async fn receive(&mut self, batch: &mut Vec<T>, most: usize) -> bool {
        poll_fn(|cx| {
            let closing = self.closing.as_mut();
            if closing.is_some_and(|closing| closing.as_mut().poll(cx) == Poll::Ready(())) {
                self.closing = None;
                self.orders.close();
            }
            (self.orders.poll_recv_many(cx, batch, most)).map(|count| count > 0)
        })
        .await
    }

    pub(super) fn try_receive(&mut self) -> Option<T> {
        self.orders.try_recv().ok()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.orders.is_empty()
    }
}
