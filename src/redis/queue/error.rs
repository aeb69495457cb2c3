//! The errors of queue operations.

use std::{error, fmt};

use super::{Delivery, Ticket};
use crate::redis::{DecodeError, Error, ErrorKind};

/// A send failed, or may have. It holds the value.
pub struct SendError<T> {
    pub(super) value: T,
    pub(super) error: Error,
    pub(super) ticket: Option<Box<Ticket<T>>>,
}

/// An ack failed, or may have. It holds the value.
pub struct AckError<T> {
    pub(super) value: T,
    pub(super) error: Error,
}

impl<T> SendError<T> {
    /// After [`ErrorKind::OutcomeUnknown`], the ticket that the value has if it did arrive.
    ///
    /// Revoking with it settles the matter: if the value is not there, it never will be.
    pub fn ticket(&self) -> Option<&Ticket<T>> {
        self.ticket.as_deref()
    }
}

macro_rules! holds_a_value {
    ($name:ident) => {
        impl<T> $name<T> {
            /// What went wrong.
            pub fn kind(&self) -> ErrorKind {
                self.error.kind()
            }

            /// The value.
            pub fn into_inner(self) -> T {
                self.value
            }
        }

        /// Drops the value.
        impl<T> From<$name<T>> for Error {
            fn from(failure: $name<T>) -> Self {
                failure.error
            }
        }

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("error", &self.error)
                    .finish_non_exhaustive()
            }
        }

        impl<T> fmt::Display for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.error.fmt(f)
            }
        }

        impl<T> error::Error for $name<T> {}
    };
}

holds_a_value!(SendError);
holds_a_value!(AckError);

/// Why a receive gave no value. Nothing is lost, and the next receive may succeed.
#[derive(Debug)]
#[non_exhaustive]
pub enum RecvError {
    /// An entry is not of this queue's type. The entries behind it are not held up.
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

/// Why a revoke gave no value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RevokeError {
    /// A receiver has the value, or has had it.
    Taken,
    /// Its time to live passed, or its producer died, before anyone received it.
    Expired,
    /// An earlier revoke has it.
    Revoked,
    /// The server has no trace of it: it never arrived and now never will, or it ended longer
    /// ago than [receipts are kept](crate::redis::Options::keep_receipts).
    NotFound,
    /// The ticket is for another queue or namespace. Nothing was done.
    WrongQueue,
    /// The entry is revoked, but is not of this queue's type. Here are its bytes.
    Undecodable(DecodeError),
    /// The server gave no verdict. Revoke again with the same `Ticket` object: if this call
    /// did revoke the value, that one returns it.
    Unknown(Error),
}

impl fmt::Display for RevokeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Taken => f.write_str("a receiver has taken the value"),
            Self::Expired => f.write_str("the value has expired"),
            Self::Revoked => f.write_str("the value has been revoked already"),
            Self::NotFound => f.write_str("the server has no trace of the value"),
            Self::WrongQueue => f.write_str("the ticket is for another queue"),
            Self::Undecodable(error) => write!(f, "the value is revoked, but {error}"),
            Self::Unknown(error) => error.clone().with_unknown_outcome().fmt(f),
        }
    }
}

impl error::Error for RevokeError {}
