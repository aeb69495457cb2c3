//! An async queue whose pending values can be taken back.

#![forbid(unsafe_code)]
#![warn(missing_docs, missing_debug_implementations)]

pub mod emitter;
pub mod hooks;
#[cfg(feature = "redis")]
pub mod redis;
pub mod state;
mod sync;

pub use emitter::*;
pub use state::*;
