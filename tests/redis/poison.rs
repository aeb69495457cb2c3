//! Values that fail again and again, and the dead letters.

use std::time::Duration;

use futures::future::join_all;
use futures::poll;
use revocable::redis::{ErrorKind, Missed, RecvError, RevokeError, Ticket, lazy_zip};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use crate::schedule::counts;
use crate::support::*;
use crate::worker::{Entry, POISON, Role};

/// Panics when it is read as 0.
#[derive(Debug, PartialEq, Serialize)]
struct Touchy(u32);

impl<'de> Deserialize<'de> for Touchy {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(100 / (100 / u32::deserialize(deserializer)?)))
    }
}

#[tokio::test]
async fn a_value_that_has_had_its_deliveries_becomes_a_dead_letter_and_wakes_its_reader() {
    let (server, jobs) = start().await;
    let (jobs, dead) = (
        jobs.max_deliveries(3),
        crate::support::jobs(&server).await.dead_letters(),
    );
    let ticket = jobs.send(1).await.unwrap();
    jobs.send(2).await.unwrap();
    let reader = tokio::spawn(async move { dead.recv().await.unwrap() });
    server.subscribed("jobs:dead:filled").await;

    jobs.recv().await.unwrap().release().await.unwrap();
    drop(jobs.recv().await.unwrap());
    let last = jobs.recv().await.unwrap();
    assert_eq!((*last, last.count()), (1, 3));
    last.retry_after(Duration::from_secs(3600)).await.unwrap();
    server.make_due("jobs");
    assert_eq!(drain(&jobs).await, [2]);

    let letter = promptly(reader).await.unwrap();
    assert_eq!((*letter, letter.id(), letter.count()), (1, ticket.id(), 1));
    assert_eq!(jobs.revoke(&ticket).await, Err(RevokeError::Taken));
    letter.ack().await.unwrap();
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
}

#[tokio::test]
async fn a_cancelled_receive_is_not_a_delivery() {
    let (_server, jobs) = start().await;
    let jobs = jobs.max_deliveries(1);
    jobs.send(1).await.unwrap();
    for _ in 0..3 {
        let mut receiving = Box::pin(jobs.recv());
        assert!(poll!(&mut receiving).is_pending());
        until(async || counts(&jobs).await == (0, 0, 1)).await;
        drop(receiving);
        until(async || counts(&jobs).await == (1, 0, 0)).await;
    }
    assert_eq!(drain(&jobs).await, [1]);
}

#[tokio::test]
async fn values_that_fail_together_are_each_delivered_as_often_as_the_limit() {
    let (_server, jobs) = start().await;
    let jobs = jobs.max_deliveries(2);
    send_all(&jobs, 0..300).await;
    for count in 1..=2 {
        let deliveries = soon(join_all((0..300).map(|_| jobs.recv()))).await;
        for delivery in deliveries {
            let delivery = delivery.unwrap();
            assert_eq!(delivery.count(), count);
            delivery.release().await.unwrap();
        }
    }
    assert!(jobs.try_recv().await.unwrap().is_none());
    assert!(drain(&jobs.dead_letters()).await.into_iter().eq(0..300));
}

#[tokio::test]
async fn a_zip_leaves_out_a_value_that_has_had_its_deliveries() {
    let server = Server::start();
    let namespace = connect(&server).await;
    let (left, right) = (
        namespace.queue("left").max_deliveries(1),
        namespace.queue("right"),
    );
    send_all(&left, [1, 2]).await;
    send_all(&right, [10]).await;
    let mut rows = lazy_zip((right, left.clone()));
    drop(rows.recv().await);
    let (partner, next) = promptly(rows.recv()).await.unwrap().unwrap();
    assert_eq!((*partner, partner.count(), *next), (10, 2, 2));

    // A queue and its dead letters are two queues to a zip.
    next.release().await.unwrap();
    left.send(3).await.unwrap();
    let row = promptly(lazy_zip([left.dead_letters(), left]).recv()).await;
    assert_eq!(row.unwrap().unwrap().map(|one| *one), [1, 3]);
}

#[tokio::test]
async fn only_the_value_that_crashes_its_process_becomes_a_dead_letter() {
    let (server, jobs) = start().await;
    let values = [1, POISON, 2, 3, 4];
    send_all(&jobs, values).await;
    let (mut poisonings, mut acked) = (0, Vec::new());
    while counts(&jobs).await != (0, 0, 0) {
        let mut process = Process::start(&server, &server.url(), Role::Fragile);
        until(async || process.has_ended() || counts(&jobs).await == (0, 0, 0)).await;
        process.stop().await;
        for entry in process.journal() {
            match entry {
                Entry::Received(POISON, _) => poisonings += 1,
                Entry::Received(value, count) if value > 1 => assert_eq!(count, 1, "{value}"),
                Entry::Acked(value) => acked.push(value),
                _ => {}
            }
        }
    }
    assert_eq!(drain(&jobs.dead_letters()).await, [POISON]);
    // The limit is 2, and its first claim was beside others.
    assert_eq!(poisonings, 3);
    assert!(acked.ends_with(&[2, 3, 4]), "{acked:?}");
}

#[tokio::test]
async fn a_delivery_that_was_renewed_counts_though_it_was_claimed_beside_others() {
    let (server, other) = start().await;
    let (proxy, other) = (Proxy::start(&server), other.max_deliveries(1));
    send_all(&other, [1, 2]).await;
    let far = connect_with(&proxy.url(), patient().lease(STEADY * 2)).await;
    let far = far.queue::<u32>("jobs").max_deliveries(1);
    let _held = tokio::join!(far.recv(), far.recv());
    let charges =
        || server.command::<Vec<String>>(&["HVALS", "revocable:v1:{test}:queue:jobs:charges"]);
    until(async || charges() == ["0 out", "0 out"]).await;
    proxy.set_up(false);
    until(async || other.len().await == Ok(2)).await;
    assert!(other.try_recv().await.unwrap().is_none());
    assert_eq!(drain(&other.dead_letters()).await, [1, 2]);
}

#[tokio::test]
async fn a_deserialize_that_panics_counts_as_a_delivery_and_holds_up_nothing() {
    let server = Server::start();
    let namespace = connect_with(&server.url(), patient().lease(STEADY)).await;
    let jobs = namespace.queue::<Touchy>("jobs").max_deliveries(2);
    jobs.send(Touchy(0)).await.unwrap();
    jobs.send(Touchy(1)).await.unwrap();
    for count in 1..=2 {
        let Err(RecvError::Undecodable {
            error, delivery, ..
        }) = soon(jobs.recv()).await
        else {
            panic!("0 is at the front");
        };
        assert!(error.to_string().contains("panicked"), "{error}");
        assert_eq!((error.bytes(), delivery.count()), (&b"0"[..], count));
        if count == 1 {
            assert_eq!(drain(&jobs).await, [Touchy(1)]);
        }
    }
    let dead = namespace.queue::<u32>("jobs").dead_letters();
    until(async || jobs.try_recv().await.unwrap().is_none() && dead.len().await == Ok(1)).await;
    assert_eq!(drain(&dead).await, [0]);
}

#[tokio::test]
async fn a_revoke_and_a_listener_get_the_bytes_of_a_value_whose_deserialize_panics() {
    let server = Server::start();
    let namespace = connect(&server).await;
    let jobs = namespace.queue::<Touchy>("jobs");
    let revoked = jobs.revoke(&jobs.send(Touchy(0)).await.unwrap()).await;
    assert!(matches!(revoked, Err(RevokeError::Undecodable(error)) if error.bytes() == b"0"));

    let bus = namespace.emitter::<Touchy>("bus").await.unwrap();
    let (tell, mut gaps) = tokio::sync::mpsc::unbounded_channel();
    let _gaps = bus.on_missed(move |gap| drop(tell.send(gap.clone())));
    bus.emit("tick", &Touchy(0)).await.unwrap();
    assert!(matches!(
        soon(gaps.recv()).await,
        Some(Missed::Undecodable(_))
    ));
}

#[tokio::test]
async fn json_too_deep_to_read_back_is_refused_with_the_value() {
    let server = Server::start();
    let namespace = connect(&server).await;
    let (trees, bus) = (
        namespace.queue("trees"),
        namespace.emitter("bus").await.unwrap(),
    );
    let text = json!(format!("\\\"{}\\", "[{".repeat(200)));
    let nested = |depth| {
        (0..depth).fold(text.clone(), |inner: Value, level| match level % 2 {
            0 => json!([inner, 1]),
            _ => json!({ "]": inner }),
        })
    };
    let error = trees.send(nested(128)).await.unwrap_err();
    assert!(
        error.to_string().contains("nested more than 127 deep"),
        "{error}"
    );
    assert!(error.kind() == ErrorKind::InvalidInput && error.into_inner() == nested(128));
    trees.send(nested(127)).await.unwrap();
    assert!(drain(&trees).await == [nested(127)]);

    // An event is one level deeper than its payload.
    let refused = bus.emit("tree", &nested(127)).await;
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::InvalidInput);
    let heard = bus.listen().next();
    bus.emit("tree", &nested(126)).await.unwrap();
    assert!(soon(heard).await == Some(("tree".into(), nested(126))));
}

#[tokio::test]
async fn dead_letters_are_a_queue_of_their_own_that_no_name_or_foreign_ticket_reaches() {
    let server = Server::start();
    let namespace = connect(&server).await;
    let jobs = namespace.queue::<u32>("jobs");
    let mut queues = vec![
        jobs.dead_letters(),
        jobs.dead_letters().dead_letters(),
        jobs,
    ];
    let names = [
        "jobs:dead",
        "jobs:dead:",
        "jobs%3Adead",
        "dead",
        "jobs.dead",
        "jobs:dead:dead",
    ];
    queues.extend(names.map(|name| namespace.queue(name)));
    let mut tickets = Vec::<Ticket<u32>>::new();
    for (queue, value) in queues.iter().zip(0..) {
        let ticket = queue.send(value).await.unwrap();
        tickets.push(serde_json::from_value(json!(ticket)).unwrap());
    }
    for (at, (queue, ticket)) in queues.iter().zip(&tickets).enumerate() {
        let foreign = &tickets[(at + 1) % tickets.len()];
        assert_eq!(queue.revoke(foreign).await, Err(RevokeError::WrongQueue));
        assert_eq!(
            (queue.len().await, queue.revoke(ticket).await),
            (Ok(1), Ok(at as u32))
        );
    }
}

#[tokio::test]
#[should_panic = "`max_deliveries` must be at least 1"]
async fn a_limit_of_zero_panics() {
    let (_server, jobs) = start().await;
    let _ = jobs.max_deliveries(0);
}
