//! A sender that does not keep its queue open.

use std::fmt;
use std::sync::{Arc, Weak};

use super::Sender;
use super::inner::Shared;

/// A handle that can become a [`Sender`] while another one lives, from [`Sender::downgrade`].
///
/// ```
/// let (tx, _rx) = revocable::queue::unbounded::<u8>();
/// let weak = tx.downgrade();
/// assert!(weak.upgrade().is_some());
/// drop(tx);
/// assert!(weak.upgrade().is_none());
/// ```
pub struct WeakSender<T> {
    shared: Arc<Shared<T>>,
}

/// Weak handles.
impl<T> Sender<T> {
    /// Makes a handle that does not keep the queue open.
    #[must_use]
    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender::new(&self.shared)
    }
}

impl<T> WeakSender<T> {
    fn new(shared: &Arc<Shared<T>>) -> Self {
        shared.add_weak_sender();
        Self {
            shared: Arc::clone(shared),
        }
    }

    /// A sender, unless the last one has been dropped.
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        // The rules first: they last for as long as any sender, but that may be no longer.
        let rules = self.shared.rules().and_then(Weak::upgrade);
        self.shared
            .try_add_sender()
            .then(|| Sender::counted(Arc::clone(&self.shared), rules))
    }

    /// How many [`Sender`]s the queue has.
    pub fn strong_count(&self) -> usize {
        self.shared.senders()
    }

    /// How many [`WeakSender`]s the queue has.
    pub fn weak_count(&self) -> usize {
        self.shared.weak_senders()
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        Self::new(&self.shared)
    }
}

impl<T> Drop for WeakSender<T> {
    fn drop(&mut self) {
        self.shared.remove_weak_sender();
    }
}

impl<T> fmt::Debug for WeakSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shared.describe("WeakSender", f)
    }
}
