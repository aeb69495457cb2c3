//! Wait until several conditions are all active at once.
//!
//! Awaiting one "connected" event after another is tempting, and wrong: the first link may be down
//! again by the time the last comes up. [`event_state`] keeps a flag for each [`Condition`], ends a
//! wait only at an instant at which all are active, and reports when that stops being so.
//!
//! ```
//! use futures::{FutureExt, channel::mpsc};
//! use revocable::{Condition, event_state};
//!
//! let (db, db_health) = mpsc::unbounded();
//! let (cache, cache_health) = mpsc::unbounded();
//! let links = event_state([
//!     Condition::from_stream(db_health).named("db"),
//!     Condition::from_stream(cache_health).named("cache"),
//! ]);
//!
//! db.unbounded_send(true)?;
//! db.unbounded_send(false)?;
//! cache.unbounded_send(true)?;
//! assert!(links.all_active().now_or_never().is_none());
//! assert_eq!(links.inactive(), ["db"]);
//!
//! db.unbounded_send(true)?;
//! let active = futures::executor::block_on(links.all_active())?;
//! assert!(active.is_current());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod active;
mod board;
mod condition;
mod error;
mod event_state;
mod feed;
mod levels;
mod shared;
mod source;
mod wait;

pub use active::Active;
pub use condition::Condition;
pub use error::{Lost, Unreachable, WhileActiveError};
pub use event_state::{EventState, event_state};
pub use source::EventSource;
pub use wait::WaitActive;

#[cfg(all(doctest, feature = "tokio"))]
#[doc = include_str!("../../docs/readiness.md")]
struct Manual;

// Which thread drains, and yielding to it, must be loom's under loom.
#[cfg(revocable_loom)]
use loom::thread;
#[cfg(not(revocable_loom))]
use std::thread;
