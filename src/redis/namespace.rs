//! The entry point, and what all handles made from it share.

use std::fmt;
use std::sync::{Arc, OnceLock, Weak};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::runtime::Handle;

use super::connection::{Channels, Link, Server};
use super::keys::Keys;
use super::presence::{Heartbeat, Watcher};
use super::{Emitter, Error, Id, Options, Presence, Queue, example};
use crate::Condition;

/// A connection to one namespace on a Redis server.
///
/// Processes that connect to the same name share its queues, presence and events. Clones share
/// the connection, which is reopened whenever it breaks, and closed once the last handle made
/// from it is gone. Its background tasks run on the tokio runtime that called `connect`.
#[derive(Clone)]
pub struct Namespace {
    client: Arc<Client>,
}

pub(super) struct Client {
    pub(super) link: Link,
    /// For keeping and reading leases, which a flood of other requests must not hold up.
    pub(super) lease_link: Link,
    pub(super) channels: Channels,
    pub(super) runtime: Handle,
    pub(super) watcher: Watcher,
    pub(super) this: Weak<Self>,
    producer: OnceLock<Heartbeat>,
}

impl Namespace {
    /// Connects with the default [`Options`].
    ///
    /// `url` is `redis://[user:password@]host[:port][/database]`, or
    /// `unix:///path[?db=N&user=U&pass=P]`, or `rediss://…` with the feature `redis-tls`.
    /// `name` is any text but the empty one.
    ///
    /// # Errors
    ///
    /// The first connection is tried once: [`ErrorKind`](super::ErrorKind) tells a bad URL from
    /// no server, a wrong password, an unknown format version or an unsuitable server.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime that has I/O and time enabled.
    pub async fn connect(url: &str, name: &str) -> Result<Self, Error> {
        Self::connect_with(url, name, Options::new()).await
    }

    /// Connects as [`connect`](Self::connect) does, with `options`.
    ///
    /// # Errors
    ///
    /// Those of `connect`, and `InvalidInput` for an option that cannot be used.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime that has I/O and time enabled.
    pub async fn connect_with(url: &str, name: &str, options: Options) -> Result<Self, Error> {
        let server = Arc::new(Server::new(url, name, options)?);
        let runtime = Handle::current();
        let link = Link::connect(server.clone()).await?;
        let client = Arc::new_cyclic(|this| Client {
            this: this.clone(),
            lease_link: link.with_own_line(),
            link,
            channels: Channels::new(server, runtime.clone()),
            runtime,
            watcher: Watcher::default(),
            producer: OnceLock::new(),
        });
        Ok(Self { client })
    }

    /// The queue called `name`, which is any text. It needs no creating or deleting.
    ///
    /// Clones of one handle share their round trips, so clone it rather than call this again.
    pub fn queue<T: Serialize + DeserializeOwned>(&self, name: &str) -> Queue<T> {
        Queue::new(self.client.clone(), name)
    }

    /// Holds `name` until the guard is dropped or this process dies.
    ///
    /// This is no lock: any number of processes may hold one name at once.
    ///
    /// # Errors
    ///
    /// If the server has not confirmed it in time. The name is then given up again.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives the name up again.
    pub async fn hold(&self, name: &str) -> Result<Presence, Error> {
        Presence::hold(&self.client, name).await
    }

    /// A condition that is active while any process [holds](Self::hold) `name`.
    ///
    /// It is inactive until the server has first answered, and whenever the last lease that it
    /// knows of has run out, so also during a long outage. A name that is given up and held
    /// again between two readings shows no change.
    ///
    /// ```
    #[doc = example!(start)]
    /// let state = revocable::event_state([namespace.condition("billing")]);
    ///
    /// let billing = namespace.hold("billing").await?;
    /// let active = state.all_active().await?;
    /// drop(billing);
    /// assert_eq!(active.lost().await.name(), "billing");
    #[doc = example!(end)]
    /// ```
    pub fn condition(&self, name: &str) -> Condition<'_> {
        Watcher::condition(&self.client, name)
    }

    /// The emitter called `name`. It hears every event that is emitted after this returns.
    ///
    /// # Errors
    ///
    /// If the server has not confirmed the subscription in time.
    pub async fn emitter<T>(&self, name: &str) -> Result<Emitter<T>, Error>
    where
        T: Serialize + DeserializeOwned + 'static,
    {
        Emitter::open(self.client.clone(), name).await
    }
}

impl fmt::Debug for Namespace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let server = &self.client.link.server;
        f.debug_struct("Namespace")
            .field("name", &server.namespace)
            .field("address", &server.address)
            .finish_non_exhaustive()
    }
}

impl Client {
    pub(super) fn keys(&self) -> &Keys {
        &self.link.server.keys
    }

    pub(super) fn options(&self) -> &Options {
        &self.link.server.options
    }

    /// Who tied entries are tied to. Its heartbeat starts with the first of them.
    pub(super) fn producer(&self) -> Id {
        let start = || Heartbeat::start(self, self.keys().producers()).0;
        self.producer.get_or_init(start).holder
    }
}
