//! What the other modules build on: the lock, the waiter list and the co-operative budget.
//!
//! Under `--cfg revocable_loom` the lock and the atomics are loom's. `Arc` stays the standard
//! one, since no protocol here depends on its ordering and loom's has no `Weak`.

pub(crate) mod blocking;
mod blocks;
pub(crate) mod budget;
mod line;
mod lock;
mod ring;
mod wait_list;
mod wakes;

pub(crate) use line::Line;
pub(crate) use lock::{Mutex, MutexGuard};
pub(crate) use ring::Id;
pub(crate) use wait_list::{WAITER_BYTES_KEPT, WaitList};
pub(crate) use wakes::Wakes;

#[cfg(revocable_loom)]
pub(crate) use loom::sync::atomic;
#[cfg(not(revocable_loom))]
pub(crate) use std::sync::atomic;
