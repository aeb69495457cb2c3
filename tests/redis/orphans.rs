//! Queues that somebody has deleted a part of.

use std::time::Duration;

use revocable::redis::{Delivery, Namespace, Queue, RevokeError};

use crate::support::*;

const PARTS: [&str; 9] = [
    "waiting",
    "states",
    "values",
    "deadlines",
    "tied",
    "receipts",
    "counter",
    "delayed",
    "charges",
];

/// Leaves an entry of every kind. Each ends or comes back by itself once `doomed` is cut off.
async fn fill(queue: &Queue<u32>, doomed: Queue<u32>) -> Delivery<u32> {
    let doomed = doomed.max_deliveries(9);
    send_all(queue, 1..=3).await;
    let leased = doomed.recv().await.unwrap();
    let retried = queue.recv().await.unwrap();
    let acked = queue.recv().await.unwrap();
    retried.retry_after(SHORT).await.unwrap();
    let _ = acked.ack().await;
    queue.send(4).await.unwrap();
    queue.clone().time_to_live(SHORT).send(5).await.unwrap();
    queue.clone().delay(SHORT).send(6).await.unwrap();
    doomed.tied().send(7).await.unwrap();
    leased
}

async fn moves_on_without(parts: &[&str]) {
    let server = Server::start();
    let (proxy, namespace) = (Proxy::start(&server), connect(&server).await);
    let doomed = connect_with(&proxy.url(), patient().lease(STEADY)).await;
    let _leased = fill(&namespace.queue("jobs"), doomed.queue("jobs")).await;
    proxy.set_up(false);
    for part in parts {
        server.run(&format!("DEL revocable:v1:{{test}}:queue:jobs:{part}"));
    }

    let jobs = connect_with(&server.url(), patient().lease(STEADY)).await;
    let jobs = jobs.queue::<u32>("jobs");
    jobs.send(8).await.unwrap();
    let mut received = Vec::new();
    until(async || {
        received.extend(drain(&jobs).await);
        jobs.len().await.unwrap();
        server.lasting_keys() == ["revocable:format:{test}"]
    })
    .await;
    // On a busy machine any of them may be back in `waiting` by the time of the deletion.
    let lost_with = |value| match value {
        1 | 4 => &["states", "values", "waiting"][..],
        _ => &["states", "values", "waiting", "delayed"],
    };
    let whole = |value: &u32| !lost_with(*value).iter().any(|part| parts.contains(part));
    for value in [1, 2, 4, 6].into_iter().filter(whole).chain([8]) {
        let times = received.iter().filter(|one| **one == value).count();
        assert_eq!(times, 1, "{value} in {received:?} without {parts:?}");
    }
    let place = |value| received.iter().position(|one| *one == value);
    assert!(place(4) < place(8), "{received:?} without {parts:?}");
}

#[tokio::test]
async fn a_queue_moves_on_without_any_one_of_its_keys() {
    futures::future::join_all(PARTS.map(async |part| moves_on_without(&[part]).await)).await;
}

#[tokio::test]
async fn a_queue_moves_on_without_several_of_its_keys() {
    tokio::join!(
        moves_on_without(&["waiting", "states", "values"]),
        moves_on_without(&["states", "tied"]),
        moves_on_without(&["waiting", "deadlines", "delayed"]),
        moves_on_without(&PARTS),
    );
}

#[tokio::test]
async fn orphans_are_passed_over_by_a_receiver_that_was_running_already() {
    for part in ["states", "values"] {
        let (server, jobs) = start().await;
        assert!(jobs.try_recv().await.unwrap().is_none());
        send_all(&jobs, 0..1_000).await;
        server.run(&format!("DEL revocable:v1:{{test}}:queue:jobs:{part}"));
        jobs.send(1_000).await.unwrap();
        assert_eq!(soon(drain(&jobs)).await, [1_000]);
    }
}

#[tokio::test]
async fn a_ticket_for_an_orphan_or_a_malformed_entry_finds_nothing() {
    let server = Server::start();
    let namespace: Namespace = connect(&server).await;
    for (name, damage) in [
        ("a", "HDEL KEY:values ID"),
        ("b", "HSET KEY:states ID pending?"),
    ] {
        let jobs = namespace.queue::<u32>(name).time_to_live(Duration::MAX);
        let (ticket, _) = (jobs.send(1).await.unwrap(), jobs.send(2).await.unwrap());
        let damage = damage.replace("ID", &ticket.id().to_string());
        server.run(&damage.replace("KEY", &format!("revocable:v1:{{test}}:queue:{name}")));
        assert_eq!(jobs.revoke(&ticket).await, Err(RevokeError::NotFound));
        assert_eq!(drain(&jobs).await, [2]);
    }
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
}
