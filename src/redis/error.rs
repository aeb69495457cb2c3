//! The errors that every part shares.

use std::sync::Arc;
use std::{error, fmt};

/// Why a request failed. Its text names the cause, and never holds the password.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    cause: ErrorKind,
    /// Some try of the request went unanswered, whatever stopped the last one.
    outcome_unknown: bool,
    message: Arc<str>,
}

/// The kinds of [`Error`]. After any but `OutcomeUnknown`, the request has had no effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A URL, its Sentinel service, an option, a delay or a namespace's name cannot be used, or a
    /// value has no JSON form that could be read back.
    InvalidInput,
    /// The value's JSON is longer than [`Options::max_payload`](super::Options::max_payload).
    TooLarge,
    /// The bounded queue has no room.
    Full,
    /// The delivery's lease ran out, and another receiver has been given the value.
    LeaseLost,
    /// No server answered in time. Reconnecting goes on, so a later call may succeed.
    Unavailable,
    /// The request went out and no answer came back in time: it may or may not take effect.
    OutcomeUnknown,
    /// The server refused the user, the password or a permission.
    Denied,
    /// The server has reached its `maxmemory`. Receiving, acking and revoking still work.
    OutOfMemory,
    /// The namespace's keys have a format version that this release does not know.
    UnknownFormat,
    /// The server is too old, is set to evict keys, or answered with some other error.
    Server,
    /// The namespace has been [closed](super::Namespace::close).
    Closed,
}

impl Error {
    pub(super) fn new(kind: ErrorKind, message: impl Into<Arc<str>>) -> Self {
        Self {
            cause: kind,
            outcome_unknown: false,
            message: message.into(),
        }
    }

    /// The same cause, for a request that certainly had no effect.
    pub(super) fn without_effect(mut self) -> Self {
        self.outcome_unknown = false;
        self
    }

    /// The same cause, for a request that may have had its effect.
    pub(super) fn with_unknown_outcome(mut self) -> Self {
        self.outcome_unknown = true;
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        match self.outcome_unknown {
            true => ErrorKind::OutcomeUnknown,
            false => self.cause,
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error")
            .field("kind", &self.kind())
            .field("message", &self.message)
            .finish()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.outcome_unknown {
            f.write_str("the outcome is unknown: ")?;
        }
        f.write_str(&self.message)
    }
}

impl error::Error for Error {}

/// A payload that is not the JSON of the expected type.
#[derive(Clone, PartialEq, Eq)]
pub struct DecodeError {
    pub(super) bytes: Vec<u8>,
    pub(super) cause: String,
}

impl DecodeError {
    /// The payload, as the server held it.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

impl fmt::Debug for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DecodeError")
            .field("len", &self.bytes.len())
            .field("cause", &self.cause)
            .finish()
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, cause) = (self.bytes.len(), &self.cause);
        write!(f, "a payload of {len} bytes does not decode: {cause}")
    }
}

impl error::Error for DecodeError {}
