//! The scripts' short ways for the commonest case, which a handle takes from its second call on.

use std::time::Duration;

use futures::future::try_join_all;
use revocable::redis::{Queue, RevokeError};

use crate::support::*;

const PREFIX: &str = "revocable:v1:{test}:queue:jobs:";

async fn warm_up(jobs: &Queue<u32>) {
    jobs.send(0).await.unwrap();
    jobs.recv().await.unwrap().ack().await.unwrap();
}

#[tokio::test]
async fn a_send_that_arrives_after_its_ticket_found_nothing_is_turned_away() {
    let (server, near) = start().await;
    let proxy = Proxy::start(&server);
    let far = connect_with(&proxy.url(), impatient()).await.queue("jobs");
    warm_up(&far).await;
    proxy.arm("back", Fault::DelayAndStayDown);
    let error = far.send(1).await.unwrap_err();
    let verdict = near.revoke(error.ticket().unwrap()).await;
    assert_eq!(verdict, Err(RevokeError::NotFound));
    proxy.deliver_late().await;
    assert_eq!(near.len().await, Ok(0));
}

#[tokio::test]
async fn a_send_joins_the_back_though_the_counter_was_deleted() {
    let (server, jobs) = start().await;
    send_all(&jobs, 0..3).await;
    server.run(&format!("DEL {PREFIX}counter"));
    jobs.send(3).await.unwrap();
    assert_eq!(drain(&jobs).await, [0, 1, 2, 3]);
}

#[tokio::test]
async fn a_claim_skips_what_has_expired_and_unties_what_it_takes() {
    let (server, jobs) = start().await;
    warm_up(&jobs).await;
    jobs.clone().tied().send(1).await.unwrap();
    let fleeting = jobs.clone().time_to_live(Duration::ZERO);
    let first = jobs.recv().await.unwrap();
    assert!(!server.keys().contains(&format!("{PREFIX}tied")));
    fleeting.send(2).await.unwrap();
    assert!(*first == 1 && jobs.try_recv().await.unwrap().is_none());
}

#[tokio::test]
async fn a_claim_stops_when_its_reply_is_full() {
    let server = Server::start();
    let texts = connect(&server).await.queue::<String>("texts");
    assert!(texts.try_recv().await.unwrap().is_none());
    for _ in 0..8 {
        texts.send("x".repeat(600_000)).await.unwrap();
    }
    let before = server.script_calls();
    let _held = try_join_all((0..8).map(|_| texts.recv())).await.unwrap();
    assert!(server.script_calls() - before >= 4);
}

#[tokio::test]
async fn an_ack_beside_other_values_leaves_only_a_receipt_that_expires() {
    let (server, jobs) = start().await;
    let jobs = jobs.max_deliveries(3);
    let id = jobs.send(1).await.unwrap().id().to_string();
    jobs.send(2).await.unwrap();
    jobs.recv().await.unwrap().ack().await.unwrap();

    let mut left = server.lasting_keys();
    left.retain(|key| key.starts_with(PREFIX));
    let parts = ["counter", "states", "values", "waiting"];
    assert_eq!(left, parts.map(|part| format!("{PREFIX}{part}")));
    for hash in &left[1..3] {
        assert!(!server.command::<bool>(&["HEXISTS", hash, &id]));
    }
    let receipts = format!("{PREFIX}receipts");
    assert_eq!(
        server.command::<Vec<String>>(&["ZRANGE", &receipts, "0", "-1"]),
        [id]
    );
}
