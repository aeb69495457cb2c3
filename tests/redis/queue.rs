//! Sending, receiving and revoking.

use std::collections::BTreeSet;
use std::time::Duration;

use futures::StreamExt;
use futures::future::join_all;
use revocable::redis::{ErrorKind, Namespace, RevokeError, Ticket};
use serde::{Deserialize, Serialize};
use tokio::time::sleep;

use crate::support::*;

#[tokio::test]
async fn values_arrive_in_order_and_send_first_jumps_the_line() {
    let (server, jobs) = start().await;
    jobs.send(3).await.unwrap();
    jobs.send_first(2).await.unwrap();
    jobs.try_send(4).await.unwrap();
    jobs.try_send_first(1).await.unwrap();
    assert_eq!(
        (jobs.len().await, jobs.is_empty().await),
        (Ok(4), Ok(false))
    );

    assert_eq!(
        drain(&crate::support::jobs(&server).await).await,
        [1, 2, 3, 4]
    );
    assert_eq!((jobs.len().await, jobs.is_empty().await), (Ok(0), Ok(true)));
}

#[tokio::test]
async fn thousands_of_concurrent_sends_and_receives_keep_their_order() {
    let (_server, jobs) = start().await;
    send_all(&jobs, 0..10_000).await;
    let deliveries: Vec<_> = jobs.clone().take(300).collect().await;
    let firsts = deliveries.iter().map(|job| **job.as_ref().unwrap());
    assert!(firsts.eq(0..300));

    let rest = (300..10_000).map(async |_| jobs.recv().await.unwrap().ack().await.unwrap());
    let rest: BTreeSet<_> = soon(join_all(rest)).await.into_iter().collect();
    assert!(rest.into_iter().eq(300..10_000));
}

#[tokio::test]
async fn a_payload_is_stored_as_its_json_and_comes_back_equal() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Order {
        id: u64,
        note: String,
        weight: f64,
    }
    let order = Order {
        id: u64::MAX,
        note: "größe \"7\"\r\n\0".into(),
        weight: 0.1 + 0.2,
    };
    let server = Server::start();
    let orders = connect(&server).await.queue::<Order>("orders");
    orders.send(order.clone()).await.unwrap();

    let stored: Vec<String> = server.command(&["HVALS", "revocable:v1:{test}:queue:orders:values"]);
    assert_eq!(stored, [serde_json::to_string(&order).unwrap()]);
    assert_eq!(drain(&orders).await, [order]);
}

#[tokio::test]
async fn a_waiting_receiver_is_woken_and_does_not_poll() {
    let (server, sender) = start().await;
    let receiver = jobs(&server).await;
    let waiting = tokio::spawn(async move { receiver.recv().await });
    server.subscribed("jobs:filled").await;
    sleep(Duration::from_secs(1)).await;
    // One look that finds the script missing, its repeat, and one after subscribing.
    assert!(server.script_calls() <= 3, "{}", server.script_calls());

    sender.send(1).await.unwrap();
    assert_eq!(*promptly(waiting).await.unwrap().unwrap(), 1);
}

#[tokio::test]
async fn a_revoke_tells_how_the_value_ended() {
    let (_server, jobs) = start().await;
    let (taken, revoked) = (jobs.send(1).await.unwrap(), jobs.send(2).await.unwrap());
    jobs.send(3).await.unwrap();

    assert_eq!(jobs.is_pending(&revoked).await, Ok(true));
    assert_eq!(jobs.revoke(&revoked).await, Ok(2));
    assert_eq!(jobs.revoke(&revoked).await, Err(RevokeError::Revoked));
    assert_eq!(
        jobs.revoke(&revoked.clone()).await,
        Err(RevokeError::Revoked)
    );
    assert_eq!(jobs.is_pending(&revoked).await, Ok(false));

    let delivery = jobs.recv().await.unwrap();
    assert_eq!(jobs.revoke(&taken).await, Err(RevokeError::Taken));
    delivery.ack().await.unwrap();
    assert_eq!(jobs.revoke(&taken).await, Err(RevokeError::Taken));
    assert_eq!(drain(&jobs).await, [3]);
}

#[tokio::test]
async fn a_serialized_ticket_revokes_from_another_connection() {
    let (server, sender) = start().await;
    let ticket = sender.send(7).await.unwrap();
    let copy: Ticket<u32> = serde_json::from_value(serde_json::to_value(&ticket).unwrap()).unwrap();
    assert_eq!((&copy, copy.queue()), (&ticket, "jobs"));
    assert_ne!(sender.send(7).await.unwrap(), ticket);
    assert_eq!(jobs(&server).await.revoke(&copy).await, Ok(7));
}

#[tokio::test]
async fn a_ticket_does_nothing_to_another_queue_or_namespace() {
    let (server, jobs) = start().await;
    let ticket = jobs.send(1).await.unwrap();
    let elsewhere = Namespace::connect_with(&server.url(), "other", patient()).await;
    let elsewhere = elsewhere.unwrap().queue("jobs");
    for wrong in [connect(&server).await.queue("other"), elsewhere] {
        assert_eq!(wrong.revoke(&ticket).await, Err(RevokeError::WrongQueue));
        let refused = wrong.is_pending(&ticket).await.unwrap_err();
        assert_eq!(refused.kind(), ErrorKind::InvalidInput);
    }
    assert_eq!(jobs.revoke(&ticket).await, Ok(1));
}

#[tokio::test]
async fn of_racing_revokes_and_a_receive_exactly_one_gets_the_value() {
    let (server, producer) = start().await;
    let (rival, consumer) = (jobs(&server).await, jobs(&server).await);
    for value in 0..200 {
        let ticket = producer.send(value).await.unwrap();
        let copy = ticket.clone();
        let (first, again, second, received) = tokio::join!(
            producer.revoke(&ticket),
            producer.revoke(&ticket),
            rival.revoke(&copy),
            drain(&consumer),
        );
        let winners = [first, again, second].into_iter().flatten().chain(received);
        assert_eq!(winners.collect::<Vec<_>>(), [value]);
    }
}

#[tokio::test]
async fn a_value_expires_after_its_time_to_live() {
    let (_server, jobs) = start().await;
    let (brief, lasting) = (
        jobs.clone().time_to_live(SHORT),
        jobs.clone().time_to_live(Duration::MAX),
    );
    let (asked_about, swept) = (brief.send(1).await.unwrap(), brief.send(2).await.unwrap());
    lasting.send(3).await.unwrap();
    jobs.send(4).await.unwrap();
    sleep(SHORT * 2).await;

    assert_eq!(jobs.revoke(&asked_about).await, Err(RevokeError::Expired));
    assert_eq!(drain(&jobs).await, [3, 4]);
    assert_eq!(jobs.revoke(&swept).await, Err(RevokeError::Expired));
}

#[tokio::test]
async fn more_expired_values_than_one_sweep_takes_are_never_delivered_or_counted() {
    let (server, jobs) = start().await;
    let counted = connect(&server).await.queue("counted");
    for queue in [&jobs, &counted] {
        queue.send(0).await.unwrap();
        send_all(&queue.clone().time_to_live(STEADY), 1..2_000).await;
        queue.send(2_000).await.unwrap();
    }
    sleep(STEADY + SHORT).await;
    assert_eq!(drain(&jobs).await, [0, 2_000]);
    assert_eq!(counted.len().await, Ok(2));
}

#[tokio::test]
async fn a_value_that_was_received_no_longer_expires() {
    let (_server, jobs) = start().await;
    jobs.clone().time_to_live(STEADY).send(1).await.unwrap();
    jobs.recv().await.unwrap().release().await.unwrap();
    sleep(STEADY + SHORT).await;
    assert_eq!(drain(&jobs).await, [1]);
}

#[tokio::test]
async fn tied_values_last_as_long_as_their_producer() {
    let (server, consumer) = start().await;
    let producer = connect_with(&server.url(), patient().lease(STEADY))
        .await
        .queue("jobs");
    let tied = producer.clone().tied();
    let ticket = tied.send(0).await.unwrap();
    send_all(&tied, 1..1_000).await;
    producer.send(1_000).await.unwrap();
    sleep(STEADY * 2).await;
    assert_eq!(consumer.len().await, Ok(1_001));

    drop((producer, tied));
    until(async || consumer.len().await == Ok(1)).await;
    assert_eq!(consumer.revoke(&ticket).await, Err(RevokeError::Expired));
    assert_eq!(drain(&consumer).await, [1_000]);
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
}
