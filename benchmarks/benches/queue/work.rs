//! Arithmetic that stands for what a program does with each message.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

/// One chain of multiplications, continued from message to message so that the processor cannot
/// overlap the work of two.
#[derive(Clone, Copy)]
pub struct Work {
    steps: u32,
    state: u64,
}

impl Work {
    pub const NONE: Self = Self { steps: 0, state: 1 };

    /// Work that takes about `nanos` on this machine.
    pub fn lasting(nanos: u32) -> Self {
        // Measured once, so that every contender does as many steps.
        static NANOS_PER_STEP: LazyLock<f64> = LazyLock::new(time_a_step);
        Self {
            steps: (f64::from(nanos) / *NANOS_PER_STEP).round() as u32,
            ..Self::NONE
        }
    }

    #[inline]
    pub fn perform(&mut self) {
        if self.steps > 0 {
            self.state = black_box(scramble(self.state, self.steps));
        }
    }
}

/// Never inlined, so that every contender runs the very same instructions.
#[inline(never)]
fn scramble(state: u64, steps: u32) -> u64 {
    (0..steps).fold(state, |x, _| {
        (x ^ (x >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}

fn time_a_step() -> f64 {
    const STEPS: u32 = 100_000;
    let mut trials = [(); 101].map(|()| {
        let start = Instant::now();
        black_box(scramble(black_box(1), black_box(STEPS)));
        start.elapsed()
    });
    trials.sort_unstable();
    trials[trials.len() / 2].as_nanos() as f64 / f64::from(STEPS)
}
