//! Finding values by key, and working on one key at a time.

use std::any::Any;
use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};
use std::marker::PhantomData;
use std::sync::Arc;
use std::task::{Poll, ready};

use super::error::Empty;
use super::fate::Fate;
use super::inner::{KeyRef, Shared, ValueWait};
use super::receiver::Receiver;
use super::ticket::Ticket;
use crate::sync::budget;

/// Finds the pending value of a key, from [`build_keyed`](super::Builder::build_keyed).
///
/// It keeps neither end of the queue open. A key is forgotten with its value.
pub struct Keys<K, T> {
    shared: Arc<Shared<T>>,
    hasher: RandomState,
    key: PhantomData<fn(K) -> K>,
}

impl<K: Hash + Eq + Send + Sync + 'static, T> Keys<K, T> {
    pub(super) fn new(shared: Arc<Shared<T>>, hasher: RandomState) -> Self {
        Self {
            shared,
            hasher,
            key: PhantomData,
        }
    }

    /// The ticket of the value that is pending for `key` now. A newer value will spend it.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx, keys) = revocable::queue::builder::<String>().build_keyed(|url| url.to_lowercase());
    /// let ticket = tx.try_send("/About".to_owned()).unwrap();
    /// assert_eq!(keys.get("/about"), Some(ticket));
    /// assert_eq!(keys.get("/jobs"), None);
    /// ```
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<Ticket<T>>
    where
        K: Borrow<Q>,
    {
        let hash = self.hasher.hash_one(key);
        let id = self
            .shared
            .with(|state, _| state.find_key(hash, is::<K, Q>(key)))?;
        Some(Ticket::new(Arc::clone(&self.shared), id))
    }

    /// Takes back whichever value is pending for `key`, in one step.
    ///
    /// # Errors
    ///
    /// [`Empty`] if there is none.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx, keys) = revocable::queue::builder::<(&str, u32)>().build_keyed(|quote| quote.0);
    /// tx.try_send(("tin", 30)).unwrap();
    /// assert_eq!(keys.revoke(&"tin"), Ok(("tin", 30)));
    /// assert!(keys.revoke(&"tin").is_err());
    /// ```
    pub fn revoke<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Result<T, Empty>
    where
        K: Borrow<Q>,
    {
        let (hash, mut value) = (self.hasher.hash_one(key), None);
        self.shared.with(|state, wakes| {
            if let Some(id) = state.find_key(hash, is::<K, Q>(key)) {
                state.end(id, Fate::Revoked, &mut value, wakes);
            }
        });
        value.ok_or(Empty)
    }
}

fn is<K: Any + Borrow<Q>, Q: Eq + ?Sized>(key: &Q) -> impl Fn(&dyn Any) -> bool {
    move |stored| stored.downcast_ref::<K>().map(K::borrow) == Some(key)
}

impl<K, T> Clone for Keys<K, T> {
    fn clone(&self) -> Self {
        Self {
            shared: Arc::clone(&self.shared),
            hasher: self.hasher.clone(),
            key: PhantomData,
        }
    }
}

impl<K, T> fmt::Debug for Keys<K, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keys").finish_non_exhaustive()
    }
}

/// One key at a time.
impl<T> Receiver<T> {
    /// Like [`recv`](Self::recv), with a guard on the value's key.
    ///
    /// While the guard lives, a pending value of that key is held back from every consumer, and
    /// afterwards it has its old place. So if every consumer uses this, one key never runs twice
    /// at once, and an update that was sent meanwhile runs afterwards.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx, _) = revocable::queue::builder::<(&str, u32)>().build_keyed(|edit| edit.0);
    /// tx.try_send(("page", 1)).unwrap();
    /// let (edit, guard) = rx.recv_exclusive().await.unwrap();
    /// assert_eq!(edit, ("page", 1));
    ///
    /// tx.try_send(("page", 2)).unwrap();
    /// assert!(rx.try_recv().is_err());
    /// drop(guard);
    /// assert_eq!(rx.try_recv(), Ok(("page", 2)));
    /// # });
    /// ```
    pub fn recv_exclusive(&self) -> impl Future<Output = Option<(T, KeyGuard<T>)>> {
        let mut wait = ValueWait::new(&self.shared);
        budget::future(move |waker| {
            // Made under the lock, so that a waker's panic cannot leave the key guarded for good.
            let mut guard = KeyGuard { held: None };
            let mut value = None;
            ready!(wait.poll(1, waker, |state, wakes| {
                let key = state.take_exclusive(&mut value, wakes);
                guard.held = key.map(|key| (Arc::clone(&self.shared), key));
                value.is_some()
            }));
            Poll::Ready(value.map(|value| (value, guard)))
        })
    }
}

/// Holds back the values of one key until it is dropped, from [`Receiver::recv_exclusive`].
///
/// It keeps neither end of the queue open. On a queue without keys it does nothing.
#[must_use = "dropping the guard lets the key's next value through"]
pub struct KeyGuard<T> {
    held: Option<(Arc<Shared<T>>, KeyRef)>,
}

impl<T> Drop for KeyGuard<T> {
    fn drop(&mut self) {
        if let Some((shared, key)) = &self.held {
            shared.with(|state, wakes| state.unguard(*key, wakes));
        }
    }
}

impl<T> fmt::Debug for KeyGuard<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyGuard").finish_non_exhaustive()
    }
}
