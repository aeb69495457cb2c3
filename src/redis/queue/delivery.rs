//! A received value with its lease.

use std::ops::Deref;
use std::{fmt, mem};

use serde::de::DeserializeOwned;

use super::leases::{Action, Lease};
use super::{AckError, RecvError};
use crate::redis::{Error, Id, example, payload};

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
    value: T,
    lease: Lease,
}

impl<T> Delivery<T> {
    /// The entry's id, the same at every delivery. Use it to make repeated work harmless.
    pub fn id(&self) -> Id {
        self.lease.claim.id
    }

    /// How often the entry has been delivered, this time included.
    pub fn count(&self) -> u64 {
        self.lease.claim.deliveries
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
        let Self { value, lease } = self;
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

    /// Parts the value from its lease, for work that has to own the value before the ack.
    pub fn into_parts(self) -> (T, Delivery<()>) {
        let Self { value, lease } = self;
        (value, Delivery { value: (), lease })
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

/// An entry that no application code has seen, so that dropping it undoes its claim.
#[allow(
    missing_debug_implementations,
    reason = "public only to a sealed trait"
)]
pub struct Claimed {
    pub(super) lease: Lease,
    pub(super) payload: Vec<u8>,
}

pub(super) type Row = Vec<Claimed>;

impl Claimed {
    pub(super) fn deliver<T>(self, value: T) -> Delivery<T> {
        let mut lease = self.lease;
        lease.on_drop = Some(Action::Release);
        Delivery { value, lease }
    }
}

/// On failure the entry leaves `row` and goes into the error.
pub(super) fn decode<T: DeserializeOwned>(row: &mut Row, place: usize) -> Result<T, RecvError> {
    payload::decode(mem::take(&mut row[place].payload)).map_err(|error| {
        let mut lease = row.swap_remove(place).lease;
        // Released at once, it would be at the front again and block the queue.
        lease.on_drop = None;
        let delivery = Delivery { value: (), lease };
        RecvError::Undecodable { error, delivery }
    })
}

/// Delivers the whole row, or none of it.
pub(super) fn decode_all<T: DeserializeOwned>(mut row: Row) -> Result<Vec<Delivery<T>>, RecvError> {
    let values = (0..row.len()).map(|place| decode(&mut row, place));
    let values: Vec<T> = values.collect::<Result<_, _>>()?;
    let pairs = row.into_iter().zip(values);
    Ok(pairs.map(|(entry, value)| entry.deliver(value)).collect())
}

pub(super) fn decode_one<T: DeserializeOwned>(mut row: Row) -> Result<Delivery<T>, RecvError> {
    let value = decode(&mut row, 0)?;
    Ok(row.swap_remove(0).deliver(value))
}
