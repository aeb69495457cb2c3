//! The stored format, version 1, and that no key grows with traffic.
//!
//! `fixtures/format-1.json` is a namespace with an entry in every state, and their tickets. Every
//! release must open it, so it is never edited: a new version gets a fixture of its own. Its
//! deadlines are in 2023 or in 2126. `format-1-jobs.json` is the same for what was added to that
//! version: priorities, delays, retries, charges and dead letters.

use std::collections::BTreeMap;
use std::time::Duration;

use revocable::event_state;
use revocable::redis::{ErrorKind, Namespace, RevokeError, Ticket, lazy_zip};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::connect::{assert_refusal, attempt};
use crate::support::*;

const NAMESPACE: &str = "shop: {eu}";
const PREFIX: &str = "revocable:v1:{shop%3A%20%7Beu%7D}:";

#[derive(Deserialize)]
struct Fixture {
    keys: BTreeMap<String, Stored>,
    /// By their values.
    tickets: BTreeMap<String, Ticket<String>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Stored {
    String(String),
    Hash(BTreeMap<String, String>),
    Zset(BTreeMap<String, i64>),
}

async fn open_fixture() -> (Server, Namespace, BTreeMap<String, Ticket<String>>) {
    open(include_str!("fixtures/format-1.json")).await
}

async fn open(fixture: &str) -> (Server, Namespace, BTreeMap<String, Ticket<String>>) {
    let fixture: Fixture = serde_json::from_str(fixture).unwrap();
    let server = Server::start();
    for (key, stored) in &fixture.keys {
        match stored {
            Stored::String(text) => server.command(&["SET", key, text]),
            Stored::Hash(fields) => {
                for (field, text) in fields {
                    server.command::<()>(&["HSET", key, field, text]);
                }
            }
            Stored::Zset(members) => {
                for (member, score) in members {
                    server.command::<()>(&["ZADD", key, &score.to_string(), member]);
                }
            }
        }
    }
    let namespace = Namespace::connect_with(&server.url(), NAMESPACE, patient()).await;
    (server, namespace.unwrap(), fixture.tickets)
}

#[tokio::test]
async fn every_stored_entry_of_version_1_is_delivered_as_its_state_says() {
    let (server, namespace, tickets) = open_fixture().await;
    let jobs = namespace.queue::<String>("jobs");
    jobs.send("new last".into()).await.unwrap();
    jobs.send_first("new first".into()).await.unwrap();
    // Ends the two leases that are still running, as their holder's death would.
    for value in ["leased", "leased and told taken"] {
        let (deadlines, id) = (format!("{PREFIX}queue:jobs:deadlines"), tickets[value].id());
        assert_eq!(jobs.len().await, Ok(9 + usize::from(value != "leased")));
        server.command::<()>(&["ZADD", &deadlines, "XX", "1", &id.to_string()]);
    }

    for (value, count) in [
        ("new first", 1),
        ("sent first", 1),
        ("leased", 2),
        ("leased and told taken", 2),
        ("lease ran out", 2),
        ("released twice", 3),
        ("plain", 1),
        ("to revoke", 1),
        ("time left", 1),
        ("producer alive", 1),
        ("new last", 1),
    ] {
        let delivery = jobs.try_recv().await.unwrap().unwrap();
        assert_eq!((delivery.as_str(), delivery.count()), (value, count));
        assert!(value.starts_with("new") || tickets[value].id() == delivery.id());
        delivery.ack().await.unwrap();
    }
    let order = json!({ "id": u64::MAX, "note": "größe \"7\"\n", "tags": [null, true, 0.5] });
    assert_eq!(drain(&namespace.queue::<Value>("größe *:1")).await, [order]);

    let mut left = server.keys();
    left.retain(|key| key.contains(":queue:") && !key.ends_with(":receipts"));
    assert_eq!(left, [""; 0]);
}

#[tokio::test]
async fn every_stored_ticket_of_version_1_gets_its_verdict() {
    let (_server, namespace, tickets) = open_fixture().await;
    let jobs = namespace.queue::<String>("jobs");
    assert_eq!(tickets.len(), 14);
    for (value, ticket) in tickets {
        let verdict = match &*value {
            "plain" | "to revoke" | "sent first" | "time left" | "producer alive" => Ok(value),
            "expired" | "time up" | "producer dead" => Err(RevokeError::Expired),
            "revoked" => Err(RevokeError::Revoked),
            _ => Err(RevokeError::Taken),
        };
        assert_eq!(jobs.revoke(&ticket).await, verdict);
    }
}

#[tokio::test]
async fn the_stored_presence_of_version_1_is_read() {
    let (_server, namespace, _) = open_fixture().await;
    let state = event_state(["api: alive", "api: dead"].map(|name| namespace.condition(name)));
    promptly(state.at_least(1)).await.unwrap();
    assert_eq!(state.inactive(), ["api: dead"]);
}

#[tokio::test]
async fn stored_priorities_delays_charges_and_dead_letters_mean_what_they_did() {
    let (server, namespace, tickets) = open(include_str!("fixtures/format-1-jobs.json")).await;
    let jobs = namespace.queue::<String>("jobs").max_deliveries(2);
    assert_eq!(crate::schedule::counts(&jobs).await, (7, 2, 0));
    assert_eq!(jobs.revoke(&tickets["not due"]).await, Ok("not due".into()));
    let retried = jobs.revoke(&tickets["retry not due"]).await;
    assert_eq!(retried, Err(RevokeError::Taken));
    for (value, count) in [
        ("urgent", 1),
        ("urgent and due", 1),
        ("retry due", 2),
        ("beside a crash", 2),
        ("plain", 1),
        ("lowest", 1),
    ] {
        let delivery = jobs.try_recv().await.unwrap().unwrap();
        assert_eq!((delivery.as_str(), delivery.count()), (value, count));
        delivery.ack().await.unwrap();
    }
    let dead = jobs.dead_letters();
    assert_eq!(
        dead.revoke(&tickets["sent dead"]).await,
        Ok("sent dead".into())
    );
    assert_eq!(drain(&dead).await, ["dead", "crashed twice"]);
    assert_eq!(jobs.purge().await, Ok(1));
    let mut left = server.keys();
    left.retain(|key| key.contains(":queue:") && !key.ends_with(":receipts"));
    assert_eq!(left, [""; 0]);
}

#[tokio::test]
async fn priorities_delays_and_dead_letters_are_written_as_in_their_fixture() {
    let (server, jobs) = start().await;
    let later = jobs.clone().priority(1).delay(Duration::from_secs(3600));
    let id = later.send(1).await.unwrap().id().to_string();
    let key = |part| format!("revocable:v1:{{test}}:queue:jobs:{part}");
    let state: String = server.command(&["HGET", &key("states"), &id]);
    assert_eq!(state, "pending 0 -17592186044415 - -");
    let delayed: Vec<String> = server.command(&["ZRANGE", &key("delayed"), "0", "-1"]);
    assert_eq!(delayed, [format!("4486007441326081:{id}")]);

    let ticket = jobs.dead_letters().send(2).await.unwrap();
    assert_eq!(json!(ticket)["id"], format!("{}:dead", ticket.id()));
    assert!(server.keys().contains(&key("dead:waiting")));
}

/// Processes of different releases share a namespace, so these are as fixed as the keys.
#[tokio::test]
async fn channels_events_tickets_and_new_entries_are_written_as_version_1() {
    let server = Server::start();
    let namespace = Namespace::connect_with(&server.url(), NAMESPACE, patient())
        .await
        .unwrap();
    let jobs = namespace.queue::<u32>("jobs").bounded(1);
    let ticket = jobs.send_first(7).await.unwrap();
    let id = ticket.id().to_string();
    assert_eq!(
        json!(ticket),
        json!({ "namespace": NAMESPACE, "queue": "jobs", "id": id })
    );
    let state: String = server.command(&["HGET", &format!("{PREFIX}queue:jobs:states"), &id]);
    assert_eq!(state, "pending 0 -1 - -");

    let (bus, idle) = (
        namespace.emitter::<u32>("bus").await.unwrap(),
        namespace.queue::<u32>("idle"),
    );
    let _state = event_state([namespace.condition("api")]);
    tokio::spawn(async move { tokio::join!(idle.recv(), jobs.send(8)) });
    until(async || server.channels().len() == 4).await;
    let mut channels = server.channels();
    channels.sort();
    let names = [
        "events:bus",
        "presence:api",
        "queue:idle:filled",
        "queue:jobs:room",
    ];
    assert_eq!(channels, names.map(|name| format!("{PREFIX}{name}@0")));

    let heard = bus.listen().next();
    server.command::<()>(&["PUBLISH", &channels[0], r#"["tick",1]"#]);
    assert_eq!(promptly(heard).await, Some(("tick".into(), 1)));
}

#[tokio::test]
async fn an_unknown_format_version_is_refused_and_left_alone() {
    let (server, jobs) = start().await;
    jobs.send(1).await.unwrap();
    server.command::<()>(&["SET", "revocable:format:{test}", "2"]);
    let keys = server.keys();
    let text = "in format version 2, and this release knows only version 1";
    assert_refusal(attempt(&server.url()).await, ErrorKind::UnknownFormat, text);

    // A client that is running finds out when it next reconnects.
    server.command::<()>(&["CLIENT", "KILL", "TYPE", "normal"]);
    assert_eq!(
        jobs.len().await.unwrap_err().kind(),
        ErrorKind::UnknownFormat
    );
    assert_eq!(
        jobs.send(2).await.unwrap_err().kind(),
        ErrorKind::UnknownFormat
    );
    assert_eq!(server.keys(), keys);
}

async fn forgetful(server: &Server) -> Namespace {
    connect_with(
        &server.url(),
        impatient().lease(STEADY).keep_receipts(Duration::ZERO),
    )
    .await
}

#[tokio::test]
async fn after_traffic_of_every_kind_only_the_format_key_is_left() {
    let server = Server::start();
    let namespace = forgetful(&server).await;
    let mut revoked = Vec::new();
    for number in 0..20 {
        let name = number.to_string();
        let (_held, jobs) = (namespace.hold(&name).await.unwrap(), namespace.queue(&name));
        jobs.clone()
            .time_to_live(Duration::ZERO)
            .send(0)
            .await
            .unwrap();
        send_all(&jobs.clone().tied(), 1..10).await;
        let ticket = jobs.send_first(10).await.unwrap();
        assert_eq!(jobs.revoke(&ticket).await, Ok(10));
        drop(
            lazy_zip([jobs.clone(), jobs.clone()])
                .try_recv()
                .await
                .unwrap(),
        );
        until(async || jobs.len().await == Ok(9)).await;
        assert!(drain(&jobs).await.into_iter().eq(1..10));
        revoked.push(ticket);
    }
    drop(namespace);
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
    until(async || server.keys().len() == 1).await;

    let forgotten = connect(&server).await.queue("0").revoke(&revoked[0]).await;
    assert_eq!(forgotten, Err(RevokeError::NotFound));
}

#[tokio::test]
async fn payloads_go_at_once_and_old_receipts_go_while_the_queue_stays_busy() {
    let server = Server::start();
    let jobs = forgetful(&server).await.queue::<u32>("jobs");
    let ticket = jobs.send(987_654_321).await.unwrap();
    jobs.revoke(&ticket).await.unwrap();
    let holds_it = |key: &String| {
        key.contains(":answer:")
            && (server.command::<Option<String>>(&["GET", key]))
                .is_some_and(|text| text.contains("987654321"))
    };
    until(async || !server.keys().iter().any(holds_it)).await;
    assert!(server.command::<bool>(&["EXISTS", "revocable:v1:{test}:queue:jobs:receipts"]));

    let find = [
        "ZSCORE",
        "revocable:v1:{test}:queue:jobs:receipts",
        &ticket.id().to_string(),
    ];
    until(async || {
        jobs.send(1).await.unwrap();
        drain(&jobs).await;
        assert!(server.keys().len() <= 5);
        server.command::<Option<f64>>(&find).is_none()
    })
    .await;
}
