//! Keeping leases through outages and blocked runtimes, and hearing of their loss.

use std::pin::pin;
use std::time::Duration;

use futures::poll;
use revocable::event_state;
use revocable::redis::ErrorKind;
use tokio::time::{sleep, sleep_until};

use crate::support::*;

const DEADLINES: &str = "revocable:v1:{test}:queue:jobs:deadlines";

fn first_deadline(server: &Server) -> Vec<String> {
    server.command(&["ZRANGE", DEADLINES, "0", "0", "WITHSCORES"])
}

#[tokio::test]
async fn an_outage_well_short_of_the_lease_is_survived_though_a_renewal_fails() {
    let lease = Duration::from_secs(18);
    let (server, other) = start().await;
    let proxy = Proxy::start(&server);
    other.send(1).await.unwrap();
    let far = connect_with(&proxy.url(), impatient().lease(lease)).await;
    let _held = far.hold("api").await.unwrap();
    let delivery = far.queue::<u32>("jobs").recv().await.unwrap();
    let began = tokio::time::Instant::now();
    let active = soon(event_state([connect(&server).await.condition("api")])).await;

    // This covers the renewals that are due at 6 s and 12 s, and at 18 s it would be too late.
    sleep_until(began + lease / 3 - SHORT).await;
    proxy.set_up(false);
    sleep_until(began + lease * 2 / 3 + STEADY + SHORT).await;
    proxy.set_up(true);
    sleep_until(began + lease + SHORT).await;

    assert!(active.unwrap().is_current() && other.try_recv().await.unwrap().is_none());
    assert!(poll!(pin!(delivery.lease_lost())).is_pending());
}

#[tokio::test]
async fn a_blocked_runtime_loses_no_delivery_name_or_tied_value() {
    let (server, other) = start().await;
    let lease = STEADY * 2;
    let namespace = connect_with(&server.url(), patient().lease(lease)).await;
    let (jobs, _held) = (namespace.queue::<u32>("jobs"), namespace.hold("api").await);
    jobs.send(1).await.unwrap();
    let delivery = jobs.recv().await.unwrap();
    let tied = jobs.clone().tied().send(2).await.unwrap();

    // This runtime has one thread.
    std::thread::sleep(lease + STEADY);
    assert!(server.keys().concat().contains("presence:api"));
    assert!(poll!(pin!(delivery.lease_lost())).is_pending());
    assert_eq!(other.is_pending(&tied).await, Ok(true));
    assert_eq!(drain(&other).await, [2]);
    assert_eq!(delivery.ack().await.unwrap(), 1);
}

#[tokio::test]
async fn leases_are_renewed_though_the_server_takes_no_further_connection() {
    let (server, other) = start().await;
    other.send(1).await.unwrap();
    server.run("ACL SETUSER app on >s3cret ~* &* +@all");
    let url = format!("{}?user=app&pass=s3cret", server.url());
    let jobs = connect_with(&url, patient().lease(STEADY * 2)).await;
    server.run("ACL SETUSER app off");
    let delivery = jobs.queue::<u32>("jobs").recv().await.unwrap();
    let before = first_deadline(&server);
    until(async || first_deadline(&server) != before).await;
    assert_eq!(delivery.ack().await.unwrap(), 1);
}

#[tokio::test]
async fn a_holder_that_is_cut_off_hears_of_the_loss_before_another_has_the_value() {
    let (server, other) = start().await;
    let proxy = Proxy::start(&server);
    other.send(1).await.unwrap();
    let far = connect_with(&proxy.url(), patient().lease(STEADY)).await;
    let delivery = far.queue::<u32>("jobs").recv().await.unwrap();
    let waiting = tokio::spawn(delivery.lease_lost());
    proxy.set_up(false);

    let _second = soon(other.recv()).await.unwrap();
    // The server's clock has whole milliseconds.
    sleep(Duration::from_millis(2)).await;
    assert!(poll!(pin!(delivery.lease_lost())).is_ready());
    soon(waiting).await.unwrap();
}

#[tokio::test]
async fn a_renewal_that_finds_the_lease_gone_tells_its_holder() {
    let (server, other) = start().await;
    other.send(1).await.unwrap();
    let lease = Duration::from_secs(12);
    let jobs = connect_with(&server.url(), patient().lease(lease)).await;
    let delivery = jobs.queue::<u32>("jobs").recv().await.unwrap();
    // As when the server's clock jumps ahead.
    let _second = loop {
        server.run(&format!("ZADD {DEADLINES} 1 {}", delivery.id()));
        if let Some(second) = other.try_recv().await.unwrap() {
            break second;
        }
    };
    promptly(delivery.lease_lost()).await;
    assert_eq!(
        delivery.ack().await.unwrap_err().kind(),
        ErrorKind::LeaseLost
    );
}

#[tokio::test]
async fn a_lease_is_lost_by_giving_it_back_and_not_by_an_ack() {
    let (_server, jobs) = start().await;
    jobs.send(1).await.unwrap();
    let first = jobs.recv().await.unwrap();
    let lost = first.lease_lost();
    drop(first);
    soon(lost).await;

    let second = jobs.recv().await.unwrap();
    let lost = second.lease_lost();
    second.ack().await.unwrap();
    assert!(poll!(pin!(lost)).is_pending());
}
