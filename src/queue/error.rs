//! The queue's errors. Those that hold a value hand it back, and do not need it to be `Debug`.

use std::error::Error;
use std::fmt::{self, Debug, Display, Formatter};

const CLOSED: &str = "the queue is closed";
const NOT_PENDING: &str = "the value is no longer pending";

/// The value is no longer pending: it was taken, revoked, evicted or dropped with its queue.
#[doc(alias = "EMPTY")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Empty;

/// The queue is closed. Holds the value that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

/// Why a value could not be sent without waiting.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// The queue has no free slot.
    Full(T),
    /// The queue is closed.
    Closed(T),
}

/// Why a value could not be sent in time.
#[cfg(feature = "tokio")]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// No slot came free in time.
    Timeout(T),
    /// The queue is closed.
    Closed(T),
}

/// Why nothing could be received without waiting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// Nothing is available now, but something may be later.
    Empty,
    /// Nothing will ever be available again.
    Disconnected,
}

/// There was no pending value to [replace](super::Ticket::replace). Holds the new one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ReplaceError<T>(pub(super) T);

/// Why no consumer took the value of a [transfer](super::Sender::transfer).
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransferError<T> {
    /// The queue closed before the value was sent, or lost its last receiver afterwards.
    Closed(T),
    /// `revoke_all` or `revoke_if` removed the value, and gave it to its caller.
    Revoked,
    /// `force_send` evicted the value, and gave it to its caller.
    Evicted,
}

impl<T> TrySendError<T> {
    /// The value that was not sent.
    pub fn into_inner(self) -> T {
        let (Self::Full(value) | Self::Closed(value)) = self;
        value
    }

    pub(super) fn holding<U>(self, value: U) -> TrySendError<U> {
        match self {
            Self::Full(_) => TrySendError::Full(value),
            Self::Closed(_) => TrySendError::Closed(value),
        }
    }
}

#[cfg(feature = "tokio")]
impl<T> SendTimeoutError<T> {
    /// The value that was not sent.
    pub fn into_inner(self) -> T {
        let (Self::Timeout(value) | Self::Closed(value)) = self;
        value
    }
}

impl<T> ReplaceError<T> {
    /// The new value, which was not sent.
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> TransferError<T> {
    /// The value, unless it went to the caller who removed it.
    pub fn into_inner(self) -> Option<T> {
        match self {
            Self::Closed(value) => Some(value),
            Self::Revoked | Self::Evicted => None,
        }
    }
}

impl<T> From<SendError<T>> for TrySendError<T> {
    fn from(SendError(value): SendError<T>) -> Self {
        Self::Closed(value)
    }
}

/// Implements `Debug`, `Display` and `Error` from a name and a cause for each case.
macro_rules! describe {
    ($error:ident { $($case:pat => $name:literal, $cause:expr;)+ }) => {
        impl<T> Debug for $error<T> {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $($case => $name),+ })
            }
        }

        impl<T> Display for $error<T> {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $($case => $cause),+ })
            }
        }

        impl<T> Error for $error<T> {}
    };
}

describe!(SendError {
    Self(_) => "SendError(..)", CLOSED;
});

describe!(TrySendError {
    Self::Full(_) => "Full(..)", "the queue is full";
    Self::Closed(_) => "Closed(..)", CLOSED;
});

#[cfg(feature = "tokio")]
describe!(SendTimeoutError {
    Self::Timeout(_) => "Timeout(..)", "timed out waiting for a free slot in the queue";
    Self::Closed(_) => "Closed(..)", CLOSED;
});

describe!(ReplaceError {
    Self(_) => "ReplaceError(..)", NOT_PENDING;
});

describe!(TransferError {
    Self::Closed(_) => "Closed(..)", CLOSED;
    Self::Revoked => "Revoked", "the value was revoked before a consumer took it";
    Self::Evicted => "Evicted", "the value was evicted before a consumer took it";
});

impl Display for Empty {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(NOT_PENDING)
    }
}

impl Error for Empty {}

impl Display for TryRecvError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "no value is available yet",
            Self::Disconnected => "the queue is closed and has no more to give",
        })
    }
}

impl Error for TryRecvError {}
