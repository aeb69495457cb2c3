//! The forms of URL. No message here repeats any part of one, since it may hold a password.

use percent_encoding::percent_decode_str;
use redis::io::tcp::TcpSettings;
use redis::{ConnectionAddr, ConnectionInfo, IntoConnectionInfo, ProtocolVersion};

const SENTINEL_PORT: u16 = 26379;
const SENTINEL_FORM: &str = "redis+sentinel://[user:password@]host[:port][,host[:port]…]/service\
                             [/database][?sentinel_user=U&sentinel_pass=P]";

pub(super) struct Url {
    /// With a `service`, its address only stands in for the one that a sentinel will give.
    pub(super) server: ConnectionInfo,
    pub(super) service: Option<Service>,
}

pub(super) struct Service {
    pub(super) name: String,
    pub(super) sentinels: Vec<ConnectionInfo>,
}

pub(super) fn parse(url: &str) -> Result<Url, String> {
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    let scheme = scheme.to_ascii_lowercase();
    let transport = scheme.strip_suffix("+sentinel");
    if !cfg!(feature = "redis-tls") && transport.unwrap_or(&scheme) == "rediss" {
        return Err("a rediss:// URL needs the feature `redis-tls`".into());
    }
    // Parsed as it stands, the start of such a password would be shown as the host or port.
    if !scheme.ends_with("unix")
        && let Some((credentials, _)) = rest.rsplit_once('@')
        && credentials.contains(['/', '?', '#'])
    {
        return Err(
            "in a URL's user or password, write `/` as %2F, `?` as %3F, `#` as %23 \
                    and `@` as %40"
                .into(),
        );
    }
    if let Some(transport) = transport {
        let malformed = |problem| format!("the URL is not {SENTINEL_FORM}: {problem}");
        return with_sentinels(transport, rest).map_err(malformed);
    }
    let server = url.into_connection_info().map_err(|cause| {
        format!(
            "the URL is neither redis://[user:password@]host[:port][/database], \
             unix:///path nor redis+sentinel://host,host/service: {cause}"
        )
    })?;
    if has_unread_login(url, server.addr()) {
        return Err("a login is written redis://user:password@host, \
                    or unix:///path?user=U&pass=P"
            .into());
    }
    Ok(Url {
        server: tuned(server),
        service: None,
    })
}

/// The `redis` crate passes over a login in the wrong place, and would connect as `default`.
fn has_unread_login(url: &str, address: &ConnectionAddr) -> bool {
    let unix = matches!(address, ConnectionAddr::Unix(_));
    redis::parse_redis_url(url).is_some_and(|url| {
        let misplaced = url.query_pairs().any(|(name, _)| match &*name {
            "user" | "pass" => !unix,
            name => matches!(name, "username" | "password"),
        });
        misplaced || (unix && (url.password().is_some() || !url.username().is_empty()))
    })
}

fn tuned(info: ConnectionInfo) -> ConnectionInfo {
    let mut settings = info.redis_settings().clone();
    // Without a password the `redis` crate does not log in at all.
    if settings.username().is_some() && settings.password().is_none() {
        settings = settings.set_password("");
    }
    info.set_redis_settings(settings.set_protocol(ProtocolVersion::RESP3))
        .set_tcp_settings(TcpSettings::default().set_nodelay(true))
}

fn with_sentinels(transport: &str, rest: &str) -> Result<Url, &'static str> {
    if !matches!(transport, "redis" | "rediss") {
        return Err("the scheme is neither redis+sentinel nor rediss+sentinel");
    }
    if rest.contains('#') {
        return Err("`#` must be written %23");
    }
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (login, rest) = rest.rsplit_once('@').unwrap_or(("", rest));
    let (hosts, path) = rest.split_once('/').unwrap_or((rest, ""));
    let (service, database) = path.split_once('/').unwrap_or((path, ""));
    if service.is_empty() {
        return Err("it names no service");
    }
    // Errors show the service, so a parameter that lacks its `?` must not pass for part of it.
    if service.contains(['&', '=']) {
        return Err("parameters must follow a `?`");
    }

    let mut sentinel_login = redis::RedisConnectionInfo::default();
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        sentinel_login = match parameter.split_once('=') {
            Some(("sentinel_user", user)) => sentinel_login.set_username(decode(user)?),
            Some(("sentinel_pass", password)) => sentinel_login.set_password(decode(password)?),
            _ => return Err("it has an unknown parameter"),
        };
    }
    let sentinels = hosts.split(',').map(|host| {
        let host = host.trim();
        let url = match host.contains(':') && !host.ends_with(']') {
            true => format!("{transport}://{host}"),
            false => format!("{transport}://{host}:{SENTINEL_PORT}"),
        };
        let info = url.into_connection_info().ok();
        let info = info.filter(|_| !host.ends_with(':'));
        let info = info.ok_or("a sentinel's address is not host[:port]")?;
        Ok(tuned(info.set_redis_settings(sentinel_login.clone())))
    });
    let service = Service {
        name: decode(service)?,
        sentinels: sentinels.collect::<Result<_, &str>>()?,
    };
    let server = format!("{transport}://{login}@primary/{database}").into_connection_info();
    Ok(Url {
        server: tuned(server.map_err(|_| "the database is no number, or the login is not UTF-8")?),
        service: Some(service),
    })
}

fn decode(text: &str) -> Result<String, &'static str> {
    let decoded = percent_decode_str(text).decode_utf8();
    Ok(decoded.map_err(|_| "a `%` escape is not UTF-8")?.into())
}
