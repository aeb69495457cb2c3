//! One server's address and login, and its refusals in our words.

use std::fmt;

use redis::aio::MultiplexedConnection;
use redis::{
    AsyncConnectionConfig, Client, ConnectionAddr, ConnectionInfo, RedisError, RedisResult,
};

use crate::redis::{Error, ErrorKind, Options};

/// Shown as its address.
#[derive(Clone)]
pub(super) struct Node(Client);

impl Node {
    #[cfg(feature = "redis-tls")]
    pub(super) fn new(info: ConnectionInfo, options: &Options) -> Result<Self, String> {
        super::tls::client(info, &options.certificates).map(Self)
    }

    #[cfg(not(feature = "redis-tls"))]
    pub(super) fn new(info: ConnectionInfo, _: &Options) -> Result<Self, String> {
        let client = Client::open(info);
        client.map(Self).map_err(|cause| cause.to_string())
    }

    /// Another server, with the same login and TLS. No `host` means this one's.
    pub(super) fn at(&self, host: &str, port: u16) -> Option<Self> {
        let info = self.0.get_connection_info().clone();
        let mut address = info.addr().clone();
        let host = host.trim_matches(['[', ']']);
        let named = !matches!(host, "" | "?");
        match &mut address {
            ConnectionAddr::Tcp(own_host, own_port)
            | ConnectionAddr::TcpTls {
                host: own_host,
                port: own_port,
                ..
            } => {
                *own_port = port;
                if named {
                    *own_host = host.into();
                }
            }
            _ if named => address = ConnectionAddr::Tcp(host.into(), port),
            _ => return None,
        }
        Client::open(info.set_addr(address)).ok().map(Self)
    }

    /// Where a `MOVED` or an `ASK` from this node points.
    pub(super) fn redirected(&self, refusal: &RedisError) -> Option<Self> {
        let (host, port) = refusal.redirect_node()?.0.rsplit_once(':')?;
        self.at(host, port.parse().ok()?)
    }

    /// The caller sets the time limits.
    pub(super) async fn dial(
        &self,
        config: AsyncConnectionConfig,
    ) -> RedisResult<MultiplexedConnection> {
        let config = config.set_connection_timeout(None);
        let config = config.set_response_timeout(None);
        (self.0.get_multiplexed_async_connection_with_config(&config)).await
    }

    pub(super) fn error(&self, kind: ErrorKind, problem: &str) -> Error {
        Error::new(kind, format!("the Redis server at {self} {problem}"))
    }

    pub(super) fn silence(&self) -> Error {
        self.error(ErrorKind::Unavailable, "did not answer in time")
    }

    pub(super) fn explain(&self, cause: &RedisError) -> Error {
        let text = cause.to_string();
        // A server repeats the arguments of a command it does not know, a password included.
        let text = text.split(", with args").next().unwrap_or_default();
        // Inside a script or a `SELECT`, a refusal loses its code.
        let denials = ["user executing the script", "ACL failure", "no permissions"];
        let denied = denials.iter().any(|words| text.contains(words));
        let (kind, problem) = match cause.code() {
            Some("WRONGPASS" | "NOAUTH") => (ErrorKind::Denied, "refused the user or password"),
            _ if text.contains("unknown command") && text.contains("HELLO") => {
                (ErrorKind::Server, "is older than Redis 7.0, or lacks RESP3")
            }
            // Before 7.0 a script's header is a syntax error.
            _ if text.contains("Error compiling script") => {
                (ErrorKind::Server, "is older than Redis 7.0")
            }
            Some("OOM") => (ErrorKind::OutOfMemory, "is out of memory"),
            Some(
                "LOADING" | "BUSY" | "MASTERDOWN" | "READONLY" | "NOREPLICAS" | "TRYAGAIN"
                | "CLUSTERDOWN" | "MOVED" | "ASK" | "UNBLOCKED",
            ) => (ErrorKind::Unavailable, "cannot serve now"),
            Some(code) if code == "NOPERM" || denied => (ErrorKind::Denied, "refused a permission"),
            Some(_) => (ErrorKind::Server, "answered with an error"),
            None if cause.is_io_error() => (ErrorKind::Unavailable, "cannot be reached"),
            None => (ErrorKind::Server, "cannot be used"),
        };
        self.error(kind, &format!("{problem}: {text}"))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.0.get_connection_info().addr() == other.0.get_connection_info().addr()
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.get_connection_info().addr().fmt(f)
    }
}

/// Of the failures of several nodes, the one that waiting will not mend, or else the first.
pub(super) fn gravest(earlier: Option<Error>, later: Error) -> Error {
    let passing = |error: &Error| error.kind() == ErrorKind::Unavailable;
    let earlier = earlier.filter(|earlier| !passing(earlier) || passing(&later));
    earlier.unwrap_or(later)
}
