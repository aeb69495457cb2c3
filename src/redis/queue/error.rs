//! The errors that hand a value back.

use std::{error, fmt};

use super::ticket::Ticket;
use crate::redis::{Error, ErrorKind};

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
