//! Readiness through the public API. What needs no tokio also runs with no default features.

#[cfg(feature = "tokio")]
#[path = "../support/mod.rs"]
mod queue_support;

mod active;
#[cfg(feature = "tokio")]
mod budget;
mod changes;
mod conditions;
#[cfg(feature = "tokio")]
mod exiting;
mod flags;
mod latches;
mod model;
mod printing;
mod quorum;
mod reference;
mod roster;
mod scale;
mod shared_flags;
mod sources;
mod streams;
mod support;
mod threads;
#[cfg(feature = "tokio")]
mod tokio_feature;
mod waits;
#[cfg(feature = "tokio")]
mod watches;
