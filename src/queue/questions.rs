//! What both ends can ask about all of the queue.

use std::fmt;

use super::fate::Stats;
use super::inner::Shared;
use super::receiver::Receiver;
use super::sender::Sender;

/// The values of a queue, as [`Sender::peek_all`] shows them.
pub struct PendingValues<'a, T>(Box<dyn Iterator<Item = &'a T> + 'a>);

impl<'a, T> Iterator for PendingValues<'a, T> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        self.0.next()
    }
}

impl<T> fmt::Debug for PendingValues<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PendingValues").finish_non_exhaustive()
    }
}

fn peek_all<T, R>(shared: &Shared<T>, look: impl FnOnce(&mut PendingValues<'_, T>) -> R) -> R {
    shared.with(|state, _| look(&mut PendingValues(Box::new(state.in_order()))))
}

/// Questions.
impl<T> Sender<T> {
    /// The queue's counts, all from one instant.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::unbounded();
    /// tx.try_send("job").unwrap();
    /// rx.try_recv().unwrap();
    /// assert_eq!((tx.stats().sent(), tx.stats().pending()), (1, 0));
    /// ```
    pub fn stats(&self) -> Stats {
        self.shared.with(|state, _| state.stats())
    }

    /// Shows `look` every pending value: those that are ready or offered in order of delivery,
    /// then those held back, then the delayed ones as they fall due. It pays only for as many as
    /// it looks at.
    ///
    /// `look` runs under the queue's lock. It must be quick, and must not use any queue or
    /// ticket, except to clone a handle, or it can deadlock. A panic in it harms nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx) = revocable::queue::unbounded();
    /// for job in ["resize", "upload", "notify"] {
    ///     tx.try_send(job).unwrap();
    /// }
    /// let next_two: Vec<_> = tx.peek_all(|jobs| jobs.take(2).copied().collect());
    /// assert_eq!(next_two, ["resize", "upload"]);
    /// ```
    pub fn peek_all<R>(&self, look: impl FnOnce(&mut PendingValues<'_, T>) -> R) -> R {
        peek_all(&self.shared, look)
    }

    /// How many [`Receiver`]s the queue has. Offers do not count.
    pub fn receiver_count(&self) -> usize {
        self.shared.receivers()
    }
}

/// Questions.
impl<T> Receiver<T> {
    /// The queue's counts, all from one instant.
    pub fn stats(&self) -> Stats {
        self.shared.with(|state, _| state.stats())
    }

    /// Shows `look` every pending value under the queue's lock, as [`Sender::peek_all`] does.
    pub fn peek_all<R>(&self, look: impl FnOnce(&mut PendingValues<'_, T>) -> R) -> R {
        peek_all(&self.shared, look)
    }

    /// How many [`Receiver`]s the queue has. Offers do not count.
    pub fn receiver_count(&self) -> usize {
        self.shared.receivers()
    }
}
