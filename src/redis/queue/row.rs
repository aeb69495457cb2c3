//! From claimed entries to deliveries.

use std::{error, fmt, mem};

use serde::de::DeserializeOwned;

use super::delivery::Delivery;
use super::hold::Stage;
use super::leases::{Action, Lease};
use crate::redis::{DecodeError, Error, payload};

/// Why a receive gave no value. Nothing is lost, and the next receive may succeed.
#[derive(Debug)]
#[non_exhaustive]
pub enum RecvError {
    /// An entry is not of this queue's type, or its `Deserialize` panicked. That counts as a
    /// delivery, and the entries behind it are not held up.
    #[non_exhaustive]
    Undecodable {
        /// The bytes, and what is wrong with them.
        error: DecodeError,
        /// Ack this to discard the entry. If it is dropped, the entry is delivered again when
        /// its lease has run out, perhaps to a process that can read it.
        delivery: Delivery<()>,
    },
    /// The server could not be asked.
    Failed(Error),
}

impl From<Error> for RecvError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl fmt::Display for RecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Undecodable { error, delivery } => write!(f, "entry {}: {error}", delivery.id()),
            Self::Failed(error) => error.fmt(f),
        }
    }
}

impl error::Error for RecvError {}

/// An entry that no application code has seen, so that dropping it undoes its claim.
#[allow(
    missing_debug_implementations,
    reason = "public only to a sealed trait"
)]
pub struct Claimed {
    pub(super) lease: Lease,
    pub(super) count: u64,
    pub(super) payload: Vec<u8>,
}

pub(super) type Row = Vec<Claimed>;

impl Claimed {
    pub(super) fn deliver<T>(self, value: T) -> Delivery<T> {
        let (count, mut lease) = (self.count, self.lease);
        lease.on_drop = Action::Release;
        lease.hold().advance(Stage::Seen);
        Delivery {
            value,
            count,
            lease,
        }
    }
}

/// On failure the entry leaves `row` and goes into the error.
pub(super) fn decode<T: DeserializeOwned>(row: &mut Row, place: usize) -> Result<T, RecvError> {
    payload::decode(mem::take(&mut row[place].payload)).map_err(|error| {
        let mut delivery = row.swap_remove(place).deliver(());
        // Released at once, it would be at the front again and block the queue.
        delivery.lease.on_drop = Action::Lapse;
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
