//! Who a client logs in as, and what a restricted user is told.

use revocable::redis::ErrorKind;

use crate::connect::{assert_refusal, attempt};
use crate::support::*;

/// The rules in the manual.
fn documented_rules() -> &'static str {
    let page = include_str!("../../docs/redis-operations.md");
    let line = page
        .lines()
        .find(|line| line.starts_with("ACL SETUSER app"));
    line.unwrap()
}

#[tokio::test]
async fn the_documented_user_is_refused_by_a_server_that_may_evict_keys() {
    let server = Server::start_with(&["--maxmemory", "100mb"]);
    server.run(documented_rules());
    let url = format!("{}?user=app&pass=PASSWORD", server.url());
    for policy in ["allkeys-lru", "allkeys-random", "volatile-ttl"] {
        server.run(&format!("CONFIG SET maxmemory-policy {policy}"));
        assert_refusal(attempt(&url).await, ErrorKind::Server, policy);
    }
    server.run("CONFIG SET maxmemory-policy noeviction");
    let jobs = attempt(&url).await.unwrap().queue::<u32>("jobs");
    send_all(&jobs, [1, 2]).await;
    jobs.recv().await.unwrap().ack().await.unwrap();
    assert_eq!(jobs.purge().await, Ok(1));
}

#[tokio::test]
async fn a_user_without_info_is_refused_where_the_server_shows_that_it_evicts() {
    let server = Server::start_with(&["--maxmemory", "100mb"]);
    server.run(&documented_rules().replace(" +info", ""));
    let url = format!("{}?user=app&pass=PASSWORD", server.url());
    assert!(attempt(&url).await.is_ok());
    assert_eq!(server.keys(), ["revocable:format:{test}"]);

    server.run("CONFIG SET maxmemory-policy allkeys-lru");
    let outcome = attempt(&url).await;
    if server.fact("redis_version").starts_with("7.") && server.fact("server_name").is_empty() {
        assert_refusal(outcome, ErrorKind::Server, "may evict keys");
    } else {
        assert!(outcome.is_ok());
    }
}

#[tokio::test]
async fn a_user_without_a_password_is_that_user_or_is_denied() {
    let node = Node::start(&[]);
    node.run("ACL SETUSER guest on nopass ~* &* +@all");
    let forms = |user: &str| {
        [
            format!("redis://{user}:@{}", node.address()),
            format!("redis://{user}@{}", node.address()),
            format!("{}?user={user}", node.url()),
        ]
    };
    let mut connected = Vec::new();
    for url in forms("guest") {
        connected.push(attempt(&url).await.unwrap());
    }
    let clients: String = node.command(&["CLIENT", "LIST"]);
    assert_eq!(clients.matches("user=guest").count(), 3);
    for url in forms("nobody") {
        assert_refusal(attempt(&url).await, ErrorKind::Denied, "user or password");
    }
}

#[tokio::test]
async fn a_login_in_the_wrong_place_does_not_fall_back_to_the_default_user() {
    let node = Node::start(&[]);
    for url in [
        format!("{}?user=app&pass=s3cret", node.tcp_url()),
        format!("{}?password=s3cret", node.tcp_url()),
        format!("{}?username=app&password=s3cret", node.url()),
        format!("unix://app:s3cret@localhost{}", node.socket().display()),
    ] {
        assert_refusal(
            attempt(&url).await,
            ErrorKind::InvalidInput,
            "a login is written",
        );
    }
}

#[tokio::test]
async fn every_missing_permission_is_denied() {
    let server = Server::start();
    let url = format!("{}?db=1&user=app&pass=s3cret", server.url());
    for missing in [
        "-select",
        "-eval",
        "-publish",
        "-set",
        "resetkeys",
        "resetchannels",
    ] {
        server.run(&format!(
            "ACL SETUSER app reset on >s3cret ~* &* +@all {missing}"
        ));
        assert_refusal(attempt(&url).await, ErrorKind::Denied, "permission");
    }
    server.run("ACL SETUSER app &* -script");
    let refused = attempt(&url).await.unwrap().queue("jobs").send(1).await;
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Denied);
}
