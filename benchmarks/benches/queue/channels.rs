//! Each contender behind the same traits, used as its own documentation shows.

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

/// Adds every bounded async channel to a comparison. `$run` is given a function that makes one.
macro_rules! async_contenders {
    ($comparison:expr, $run:expr) => {
        $comparison
            .contender("revocable", move || $run(revocable::queue::bounded))
            .contender("tokio", move || $run(tokio::sync::mpsc::channel))
            .contender("flume", move || $run(flume::bounded))
            .contender("async-channel", move || $run(async_channel::bounded))
            .contender("kanal", move || $run(kanal::bounded_async))
            .contender("crossfire", move || $run(crossfire::mpmc::bounded_async))
    };
}

pub(crate) use async_contenders;

pub trait BlockingProducer: Clone + Send {
    fn put(&mut self, value: u64);
}

pub trait BlockingConsumer: Send {
    fn take(&mut self) -> Option<u64>;
}

macro_rules! blocking_ends {
    ($($producer:ty, $consumer:ty: |$tx:ident, $value:ident| $put:expr, |$rx:ident| $take:expr;)+) => {$(
        impl BlockingProducer for $producer {
            fn put(&mut self, $value: u64) {
                let $tx = self;
                assert!($put.is_ok());
            }
        }

        impl BlockingConsumer for $consumer {
            fn take(&mut self) -> Option<u64> {
                let $rx = self;
                $take
            }
        }
    )+};
}

blocking_ends! {
    revocable::queue::Sender<u64>, revocable::queue::Receiver<u64>:
        |tx, value| tx.blocking_send(value).map(|ticket| { black_box(&ticket); }), |rx| rx.blocking_recv();
    mpsc::Sender<u64>, mpsc::Receiver<u64>: |tx, value| tx.blocking_send(value), |rx| rx.blocking_recv();
    flume::Sender<u64>, flume::Receiver<u64>: |tx, value| tx.send(value), |rx| rx.recv().ok();
    crossbeam_channel::Sender<u64>, crossbeam_channel::Receiver<u64>: |tx, value| tx.send(value), |rx| rx.recv().ok();
}

impl<C: BlockingConsumer> BlockingConsumer for Arc<std::sync::Mutex<C>> {
    fn take(&mut self) -> Option<u64> {
        self.lock().unwrap().take()
    }
}
