//! Each contender behind one trait, used as its own documentation shows.

use std::hint::black_box;
use std::sync::Arc;

use tokio::sync::{Mutex, mpsc};

pub trait Message: Send + Unpin + 'static {
    fn new(number: u64) -> Self;
    fn number(&self) -> u64;
}

impl Message for u64 {
    fn new(number: u64) -> Self {
        number
    }

    fn number(&self) -> u64 {
        *self
    }
}

/// 256 bytes.
pub type Large = [u64; 32];

impl Message for Large {
    fn new(number: u64) -> Self {
        [number; 32]
    }

    fn number(&self) -> u64 {
        black_box(self)[31]
    }
}

pub trait Producer<T>: Clone + Send + 'static {
    fn put(&mut self, value: T) -> impl Future<Output = ()> + Send;
}

pub trait Consumer<T>: Send + 'static {
    fn take(&mut self) -> impl Future<Output = Option<T>> + Send;
}

macro_rules! ends {
    ($($producer:ty, $consumer:ty: |$tx:ident, $value:ident| $put:expr, |$rx:ident| $take:expr;)+) => {$(
        impl<T: Message> Producer<T> for $producer {
            async fn put(&mut self, $value: T) {
                let $tx = self;
                assert!($put.is_ok());
            }
        }

        impl<T: Message> Consumer<T> for $consumer {
            async fn take(&mut self) -> Option<T> {
                let $rx = self;
                $take
            }
        }
    )+};
}

type CrossfireArray<T> = crossfire::mpmc::Array<T>;
type CrossfireList<T> = crossfire::mpmc::List<T>;

ends! {
    // The ticket is made, hidden from the optimizer, and dropped.
    revocable::queue::Sender<T>, revocable::queue::Receiver<T>:
        |tx, value| tx.send(value).await.map(|ticket| { black_box(&ticket); }), |rx| rx.recv().await;
    mpsc::Sender<T>, mpsc::Receiver<T>: |tx, value| tx.send(value).await, |rx| rx.recv().await;
    mpsc::UnboundedSender<T>, mpsc::UnboundedReceiver<T>: |tx, value| tx.send(value), |rx| rx.recv().await;
    flume::Sender<T>, flume::Receiver<T>: |tx, value| tx.send_async(value).await, |rx| rx.recv_async().await.ok();
    async_channel::Sender<T>, async_channel::Receiver<T>: |tx, value| tx.send(value).await, |rx| rx.recv().await.ok();
    kanal::AsyncSender<T>, kanal::AsyncReceiver<T>: |tx, value| tx.send(value).await, |rx| rx.recv().await.ok();
    crossfire::MAsyncTx<CrossfireArray<T>>, crossfire::MAsyncRx<CrossfireArray<T>>:
        |tx, value| tx.send(value).await, |rx| rx.recv().await.ok();
    crossfire::MTx<CrossfireList<T>>, crossfire::MAsyncRx<CrossfireList<T>>:
        |tx, value| tx.send(value), |rx| rx.recv().await.ok();
}

/// tokio's receiver cannot be cloned, so several consumers share it the usual way.
impl<T: Message, C: Consumer<T>> Consumer<T> for Arc<Mutex<C>> {
    async fn take(&mut self) -> Option<T> {
        self.lock().await.take().await
    }
}

pub fn shareable<P, C>((producer, consumer): (P, C)) -> (P, Arc<Mutex<C>>) {
    (producer, Arc::new(Mutex::new(consumer)))
}
