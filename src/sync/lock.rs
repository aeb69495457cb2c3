//! The one lock type of the crate.

#[cfg(revocable_loom)]
use loom::sync as imp;
#[cfg(not(revocable_loom))]
use std::sync as imp;
use std::sync::{PoisonError, TryLockError};

use super::Wakes;

pub(crate) type MutexGuard<'a, T> = imp::MutexGuard<'a, T>;

/// The pauses before each further try. The first are short, since a program that works between
/// messages pays them for every collision.
const BACK_OFF: [u32; 8] = [2, 4, 8, 16, 32, 64, 128, 256];

/// A mutex that backs off briefly before it sleeps, and ignores poison.
///
/// Poison says nothing here: the little foreign code that runs under a lock runs before any
/// change is made, so a panic in it leaves the state whole.
#[derive(Debug, Default)]
pub(crate) struct Mutex<T>(imp::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(imp::Mutex::new(value))
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        // Retries would only multiply the schedules that loom has to explore.
        if cfg!(revocable_loom) {
            return self.lock_or_sleep();
        }
        self.try_lock().unwrap_or_else(|| self.lock_contended())
    }

    /// Runs `change` under the lock, and the wake-ups that it asked for after unlocking.
    #[inline]
    pub(crate) fn with<R>(&self, change: impl FnOnce(&mut T, &mut Wakes) -> R) -> R {
        // Declared first so that it drops last, when unwinding too.
        let mut wakes = Wakes::default();
        let mut guard = self.lock();
        change(&mut guard, &mut wakes)
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        match self.0.try_lock() {
            Ok(guard) => Some(guard),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    /// Stays off the lock's cache line between tries, so that the holder gets a run of
    /// operations in its own cache instead of handing the line over for each one.
    #[cold]
    fn lock_contended(&self) -> MutexGuard<'_, T> {
        for pauses in BACK_OFF {
            for _ in 0..pauses {
                std::hint::spin_loop();
            }
            if let Some(guard) = self.try_lock() {
                return guard;
            }
        }
        self.lock_or_sleep()
    }

    fn lock_or_sleep(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
