//! A front for an emitter that can hold events back.

use std::borrow::Borrow;
use std::sync::Arc;
use std::{fmt, mem};

use super::key::Key;
use super::sync_emitter::Emitter;
use crate::queue::error::TrySendError;
use crate::queue::{self, Receiver, Sender, Ticket};
use crate::sync::Mutex;

/// An event that waits for a resume: its key and its payload.
type Held<K, T> = (<K as ToOwned>::Owned, T);

/// Emits through an [`Emitter`], or holds the events back while it is paused.
///
/// It takes payloads by value and holds them in one bounded [`queue`], so each held event has a
/// [`Ticket`] that can revoke or replace it. Listeners subscribe to the emitter as usual, and emits
/// made on the emitter itself are not held.
///
/// Clones share the pause and the held events. Dropping the last clone drops those events unheard.
///
/// # Examples
///
/// ```
/// use revocable::emitter::{Emitter, Pausable};
///
/// let bus = Emitter::<str, u32>::new();
/// let _screen = bus.on("score", |score| assert_eq!(*score, 2));
///
/// let front = Pausable::new(bus.clone(), 16);
/// front.pause();
/// let stale = front.emit("score", 1)?.expect("held");
/// front.emit("score", 2)?;
///
/// assert_eq!(stale.revoke()?, ("score".to_owned(), 1));
/// assert_eq!(front.resume(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Pausable<K: Key + ?Sized, T>(Arc<Shared<K, T>>);

struct Shared<K: Key + ?Sized, T> {
    emitter: Emitter<K, T>,
    /// Events enter and leave the queue under this lock, so none can enter behind a replay that
    /// has just found it empty. Nobody waits on the queue, so that wakes nothing.
    mode: Mutex<Mode>,
    tail: Sender<Held<K, T>>,
    head: Receiver<Held<K, T>>,
}

/// With neither set, the queue is empty.
#[derive(Default)]
struct Mode {
    paused: bool,
    /// One caller of `resume` is emitting held events. A second would reorder them.
    replaying: bool,
}

impl Mode {
    fn holds(&self) -> bool {
        self.paused || self.replaying
    }
}

impl<K: Key + ?Sized, T> Pausable<K, T> {
    /// A front for `emitter` that can hold `capacity` events. It is not paused at first.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero.
    #[track_caller]
    pub fn new(emitter: Emitter<K, T>, capacity: usize) -> Self {
        let (tail, head) = queue::bounded(capacity);
        Self(Arc::new(Shared {
            emitter,
            mode: Mutex::default(),
            tail,
            head,
        }))
    }

    /// Emits the event now and returns `None`, or holds it and returns its ticket.
    ///
    /// It is held during a pause, and during a replay, whose tail it joins.
    ///
    /// # Errors
    ///
    /// [`TrySendError::Full`] with the payload, if as many events are held as there is room for.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::emitter::{Emitter, Pausable};
    ///
    /// let front = Pausable::new(Emitter::<str, u32>::new(), 1);
    /// assert!(matches!(front.emit("score", 1), Ok(None)));
    ///
    /// front.pause();
    /// assert!(matches!(front.emit("score", 2), Ok(Some(_ticket))));
    /// assert_eq!(front.emit("score", 3).unwrap_err().into_inner(), 3);
    /// ```
    pub fn emit(&self, key: &K, payload: T) -> Result<Option<Ticket<Held<K, T>>>, TrySendError<T>> {
        let Shared { mode, tail, .. } = &*self.0;
        // Asked twice, since copying the key is foreign code and is often not needed.
        if mode.lock().holds() {
            let owned_key = key.to_owned();
            let mode = mode.lock();
            if mode.holds() {
                let sent = tail.try_send((owned_key, payload));
                drop(mode);
                let refusal = |error: TrySendError<Held<K, T>>| error.into_inner().1;
                return sent.map(Some).map_err(refusal).map_err(TrySendError::Full);
            }
        }
        self.0.emitter.emit(key, &payload);
        Ok(None)
    }

    /// Holds events from now on. A replay stops after the event that it is emitting.
    ///
    /// Pauses do not nest: one [`resume`](Self::resume) ends any number of them.
    pub fn pause(&self) {
        self.0.mode.lock().paused = true;
    }

    /// Ends the pause, emits the held events in order on this thread, and returns how many.
    ///
    /// It goes on until none is held or the front is paused again, so it also emits what listeners
    /// and other threads add meanwhile. If a replay is already under way, it leaves the events to
    /// that one and returns 0.
    ///
    /// # Panics
    ///
    /// If a listener does. That event is used up, and the front is paused with the rest still held.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::emitter::{Emitter, Pausable};
    ///
    /// let bus = Emitter::<str, u32>::new();
    /// let (heard, hears) = std::sync::mpsc::channel();
    /// let _screen = bus.on("score", move |score| heard.send(*score).unwrap());
    ///
    /// let front = Pausable::new(bus, 16);
    /// front.pause();
    /// front.emit("score", 1).unwrap();
    /// assert!(hears.try_recv().is_err());
    ///
    /// assert_eq!(front.resume(), 1);
    /// assert_eq!(hears.try_recv(), Ok(1));
    /// ```
    pub fn resume(&self) -> usize {
        let Shared { mode, emitter, .. } = &*self.0;
        {
            let mut mode = mode.lock();
            mode.paused = false;
            if mem::replace(&mut mode.replaying, true) {
                return 0;
            }
        }
        let on_panic = PauseOnDrop(mode);
        let mut replayed = 0;
        while let Some((key, payload)) = self.next_to_replay() {
            emitter.emit(key.borrow(), &payload);
            replayed += 1;
        }
        mem::forget(on_panic);
        replayed
    }

    /// Whether the front is paused.
    pub fn is_paused(&self) -> bool {
        self.0.mode.lock().paused
    }

    /// With `None`, the replay has ended.
    fn next_to_replay(&self) -> Option<Held<K, T>> {
        let mut mode = self.0.mode.lock();
        let next = (!mode.paused).then(|| self.0.head.try_recv().ok());
        let next = next.flatten();
        mode.replaying = next.is_some();
        next
    }
}

/// Keeps new events from overtaking those that a broken replay left.
struct PauseOnDrop<'a>(&'a Mutex<Mode>);

impl Drop for PauseOnDrop<'_> {
    fn drop(&mut self) {
        *self.0.lock() = Mode {
            paused: true,
            replaying: false,
        };
    }
}

impl<K: Key + ?Sized, T> Clone for Pausable<K, T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<K: Key + ?Sized, T> fmt::Debug for Pausable<K, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pausable")
            .field("paused", &self.is_paused())
            .field("held", &self.0.head.len())
            .finish()
    }
}
