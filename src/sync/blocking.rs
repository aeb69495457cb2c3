//! Lets a plain thread wait on the same lists as a task.

use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::thread::{self, Thread};

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

fn thread_waker() -> Waker {
    Arc::new(Unpark(thread::current())).into()
}

thread_local! {
    static WAKER: Waker = thread_waker();
}

/// Parks the thread until `poll` is ready.
#[track_caller]
pub(crate) fn wait<R>(mut poll: impl FnMut(&Waker) -> Poll<R>) -> R {
    // Blocking an async task can hang its runtime. tokio has no way to ask whether this is one,
    // but its own blocking calls panic there, and this is the cheapest of them.
    #[cfg(feature = "tokio")]
    drop(tokio::sync::Mutex::new(()).blocking_lock());

    let mut park_until_ready = |waker: &Waker| loop {
        match poll(waker) {
            Poll::Ready(outcome) => break outcome,
            Poll::Pending => thread::park(),
        }
    };
    WAKER
        .try_with(&mut park_until_ready)
        .unwrap_or_else(|_| park_until_ready(&thread_waker()))
}
