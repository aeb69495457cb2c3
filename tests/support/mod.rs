//! Helpers for the tests of the queue, the zip and the merge.

#![allow(dead_code, reason = "each test binary uses its own share")]

pub mod thread_exit;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, Wake, Waker};

use revocable::queue::{self, Offer, Receiver, Sender, Ticket};

/// The output of a future that must not have to wait.
#[track_caller]
pub fn now<F: Future>(future: F) -> F::Output {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("the future had to wait"),
    }
}

/// A future that has been polled once, and is waiting.
#[track_caller]
pub fn waiting<F: Future>(future: F) -> tokio_test::task::Spawn<F> {
    let mut task = tokio_test::task::spawn(future);
    assert!(task.poll().is_pending(), "the future did not wait");
    task
}

/// The output of a waiting future that must have been woken, and must finish.
#[track_caller]
pub fn woken<F: Future>(mut task: tokio_test::task::Spawn<F>) -> F::Output {
    assert!(task.is_woken(), "the future was not woken");
    tokio_test::assert_ready!(task.poll())
}

#[track_caller]
pub fn offer<T>(rx: &Receiver<T>) -> Offer<T> {
    now(rx.ready()).expect("the queue has not ended")
}

pub fn send_all<T, const N: usize>(tx: &Sender<T>, values: [T; N]) -> [Ticket<T>; N] {
    values.map(|value| tx.try_send(value).unwrap())
}

/// A bounded queue that `values` fill.
pub fn full<T, const N: usize>(values: [T; N]) -> (Sender<T>, Receiver<T>, [Ticket<T>; N]) {
    let (tx, rx) = queue::bounded(N);
    let tickets = send_all(&tx, values);
    (tx, rx, tickets)
}

pub fn drain<T>(rx: &Receiver<T>) -> Vec<T> {
    std::iter::from_fn(|| rx.try_recv().ok()).collect()
}

/// The message of the panic that `action` must end in.
#[track_caller]
pub fn panic_message<R>(action: impl FnOnce() -> R) -> String {
    let payload = catch_unwind(AssertUnwindSafe(action)).err();
    match payload.expect("there was no panic").downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().unwrap().to_string(),
    }
}

/// Runs a closure when it is dropped.
pub struct OnDrop(Option<Box<dyn FnOnce() + Send + Sync>>);

impl OnDrop {
    pub fn new(action: impl FnOnce() + Send + Sync + 'static) -> Self {
        Self(Some(Box::new(action)))
    }
}

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0.take().unwrap()();
    }
}

/// Counts the drops of the values that it makes.
#[derive(Clone, Default)]
pub struct Drops(Arc<AtomicUsize>);

impl Drops {
    pub fn value(&self) -> OnDrop {
        let drops = self.clone();
        OnDrop::new(move || {
            drops.0.fetch_add(1, SeqCst);
        })
    }

    pub fn count(&self) -> usize {
        self.0.load(SeqCst)
    }
}

/// A waker that runs `action` when it is woken, and again when its last clone is dropped.
pub fn calling_waker(action: impl Fn() + Send + Sync + 'static) -> Waker {
    struct Calling<F: Fn()>(F);

    impl<F: Fn()> Wake for Calling<F> {
        fn wake(self: Arc<Self>) {
            self.0();
        }
    }

    impl<F: Fn()> Drop for Calling<F> {
        fn drop(&mut self) {
            self.0();
        }
    }

    Arc::new(Calling(action)).into()
}

/// Visits each of `0..count` once, jumping all over the range.
pub fn scattered(count: usize) -> impl Iterator<Item = usize> {
    const PRIME: u64 = 104_729;
    (0..count as u64).map(move |step| (step * PRIME % count as u64) as usize)
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0x5eed),
        failure_persistence: None,
        ..Default::default()
    }
}
