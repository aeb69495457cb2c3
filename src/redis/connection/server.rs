//! Finding the server that has a namespace, and checking that it will do.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use redis::{Cmd, InfoDict, PushInfo, RedisResult, Value, from_redis_value};
use tokio::time::{sleep, timeout};

use super::node::{Node, gravest};
use super::route::Route;
use super::session::Session;
use super::url;
use crate::redis::keys::{FORMAT_VERSION, Keys};
use crate::redis::life::Life;
use crate::redis::{Error, ErrorKind, Id, Options, script};

const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// How long a node has before the next is tried beside it.
const HEAD_START: Duration = Duration::from_millis(100);
const MOST_REDIRECTS: usize = 5;

/// Where a namespace lives, and on what terms this process uses it.
pub(in crate::redis) struct Server {
    pub(super) route: Route,
    pub(in crate::redis) namespace: Arc<str>,
    pub(in crate::redis) keys: Keys,
    pub(in crate::redis) options: Options,
    pub(in crate::redis) life: Arc<Life>,
}

pub(super) trait OnMessage: Fn(PushInfo) + Clone + Send + Sync + 'static {}

impl<F: Fn(PushInfo) + Clone + Send + Sync + 'static> OnMessage for F {}

impl Server {
    pub(in crate::redis) fn new(url: &str, name: &str, options: Options) -> Result<Self, Error> {
        let invalid = |message: String| Error::new(ErrorKind::InvalidInput, message);
        options.check()?;
        if name.is_empty() {
            return Err(invalid("a namespace's name must not be empty".into()));
        }
        let url = url::parse(url.trim()).map_err(invalid)?;
        Ok(Self {
            namespace: name.into(),
            keys: Keys::new(name, url.server.redis_settings().db()),
            route: Route::new(url, &options).map_err(invalid)?,
            options,
            life: Arc::default(),
        })
    }

    pub(in crate::redis) fn address(&self) -> String {
        self.route.primary().to_string()
    }

    pub(in crate::redis) fn error(&self, kind: ErrorKind, problem: &str) -> Error {
        self.route.primary().error(kind, problem)
    }

    /// Tries each node that may have the namespace, or know who has, once.
    pub(super) async fn open(
        &self,
        limit: Duration,
        on_message: impl OnMessage,
    ) -> Result<Session, Error> {
        let (nodes, moves) = self.route.candidates(limit / 2).await?;
        let (mut nodes, mut tries) = (nodes.into_iter(), FuturesUnordered::new());
        let mut failure = None;
        let racing = async {
            loop {
                let next = nodes.next();
                tries.extend(next.map(|node| self.open_from(node, moves, on_message.clone())));
                match timeout(HEAD_START, tries.next()).await {
                    Ok(Some(Ok(session))) => return Some(session),
                    Ok(Some(Err(error))) => failure = Some(gravest(failure.take(), error)),
                    Ok(None) => return None,
                    Err(_) => {}
                }
            }
        };
        let session = timeout(limit, racing).await.ok().flatten();
        session.ok_or_else(|| failure.unwrap_or_else(|| self.route.primary().silence()))
    }

    /// Tries until it succeeds, and reports each failure.
    pub(super) async fn reopen(
        &self,
        limit: Duration,
        on_message: impl OnMessage,
        mut on_failure: impl FnMut(Error),
    ) -> Session {
        let mut pause = FIRST_PAUSE;
        loop {
            match self.open(limit, on_message.clone()).await {
                Ok(session) => return session,
                Err(error) => on_failure(error),
            }
            // Uneven, so that the clients of a restarted server do not all come at once.
            sleep(pause.mul_f64(0.5 + Id::random().fraction() / 2.0)).await;
            pause = (pause * 2).min(LONGEST_PAUSE.min(self.options.lease / 20));
        }
    }

    async fn open_from(
        &self,
        mut node: Node,
        moves: u64,
        on_message: impl OnMessage,
    ) -> Result<Session, Error> {
        let mut open = script::OPEN.with_source(&self.keys.format);
        open.arg(FORMAT_VERSION);
        open.arg(self.keys.channel(&self.keys.producers()));
        let (mut info, hello) = (redis::cmd("INFO"), redis::cmd("HELLO"));
        info.arg("memory");
        for _ in 0..=MOST_REDIRECTS {
            let session = Session::open(node.clone(), moves, on_message.clone()).await?;
            let (format, memory, hello) = tokio::join!(
                ask::<Vec<u8>>(&session, &open),
                ask::<InfoDict>(&session, &info),
                ask::<HashMap<String, Value>>(&session, &hello),
            );
            let mode = hello.ok().and_then(|mut facts| facts.remove("mode"));
            let is = |name: &str| mode == Some(Value::BulkString(name.into()));
            if is("sentinel") {
                let problem = "is a sentinel: use redis+sentinel://host,host/service";
                return Err(node.error(ErrorKind::InvalidInput, problem));
            }
            match format {
                Ok(format) => self.check_format(&node, &format)?,
                Err(refusal) => {
                    let moved = refusal.code() == Some("MOVED");
                    let owner = node.redirected(&refusal).filter(|_| moved);
                    node = owner.ok_or_else(|| node.explain(&refusal))?;
                    continue;
                }
            }
            self.check_eviction(&session, memory).await?;
            if is("cluster") {
                self.route.learn_cluster(&session).await;
            }
            return Ok(session);
        }
        // Nodes also disagree for a moment during a failover, so this may pass.
        Err(node.error(ErrorKind::Unavailable, "is part of a redirect loop"))
    }

    fn check_format(&self, node: &Node, found: &[u8]) -> Result<(), Error> {
        if found == FORMAT_VERSION.as_bytes() {
            return Ok(());
        }
        let (namespace, found) = (&self.namespace, String::from_utf8_lossy(found));
        Err(node.error(
            ErrorKind::UnknownFormat,
            &format!(
                "holds the namespace {namespace:?} in format version {found}, \
                 and this release knows only version {FORMAT_VERSION}"
            ),
        ))
    }

    /// A server that neither tells nor shows its policy is trusted.
    async fn check_eviction(
        &self,
        session: &Session,
        memory: RedisResult<InfoDict>,
    ) -> Result<(), Error> {
        let policy = match memory {
            Ok(memory) => {
                let limited = memory
                    .get::<u64>("maxmemory")
                    .is_some_and(|bytes| bytes > 0);
                let policy = memory.get::<String>("maxmemory_policy");
                let policy = policy.filter(|policy| limited && policy != "noeviction");
                policy.map(|policy| format!("`{policy}`"))
            }
            Err(cause) if cause.is_io_error() => return Err(session.node().explain(&cause)),
            Err(_) => {
                let probe = script::EVICTION.with_source(&self.keys.absent());
                let evicts = ask(session, &probe).await == Ok(true);
                evicts.then(|| "an LRU or LFU policy (grant `+info` for an exact check)".into())
            }
        };
        policy.map_or(Ok(()), |policy| {
            let problem =
                format!("may evict keys: set `maxmemory-policy` to `noeviction`, not {policy}");
            Err(session.node().error(ErrorKind::Server, &problem))
        })
    }
}

async fn ask<R: redis::FromRedisValue>(session: &Session, command: &Cmd) -> RedisResult<R> {
    Ok(from_redis_value(session.send(command, None).await?)?)
}
