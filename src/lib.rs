//! An async queue whose pending values can be taken back, and the tools that go with it.
//!
//! ```
//! use revocable::{Empty, queue};
//!
//! # futures::executor::block_on(async {
//! let (tx, rx) = queue::bounded(64);
//! let draft = tx.send("print the draft").await?;
//! let letter = tx.send("post the letter").await?;
//!
//! assert_eq!(draft.revoke(), Ok("print the draft"));
//! assert_eq!(rx.recv().await, Some("post the letter"));
//! assert_eq!(letter.revoke(), Err(Empty));
//! # Ok::<_, Box<dyn std::error::Error>>(()) }).unwrap();
//! ```
//!
//! | To | Use |
//! |---|---|
//! | queue work that may be cancelled or superseded | [`queue`] |
//! | add priorities, weights, delays, expiry or keys | [`queue::builder()`] |
//! | move from tokio's channels by changing an import | [`mpsc`] |
//! | take from several queues, all or none | [`lazy_zip`], [`get_all`] |
//! | take from whichever queue has a value | [`lazy_merge`] |
//! | wait until several things are up at once | [`event_state`] |
//! | publish typed events | [`Emitter`], [`AsyncEmitter`] |
//! | run code before and after an operation | [`hooks`] |
//! | do these across processes | the `redis` module |
//!
//! # Guarantees
//!
//! - A value that was sent ends in exactly one way: a consumer takes it, the producing side gets
//!   it back, or it is discarded once. [`queue::Fate`] names the ways.
//! - A future or stream that waits to read holds no value, so cancelling it loses nothing.
//! - No listener, destructor or wake-up runs under a lock. The few closures that do say so.
//! - Memory follows what is pending, not the peak or the capacity.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `tokio` (default) | Yielding under tokio's budget, timers (delays, expiry, batches), and conditions on a `watch`. Without it, the rest runs on any executor. |
//! | `tracing` | Debug logs of emitters, and a warning when listeners seem to leak. |
//! | `redis` | Queues, zips, presence and events on a Redis server. |
//! | `redis-tls` | The same, with `rediss://` URLs. |

#![forbid(unsafe_code)]
#![warn(missing_docs, missing_debug_implementations)]

mod collections;
pub mod emitter;
pub mod hooks;
pub mod merge;
pub mod mpsc;
pub mod queue;
#[cfg(feature = "redis")]
pub mod redis;
pub mod state;
mod sync;
pub mod zip;

pub use emitter::{AsyncEmitter, Emitter};
pub use merge::lazy_merge;
pub use queue::Empty;
pub use state::{Condition, EventSource, event_state};
pub use zip::{get_all, lazy_zip};

/// Runs the snippets of the pages that no module includes itself.
#[cfg(all(doctest, feature = "tokio"))]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/queue.md")]
    struct Queue;
    #[doc = include_str!("../docs/policies.md")]
    struct Policies;
    #[doc = include_str!("../docs/zip.md")]
    struct Zip;
    #[doc = include_str!("../docs/from-tokio.md")]
    struct FromTokio;
    #[doc = include_str!("../docs/recipes.md")]
    struct Recipes;
}
