//! Opening one connection, and noticing that it has broken.

use std::sync::Arc;
use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::io::tcp::TcpSettings;
use redis::{
    AsyncConnectionConfig, ConnectionInfo, InfoDict, IntoConnectionInfo, ProtocolVersion, PushInfo,
    PushKind, RedisError,
};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::redis::keys::{FORMAT_VERSION, Keys};
use crate::redis::{Error, ErrorKind, Id, Options, script};

const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// Where a namespace lives, and on what terms this process uses it.
pub(in crate::redis) struct Server {
    client: redis::Client,
    pub(in crate::redis) address: String,
    pub(in crate::redis) namespace: Arc<str>,
    pub(in crate::redis) keys: Keys,
    pub(in crate::redis) options: Options,
}

/// One connection, from its opening until it breaks.
#[derive(Clone)]
pub(super) struct Session {
    pub(super) connection: MultiplexedConnection,
    broken: watch::Sender<bool>,
}

impl Server {
    pub(in crate::redis) fn new(url: &str, name: &str, options: Options) -> Result<Self, Error> {
        options.check()?;
        if name.is_empty() {
            return Err(invalid("a namespace's name must not be empty"));
        }
        let info = parse_url(url.trim())?;
        let address = info.addr().to_string();
        let keys = Keys::new(name, info.redis_settings().db());
        #[cfg(feature = "redis-tls")]
        let client = super::tls::client(info, &options.certificates);
        #[cfg(not(feature = "redis-tls"))]
        let client = redis::Client::open(info).map_err(|cause| cause.to_string());
        Ok(Self {
            address,
            namespace: name.into(),
            keys,
            client: client.map_err(invalid)?,
            options,
        })
    }

    /// How long a connection may be silent: short enough to try a second one within a timeout.
    pub(super) fn patience(&self) -> Duration {
        self.options.timeout / 2
    }

    pub(super) async fn open(
        &self,
        on_message: impl Fn(PushInfo) + Send + Sync + 'static,
    ) -> Result<Session, Error> {
        let broken = watch::Sender::new(false);
        let on_break = broken.clone();
        let config = AsyncConnectionConfig::new()
            .set_connection_timeout(None)
            .set_response_timeout(None)
            .set_push_sender(move |push: PushInfo| {
                match push.kind {
                    PushKind::Disconnection => drop(on_break.send_replace(true)),
                    PushKind::Message => on_message(push),
                    _ => {}
                }
                Ok::<(), ()>(())
            });
        let opening = async {
            let connecting = self
                .client
                .get_multiplexed_async_connection_with_config(&config);
            let mut connection = connecting.await.map_err(|cause| self.explain(&cause))?;
            self.check_format(&mut connection).await?;
            Ok(Session { connection, broken })
        };
        let opened = timeout(self.options.timeout, opening).await;
        opened.unwrap_or_else(|_| Err(self.silence()))
    }

    /// Tries until it succeeds, and reports each failure.
    pub(super) async fn reopen(
        &self,
        on_message: impl Fn(PushInfo) + Clone + Send + Sync + 'static,
        mut on_failure: impl FnMut(Error),
    ) -> Session {
        let mut pause = FIRST_PAUSE;
        loop {
            match self.open(on_message.clone()).await {
                Ok(session) => return session,
                Err(error) => on_failure(error),
            }
            // Uneven, so that the clients of a restarted server do not all come at once.
            sleep(pause.mul_f64(0.5 + Id::random().fraction() / 2.0)).await;
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
    }

    async fn check_format(&self, connection: &mut MultiplexedConnection) -> Result<(), Error> {
        let mut open = redis::cmd("EVAL");
        open.arg(script::OPEN.source).arg(1).arg(&self.keys.format);
        open.arg(FORMAT_VERSION);
        open.arg(self.keys.channel(&self.keys.producers()));
        let found: Vec<u8> = match open.query_async(connection).await {
            Ok(found) => found,
            // Before 7.0 a script's header is a syntax error.
            Err(cause) if cause.to_string().contains("Error compiling script") => {
                return Err(self.error(ErrorKind::Server, "is older than Redis 7.0"));
            }
            Err(cause) => return Err(self.explain(&cause)),
        };
        if found == FORMAT_VERSION.as_bytes() {
            return Ok(());
        }
        let (namespace, found) = (&self.namespace, String::from_utf8_lossy(&found));
        Err(self.error(
            ErrorKind::UnknownFormat,
            &format!(
                "holds the namespace {namespace:?} in format version {found}, \
                 and this release knows only version {FORMAT_VERSION}"
            ),
        ))
    }

    /// A server that will not tell is trusted.
    pub(super) async fn check_eviction(&self, session: &mut Session) -> Result<(), Error> {
        let mut info = redis::cmd("INFO");
        let asking = info.arg("memory").query_async(&mut session.connection);
        let Ok(Ok::<InfoDict, _>(info)) = timeout(self.patience(), asking).await else {
            return Ok(());
        };
        let limited = info.get::<u64>("maxmemory").is_some_and(|bytes| bytes > 0);
        match info.get::<String>("maxmemory_policy") {
            Some(policy) if limited && policy != "noeviction" => Err(self.error(
                ErrorKind::Server,
                &format!("may evict keys: set `maxmemory-policy` to `noeviction`, not `{policy}`"),
            )),
            _ => Ok(()),
        }
    }

    pub(super) fn explain(&self, cause: &RedisError) -> Error {
        let text = cause.to_string();
        // A server repeats the arguments of a command it does not know, a password included.
        let text = text.split(", with args").next().unwrap_or_default();
        let (kind, problem) = match cause.code() {
            Some("WRONGPASS" | "NOAUTH") => (ErrorKind::Denied, "refused the user or password"),
            _ if text.contains("unknown command") && text.contains("HELLO") => {
                (ErrorKind::Server, "is older than Redis 7.0, or lacks RESP3")
            }
            Some("OOM") => (ErrorKind::OutOfMemory, "is out of memory"),
            Some("LOADING" | "BUSY" | "MASTERDOWN" | "READONLY" | "TRYAGAIN" | "CLUSTERDOWN") => {
                (ErrorKind::Unavailable, "cannot serve now")
            }
            Some(code) if code == "NOPERM" || text.contains("user executing the script") => {
                (ErrorKind::Denied, "refused a permission")
            }
            Some(_) => (ErrorKind::Server, "answered with an error"),
            None if cause.is_io_error() => (ErrorKind::Unavailable, "cannot be reached"),
            None => (ErrorKind::Server, "cannot be used"),
        };
        self.error(kind, &format!("{problem}: {text}"))
    }

    pub(super) fn silence(&self) -> Error {
        self.error(ErrorKind::Unavailable, "did not answer in time")
    }

    pub(in crate::redis) fn error(&self, kind: ErrorKind, problem: &str) -> Error {
        let address = &self.address;
        Error::new(kind, format!("the Redis server at {address} {problem}"))
    }
}

impl Session {
    pub(super) fn give_up(&self) {
        self.broken.send_replace(true);
    }

    pub(super) fn is_broken(&self) -> bool {
        *self.broken.borrow()
    }

    pub(super) async fn broken(&self) {
        // Cannot fail: `self` holds a sender.
        let _ = self.broken.subscribe().wait_for(|broken| *broken).await;
    }
}

fn invalid(message: impl Into<Arc<str>>) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

/// No message here repeats the URL, which may hold a password.
fn parse_url(url: &str) -> Result<ConnectionInfo, Error> {
    if !cfg!(feature = "redis-tls") && url.starts_with("rediss:") {
        return Err(invalid("a rediss:// URL needs the feature `redis-tls`"));
    }
    // Parsed as it stands, the start of such a password would be shown as the host or port.
    if let Some((scheme, rest)) = url.split_once("://")
        && !scheme.to_ascii_lowercase().ends_with("unix")
        && let Some((credentials, _)) = rest.rsplit_once('@')
        && credentials.contains(['/', '?', '#'])
    {
        return Err(invalid(
            "in a URL's user or password, write `/` as %2F, `?` as %3F and `#` as %23",
        ));
    }
    let info = url.into_connection_info().map_err(|cause| {
        invalid(format!(
            "the URL is neither redis://[user:password@]host[:port][/database] \
             nor unix:///path: {cause}"
        ))
    })?;
    let settings = info.redis_settings().clone();
    Ok(info
        .set_redis_settings(settings.set_protocol(ProtocolVersion::RESP3))
        .set_tcp_settings(TcpSettings::default().set_nodelay(true)))
}
