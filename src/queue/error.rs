//! The queue's errors. Those that hold a value hand it back, and do not need it to be `Debug`.

use std::error::Error;
use std::fmt::{self, Debug, Display, Formatter};
use std::task::Poll;

const CLOSED: &str = "the queue is closed";
const ENDED: &str = "the queue is closed and has no more to give";
const NOT_PENDING: &str = "the value is no longer pending";

/// The value is no longer pending: it has met its [`Fate`](super::Fate).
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

/// Why nothing could be received in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// Nothing came in time, but something may later.
    Timeout,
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
    /// The queue closed before the value was sent, or abandoned it afterwards.
    Closed(T),
    /// `revoke_all`, `revoke_if` or a revoke by key removed the value, and gave it to its caller.
    Revoked,
    /// `force_send` evicted the value, and gave it to its caller or to `on_discard`.
    Evicted,
    /// The value's time to live ran out.
    Expired(T),
    /// A newer value had its key.
    Superseded(T),
    /// A matching zip discarded the value.
    Unmatched(T),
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
            Self::Closed(value)
            | Self::Expired(value)
            | Self::Superseded(value)
            | Self::Unmatched(value) => Some(value),
            Self::Revoked | Self::Evicted => None,
        }
    }
}

impl<T> TransferError<Box<T>> {
    pub(super) fn unboxed(self) -> TransferError<T> {
        let (wrap, value): (fn(T) -> TransferError<T>, _) = match self {
            Self::Revoked => return TransferError::Revoked,
            Self::Evicted => return TransferError::Evicted,
            Self::Closed(value) => (TransferError::Closed, value),
            Self::Expired(value) => (TransferError::Expired, value),
            Self::Superseded(value) => (TransferError::Superseded, value),
            Self::Unmatched(value) => (TransferError::Unmatched, value),
        };
        wrap(*value)
    }
}

impl RecvTimeoutError {
    /// Reads the last poll of a wait for which `None` is the end.
    pub(crate) fn unless_ready<T>(last_poll: Poll<Option<T>>) -> Result<T, Self> {
        match last_poll {
            Poll::Ready(Some(value)) => Ok(value),
            Poll::Ready(None) => Err(Self::Disconnected),
            Poll::Pending => Err(Self::Timeout),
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
    Self::Expired(_) => "Expired(..)", "the value expired before a consumer took it";
    Self::Superseded(_) => "Superseded(..)", "the value was superseded by a newer one of its key";
    Self::Unmatched(_) => "Unmatched(..)", "the value was discarded by a zip as unmatched";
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
            Self::Disconnected => ENDED,
        })
    }
}

impl Error for TryRecvError {}

impl Display for RecvTimeoutError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Timeout => "timed out waiting for a value",
            Self::Disconnected => ENDED,
        })
    }
}

impl Error for RecvTimeoutError {}
