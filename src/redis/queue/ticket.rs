//! Tickets, and what the server says about them.

use std::marker::PhantomData;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{error, fmt};

use serde::de::DeserializeOwned;
use serde::de::value::StrDeserializer;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::remote::{Caller, Remote};
use crate::redis::script::{self, Request};
use crate::redis::{DecodeError, Error, ErrorKind, Id, example, payload};

/// Names one sent value, for [`Queue::revoke`](super::Queue::revoke).
///
/// It is plain data, so any process that is given it can revoke the value. Dropping it leaves
/// the value queued. It is serialized as a map of `namespace`, `queue` and `id`.
///
/// ```
#[doc = example!(start)]
/// use revocable::redis::Ticket;
///
/// let jobs = namespace.queue::<u32>("jobs");
/// let json = serde_json::to_string(&jobs.send(7).await?)?;
///
/// let ticket: Ticket<u32> = serde_json::from_str(&json)?;
/// assert_eq!(jobs.revoke(&ticket).await?, 7);
#[doc = example!(end)]
/// ```
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Ticket<T> {
    namespace: String,
    queue: String,
    #[serde(rename = "id")]
    entry: Entry,
    #[serde(skip)]
    revoker: Revoker,
    #[serde(skip)]
    value: PhantomData<fn() -> T>,
}

/// Written as the id, and `:dead` for each step into dead letters. A further field would keep
/// stored tickets from opening in formats that do not name their fields.
#[derive(Clone, Copy, PartialEq)]
struct Entry {
    id: Id,
    depth: usize,
}

const DEAD: &str = ":dead";

impl Serialize for Entry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{}{}", self.id, DEAD.repeat(self.depth)))
    }
}

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let id = text.trim_end_matches(DEAD);
        Ok(Self {
            id: Id::deserialize(StrDeserializer::<D::Error>::new(id))?,
            depth: (text.len() - id.len()) / DEAD.len(),
        })
    }
}

/// All revokes through one ticket object are one call to the server, so that a later one is
/// given the answer that an earlier one missed.
#[derive(Default)]
struct Revoker {
    id: OnceLock<Id>,
    has_value: AtomicBool,
}

impl<T> Ticket<T> {
    pub(super) fn new(queue: &Remote, id: Id) -> Self {
        Self {
            namespace: queue.client.link.server.namespace.to_string(),
            queue: queue.name.clone(),
            entry: Entry {
                id,
                depth: queue.depth,
            },
            revoker: Revoker::default(),
            value: PhantomData,
        }
    }

    /// The entry's id, which its deliveries have too.
    pub fn id(&self) -> Id {
        self.entry.id
    }

    /// The name of the queue that the value was sent to.
    pub fn queue(&self) -> &str {
        &self.queue
    }

    pub(super) async fn revoke(&self, queue: &Remote) -> Result<T, RevokeError>
    where
        T: DeserializeOwned,
    {
        if !self.is_for(queue) {
            return Err(RevokeError::WrongQueue);
        }
        let caller = Caller::new(&queue.client, *self.revoker.id.get_or_init(Id::random));
        let answer = self.ask(queue, &caller, "revoke").await;
        let (stood, value) = answer.map_err(RevokeError::Unknown)?;
        match &*stood {
            "pending" if !self.revoker.has_value.swap(true, Ordering::AcqRel) => {
                delete_answer(queue, caller);
                payload::decode(value).map_err(RevokeError::Undecodable)
            }
            "pending" | "revoked" => Err(RevokeError::Revoked),
            "taken" => Err(RevokeError::Taken),
            "expired" => Err(RevokeError::Expired),
            _ => Err(RevokeError::NotFound),
        }
    }

    pub(super) async fn is_pending(&self, queue: &Remote) -> Result<bool, Error> {
        if !self.is_for(queue) {
            let message = RevokeError::WrongQueue.to_string();
            return Err(Error::new(ErrorKind::InvalidInput, message));
        }
        let caller = Caller::new(&queue.client, self.id());
        let answer = self.ask(queue, &caller, "look").await;
        Ok(answer.map_err(Error::without_effect)?.0 == "pending")
    }

    fn is_for(&self, queue: &Remote) -> bool {
        (&self.queue, self.entry.depth) == (&queue.name, queue.depth)
            && *self.namespace == *queue.client.link.server.namespace
    }

    async fn ask(
        &self,
        queue: &Remote,
        caller: &Caller,
        action: &str,
    ) -> Result<(String, Vec<u8>), Error> {
        let mut request = caller.request(&script::TICKET, &[queue]);
        request.command.arg(action).arg(self.id().as_arg());
        queue.client.call(&request).await
    }
}

/// The answer holds the payload. If this fails, it goes when its time is up.
fn delete_answer(queue: &Remote, caller: Caller) {
    let mut request = Request::plain("DEL");
    request.command.arg(caller.last_answer);
    let (link, busy) = (
        queue.client.link.clone(),
        queue.client.life().settling.join(),
    );
    (queue.client.runtime).spawn(async move {
        let _busy = busy;
        link.run::<()>(&request).await
    });
}

/// A clone is a ticket of its own, as a deserialized one is: only one of them gets the value.
impl<T> Clone for Ticket<T> {
    fn clone(&self) -> Self {
        Self {
            namespace: self.namespace.clone(),
            queue: self.queue.clone(),
            revoker: Revoker::default(),
            ..*self
        }
    }
}

/// Tickets are equal if they name the same entry.
impl<T> PartialEq for Ticket<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.entry, &self.queue, &self.namespace) == (other.entry, &other.queue, &other.namespace)
    }
}

impl<T> Eq for Ticket<T> {}

impl<T> fmt::Debug for Ticket<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ticket")
            .field("queue", &self.queue)
            .field("id", &self.id())
            .finish_non_exhaustive()
    }
}

/// Why a revoke gave no value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RevokeError {
    /// A receiver has the value, or has had it.
    Taken,
    /// Its time to live passed, or its producer died, before anyone received it.
    Expired,
    /// An earlier revoke has it, or a purge ended it.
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
            Self::Unknown(error) if error.kind() == ErrorKind::Closed => error.fmt(f),
            Self::Unknown(error) => error.clone().with_unknown_outcome().fmt(f),
        }
    }
}

impl error::Error for RevokeError {}
