//! Where a namespace may be found, and noticing that it has moved.
//!
//! The `redis` crate's Cluster client is not used: it repeats a command whose reply was lost,
//! which would publish an event twice, and it resubscribes without telling of the gap. A
//! namespace is a single slot, so there is little else to do.

use std::time::Duration;

use redis::{RedisError, Value};
use tokio::sync::watch;
use tokio::time::sleep;

use super::node::Node;
use super::sentinels::{Kept, Primary, Sentinels};
use super::session::Session;
use super::url::Url;
use crate::redis::{Error, Options};
use crate::sync::Mutex;

const ASK_SENTINELS_EVERY: Duration = Duration::from_secs(1);
const LEARN_NODES_EVERY: Duration = Duration::from_secs(10);

pub(super) struct Route {
    /// What the URL names.
    given: Node,
    sentinels: Option<Sentinels>,
    known: Mutex<Known>,
    /// Counts the times that the primary turned out to be another. Each ends every connection.
    moves: watch::Sender<u64>,
}

#[derive(Default)]
struct Known {
    primary: Option<Node>,
    /// Empty unless the server is one of a Cluster.
    cluster: Vec<Node>,
}

impl Route {
    pub(super) fn new(url: Url, options: &Options) -> Result<Self, String> {
        let sentinels = url.service.map(|service| {
            let nodes = service.sentinels.into_iter();
            let nodes: Result<_, _> = nodes.map(|info| Node::new(info, options)).collect();
            let service = service.name;
            nodes.map(|nodes| Sentinels { service, nodes })
        });
        Ok(Self {
            given: Node::new(url.server, options)?,
            sentinels: sentinels.transpose()?,
            known: Mutex::default(),
            moves: watch::Sender::new(0),
        })
    }

    /// Where the namespace was last known to be.
    pub(super) fn primary(&self) -> Node {
        let primary = self.known.lock().primary.clone();
        primary.unwrap_or_else(|| self.given.clone())
    }

    /// The nodes to try, likeliest first, and the count of moves that they reflect.
    pub(super) async fn candidates(&self, limit: Duration) -> Result<(Vec<Node>, u64), Error> {
        if let Some(sentinels) = &self.sentinels {
            match sentinels.primary(&mut Kept::new(), limit).await {
                Ok(primary) => self.heed(&primary),
                Err(error) if self.known.lock().primary.is_none() => return Err(error),
                // Without sentinels there is no failover, so the last primary is the best guess.
                Err(_) => {}
            }
        }
        let moves = *self.moves.borrow();
        let mut nodes = vec![self.primary()];
        if self.sentinels.is_none() {
            let known = self.known.lock();
            let others = std::iter::once(&self.given).chain(&known.cluster);
            let others: Vec<_> = others.filter(|node| **node != nodes[0]).cloned().collect();
            nodes.extend(others);
        }
        Ok((nodes, moves))
    }

    /// Remembers a Cluster node that serves the namespace, and the nodes that it knows.
    pub(super) async fn learn_cluster(&self, session: &Session) {
        let slots = session.send(redis::cmd("CLUSTER").arg("SLOTS"), None).await;
        let mut cluster = Vec::new();
        let ranges = slots.iter().filter_map(Value::as_sequence).flatten();
        for holder in ranges.filter_map(Value::as_sequence).flatten() {
            if let Some([host, Value::Int(port), ..]) = holder.as_sequence()
                && let Ok(host) = redis::from_redis_value_ref::<Option<String>>(host)
                && let Ok(port) = u16::try_from(*port)
                && let Some(node) = session.node().at(&host.unwrap_or_default(), port)
                && !cluster.contains(&node)
            {
                cluster.push(node);
            }
        }
        let mut known = self.known.lock();
        known.primary = Some(session.node().clone());
        if !cluster.is_empty() {
            known.cluster = cluster;
        }
    }

    /// Tells whether `refusal` means that the primary is another, and if so acts on it.
    pub(super) fn heed_refusal(&self, session: &Session, refusal: &RedisError) -> bool {
        if !matches!(refusal.code(), Some("READONLY" | "MOVED")) {
            return false;
        }
        session.give_up();
        // Many requests hear the same news, and some after the next connection is open.
        if *self.moves.borrow() == session.moves() {
            if let Some(owner) = session.node().redirected(refusal) {
                self.known.lock().primary = Some(owner);
            }
            self.moves.send_modify(|moves| *moves += 1);
        }
        true
    }

    fn heed(&self, primary: &Primary) {
        let named = self.given.at(&primary.host, primary.port);
        let before = std::mem::replace(&mut self.known.lock().primary, named.clone());
        if before != named {
            self.moves.send_modify(|moves| *moves += 1);
        }
    }

    /// Waits until `session` has broken, or is to a node that is no longer the primary.
    pub(super) async fn outdated(&self, session: &Session) {
        let mut moves = self.moves.subscribe();
        tokio::select! {
            () = session.broken() => {}
            _ = moves.wait_for(|moves| *moves != session.moves()) => {}
        }
        session.give_up();
    }

    /// Keeps what is known up to date, and never returns.
    pub(super) async fn follow(&self, session: &Session, limit: Duration) {
        let Some(sentinels) = &self.sentinels else {
            while !self.known.lock().cluster.is_empty() {
                sleep(LEARN_NODES_EVERY).await;
                self.learn_cluster(session).await;
            }
            return std::future::pending().await;
        };
        // A primary that was replaced takes writes until a sentinel reaches it, and loses them.
        let (mut kept, mut epoch) = (Kept::new(), 0);
        loop {
            if let Ok(primary) = sentinels.primary(&mut kept, limit).await
                && primary.epoch >= epoch
            {
                epoch = primary.epoch;
                self.heed(&primary);
            }
            sleep(ASK_SENTINELS_EVERY).await;
        }
    }
}
