//! Priorities, delays and retries, and counting and purging them.

use std::time::{Duration, Instant};

use futures::poll;
use revocable::redis::{ErrorKind, Queue, RevokeError, lazy_zip};

use crate::support::*;

const HOUR: Duration = Duration::from_secs(3600);

/// Waiting, delayed and leased.
pub async fn counts<T>(queue: &Queue<T>) -> (u64, u64, u64) {
    let stats = queue.stats().await.unwrap();
    (stats.waiting(), stats.delayed(), stats.leased())
}

#[tokio::test]
async fn higher_priorities_go_first_and_send_first_leads_only_its_own() {
    let (_server, jobs) = start().await;
    let at = |priority| jobs.clone().priority(priority);
    for (priority, value) in [(i8::MIN, 9), (0, 5), (-1, 7), (1, 3), (i8::MAX, 1), (0, 6)] {
        at(priority).send(value).await.unwrap();
    }
    for (priority, value) in [(i8::MAX, 0), (1, 2), (0, 4), (i8::MIN, 8)] {
        at(priority).send_first(value).await.unwrap();
    }
    jobs.recv().await.unwrap().release().await.unwrap();
    assert!(drain(&jobs).await.into_iter().eq(0..10));
}

#[tokio::test]
async fn sends_on_different_terms_share_a_request_and_keep_their_terms() {
    let (server, jobs) = start().await;
    jobs.send(0).await.unwrap();
    let before = server.script_calls();
    let sends = (1..=100).map(async |value| match value % 4 {
        0 => jobs.clone().priority(1).send(value).await,
        1 => jobs.clone().delay(HOUR * value).send(value).await,
        2 => jobs.clone().time_to_live(Duration::ZERO).send(value).await,
        _ => jobs.send(value).await,
    });
    futures::future::try_join_all(sends).await.unwrap();
    assert!(server.script_calls() - before < 10);
    let expected = (4..=100).step_by(4).chain([0]).chain((3..100).step_by(4));
    assert!(drain(&jobs).await.into_iter().eq(expected));
    assert_eq!(counts(&jobs).await, (0, 25, 0));
}

#[tokio::test]
async fn senders_that_wait_get_room_by_priority_and_then_by_arrival() {
    let (_server, jobs) = start().await;
    let jobs = jobs.bounded(1);
    jobs.send(0).await.unwrap();
    let handles =
        [(0, 3), (2, 1), (0, 4), (2, 2)].map(|(p, value)| (jobs.clone().priority(p), value));
    let mut waiting = Vec::new();
    for (handle, value) in &handles {
        let mut sending = Box::pin(handle.send(*value));
        assert!(poll!(&mut sending).is_pending());
        waiting.push(sending);
    }
    assert_eq!(jobs.try_send(9).await.unwrap_err().kind(), ErrorKind::Full);
    for value in 0..5 {
        let delivery = promptly(jobs.recv()).await.unwrap();
        assert_eq!(delivery.ack().await.unwrap(), value);
    }
}

#[tokio::test]
async fn a_delayed_value_is_counted_and_revocable_and_holds_up_nothing() {
    let (server, jobs) = start().await;
    let jobs = jobs.bounded(2);
    let ticket = jobs.clone().delay(HOUR).send_first(1).await.unwrap();
    jobs.clone().delay(Duration::ZERO).send(2).await.unwrap();
    assert_eq!((jobs.len().await, counts(&jobs).await), (Ok(2), (1, 1, 0)));
    assert_eq!(jobs.try_send(3).await.unwrap_err().kind(), ErrorKind::Full);
    assert!(
        lazy_zip([jobs.clone(), jobs.clone()])
            .try_recv()
            .await
            .unwrap()
            .is_none()
    );
    assert_eq!(drain(&jobs).await, [2]);

    jobs.send(3).await.unwrap();
    let (sent, revoked) = tokio::join!(promptly(jobs.send(4)), async {
        server.subscribed("jobs:room").await;
        jobs.revoke(&ticket).await
    });
    assert_eq!((sent.is_ok(), revoked), (true, Ok(1)));
    assert_eq!(
        (counts(&jobs).await, drain(&jobs).await),
        ((2, 0, 0), vec![3, 4])
    );
}

#[tokio::test]
async fn a_delayed_value_outlasts_its_producer_and_wakes_a_receiver_when_due_and_not_before() {
    let server = Server::start();
    let consumer = connect(&server).await;
    let (left, right) = (
        consumer.queue::<u32>("jobs"),
        consumer.queue::<u32>("right"),
    );
    right.send(2).await.unwrap();
    let waiting = tokio::spawn(async move { lazy_zip((left, right)).recv().await });
    server.subscribed("jobs:filled").await;

    let (producer, sent) = (connect(&server).await, Instant::now());
    producer.queue("jobs").delay(SHORT).send(1).await.unwrap();
    producer.close().await.unwrap();
    let (left, right) = promptly(waiting).await.unwrap().unwrap().unwrap();
    assert!(sent.elapsed() >= SHORT);
    assert_eq!((*left, left.count(), *right), (1, 1, 2));
}

#[tokio::test]
async fn a_value_that_falls_due_joins_the_back_of_its_priority_and_is_still_revocable() {
    let (server, jobs) = start().await;
    let later = jobs.clone().delay(HOUR);
    later.send_first(3).await.unwrap();
    later.clone().priority(-1).send(6).await.unwrap();
    later.clone().priority(1).send(1).await.unwrap();
    let ticket = later.send(9).await.unwrap();
    jobs.send(2).await.unwrap();
    jobs.clone().priority(-1).send(5).await.unwrap();
    server.make_due("jobs");
    jobs.send(4).await.unwrap();
    assert_eq!(jobs.revoke(&ticket).await, Ok(9));
    assert_eq!(drain(&jobs).await, [1, 2, 3, 4, 5, 6]);
}

#[tokio::test]
async fn a_delayed_value_expires_by_its_time_to_live_or_with_its_producer() {
    let (server, jobs) = start().await;
    let producer = connect(&server).await;
    let tickets = [
        jobs.clone().delay(SHORT).time_to_live(SHORT).send(1).await,
        jobs.clone().delay(HOUR).time_to_live(SHORT).send(2).await,
        producer.queue("jobs").delay(HOUR).tied().send(3).await,
    ];
    jobs.clone()
        .delay(SHORT)
        .time_to_live(HOUR)
        .send(4)
        .await
        .unwrap();
    producer.close().await.unwrap();

    assert_eq!(promptly(jobs.recv()).await.unwrap().ack().await.unwrap(), 4);
    for ticket in tickets {
        assert_eq!(
            jobs.revoke(&ticket.unwrap()).await,
            Err(RevokeError::Expired)
        );
    }
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
}

#[tokio::test]
async fn a_retried_value_holds_up_nothing_and_then_has_its_old_place() {
    let (server, jobs) = start().await;
    let ticket = jobs.clone().time_to_live(HOUR).send(1).await.unwrap();
    send_all(&jobs, [2, 3]).await;
    jobs.recv().await.unwrap().retry_after(HOUR).await.unwrap();
    assert_eq!(counts(&jobs).await, (2, 1, 0));
    assert_eq!(jobs.revoke(&ticket).await, Err(RevokeError::Taken));
    assert_eq!(jobs.recv().await.unwrap().ack().await.unwrap(), 2);

    server.make_due("jobs");
    let again = jobs.recv().await.unwrap();
    assert_eq!((*again, again.count()), (1, 2));
    again.retry_after(Duration::ZERO).await.unwrap();
    assert_eq!(drain(&jobs).await, [1, 3]);
}

#[tokio::test]
async fn a_retry_wakes_a_receiver_elsewhere_when_due_even_if_its_reply_was_lost() {
    let (server, other) = start().await;
    let proxy = Proxy::start(&server);
    other.send(1).await.unwrap();
    let far = connect_with(&proxy.url(), patient()).await;
    let delivery = far.queue::<u32>("jobs").recv().await.unwrap();
    let waiting = tokio::spawn(async move { other.recv().await.unwrap() });
    server.subscribed("jobs:filled").await;

    proxy.arm("EVALSHA", Fault::CutReply);
    let retried = Instant::now();
    delivery.retry_after(SHORT).await.unwrap();
    assert_eq!(promptly(waiting).await.unwrap().count(), 2);
    assert!(retried.elapsed() >= SHORT);
}

#[tokio::test]
async fn an_endless_delay_is_refused_and_changes_nothing() {
    let (_server, jobs) = start().await;
    let error = jobs.clone().delay(Duration::MAX).send(1).await.unwrap_err();
    assert!(error.to_string().contains("100 years"), "{error}");
    assert_eq!(
        (error.kind(), error.into_inner()),
        (ErrorKind::InvalidInput, 1)
    );

    let century = HOUR * 24 * 365 * 100;
    jobs.clone()
        .delay(century)
        .priority(i8::MIN)
        .send(2)
        .await
        .unwrap();
    jobs.send(3).await.unwrap();
    let refused = jobs.recv().await.unwrap().retry_after(Duration::MAX).await;
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::InvalidInput);
    assert!(jobs.try_recv().await.unwrap().is_none());
    assert_eq!(counts(&jobs).await, (0, 1, 1));
}

#[tokio::test]
async fn a_purge_revokes_what_is_waiting_or_delayed_in_steps_and_counts_it_once() {
    let (server, jobs) = start().await;
    send_all(&jobs, 0..2_000).await;
    let (held, retried) = (jobs.recv().await.unwrap(), jobs.recv().await.unwrap());
    retried.retry_after(HOUR).await.unwrap();
    let tickets = [
        jobs.clone().tied().priority(3).send(0).await.unwrap(),
        jobs.clone().delay(HOUR).send(0).await.unwrap(),
    ];
    let expired = jobs.clone().time_to_live(Duration::ZERO).send(0).await;

    let proxy = Proxy::start(&server);
    let far = connect_with(&proxy.url(), patient()).await;
    proxy.arm("EVALSHA", Fault::CutReply);
    let before = server.script_calls();
    assert_eq!(far.queue::<u32>("jobs").purge().await, Ok(2_001));
    assert!(proxy.struck() == 1 && server.script_calls() - before > 4);

    assert_eq!(
        (counts(&jobs).await, jobs.purge().await),
        ((0, 0, 1), Ok(0))
    );
    for ticket in &tickets {
        assert_eq!(jobs.revoke(ticket).await, Err(RevokeError::Revoked));
    }
    assert_eq!(
        jobs.revoke(&expired.unwrap()).await,
        Err(RevokeError::Expired)
    );
    held.ack().await.unwrap();
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
}
