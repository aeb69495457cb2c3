//! An async queue whose pending values can be taken back.

#![forbid(unsafe_code)]
#![warn(missing_docs, missing_debug_implementations)]

pub mod emitter;
pub mod hooks;
pub mod merge;
pub mod queue;
#[cfg(feature = "redis")]
pub mod redis;
pub mod state;
mod sync;
pub mod zip;

pub use emitter::*;
pub use merge::lazy_merge;
pub use queue::Empty;
pub use state::*;
pub use zip::{get_all, lazy_zip};
