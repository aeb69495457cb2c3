//! The shape of a flow: producers send a fixed number of messages, and consumers take them all.

use std::num::NonZero;
use std::ops::Range;
use std::{fmt, thread};

#[derive(Clone, Copy)]
pub struct Flow {
    pub producers: usize,
    pub consumers: usize,
    /// `None` is unbounded.
    pub capacity: Option<usize>,
    /// What the sender and the receiver each spend on every message.
    pub work_nanos: u32,
    pub messages: u64,
}

impl Flow {
    /// An empty loop at capacity 1024.
    pub fn new(producers: usize, consumers: usize, messages: u64) -> Self {
        Self {
            producers,
            consumers,
            capacity: Some(1024),
            work_nanos: 0,
            messages,
        }
    }

    pub fn capacity(self, capacity: usize) -> Self {
        Self {
            capacity: Some(capacity),
            ..self
        }
    }

    pub fn unbounded(self) -> Self {
        Self {
            capacity: None,
            ..self
        }
    }

    pub fn work(self, work_nanos: u32) -> Self {
        Self { work_nanos, ..self }
    }

    pub fn each(&self) -> u64 {
        self.messages / self.producers as u64
    }

    pub fn checksum(&self) -> u64 {
        checksum(self.producers, self.each())
    }

    pub fn name(&self, threads: impl fmt::Display, variant: &str) -> String {
        let bound = match self.capacity {
            Some(capacity) => format!("capacity {capacity}"),
            None => "unbounded".into(),
        };
        let work = match self.work_nanos {
            0 => "no work".into(),
            nanos => format!("{nanos} ns of work"),
        };
        let (from, to) = (self.producers, self.consumers);
        format!("{from} to {to}, {threads}, {bound}, {work}{variant}")
    }
}

/// What one producer sends. There is no zero, whose loss would not change the sum.
pub fn numbers(each: u64) -> Range<u64> {
    1..each + 1
}

pub fn checksum(producers: usize, each: u64) -> u64 {
    producers as u64 * numbers(each).sum::<u64>()
}

/// A random half of the positions below `count`, the same every time.
pub fn shuffled_half(count: u64) -> Vec<usize> {
    let mut half = Vec::from_iter(0..count as usize);
    fastrand::Rng::with_seed(1).shuffle(&mut half);
    half.truncate(half.len() / 2);
    half
}

/// Four threads for each core, so that a holder of a lock is often descheduled.
pub fn too_many_threads() -> usize {
    4 * thread::available_parallelism().map_or(1, NonZero::get)
}
