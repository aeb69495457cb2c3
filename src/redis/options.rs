//! The settings of a connection.

use std::fmt;
use std::time::Duration;

use super::{Error, ErrorKind};

const SHORTEST: Duration = Duration::from_millis(100);
/// Longer times would overflow an `Instant` or the whole numbers of a script.
const LONGEST: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);

/// Settings for [`Namespace::connect_with`](super::Namespace::connect_with).
///
/// They belong to one connection: processes that share a namespace need not agree on them.
///
/// ```
/// use std::time::Duration;
/// use revocable::redis::Options;
///
/// let options = Options::new().lease(Duration::from_secs(3)).max_payload(64 * 1024);
/// assert!(format!("{options:?}").contains("lease: 3s"));
/// ```
#[derive(Clone)]
#[must_use]
#[non_exhaustive]
pub struct Options {
    pub(super) lease: Duration,
    pub(super) timeout: Duration,
    keep_receipts: Duration,
    pub(super) max_payload: usize,
    #[cfg(feature = "redis-tls")]
    pub(super) certificates: redis::TlsCertificates,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            lease: Duration::from_secs(15),
            timeout: Duration::from_secs(5),
            keep_receipts: Duration::from_secs(5 * 60),
            max_payload: 1024 * 1024,
            #[cfg(feature = "redis-tls")]
            certificates: redis::TlsCertificates {
                client_tls: None,
                root_cert: None,
            },
        }
    }

    /// How long this process's deliveries, tied entries and presence outlast its last sign of
    /// life. It gives one three times a lease, from a thread of its own, so a blocked runtime
    /// loses nothing. 15 s by default, and at least 100 ms.
    pub fn lease(mut self, lease: Duration) -> Self {
        self.lease = lease.min(LONGEST);
        self
    }

    /// How long a request is repeated, across reconnections, before it fails. A connection
    /// that is silent for half of this is replaced. 5 s by default, and at least 100 ms.
    ///
    /// Waiting behind requests that are being answered does not count. In an outage, a send, a
    /// receive or an ack that waits behind another can take twice as long to fail.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout.min(LONGEST);
        self
    }

    /// How long the server remembers how the entries ended that this process ends, and what it
    /// answered this process. Five minutes by default, and never less than two timeouts.
    pub fn keep_receipts(mut self, time: Duration) -> Self {
        self.keep_receipts = time.min(LONGEST);
        self
    }

    /// The most bytes of JSON that a value or an event may take. 1 MiB by default.
    pub fn max_payload(mut self, bytes: usize) -> Self {
        self.max_payload = bytes;
        self
    }

    /// Trusts these PEM certificates instead of the system's, for a `rediss://` URL.
    #[cfg(feature = "redis-tls")]
    pub fn root_certificates(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.certificates.root_cert = Some(pem.into());
        self
    }

    /// Shows this PEM certificate chain to a server that asks for one, for a `rediss://` URL.
    #[cfg(feature = "redis-tls")]
    pub fn client_certificate(
        mut self,
        chain_pem: impl Into<Vec<u8>>,
        key_pem: impl Into<Vec<u8>>,
    ) -> Self {
        self.certificates.client_tls = Some(redis::ClientTlsConfig {
            client_cert: chain_pem.into(),
            client_key: key_pem.into(),
        });
        self
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        for (name, time) in [("lease", self.lease), ("timeout", self.timeout)] {
            if time < SHORTEST {
                let message = format!("a {name} of {time:?} is below the least, {SHORTEST:?}");
                return Err(Error::new(ErrorKind::InvalidInput, message));
            }
        }
        Ok(())
    }

    /// A request is only safe to repeat while the answer to it is kept.
    pub(super) fn receipt_life(&self) -> Duration {
        self.keep_receipts.max(2 * self.timeout)
    }

    pub(super) fn renewal_period(&self) -> Duration {
        self.lease / 3
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("lease", &self.lease)
            .field("timeout", &self.timeout)
            .field("keep_receipts", &self.keep_receipts)
            .field("max_payload", &self.max_payload)
            .finish_non_exhaustive()
    }
}

/// A time as the scripts take it, rounded up.
pub(super) fn millis(time: Duration) -> u64 {
    time.min(LONGEST).as_nanos().div_ceil(1_000_000) as u64
}

/// As `millis`, for a delay. To shorten one would deliver its value early.
pub(super) fn delay_millis(delay: Duration) -> Result<u64, Error> {
    if delay > LONGEST {
        let message = format!("a delay of {delay:?} is above the most, 100 years");
        return Err(Error::new(ErrorKind::InvalidInput, message));
    }
    Ok(millis(delay))
}
