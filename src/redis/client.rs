//! What all handles of one namespace share.

use std::sync::{Arc, OnceLock};

use redis::FromRedisValue;
use tokio::runtime::Handle;

use super::connection::{Channels, Link, Server};
use super::heartbeat::Heartbeat;
use super::id::Ids;
use super::keeper::Keeper;
use super::keys::Keys;
use super::life::{Life, Phase};
use super::script::Request;
use super::{Error, Id, Options};

pub(super) struct Client {
    pub(super) link: Link,
    pub(super) keeper: Arc<Keeper>,
    pub(super) channels: Channels,
    pub(super) runtime: Handle,
    pub(super) ids: Ids,
    producer: OnceLock<Heartbeat>,
}

impl Client {
    pub(super) async fn connect(url: &str, name: &str, options: Options) -> Result<Self, Error> {
        let server = Arc::new(Server::new(url, name, options)?);
        let runtime = Handle::current();
        let link = Link::connect(server.clone()).await?;
        Ok(Self {
            keeper: Arc::new(Keeper::new(&link)?),
            link,
            channels: Channels::new(server, runtime.clone()),
            runtime,
            ids: Ids::default(),
            producer: OnceLock::new(),
        })
    }

    pub(super) fn keys(&self) -> &Keys {
        &self.link.server.keys
    }

    pub(super) fn options(&self) -> &Options {
        &self.link.server.options
    }

    pub(super) fn life(&self) -> &Arc<Life> {
        &self.link.server.life
    }

    /// Runs a request for a caller of the public API, unless the namespace is closing.
    pub(super) async fn call<R: FromRedisValue>(&self, request: &Request) -> Result<R, Error> {
        let _busy = self.life().admit().await?;
        self.link.run(request).await
    }

    /// Who tied entries are tied to. Its heartbeat starts with the first of them.
    pub(super) fn producer(&self) -> Id {
        let start = || Heartbeat::start(&self.keeper, &self.keys().producers()).0;
        self.producer.get_or_init(start).holder
    }

    pub(super) async fn close(&self) -> Result<(), Error> {
        if self.life().advance(Phase::Draining) {
            let link = self.link.clone();
            self.runtime.spawn(async move {
                let Server { life, options, .. } = &*link.server;
                life.wind_down(options.timeout).await;
            });
        }
        self.life().outcome().await
    }
}
