//! Lends a tokio runtime to a stream that a plain thread reads, since it may start a timer.

#[cfg(feature = "tokio")]
use tokio::runtime::Handle;

/// A runtime that was seen, if any was. It is not kept running.
#[derive(Default)]
pub(super) struct Runtime(#[cfg(feature = "tokio")] Option<Handle>);

#[cfg(feature = "tokio")]
impl Runtime {
    /// Remembers this thread's runtime, unless one is known.
    pub(super) fn note(&mut self) {
        if self.0.is_none() {
            self.0 = Handle::try_current().ok();
        }
    }

    pub(super) fn fall_back_on(&mut self, other: &Self) {
        if self.0.is_none() {
            self.0.clone_from(&other.0);
        }
    }

    /// Runs `job` in this thread's runtime or, if it has none, in the last one that was seen.
    pub(super) fn run<R>(&mut self, job: impl FnOnce() -> R) -> R {
        let _entered = match Handle::try_current() {
            Ok(current) => {
                self.0 = Some(current);
                None
            }
            // A thread that is exiting cannot enter one.
            Err(error) if error.is_thread_local_destroyed() => None,
            Err(_) => self.0.as_ref().map(Handle::enter),
        };
        job()
    }
}

#[cfg(not(feature = "tokio"))]
impl Runtime {
    pub(super) fn note(&mut self) {}

    pub(super) fn fall_back_on(&mut self, _: &Self) {}

    pub(super) fn run<R>(&mut self, job: impl FnOnce() -> R) -> R {
        job()
    }
}
