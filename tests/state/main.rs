//! Readiness through the public API. All but `tokio_feature` also runs with no default features.

mod active;
mod conditions;
mod model;
mod quorum;
mod scale;
mod sources;
mod streams;
mod support;
mod threads;
#[cfg(feature = "tokio")]
mod tokio_feature;
mod waits;
