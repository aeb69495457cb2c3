//! URLs that name sentinels and a service.

use revocable::redis::{ErrorKind, Namespace, Options};
use tokio::net::TcpListener;

use crate::connect::{assert_refusal, attempt};
use crate::support::*;

#[tokio::test]
async fn a_replaced_primary_is_left_though_it_still_takes_writes() {
    // No sentinel can demote this one.
    let deaf = [
        "--rename-command",
        "SLAVEOF",
        "",
        "--rename-command",
        "REPLICAOF",
        "",
    ];
    let watched = Watched::start(&deaf).await;
    let onlooker = Onlooker::start(&watched.url()).await;
    let jobs = connect_with(&watched.url(), patient()).await;
    let jobs = jobs.queue::<u32>("jobs");

    // The last in the URL, so that the first ones still name the old primary for a while.
    until(async || {
        let _ = watched.sentinels[2].try_command::<()>(&["SENTINEL", "FAILOVER", "shop"]);
        watched.replica.is_primary()
    })
    .await;
    onlooker.followed_to(&watched.replica).await;
    let direct = crate::support::jobs(&watched.replica).await;
    until(async || jobs.send(1).await.is_ok() && !drain(&direct).await.is_empty()).await;
    assert!(watched.primary.is_primary());
}

#[tokio::test]
async fn one_sentinel_that_answers_is_enough_and_a_known_primary_needs_none() {
    let primary = Node::start(&[]);
    let (mut dead, mut last) = (sentinel(primary.port, ""), sentinel(primary.port, ""));
    dead.kill();
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (silent, dead, alive) = (silent.local_addr().unwrap(), dead.address(), last.address());
    let url = format!(" Redis+Sentinel://{silent}, {dead},{alive}/sh%6Fp/\n");
    let jobs = promptly(attempt(&url)).await.unwrap().queue::<u32>("jobs");
    jobs.send(1).await.unwrap();
    assert_eq!(crate::support::jobs(&primary).await.len().await, Ok(1));

    let url = format!("redis+sentinel://{alive}/shop");
    let jobs = attempt(&url).await.unwrap().queue::<u32>("jobs");
    last.kill();
    primary.run("CLIENT KILL TYPE normal");
    assert_eq!(drain(&jobs).await, [1]);
}

#[tokio::test]
async fn the_primary_and_the_sentinels_have_logins_of_their_own_which_are_never_shown() {
    let primary = Node::start(&["--requirepass", "s3cret/1"]);
    let lines = "sentinel auth-pass shop s3cret/1\nrequirepass s3cret&2\n\
                 user ask on >s3cret3 +sentinel|master +sentinel|get-master-addr-by-name";
    let sentinel = sentinel(primary.port, lines);
    let url = |password: &str, query: &str| {
        format!(
            "redis+sentinel://:{password}@{}/shop/2?{query}",
            sentinel.address()
        )
    };
    for query in [
        "sentinel_pass=s3cret%262",
        "sentinel_user=ask&sentinel_pass=s3cret3",
    ] {
        let namespace = attempt(&url("s3cret%2F1", query)).await.unwrap();
        namespace.queue::<u32>("jobs").send(1).await.unwrap();
        let shown = format!("{namespace:?}");
        assert!(shown.contains(&primary.address()) && !shown.contains("s3cr"));
    }
    let direct = attempt(&format!("redis://:s3cret%2F1@{}/2", primary.address())).await;
    assert_eq!(drain(&direct.unwrap().queue::<u32>("jobs")).await, [1, 1]);

    for (url, refuser) in [
        (url("s3cret%2F1", ""), &sentinel),
        (url("s3cret%2F1", "sentinel_pass=s3cret"), &sentinel),
        (url("s3cret", "sentinel_pass=s3cret%262"), &primary),
    ] {
        let text = format!("{} refused the user or password", refuser.address());
        assert_refusal(attempt(&url).await, ErrorKind::Denied, &text);
    }
}

#[tokio::test]
async fn an_unknown_service_or_no_sentinel_is_an_error_that_says_so() {
    let primary = Node::start(&[]);
    let mut sentinel = sentinel(primary.port, "");
    let url = |address: String, service| format!("redis+sentinel://:s3cret@{address}/{service}");
    for (url, text) in [
        (url(sentinel.address(), "shed"), "knows no such service"),
        (url(primary.address(), "shop"), "is not a sentinel"),
    ] {
        assert_refusal(attempt(&url).await, ErrorKind::InvalidInput, text);
    }
    let as_a_server = attempt(&sentinel.tcp_url()).await;
    assert_refusal(as_a_server, ErrorKind::InvalidInput, "is a sentinel");

    sentinel.kill();
    let text = "no sentinel named the primary of \"shop\"";
    let dead = attempt(&url(sentinel.address(), "shop")).await;
    assert_refusal(dead, ErrorKind::Unavailable, text);
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let silent = url(silent.local_addr().unwrap().to_string(), "shop");
    let silent = Namespace::connect_with(&silent, "test", Options::new().timeout(SHORT)).await;
    assert_refusal(silent, ErrorKind::Unavailable, text);
    assert!(primary.keys().is_empty());
}

#[tokio::test]
async fn a_malformed_url_is_refused_before_connecting() {
    let node = Node::start(&[]);
    for (rest, text) in [
        ("HOST", "names no service"),
        (":s3cret@HOST/", "names no service"),
        ("/shop", "not host[:port]"),
        ("HOST,/shop", "not host[:port]"),
        ("HOST,127.0.0.1:/shop", "not host[:port]"),
        ("HOST;HOST/shop", "not host[:port]"),
        ("HOST,127.0.0.1:99999/shop", "not host[:port]"),
        ("user:s3cret/shop", "not host[:port]"),
        ("HOST/shop/first", "database is no number"),
        ("HOST/shop/1/s3cret", "database is no number"),
        ("HOST/shop&sentinel_pass=s3cret", "must follow a `?`"),
        ("HOST/shop?password=s3cret", "unknown parameter"),
        ("HOST/shop?sentinel_pass=a&s3cret", "unknown parameter"),
        ("HOST/shop?sentinel_pass=a#s3cret", "%23"),
        ("HOST/shop?sentinel_pass=a@s3cret", "`@` as %40"),
        ("HOST/shop?sentinel_pass=s3cret%FF", "not UTF-8"),
        (":s3cret/x@HOST/shop", "`/` as %2F"),
    ] {
        let url = format!("redis+sentinel://{rest}").replace("HOST", &node.address());
        assert_refusal(attempt(&url).await, ErrorKind::InvalidInput, text);
    }
    for (scheme, text) in [
        ("http+sentinel", "the scheme is neither"),
        ("sentinel", "redis+sentinel://host,host/service"),
        #[cfg(not(feature = "redis-tls"))]
        ("rediss+sentinel", "needs the feature `redis-tls`"),
    ] {
        let url = format!("{scheme}://:s3cret@{}/shop", node.address());
        assert_refusal(attempt(&url).await, ErrorKind::InvalidInput, text);
    }
    assert_eq!(node.fact("total_connections_received"), "1");
}
