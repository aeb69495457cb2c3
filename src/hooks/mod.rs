//! Code that runs before and after an operation.
//!
//! [`Hooks`] and [`AsyncHooks`] go round an operation that takes arguments `A` and gives a
//! `Result<O, E>`:
//!
//! | Stage | Gets | `Ok` | `Err` |
//! |---|---|---|---|
//! | Before hooks | `&mut A` | `None` goes on. `Some(result)` skips to the after hooks. | Ends the run |
//! | The body | `&A` | The result | Ends the run |
//! | After hooks | `&A`, `&mut O` | Goes on | Ends the run |
//!
//! A run fixes its hooks as it starts, calls them in order of registration, and skips one that is
//! removed before its turn. No lock is held meanwhile, so a hook may add or remove hooks, or start
//! another run. A panic reaches the caller and leaves the hooks usable.

mod async_hooks;
mod common;
mod sync_hooks;

pub use async_hooks::AsyncHooks;
pub use sync_hooks::Hooks;
