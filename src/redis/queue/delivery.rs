//! A received value with its lease.

use std::fmt;
use std::ops::Deref;
use std::time::Duration;

use super::error::AckError;
use super::leases::{Action, Lease};
use crate::redis::options::delay_millis;
use crate::redis::{Error, Id, example};

/// A received value, which the server keeps until it is [acked](Self::ack).
///
/// It dereferences to the value. Its lease is renewed for as long as it lives, however long that
/// is. If it is dropped, or its process dies, the value goes back to its old place in the queue
/// and is delivered again; it does not become revocable again.
///
/// ```
#[doc = example!(start)]
/// let jobs = namespace.queue::<u32>("jobs");
/// let ticket = jobs.send(7).await?;
///
/// drop(jobs.recv().await?);
/// let job = jobs.recv().await?;
/// assert_eq!((*job, job.id(), job.count()), (7, ticket.id(), 2));
/// job.ack().await?;
#[doc = example!(end)]
/// ```
#[must_use = "a delivery that is dropped without an ack is delivered again"]
pub struct Delivery<T> {
    pub(super) value: T,
    pub(super) count: u64,
    pub(super) lease: Lease,
}

impl<T> Delivery<T> {
    /// The entry's id, the same at every delivery. Use it to make repeated work harmless.
    pub fn id(&self) -> Id {
        self.lease.hold().claim().id
    }

    /// How often the entry has been delivered, this time included.
    ///
    /// With [`max_deliveries`](super::Queue::max_deliveries), these are the deliveries that count
    /// against the limit.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Removes the entry for good, and returns the value.
    ///
    /// Of all the deliveries of one entry, at most one is acked with `Ok`.
    ///
    /// # Errors
    ///
    /// `LeaseLost` if the lease ran out and somebody else has received the entry. After
    /// `Unavailable` it will be delivered again, and after `OutcomeUnknown` it may be.
    ///
    /// # Cancel safety
    ///
    /// Once polled, the ack goes ahead even if the future is dropped.
    pub async fn ack(self) -> Result<T, AckError<T>> {
        let Self { value, lease, .. } = self;
        match lease.end(Action::Ack).await {
            Ok(()) => Ok(value),
            Err(error) => Err(AckError { value, error }),
        }
    }

    /// Puts the entry back as dropping does, but waits until that is done, as before an exit.
    ///
    /// # Errors
    ///
    /// `LeaseLost` if somebody else has received the entry already. After any other error it
    /// goes back when its lease runs out.
    ///
    /// # Cancel safety
    ///
    /// The entry goes back even if the future is dropped.
    pub async fn release(self) -> Result<(), Error> {
        self.lease.end(Action::Release).await
    }

    /// As [`release`](Self::release), but nobody receives the value again for `delay`.
    ///
    /// Meanwhile it holds up nothing, and counts as [delayed](super::Stats::delayed). Then it has
    /// its old place again.
    ///
    /// # Errors
    ///
    /// Those of `release`, and `InvalidInput` for more than 100 years. The entry then goes back
    /// when its lease runs out.
    ///
    /// # Cancel safety
    ///
    /// Once polled, it goes ahead even if the future is dropped. Before that, a drop releases.
    ///
    /// ```
    #[doc = example!(start)]
    /// use std::time::Duration;
    ///
    /// let jobs = namespace.queue::<u32>("jobs");
    /// jobs.send(7).await?;
    /// jobs.recv().await?.retry_after(Duration::from_millis(50)).await?;
    /// assert_eq!(jobs.recv().await?.count(), 2);
    #[doc = example!(end)]
    /// ```
    pub async fn retry_after(mut self, delay: Duration) -> Result<(), Error> {
        let millis = delay_millis(delay).inspect_err(|_| self.lease.on_drop = Action::Lapse)?;
        match millis {
            0 => self.release().await,
            _ => self.lease.end(Action::Retry(millis)).await,
        }
    }

    /// Waits until another receiver may have the value, so that work on it can stop.
    ///
    /// That is when no renewal has been confirmed for a whole lease, when the server says that the
    /// lease is gone, or when this delivery has been given back. After a successful ack it never
    /// ends. The future borrows nothing, and needs tokio's timers.
    ///
    /// ```
    #[doc = example!(start)]
    /// let jobs = namespace.queue::<u32>("jobs");
    /// jobs.send(7).await?;
    ///
    /// let job = jobs.recv().await?;
    /// tokio::select! {
    ///     doubled = async { *job * 2 } => assert_eq!((doubled, job.ack().await?), (14, 7)),
    ///     () = job.lease_lost() => unreachable!("the server is up"),
    /// }
    #[doc = example!(end)]
    /// ```
    pub fn lease_lost(&self) -> impl Future<Output = ()> + Send + use<T> {
        self.lease.hold().lost()
    }

    /// Parts the value from its lease, for work that has to own the value before the ack.
    pub fn into_parts(self) -> (T, Delivery<()>) {
        let rest = Delivery {
            value: (),
            count: self.count,
            lease: self.lease,
        };
        (self.value, rest)
    }
}

impl<T> Deref for Delivery<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> fmt::Debug for Delivery<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Delivery")
            .field("id", &self.id())
            .field("count", &self.count())
            .finish_non_exhaustive()
    }
}
