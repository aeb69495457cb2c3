//! The one task of a queue that has deadlines, and the clock that it follows.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, ready};
use std::time::Duration;

use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::time::{Instant, Sleep, sleep_until};

use super::policy::{Clock, nanos};
use super::shared::Shared;
use super::state::State;

/// Further deadlines are approached in steps, since timers are not made for them.
const LONGEST_SLEEP: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// A timer that has yet to be started.
pub(crate) struct Timer {
    runtime: Handle,
    origin: Instant,
    sleep: Pin<Box<Sleep>>,
}

impl Timer {
    /// Panics unless the caller is in a runtime that has timers.
    #[track_caller]
    pub(crate) fn new() -> Self {
        let origin = Instant::now();
        Self {
            runtime: Handle::current(),
            origin,
            sleep: Box::pin(sleep_until(origin)),
        }
    }

    /// The runtime's clock, for any thread.
    pub(crate) fn clock(&self) -> Clock {
        let (runtime, origin) = (self.runtime.clone(), self.origin);
        // Only a runtime of one thread can be paused, so the others need not be asked.
        let may_be_paused = runtime.runtime_flavor() == RuntimeFlavor::CurrentThread;
        Box::new(move || {
            let now = match may_be_paused.then(Handle::try_current) {
                // Entering would panic inside `spawn`, where an ending runtime drops the future.
                Some(Ok(current)) if current.id() == runtime.id() => Instant::now(),
                Some(Err(error)) if error.is_thread_local_destroyed() => real_now(),
                Some(_) => {
                    let _entered = runtime.enter();
                    Instant::now()
                }
                None => real_now(),
            };
            nanos(now.saturating_duration_since(origin))
        })
    }

    pub(crate) fn start<T: Send + 'static>(self, shared: Arc<Shared<T>>) {
        let (origin, mut sleep) = (self.origin, self.sleep);
        let duty = Duty(shared);
        self.runtime.spawn(poll_fn(move |cx| {
            // Every visit meets the deadlines that have passed, so there is nothing else to do.
            while let Some(deadline) = ready!(duty.poll_deadline(cx.waker())) {
                let latest = Instant::now() + LONGEST_SLEEP;
                let deadline = origin.checked_add(Duration::from_nanos(deadline));
                let deadline = deadline.map_or(latest, |deadline| deadline.min(latest));
                sleep.as_mut().reset(deadline);
                ready!(sleep.as_mut().poll(cx));
            }
            Poll::Ready(())
        }));
    }
}

fn real_now() -> Instant {
    std::time::Instant::now().into()
}

/// Stands in for `Handle::id` before tokio 1.49, with an id that equals no other.
#[allow(dead_code, reason = "a later tokio's own method takes precedence")]
trait Anonymous {
    fn id(&self) -> f32 {
        f32::NAN
    }
}

impl Anonymous for Handle {}

/// Closes the queue if the runtime drops the task, so that nobody waits for a timer that is gone.
struct Duty<T>(Arc<Shared<T>>);

impl<T> Duty<T> {
    fn poll_deadline(&self, waker: &std::task::Waker) -> Poll<Option<u64>> {
        self.0
            .with(|state, wakes| state.poll_deadline(waker, wakes))
    }
}

impl<T> Drop for Duty<T> {
    fn drop(&mut self) {
        self.0.with(State::lose_timer);
    }
}
