//! Asking sentinels where a service's primary is.
//!
//! The `redis` crate's own client believes the first sentinel in its list, however stale, has
//! time limits that cannot be set, and gives one error for an unknown service and a failover.

use std::collections::HashMap;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, RedisResult};
use tokio::time::{Instant, timeout_at};

use super::node::{Node, gravest};
use crate::redis::{Error, ErrorKind};

/// How long the others may take once one sentinel has named a primary.
const GRACE: Duration = Duration::from_millis(200);

pub(super) struct Sentinels {
    pub(super) service: String,
    pub(super) nodes: Vec<Node>,
}

pub(super) struct Primary {
    /// Goes up with each failover.
    pub(super) epoch: u64,
    pub(super) host: String,
    pub(super) port: u16,
}

/// A connection to each sentinel that answered last time.
pub(super) type Kept = Vec<Option<MultiplexedConnection>>;

impl Sentinels {
    /// Asks them all at once, and believes the one that knows of the latest failover.
    pub(super) async fn primary(&self, kept: &mut Kept, limit: Duration) -> Result<Primary, Error> {
        kept.resize(self.nodes.len(), None);
        let mut answers = FuturesUnordered::new();
        for (node, kept) in self.nodes.iter().zip(kept) {
            answers.push(async move { (node, self.ask(node, kept).await) });
        }
        let (mut latest, mut failure) = (None::<Primary>, None);
        let mut deadline = Instant::now() + limit;
        while let Ok(Some((node, answer))) = timeout_at(deadline, answers.next()).await {
            match answer {
                Ok(primary) => {
                    deadline = deadline.min(Instant::now() + GRACE);
                    latest = latest.filter(|latest| latest.epoch >= primary.epoch);
                    latest.get_or_insert(primary);
                }
                Err(cause) => failure = Some(gravest(failure, self.explain(node, &cause))),
            }
        }
        latest.ok_or_else(|| {
            let cause = failure.unwrap_or_else(|| self.nodes[0].silence());
            let service = &self.service;
            let message = format!("no sentinel named the primary of {service:?}: {cause}");
            Error::new(cause.kind(), message)
        })
    }

    async fn ask(
        &self,
        node: &Node,
        kept: &mut Option<MultiplexedConnection>,
    ) -> RedisResult<Primary> {
        let mut connection = match kept.take() {
            Some(connection) => connection,
            None => node.dial(AsyncConnectionConfig::new()).await?,
        };
        // The first gives the old address until a failover has ended, and the second no epoch.
        let mut questions = redis::pipe();
        for question in ["MASTER", "GET-MASTER-ADDR-BY-NAME"] {
            questions.cmd("SENTINEL").arg(question).arg(&self.service);
        }
        let mut answers = connection.send_packed_commands(&questions, 0, 2).await?;
        let address = answers.pop().unwrap_or(redis::Value::Nil);
        let facts = answers.pop().unwrap_or(redis::Value::Nil).extract_error()?;
        let facts: HashMap<String, String> = redis::from_redis_value(facts)?;
        let (host, port) = redis::from_redis_value(address.extract_error()?)?;
        *kept = Some(connection);
        let epoch = facts.get("config-epoch").and_then(|text| text.parse().ok());
        Ok(Primary {
            epoch: epoch.unwrap_or(0),
            host,
            port,
        })
    }

    fn explain(&self, node: &Node, cause: &redis::RedisError) -> Error {
        let text = cause.to_string();
        if text.contains("No such master") {
            node.error(ErrorKind::InvalidInput, "knows no such service")
        } else if text.contains("unknown command 'SENTINEL'") {
            node.error(ErrorKind::InvalidInput, "is not a sentinel")
        } else {
            node.explain(cause)
        }
    }
}
