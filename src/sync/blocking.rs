//! Lets a plain thread wait on the same lists as a task.

use std::cell::Cell;
use std::hint;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::task::{Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// Sleeping and being woken cost tens of microseconds, so a waiter first watches for a few.
const PAUSES_BEFORE_YIELDING: u32 = 128;
/// With more threads than cores, whoever would wake the waiter may need its core.
const YIELDS_BEFORE_PARKING: u32 = 4;

struct Signal {
    is_raised: AtomicBool,
    thread: Thread,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.is_raised.store(true, Release);
        self.thread.unpark();
    }
}

struct Parker {
    signal: Arc<Signal>,
    waker: Waker,
}

thread_local! {
    /// Taken out while in use, since `on_discard` may block inside a blocking call, and must not
    /// use up that call's wake-up.
    static SPARE: Cell<Option<Box<Parker>>> = const { Cell::new(None) };
}

impl Parker {
    #[cold]
    fn new() -> Box<Self> {
        let signal = Arc::new(Signal {
            is_raised: AtomicBool::new(false),
            thread: thread::current(),
        });
        let waker = Arc::clone(&signal).into();
        Box::new(Self { signal, waker })
    }

    /// Waits for a wake-up, and tells whether it came before `deadline`.
    fn park(&self, deadline: Option<Instant>) -> bool {
        for round in 0_u32.. {
            let is_raised = &self.signal.is_raised;
            if round == 0 && deadline.is_some_and(|deadline| deadline <= Instant::now()) {
                return false;
            }
            if is_raised.load(Relaxed) && is_raised.swap(false, Acquire) {
                break;
            }
            if round < PAUSES_BEFORE_YIELDING {
                hint::spin_loop();
                continue;
            }
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            match left {
                Some(Duration::ZERO) => return false,
                _ if round < PAUSES_BEFORE_YIELDING + YIELDS_BEFORE_PARKING => thread::yield_now(),
                Some(left) => thread::park_timeout(left),
                None => thread::park(),
            }
        }
        true
    }
}

/// Parks the thread until `poll` is ready.
#[track_caller]
#[inline]
pub(crate) fn wait<R>(mut poll: impl FnMut(&Waker) -> Poll<R>) -> R {
    let parker = take_parker();
    loop {
        if let Poll::Ready(outcome) = poll(&parker.waker) {
            keep_parker(parker);
            return outcome;
        }
        parker.park(None);
    }
}

/// Like [`wait`], but `Pending` once `timeout` has passed on the real clock. It polls once at least.
#[track_caller]
pub(crate) fn wait_for<R>(timeout: Duration, mut poll: impl FnMut(&Waker) -> Poll<R>) -> Poll<R> {
    let parker = take_parker();
    let deadline = Instant::now().checked_add(timeout);
    loop {
        let outcome = poll(&parker.waker);
        if outcome.is_ready() || !parker.park(deadline) {
            keep_parker(parker);
            return outcome;
        }
    }
}

/// Thread-locals may be gone here and below, if the caller is the destructor of another.
#[track_caller]
#[inline]
fn take_parker() -> Box<Parker> {
    #[cfg(feature = "tokio")]
    if tokio::runtime::Handle::try_current().is_ok() {
        refuse_a_task();
    }
    let spare = SPARE.try_with(Cell::take).ok().flatten();
    spare.unwrap_or_else(Parker::new)
}

#[inline]
fn keep_parker(parker: Box<Parker>) {
    let _ = SPARE.try_with(|spare| spare.set(Some(parker)));
}

/// Blocking an async task can hang its runtime. tokio has no way to ask whether this is one, but
/// its own blocking calls panic there, and this is the cheapest of them.
#[cfg(feature = "tokio")]
#[track_caller]
fn refuse_a_task() {
    /// tokio's call also panics once its thread-local is gone. This one is made after it, and so
    /// is dropped before it.
    struct Canary;

    impl Drop for Canary {
        fn drop(&mut self) {
            IS_EXITING.set(true);
        }
    }

    thread_local! {
        static CANARY: Canary = const { Canary };
        static IS_EXITING: Cell<bool> = const { Cell::new(false) };
    }

    if !IS_EXITING.get() {
        drop(tokio::sync::Mutex::new(()).blocking_lock());
        CANARY.with(|_| ());
    }
}
