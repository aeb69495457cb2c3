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
const LONG_SLEEP: Duration = Duration::from_micros(250);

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
    /// Whether this thread's last sleep was short. One that sleeps long does not spin first.
    static IS_BRISK: Cell<bool> = const { Cell::new(true) };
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
        let is_raised = &self.signal.is_raised;
        let is_woken = || is_raised.load(Relaxed) && is_raised.swap(false, Acquire);
        let is_late = || deadline.is_some_and(|deadline| deadline <= Instant::now());
        if is_late() {
            return false;
        }
        if IS_BRISK.get() {
            for round in 0..PAUSES_BEFORE_YIELDING + YIELDS_BEFORE_PARKING {
                match round {
                    _ if is_woken() => return true,
                    ..PAUSES_BEFORE_YIELDING => hint::spin_loop(),
                    _ if is_late() => return false,
                    _ => thread::yield_now(),
                }
            }
        }
        let start = Instant::now();
        let in_time = loop {
            match deadline {
                _ if is_woken() => break true,
                _ if is_late() => break false,
                Some(deadline) => thread::park_timeout(deadline - Instant::now()),
                None => thread::park(),
            }
        };
        IS_BRISK.set(start.elapsed() < LONG_SLEEP);
        in_time
    }
}

/// Proof that the caller may block, with how long it is willing to.
pub(crate) struct Blockable {
    timeout: Duration,
}

impl Blockable {
    #[track_caller]
    #[inline]
    pub(crate) fn check(timeout: Duration) -> Self {
        #[cfg(feature = "tokio")]
        if tokio::runtime::Handle::try_current().is_ok() {
            refuse_a_task();
        }
        Self { timeout }
    }

    /// Whether watching for a moment is likely to spare this thread a sleep.
    #[inline]
    pub(crate) fn should_watch(&self) -> bool {
        !self.timeout.is_zero() && IS_BRISK.get()
    }

    /// Parks the thread until `poll` is ready, or the timeout has passed on the real clock. It
    /// polls once at least.
    pub(crate) fn wait<R>(self, mut poll: impl FnMut(&Waker) -> Poll<R>) -> Poll<R> {
        let deadline = match self.timeout {
            Duration::MAX => None,
            timeout => Instant::now().checked_add(timeout),
        };
        #[cfg(revocable_loom)]
        if deadline.is_none() {
            let polls = std::future::poll_fn(|cx| poll(cx.waker()));
            return Poll::Ready(loom::future::block_on(polls));
        }
        // The thread-local is gone if the caller is the destructor of another.
        let spare = SPARE.try_with(Cell::take).ok().flatten();
        let parker = spare.unwrap_or_else(Parker::new);
        loop {
            let outcome = poll(&parker.waker);
            if outcome.is_ready() || !parker.park(deadline) {
                let _ = SPARE.try_with(|spare| spare.set(Some(parker)));
                return outcome;
            }
        }
    }
}

/// Parks the thread until `poll` is ready.
#[track_caller]
pub(crate) fn wait<R>(poll: impl FnMut(&Waker) -> Poll<R>) -> R {
    match wait_for(Duration::MAX, poll) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => unreachable!("there is no deadline"),
    }
}

/// Like [`wait`], but `Pending` once `timeout` has passed.
#[track_caller]
pub(crate) fn wait_for<R>(timeout: Duration, poll: impl FnMut(&Waker) -> Poll<R>) -> Poll<R> {
    Blockable::check(timeout).wait(poll)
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
