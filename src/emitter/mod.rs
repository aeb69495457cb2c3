//! Typed events, sync and async.
