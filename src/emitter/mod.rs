//! Typed events, sync and async.
//!
//! | | Many events, by key | One event |
//! |---|---|---|
//! | Listeners run inside the emit | [`Emitter`] | [`Event`] |
//! | The emit is awaited | [`AsyncEmitter`] | [`AsyncEvent`] |
//!
//! [`Listen`] combines a listener's options and is the listen-only view. [`Pausable`] holds
//! events back.
//!
//! # Who is called
//!
//! 1. An emit fixes its listeners as it starts. One that is added meanwhile waits for the next
//!    emit, and one that is removed before its turn is skipped.
//! 2. Conditions, streams and waits are fed first, inside the call, whatever the kind of emit. They
//!    give no result, and no listener that fails, stops or stalls can keep an event from them.
//! 3. Exact, pattern and catch-all listeners follow in one order, that of registration. Those added
//!    with [`first`](Listen::first) go ahead, the latest first.

mod async_emitter;
mod common;
mod dispatch;
mod event;
mod key;
mod list;
mod listen;
#[cfg(feature = "tracing")]
mod log;
mod notice;
mod outcome;
mod pause;
pub(crate) mod registry;
pub(crate) mod reply;
mod stream;
mod subscription;
mod sync_emitter;
mod table;

pub use async_emitter::AsyncEmitter;
pub use dispatch::Listenable;
pub use event::{AsyncEvent, Event};
pub use key::Key;
pub use listen::Listen;
pub use notice::{Change, Notice};
pub use outcome::{Step, Verdict};
pub use pause::Pausable;
pub use stream::{EventStream, Lagged, Next};
pub use subscription::Subscription;
pub use sync_emitter::Emitter;

#[cfg(doctest)]
#[doc = include_str!("../../docs/events.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/from-javascript.md")]
struct FromJavaScript;
