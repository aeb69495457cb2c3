//! Queues with a policy, and the questions that every queue answers.

#![cfg(not(revocable_loom))]

#[path = "../support/mod.rs"]
mod support;

#[cfg(feature = "tokio")]
mod clock;
mod rig;

#[cfg(feature = "tokio")]
mod batches;
#[cfg(feature = "tokio")]
mod delay;
mod discards;
#[cfg(feature = "tokio")]
mod exiting;
#[cfg(feature = "tokio")]
mod expiry;
mod fates;
mod functions;
mod gaps;
mod guards;
mod keys;
mod late_rivals;
mod memory;
#[cfg(feature = "tokio")]
mod model;
mod priority;
mod questions;
mod replace;
mod scale;
#[cfg(feature = "tokio")]
mod shutdown;
#[cfg(feature = "tokio")]
mod timer;
mod types;
#[cfg(feature = "tokio")]
mod waker_panics;
mod weight;
