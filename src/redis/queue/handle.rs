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
use super::delivery::Delivery;
use super::error::SendError;
use super::leases::Leases;
use super::remote::Remote;
use super::row::{RecvError, decode_one};
use super::send_line::{Terms, WhenFull};
use super::sends::Sends;
use super::stats::{self, Stats};
use super::ticket::{RevokeError, Ticket};
use super::waiters::Wait;
use crate::redis::client::Client;
use crate::redis::options::{delay_millis, millis};
use crate::redis::{Error, ErrorKind, example, payload};

/// Both ends of a named queue, from [`Namespace::queue`](crate::redis::Namespace::queue).
///
/// Any number of processes send and receive. Values are stored as JSON, and stay until they are
/// acked, revoked, expired or purged, whatever becomes of the handles: a queue is never closed.
/// As a [`Stream`] it yields what [`recv`](Self::recv) does, and never ends.
///
/// [`bounded`](Self::bounded), [`priority`](Self::priority), [`delay`](Self::delay),
/// [`time_to_live`](Self::time_to_live) and [`tied`](Self::tied) set the terms on which one handle
/// and its later clones send, and [`max_deliveries`](Self::max_deliveries) how they receive.
pub struct Queue<T> {
    ends: Arc<Ends>,
    sends: Arc<OnceLock<Sends>>,
    pub(super) capacity: Option<usize>,
    terms: Terms,
    delay: Duration,
    claims: Arc<OnceLock<Claims>>,
    max_deliveries: Option<u64>,
    stream_wait: Option<Wait>,
    value: PhantomData<fn(T) -> T>,
}

/// Each task starts when it is first needed.
struct Ends {
    remote: Arc<Remote>,
    leases: OnceLock<Leases>,
    dead_letters: OnceLock<Arc<Ends>>,
}

impl Ends {
    fn new(remote: Remote) -> Arc<Self> {
        Arc::new(Self {
            remote: Arc::new(remote),
            leases: OnceLock::new(),
            dead_letters: OnceLock::new(),
        })
    }
}

impl<T> Queue<T> {
    pub(in crate::redis) fn new(client: Arc<Client>, name: &str) -> Self {
        Self::on(Ends::new(Remote::new(client, name, 0)))
    }

    fn on(ends: Arc<Ends>) -> Self {
        Self {
            ends,
            sends: Arc::default(),
            capacity: None,
            terms: Terms::default(),
            delay: Duration::ZERO,
            claims: Arc::default(),
            max_deliveries: None,
            stream_wait: None,
            value: PhantomData,
        }
    }

    /// Sends only while fewer than `capacity` values wait or are delayed. Give every sender the
    /// same bound.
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

    /// Sends values that are received before all of a lower priority. It is 0 unless given.
    ///
    /// Among equals the order is first in, first out, and [`send_first`](Self::send_first) goes to
    /// the front of its own priority. Clones of one bounded handle get room by priority too.
    ///
    /// ```
    #[doc = example!(start)]
    /// let jobs = namespace.queue::<String>("jobs");
    /// jobs.send("routine".into()).await?;
    /// jobs.clone().priority(2).send("urgent".into()).await?;
    /// assert_eq!(*jobs.recv().await?, "urgent");
    #[doc = example!(end)]
    /// ```
    #[must_use]
    pub fn priority(mut self, priority: i8) -> Self {
        self.terms.priority = priority;
        self
    }

    /// Sends values that nobody receives until `time` after they arrive. Zero is no delay.
    ///
    /// Meanwhile a value is revocable, counts in [`len`](Self::len) and against the bound, and
    /// holds up nothing. When due it joins the back of its priority, even if it was sent first.
    /// With more than 100 years, sends fail with [`InvalidInput`](ErrorKind::InvalidInput).
    ///
    /// ```
    #[doc = example!(start)]
    /// use std::time::Duration;
    ///
    /// let jobs = namespace.queue::<u32>("jobs");
    /// let reminder = jobs.clone().delay(Duration::from_secs(3600)).send(7).await?;
    /// assert!(jobs.try_recv().await?.is_none());
    /// assert_eq!(jobs.revoke(&reminder).await?, 7);
    #[doc = example!(end)]
    /// ```
    #[must_use]
    pub fn delay(mut self, time: Duration) -> Self {
        self.delay = time;
        self
    }

    /// Sends values that expire unless they are first received within `time` of arriving.
    ///
    /// A [delay](Self::delay) is part of that time.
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

    /// Moves a value that has had `limit` deliveries to the [dead letters](Self::dead_letters),
    /// in one atomic step, instead of receiving it. Give every receiver the same limit.
    ///
    /// A delivery counts however it ends: released, dropped, retried, undecodable or in a crash.
    /// A value that was only claimed beside the one that crashed a process is not charged.
    ///
    /// # Panics
    ///
    /// If `limit` is 0.
    ///
    /// ```
    #[doc = example!(start)]
    /// let jobs = namespace.queue::<u32>("jobs").max_deliveries(1);
    /// jobs.send(7).await?;
    /// jobs.recv().await?.release().await?;
    ///
    /// assert!(jobs.try_recv().await?.is_none());
    /// assert_eq!(jobs.dead_letters().recv().await?.ack().await?, 7);
    #[doc = example!(end)]
    /// ```
    #[must_use]
    #[track_caller]
    pub fn max_deliveries(mut self, limit: u64) -> Self {
        assert!(limit > 0, "`max_deliveries` must be at least 1");
        self.max_deliveries = Some(limit);
        (self.claims, self.stream_wait) = (Arc::default(), None);
        self
    }

    /// The queue of values that reached [`max_deliveries`](Self::max_deliveries), oldest first.
    ///
    /// It has none of this handle's terms, and no name reaches it. A value keeps its id there, and
    /// its count starts again. Its old ticket is still for this queue, and says "taken".
    #[must_use]
    pub fn dead_letters(&self) -> Self {
        let open = || Ends::new(self.ends.remote.dead_letters());
        Self::on(self.ends.dead_letters.get_or_init(open).clone())
    }

    /// The queue's name. Dead letters give that of the queue they are from.
    pub fn name(&self) -> &str {
        &self.ends.remote.name
    }

    /// How many values wait for a receiver, delayed ones included.
    ///
    /// # Errors
    ///
    /// If the server does not answer in time.
    pub async fn len(&self) -> Result<usize, Error> {
        let stats = self.stats().await?;
        Ok(usize::try_from(stats.waiting() + stats.delayed()).unwrap_or(usize::MAX))
    }

    /// Whether no value waits for a receiver or is delayed.
    ///
    /// # Errors
    ///
    /// If the server does not answer in time.
    pub async fn is_empty(&self) -> Result<bool, Error> {
        Ok(self.len().await? == 0)
    }

    /// How many values are waiting, delayed and leased, all at one instant.
    ///
    /// # Errors
    ///
    /// If the server does not answer in time.
    ///
    /// ```
    #[doc = example!(start)]
    /// let jobs = namespace.queue::<u32>("jobs");
    /// jobs.send(1).await?;
    /// jobs.send(2).await?;
    /// let _job = jobs.recv().await?;
    ///
    /// let stats = jobs.stats().await?;
    /// assert_eq!((stats.waiting(), stats.delayed(), stats.leased()), (1, 0, 1));
    #[doc = example!(end)]
    /// ```
    pub async fn stats(&self) -> Result<Stats, Error> {
        Stats::read(&self.ends.remote).await
    }

    /// Ends every value that is waiting or delayed as revoked, and returns how many that was.
    ///
    /// Deliveries that are out, and the dead letters, stay. It works in short steps, between which
    /// the queue is in use as ever, so a value that is sent meanwhile may go or stay.
    ///
    /// # Errors
    ///
    /// If the server does not answer in time. After `OutcomeUnknown`, some values may be gone.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, it stops after the step that is under way.
    ///
    /// ```
    #[doc = example!(start)]
    /// let jobs = namespace.queue::<u32>("jobs");
    /// jobs.send(7).await?;
    /// assert_eq!((jobs.purge().await?, jobs.len().await?), (1, 0));
    #[doc = example!(end)]
    /// ```
    pub async fn purge(&self) -> Result<usize, Error> {
        stats::purge(&self.ends.remote).await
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
            max_deliveries: self.max_deliveries,
        }
    }

    fn claims(&self) -> &Claims {
        (self.claims).get_or_init(|| Claims::start(vec![self.seat()]))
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

    /// As [`send`](Self::send), but at the front of its priority.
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

    /// As [`try_send`](Self::try_send), but at the front of its priority.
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
    /// [timeout](crate::redis::Options::timeout). Either way, call it again. Only
    /// [`Closed`](ErrorKind::Closed) is for good.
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
        let remote = &self.ends.remote;
        let id = remote.client.ids.take();
        let payload = payload::encode(&value, remote.client.options().max_payload);
        let sent = match (payload, delay_millis(self.delay)) {
            (Ok(payload), Ok(millis_of_delay)) => {
                let sends = (self.sends).get_or_init(|| Sends::start(remote, self.capacity));
                let terms = Terms {
                    first,
                    millis_of_delay,
                    ..self.terms
                };
                sends.send(id, payload, terms, when_full).await
            }
            (Err(error), _) | (_, Err(error)) => Err(error),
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
            claims: self.claims.clone(),
            stream_wait: None,
            ..*self
        }
    }
}

impl<T> fmt::Debug for Queue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue")
            .field("name", &self.name())
            .field("dead_letters", &(self.ends.remote.depth > 0))
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
