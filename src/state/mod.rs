//! Wait until several conditions are all active at once.
//!
//! Awaiting one "connected" event after another is tempting, and wrong: the first link may be down
//! again by the time the last comes up. [`event_state`] follows each [`Condition`], ends a wait only
//! at an instant at which all are active, and reports when that stops being so. A [`Roster`] does
//! the same for conditions that come and go.
//!
//! ```
//! use futures::FutureExt;
//! use revocable::state::Flag;
//! use revocable::{Condition, event_state};
//!
//! let (db, cache) = (Flag::new(false), Flag::new(false));
//! let links = event_state([
//!     Condition::from_flag(&db).named("db"),
//!     Condition::from_flag(&cache).named("cache"),
//! ]);
//!
//! db.set(true);
//! db.set(false);
//! cache.set(true);
//! assert!(links.all_active().now_or_never().is_none());
//! assert_eq!(links.inactive(), ["db"]);
//!
//! db.set(true);
//! let active = futures::executor::block_on(links.all_active())?;
//! assert!(active.is_current());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod active;
mod attach;
mod board;
mod changes;
mod condition;
mod drain;
mod error;
mod event_state;
mod feed;
mod feeds;
mod flag;
mod levels;
mod rise;
mod roster;
mod runtime;
mod shared;
mod source;
mod status;
mod table;
mod turn;
mod wait;
mod waiter;
#[cfg(feature = "tokio")]
mod watch;
mod work;

pub use active::Active;
pub use changes::Changes;
pub use condition::Condition;
pub use error::{Lost, Unreachable, WhileActiveError};
pub use event_state::{EventState, event_state};
pub use flag::Flag;
pub use roster::{Member, Roster};
pub use source::EventSource;
pub use wait::WaitActive;

#[cfg(all(doctest, feature = "tokio"))]
#[doc = include_str!("../../docs/readiness.md")]
struct Manual;
