//! Tickets, and what the server says about them.

use std::fmt;
use std::marker::PhantomData;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::RevokeError;
use super::remote::{Caller, Remote};
use crate::redis::script::{self, Request};
use crate::redis::{Error, ErrorKind, Id, example, payload};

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
    id: Id,
    #[serde(skip)]
    revoker: Revoker,
    #[serde(skip)]
    value: PhantomData<fn() -> T>,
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
            id,
            revoker: Revoker::default(),
            value: PhantomData,
        }
    }

    /// The entry's id, which its deliveries have too.
    pub fn id(&self) -> Id {
        self.id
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
        let caller = Caller::new(&queue.client, self.id);
        let answer = self.ask(queue, &caller, "look").await;
        Ok(answer.map_err(Error::without_effect)?.0 == "pending")
    }

    fn is_for(&self, queue: &Remote) -> bool {
        self.queue == queue.name && *self.namespace == *queue.client.link.server.namespace
    }

    async fn ask(
        &self,
        queue: &Remote,
        caller: &Caller,
        action: &str,
    ) -> Result<(String, Vec<u8>), Error> {
        let mut request = caller.request(&script::TICKET, &[queue]);
        request.command.arg(action).arg(self.id.as_arg());
        queue.client.link.run(&request).await
    }
}

/// The answer holds the payload. If this fails, it goes when its time is up.
fn delete_answer(queue: &Remote, caller: Caller) {
    let mut request = Request::plain("DEL", true);
    request.command.arg(caller.last_answer);
    let link = queue.client.link.clone();
    (queue.client.runtime).spawn(async move { link.run::<()>(&request).await });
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
        (self.id, &self.queue, &self.namespace) == (other.id, &other.queue, &other.namespace)
    }
}

impl<T> Eq for Ticket<T> {}

impl<T> fmt::Debug for Ticket<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ticket")
            .field("queue", &self.queue)
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}
