//! A paused runtime that runs only when told to, so that tests poll by hand from outside it.

use futures::FutureExt;
use revocable::queue::Builder;
use tokio::runtime::{self, EnterGuard, Runtime};
use tokio::task::yield_now;
use tokio::time::{advance, sleep};

use crate::rig::{Job, Rig, ms, untimed};

pub struct Clock(Runtime);

impl Clock {
    pub fn new() -> Self {
        let mut builder = runtime::Builder::new_current_thread();
        Self(builder.enable_time().start_paused(true).build().unwrap())
    }

    pub fn enter(&self) -> EnterGuard<'_> {
        self.0.enter()
    }

    /// Lets time pass, with every timer on time.
    pub fn pass(&self, millis: u64) {
        self.0.block_on(async {
            sleep(ms(millis)).await;
            yield_now().await;
        });
    }

    /// Moves the clock and runs nothing, so every timer is late.
    pub fn jump(&self, millis: u64) {
        let _entered = self.enter();
        advance(ms(millis)).now_or_never();
    }

    /// How often the runtime is roused while that much time passes.
    pub fn wake_ups_in(&self, millis: u64) -> u64 {
        let parks = || self.0.metrics().worker_park_count(0);
        let before = parks();
        self.pass(millis);
        parks() - before
    }

    pub fn tasks(&self) -> usize {
        self.pass(0);
        self.0.metrics().num_alive_tasks()
    }
}

pub fn with_deadlines(builder: Builder<Job>) -> Builder<Job> {
    builder
        .delay(|job| job.delay)
        .time_to_live(|job| job.time_to_live)
}

/// A queue with every part, whose timer has started and is asleep.
pub fn timed(capacity: usize) -> (Clock, Rig) {
    let clock = Clock::new();
    let rig = {
        let _entered = clock.enter();
        Rig::new(with_deadlines(untimed(capacity)))
    };
    clock.pass(0);
    (clock, rig)
}
