//! The public face of a queue.

use std::fmt;
use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};
use std::time::Duration;

use futures_core::{FusedStream, Stream};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::claims::{Claims, Seat};
use super::delivery::decode_one;
use super::leases::Leases;
use super::remote::{Caller, Remote};
use super::sends::{Sends, Terms, WhenFull};
use super::waiters::Wait;
use super::{Delivery, RecvError, RevokeError, SendError, Ticket};
use crate::redis::namespace::Client;
use crate::redis::options::millis;
use crate::redis::{Error, ErrorKind, Id, example, payload, script};

/// Both ends of a named queue, from [`Namespace::queue`](crate::redis::Namespace::queue).
///
/// Any number of processes send and receive. Values are stored as JSON, and stay until they are
/// acked, revoked or expired, whatever becomes of the handles: a queue is never closed. As a
/// [`Stream`] it yields what [`recv`](Self::recv) does, and never ends.
///
/// [`bounded`](Self::bounded), [`time_to_live`](Self::time_to_live) and [`tied`](Self::tied) set
/// the terms on which one handle and its later clones send.
pub struct Queue<T> {
    ends: Arc<Ends>,
    sends: Arc<OnceLock<Sends>>,
    pub(super) capacity: Option<usize>,
    terms: Terms,
    stream_wait: Option<Wait>,
    value: PhantomData<fn(T) -> T>,
}

/// Each task starts when it is first needed.
struct Ends {
    remote: Arc<Remote>,
    leases: OnceLock<Leases>,
    claims: OnceLock<Claims>,
}

impl<T> Queue<T> {
    pub(in crate::redis) fn new(client: Arc<Client>, name: &str) -> Self {
        Self {
            ends: Arc::new(Ends {
                remote: Arc::new(Remote::new(client, name)),
                leases: OnceLock::new(),
                claims: OnceLock::new(),
            }),
            sends: Arc::default(),
            capacity: None,
            terms: Terms::default(),
            stream_wait: None,
            value: PhantomData,
        }
    }

    /// Sends only while fewer than `capacity` values wait. Give every sender the same bound.
    ///
    /// Values that are out with receivers do not count, and come back even to a full queue.
    ///
    /// # Panics
    ///
    /// If `capacity` is 0.
    ///
    /// ```
    #[doc = example!(start)]
    /// use revocable::redis::ErrorKind;
    ///
    /// let jobs = namespace.queue::<u32>("jobs").bounded(1);
    /// jobs.try_send(1).await?;
    /// let refused = jobs.try_send(2).await.unwrap_err();
    /// assert_eq!((refused.kind(), refused.into_inner()), (ErrorKind::Full, 2));
    #[doc = example!(end)]
    /// ```
    #[must_use]
    #[track_caller]
    pub fn bounded(mut self, capacity: usize) -> Self {
        assert!(
            capacity > 0,
            "a bounded queue needs a capacity of at least 1"
        );
        self.capacity = Some(capacity);
        self.sends = Arc::default();
        self
    }

    /// Sends values that expire unless they are first received within `time` of arriving.
    #[must_use]
    pub fn time_to_live(mut self, time: Duration) -> Self {
        self.terms.millis_to_live = Some(millis(time));
        self
    }

    /// Sends values that expire if this producer goes before they are first received.
    ///
    /// The producer is the [`Namespace`](crate::redis::Namespace) with all handles made from it.
    /// Its values expire within a [lease](crate::redis::Options::lease) of its being dropped,
    /// killed or cut off from the server.
    #[must_use]
    pub fn tied(mut self) -> Self {
        self.terms.tied = true;
        self
    }

    /// The queue's name.
    pub fn name(&self) -> &str {
        &self.ends.remote.name
    }

    /// How many values wait for a receiver.
    ///
    /// # Errors
    ///
    /// If the server does not answer in time.
    pub async fn len(&self) -> Result<usize, Error> {
        let remote = &*self.ends.remote;
        let request = Caller::new(&remote.client, Id::random()).request(&script::LEN, &[remote]);
        loop {
            let answer = remote.client.link.run(&request).await;
            if let Some(len) = answer.map_err(Error::without_effect)? {
                return Ok(len);
            }
        }
    }

    /// Whether no value waits for a receiver.
    ///
    /// # Errors
    ///
    /// If the server does not answer in time.
    pub async fn is_empty(&self) -> Result<bool, Error> {
        Ok(self.len().await? == 0)
    }

    /// Whether the ticket's value could be revoked now. Once it could not, it never can: a send of
    /// unknown outcome that has not arrived yet is turned away.
    ///
    /// # Errors
    ///
    /// If the server does not answer in time, or the ticket is for another queue.
    pub async fn is_pending(&self, ticket: &Ticket<T>) -> Result<bool, Error> {
        ticket.is_pending(&self.ends.remote).await
    }

    pub(super) fn seat(&self) -> Seat {
        let Ends { remote, leases, .. } = &*self.ends;
        Seat {
            queue: remote.clone(),
            leases: leases.get_or_init(|| Leases::start(remote)).clone(),
        }
    }

    fn claims(&self) -> &Claims {
        (self.ends.claims).get_or_init(|| Claims::start(vec![self.seat()]))
    }
}

impl<T: Serialize + DeserializeOwned> Queue<T> {
    /// Adds `value` at the back, waiting for room if the handle is bounded.
    ///
    /// A lost reply never makes it arrive twice.
    ///
    /// # Errors
    ///
    /// The error holds the value, which was not sent, unless the kind is
    /// [`OutcomeUnknown`](ErrorKind::OutcomeUnknown): see [`SendError::ticket`].
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped while its request is out, the value may arrive all the same,
    /// with no ticket. Dropped at any other time, it sends nothing.
    pub async fn send(&self, value: T) -> Result<Ticket<T>, SendError<T>> {
        self.submit(value, false, WhenFull::Wait).await
    }

    /// As [`send`](Self::send), but at the front.
    ///
    /// # Errors
    ///
    /// Those of `send`.
    ///
    /// # Cancel safety
    ///
    /// That of `send`.
    pub async fn send_first(&self, value: T) -> Result<Ticket<T>, SendError<T>> {
        self.submit(value, true, WhenFull::Wait).await
    }

    /// As [`send`](Self::send), but waits only for the server's answer, never for room.
    ///
    /// # Errors
    ///
    /// Those of `send`, and [`Full`](ErrorKind::Full).
    ///
    /// # Cancel safety
    ///
    /// That of [`send`](Self::send).
    pub async fn try_send(&self, value: T) -> Result<Ticket<T>, SendError<T>> {
        self.submit(value, false, WhenFull::Fail).await
    }

    /// As [`try_send`](Self::try_send), but at the front.
    ///
    /// # Errors
    ///
    /// Those of `try_send`.
    ///
    /// # Cancel safety
    ///
    /// That of [`send`](Self::send).
    pub async fn try_send_first(&self, value: T) -> Result<Ticket<T>, SendError<T>> {
        self.submit(value, true, WhenFull::Fail).await
    }

    /// Takes the ticket's value back. `Ok` means that no receiver has had it or ever will.
    ///
    /// # Errors
    ///
    /// [`RevokeError`] says what became of the value instead, or that this is not known.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, the value may have been revoked. Another revoke with the same
    /// `Ticket` object then returns it, for as long as
    /// [receipts are kept](crate::redis::Options::keep_receipts).
    pub async fn revoke(&self, ticket: &Ticket<T>) -> Result<T, RevokeError> {
        ticket.revoke(&self.ends.remote).await
    }

    /// Waits for the value at the front, and leases it.
    ///
    /// # Errors
    ///
    /// If the entry does not decode, or the server has been out of reach for a
    /// [timeout](crate::redis::Options::timeout). Either way, call it again.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing. A value that was claimed for it goes to another
    /// receiver or back to its place, uncounted. There it is revocable again, unless its
    /// producer was told meanwhile that it is taken.
    pub async fn recv(&self) -> Result<Delivery<T>, RecvError> {
        let mut wait = None;
        decode_one(poll_fn(|cx| self.claims().poll_row(&mut wait, cx)).await?)
    }

    /// As [`recv`](Self::recv), but gives `None` if the server has no value now.
    ///
    /// # Errors
    ///
    /// Those of `recv`.
    ///
    /// # Cancel safety
    ///
    /// That of `recv`.
    pub async fn try_recv(&self) -> Result<Option<Delivery<T>>, RecvError> {
        self.claims().try_row().await?.map(decode_one).transpose()
    }

    async fn submit(
        &self,
        value: T,
        first: bool,
        when_full: WhenFull,
    ) -> Result<Ticket<T>, SendError<T>> {
        let (remote, id) = (&self.ends.remote, Id::random());
        let sent = match payload::encode(&value, remote.client.options().max_payload) {
            Ok(payload) => {
                let sends = (self.sends).get_or_init(|| Sends::start(remote, self.capacity));
                let terms = Terms {
                    first,
                    ..self.terms
                };
                sends.send(id, payload, terms, when_full).await
            }
            Err(error) => Err(error),
        };
        let ticket = Ticket::new(remote, id);
        match sent {
            Ok(()) => Ok(ticket),
            Err(error) => Err(SendError {
                ticket: (error.kind() == ErrorKind::OutcomeUnknown).then(|| Box::new(ticket)),
                value,
                error,
            }),
        }
    }
}

/// A value that was claimed for a stream goes back to its place if the stream is not polled
/// within a second.
impl<T: Serialize + DeserializeOwned> Stream for Queue<T> {
    type Item = Result<Delivery<T>, RecvError>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut wait = self.stream_wait.take();
        let row = self.claims().poll_row(&mut wait, cx);
        self.stream_wait = wait;
        row.map(|row| Some(row.map_err(RecvError::from).and_then(decode_one)))
    }
}

impl<T: Serialize + DeserializeOwned> FusedStream for Queue<T> {
    fn is_terminated(&self) -> bool {
        false
    }
}

impl<T> Clone for Queue<T> {
    fn clone(&self) -> Self {
        Self {
            ends: self.ends.clone(),
            sends: self.sends.clone(),
            stream_wait: None,
            ..*self
        }
    }
}

impl<T> fmt::Debug for Queue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue")
            .field("name", &self.name())
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
