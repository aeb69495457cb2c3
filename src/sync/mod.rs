//! Locking and waking: the lock, the waiter list, blocking waits and the co-operative budget.
//!
//! Under `--cfg revocable_loom` the lock and the atomics are loom's. `Arc` stays the standard
//! one, since no protocol here depends on its ordering and loom's has no `Weak`.

pub(crate) mod blocking;
pub(crate) mod budget;
mod lock;
mod wait_list;
mod wakes;

pub(crate) use lock::{Mutex, MutexGuard};
pub(crate) use wait_list::{WAITER_BYTES_KEPT, WaitList};
pub(crate) use wakes::Wakes;

#[cfg(revocable_loom)]
pub(crate) use loom::sync::atomic;
#[cfg(not(revocable_loom))]
pub(crate) use std::sync::atomic;
