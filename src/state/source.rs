//! The one trait that an emitter implements to drive conditions.

use std::sync::Arc;

/// Anything that can call a listener when an event happens.
///
/// This crate's emitters implement it, and any other takes a few lines.
///
/// A listener may be called or dropped on any thread, under the source's own lock, or inside
/// [`subscribe`](Self::subscribe): it sets a status and wakes tasks, and never calls back into the
/// source. A source should drop its listeners once it can no longer call them, since that is how a
/// wait learns that it cannot succeed. So a subscription should not keep its source alive.
///
/// # Examples
///
/// ```
/// use std::sync::Arc;
///
/// use event_listener_primitives::{Bag, HandlerId};
/// use revocable::{Condition, EventSource, event_state};
///
/// #[derive(Default)]
/// struct Signal(Bag<Arc<dyn Fn() + Send + Sync>>);
///
/// impl EventSource for Signal {
///     type Event = ();
///     type Subscription = HandlerId;
///
///     fn subscribe(&self, _: &(), listener: Box<dyn Fn() + Send + Sync>) -> HandlerId {
///         self.0.add(listener.into())
///     }
/// }
///
/// let loaded = Signal::default();
/// let state = event_state([Condition::new().named("config").on(&loaded, &())]);
/// assert_eq!(state.inactive(), ["config"]);
///
/// loaded.0.call_simple();
/// assert!(state.inactive().is_empty());
/// ```
pub trait EventSource {
    /// What names an event.
    type Event: ?Sized;
    /// Unsubscribes when dropped.
    type Subscription: Send + 'static;

    /// Calls `listener` each time `event` happens.
    fn subscribe(
        &self,
        event: &Self::Event,
        listener: Box<dyn Fn() + Send + Sync>,
    ) -> Self::Subscription;
}

macro_rules! forward_to_pointee {
    ($($pointer:ty),*) => {$(
        impl<S: EventSource + ?Sized> EventSource for $pointer {
            type Event = S::Event;
            type Subscription = S::Subscription;

            fn subscribe(
                &self,
                event: &Self::Event,
                listener: Box<dyn Fn() + Send + Sync>,
            ) -> Self::Subscription {
                S::subscribe(self, event, listener)
            }
        }
    )*};
}

forward_to_pointee!(&S, Box<S>, Arc<S>);
