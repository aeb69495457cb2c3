//! The entry point.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::client::Client;
use super::presence::Watcher;
use super::{Emitter, Error, Options, Presence, Queue, example};
use crate::Condition;

/// A connection to one namespace on a Redis server.
///
/// Processes that connect to the same name share its queues, presence and events. Clones share
/// the connection, which is reopened whenever it breaks, and closed once the last handle made
/// from it is gone. Its background tasks run on the tokio runtime that called `connect`,
/// except that one thread renews the leases of all namespaces.
#[derive(Clone)]
pub struct Namespace {
    client: Arc<Client>,
    watcher: Arc<Watcher>,
}

impl Namespace {
    /// Connects with the default [`Options`].
    ///
    /// `url` is `redis://[user:password@]host[:port][/database]`, or
    /// `unix:///path[?db=N&user=U&pass=P]`, or `rediss://…` with the feature `redis-tls`.
    /// It may name any node of a Cluster. For Sentinel it is
    /// `redis+sentinel://[user:password@]host[:port][,host[:port]…]/service[/database]`, with
    /// `?sentinel_user=U&sentinel_pass=P` if the sentinels ask for a login.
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
        let client = Arc::new(Client::connect(url, name, options).await?);
        let watcher = Watcher::new(client.clone());
        Ok(Self { client, watcher })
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
        self.watcher.condition(name)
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

    /// Closes this namespace and its clones in good order, as before an exit.
    ///
    /// Sends, acks and other requests that are under way finish. Values that were claimed for a
    /// cancelled receive or dropped go back, names are given up, and tied values expire
    /// within a lease.
    ///
    /// Whoever waits for a value or for room fails with [`Closed`](super::ErrorKind::Closed), as
    /// does every later call. Conditions turn inactive for good, and event streams end. A
    /// [`Delivery`](super::Delivery) that is still held cannot be acked any more, and goes back
    /// when its lease runs out.
    ///
    /// # Errors
    ///
    /// If something could not be given back in time, and so lapses with its lease. The namespace
    /// is closed all the same, and a second call gives the same answer.
    ///
    /// # Cancel safety
    ///
    /// Once polled, the close goes ahead even if the future is dropped.
    ///
    /// ```
    #[doc = example!(start)]
    /// use revocable::redis::ErrorKind;
    ///
    /// let jobs = namespace.queue::<u32>("jobs");
    /// namespace.close().await?;
    /// assert_eq!(jobs.send(7).await.unwrap_err().kind(), ErrorKind::Closed);
    #[doc = example!(end)]
    /// ```
    pub async fn close(&self) -> Result<(), Error> {
        self.client.close().await
    }
}

impl fmt::Debug for Namespace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let server = &self.client.link.server;
        f.debug_struct("Namespace")
            .field("name", &server.namespace)
            .field("address", &server.address())
            .finish_non_exhaustive()
    }
}
