//! What the tests share.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use futures::{FutureExt, Stream, StreamExt};
use revocable::Emitter;
use revocable::emitter::Subscription;

pub type Bus = Emitter<str, u32>;

/// Records what happened, in order. Clones share the record.
pub struct Log<T = &'static str>(Arc<Mutex<Vec<T>>>);

impl<T> Log<T> {
    pub fn new() -> Self {
        Self(Arc::default())
    }

    pub fn push(&self, entry: T) {
        self.0.lock().unwrap().push(entry);
    }

    /// The entries since the last call.
    pub fn take(&self) -> Vec<T> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

impl<T: Clone + Send + Sync + 'static> Log<T> {
    /// A listener that records `entry`.
    pub fn note<P>(&self, entry: T) -> impl Fn(&P) + Send + Sync + use<T, P> {
        let log = self.clone();
        move |_| log.push(entry.clone())
    }

    /// The same for the builder, whose listeners are given the key too.
    pub fn note_keyed<P>(&self, entry: T) -> impl Fn(&str, &P) + Send + Sync + use<T, P> {
        let note = self.note(entry);
        move |_, payload| note(payload)
    }

    /// A listener that records its payloads.
    pub fn payloads(&self) -> impl Fn(&T) + Send + Sync + use<T> {
        let log = self.clone();
        move |payload| log.push(payload.clone())
    }
}

impl<T> Clone for Log<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// Keeps subscriptions where a listener can drop them.
pub type Kept = Log<Subscription>;

/// Runs a closure when it is dropped.
pub struct OnDrop<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// The output of a future that must not wait.
#[track_caller]
pub fn now<F: IntoFuture>(future: F) -> F::Output {
    (future.into_future().now_or_never()).expect("the future had to wait")
}

/// What a stream yields before it waits or ends.
pub fn drain<S: Stream + Unpin>(stream: &mut S) -> Vec<S::Item> {
    std::iter::from_fn(|| stream.next().now_or_never()?).collect()
}

/// The message with which `action` panics.
#[track_caller]
pub fn panic_of<R>(action: impl FnOnce() -> R) -> String {
    let Err(panic) = catch_unwind(AssertUnwindSafe(action)) else {
        panic!("nothing panicked");
    };
    match panic.downcast::<&str>() {
        Ok(text) => (*text).to_owned(),
        Err(panic) => *panic.downcast().expect("a message"),
    }
}
