//! URLs, passwords, and servers that will not do.

use std::process::Command;
use std::time::Duration;

use revocable::redis::{Error, ErrorKind, Namespace, Options};
use tokio::net::{TcpListener, TcpSocket};

use crate::support::*;

/// As it stands in a URL: `s3cr/t#@ é`.
const PASSWORD: &str = "s3cr%2Ft%23%40%20%C3%A9";

fn on_loopback(settings: &[&str]) -> (Server, String) {
    let mut server = Server::prepare(settings);
    let address = format!("127.0.0.1:{}", server.listen("--port"));
    (server, address)
}

#[track_caller]
pub fn assert_refusal(outcome: Result<Namespace, Error>, kind: ErrorKind, text: &str) {
    let error = outcome.unwrap_err();
    assert!(
        error.kind() == kind && error.to_string().contains(text),
        "{error:?}"
    );
    assert!(!format!("{error} {error:?}").contains("s3cr"), "{error:?}");
}

pub async fn attempt(url: &str) -> Result<Namespace, Error> {
    Namespace::connect_with(url, "test", patient()).await
}

#[tokio::test]
async fn tcp_and_a_unix_socket_reach_the_same_database_and_no_other() {
    let (server, address) = on_loopback(&["--requirepass", "s3cr/t#@ é"]);
    let queue = async |url: String| attempt(&url).await.unwrap().queue::<u32>("jobs");
    queue(format!(" redis://:{PASSWORD}@{address}/3\r\n"))
        .await
        .send(1)
        .await
        .unwrap();

    assert_eq!(
        queue(format!("redis://:{PASSWORD}@{address}"))
            .await
            .len()
            .await,
        Ok(0)
    );
    let by_socket = queue(format!("{}?db=3&pass={PASSWORD}", server.url())).await;
    assert_eq!(drain(&by_socket).await, [1]);
}

#[tokio::test]
async fn the_password_and_database_are_used_again_after_a_restart() {
    let mut server = Server::start_with(&["--requirepass", "s3cret"]);
    let url = format!("{}?db=2&pass=s3cret", server.url());
    let jobs = attempt(&url).await.unwrap().queue::<u32>("jobs");
    server.kill();
    server.resume();
    jobs.send(1).await.unwrap();
    assert_eq!(
        drain(&attempt(&url).await.unwrap().queue::<u32>("jobs")).await,
        [1]
    );
}

#[tokio::test]
async fn a_wrong_or_missing_password_is_denied_and_never_shown() {
    let (server, address) = on_loopback(&["--requirepass", "other"]);
    for url in [
        format!("redis://:s3cret@{address}"),
        format!("redis://nobody:s3cret@{address}"),
        format!("redis://{address}"),
        format!("{}?pass=s3cret", server.url()),
    ] {
        assert_refusal(attempt(&url).await, ErrorKind::Denied, "user or password");
    }
}

#[tokio::test]
async fn a_password_that_is_changed_under_a_client_is_denied_at_once() {
    let server = Server::start();
    server.command::<()>(&[
        "ACL", "SETUSER", "app", "on", ">s3cret", "~*", "&*", "+@all",
    ]);
    let namespace = attempt(&format!("{}?user=app&pass=s3cret", server.url()))
        .await
        .unwrap();
    server.command::<()>(&["ACL", "SETUSER", "app", "resetpass", ">other"]);
    server.command::<()>(&["CLIENT", "KILL", "USER", "app"]);
    let error = promptly(namespace.queue::<u32>("jobs").len())
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Denied);
}

#[tokio::test]
async fn no_debug_output_shows_the_password() {
    let (_server, address) = on_loopback(&["--requirepass", "s3cret"]);
    let namespace = attempt(&format!("redis://:s3cret@{address}"))
        .await
        .unwrap();
    let jobs = namespace.queue::<u32>("jobs");
    let handles = (
        (
            &namespace,
            &jobs,
            revocable::redis::lazy_zip([jobs.clone()]),
        ),
        (jobs.send(1).await, jobs.recv().await),
        (
            namespace.hold("api").await,
            namespace.emitter::<u32>("bus").await,
        ),
    );
    let text = format!("{handles:#?}");
    assert!(
        text.contains(&address) && !text.contains("s3cret"),
        "{text}"
    );
}

#[tokio::test]
async fn a_user_needs_only_the_documented_permissions() {
    let server = Server::start();
    let grant = |rules: &str| {
        let words: Vec<_> = ["ACL", "SETUSER", "app"]
            .into_iter()
            .chain(rules.split(' '))
            .collect();
        server.command::<()>(&words);
    };
    let url = format!("{}?user=app&pass=s3cret", server.url());
    grant("on >s3cret +@all -@dangerous");
    assert_refusal(attempt(&url).await, ErrorKind::Denied, "permission");
    grant("~revocable:*");
    assert_refusal(attempt(&url).await, ErrorKind::Denied, "permission");

    grant("&revocable:*");
    let namespace = attempt(&url).await.unwrap();
    let _held = namespace.hold("api").await.unwrap();
    promptly(revocable::event_state([namespace.condition("api")]))
        .await
        .unwrap();
    namespace
        .emitter("bus")
        .await
        .unwrap()
        .emit("tick", &1)
        .await
        .unwrap();
    let jobs = namespace.queue::<u32>("jobs").tied();
    jobs.send(1).await.unwrap();
    assert_eq!(drain(&jobs).await, [1]);
}

#[tokio::test]
async fn no_server_is_an_error_that_names_the_address() {
    // Bound and not listening, so that nobody else can have the port.
    let closed = TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let address = closed.local_addr().unwrap();
    let outcome = attempt(&format!("redis://:s3cret@{address}")).await;
    assert_refusal(
        outcome,
        ErrorKind::Unavailable,
        &format!("{address} cannot be reached"),
    );

    let never_started = Server::prepare(&[]);
    assert_refusal(
        attempt(&never_started.url()).await,
        ErrorKind::Unavailable,
        "socket cannot be reached",
    );
}

#[tokio::test]
async fn a_peer_that_is_silent_or_not_redis_is_an_error() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("redis://:s3cret@{}", listener.local_addr().unwrap());
    let (outcome, _peer) = tokio::join!(attempt(&url), async {
        let (mut peer, _) = listener.accept().await.unwrap();
        let reply = b"HTTP/1.1 400 Bad Request\r\n\r\n";
        tokio::io::AsyncWriteExt::write_all(&mut peer, reply)
            .await
            .unwrap();
        peer
    });
    assert_refusal(outcome, ErrorKind::Server, "cannot be used");

    let outcome = Namespace::connect_with(&url, "test", Options::new().timeout(SHORT)).await;
    assert_refusal(outcome, ErrorKind::Unavailable, "did not answer in time");
}

#[tokio::test]
async fn a_server_that_lacks_hello_does_not_echo_the_password() {
    let server = Server::start_with(&["--rename-command", "HELLO", ""]);
    let outcome = attempt(&format!("{}?pass=s3cret", server.url())).await;
    assert_refusal(outcome, ErrorKind::Server, "older than Redis 7.0");
}

#[tokio::test]
async fn a_server_that_may_evict_keys_is_refused() {
    let server = Server::start_with(&["--maxmemory", "100mb", "--maxmemory-policy", "allkeys-lru"]);
    assert_refusal(
        attempt(&server.url()).await,
        ErrorKind::Server,
        "`noeviction`, not `allkeys-lru`",
    );
}

#[tokio::test]
async fn a_database_that_does_not_exist_is_refused() {
    let server = Server::start();
    assert_refusal(
        attempt(&format!("{}?db=99", server.url())).await,
        ErrorKind::Server,
        "out of range",
    );
}

#[tokio::test]
async fn bad_urls_names_and_options_are_refused_before_connecting() {
    let (server, address) = on_loopback(&[]);
    for (url, text) in [
        (String::new(), "the URL is neither"),
        (address.clone(), "the URL is neither"),
        (format!("http://:s3cret@{address}"), "the URL is neither"),
        (
            format!("redis://:s3cret@{address}/first"),
            "the URL is neither",
        ),
        (format!("redis://{address}#s3cret@{address}"), "`#` as %23"),
        (format!("redis://{address}?s3cret@{address}"), "`?` as %3F"),
        #[cfg(not(feature = "redis-tls"))]
        (
            format!("rediss://:s3cret@{address}"),
            "needs the feature `redis-tls`",
        ),
    ] {
        assert_refusal(attempt(&url).await, ErrorKind::InvalidInput, text);
    }
    for (name, options, text) in [
        ("", Options::new(), "must not be empty"),
        (
            "test",
            Options::new().lease(Duration::ZERO),
            "a lease of 0ns",
        ),
        (
            "test",
            Options::new().timeout(Duration::from_millis(99)),
            "a timeout of 99ms",
        ),
    ] {
        let outcome = Namespace::connect_with(&server.url(), name, options).await;
        assert_refusal(outcome, ErrorKind::InvalidInput, text);
    }
    assert!(server.keys().is_empty());
}

#[tokio::test]
async fn the_largest_options_overflow_nothing() {
    let server = Server::start();
    let options = Options::new().lease(Duration::MAX).timeout(Duration::MAX);
    let options = options.keep_receipts(Duration::MAX).max_payload(usize::MAX);
    let namespace = connect_with(&server.url(), options).await;
    let _held = namespace.hold("api").await.unwrap();
    promptly(revocable::event_state([namespace.condition("api")]))
        .await
        .unwrap();
    let jobs = namespace.queue::<u32>("jobs").bounded(usize::MAX).tied();
    let ticket = jobs.send(1).await.unwrap();
    assert_eq!(drain(&jobs).await, [1]);
    assert_eq!(
        jobs.revoke(&ticket).await,
        Err(revocable::redis::RevokeError::Taken)
    );
}

#[tokio::test]
async fn the_connections_close_with_the_last_handle() {
    let server = Server::start();
    let clients = || {
        server
            .command::<String>(&["CLIENT", "LIST"])
            .lines()
            .count()
            - 1
    };
    {
        let namespace = connect(&server).await;
        let _held = namespace.hold("api").await.unwrap();
        let _bus = namespace.emitter::<u32>("bus").await.unwrap();
        let _active = promptly(revocable::event_state([namespace.condition("api")])).await;
        let jobs = namespace.queue::<u32>("jobs").tied();
        send_all(&jobs, [1, 2]).await;
        let _single = jobs.recv().await.unwrap();
        let _row = revocable::redis::lazy_zip([jobs]).try_recv().await.unwrap();
        until(async || clients() == 2).await;
    }
    until(async || clients() == 0).await;
    assert_eq!(jobs(&server).await.len().await, Ok(2));
}

#[test]
fn without_a_server_binary_a_test_fails_and_says_what_to_install() {
    let empty = Server::prepare(&[]);
    let output = Command::new(std::env::current_exe().unwrap())
        .args([
            "--exact",
            "connect::a_database_that_does_not_exist_is_refused",
        ])
        .env("PATH", empty.folder())
        .env_remove("REDIS_SERVER")
        .output()
        .unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(
        !output.status.success() && text.contains("apt-get install redis-server"),
        "{text}"
    );
}
