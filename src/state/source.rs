/// Anything that can call a listener when an event happens.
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
