//! Bounded queues.

use futures::future::join_all;
use futures::poll;
use revocable::redis::ErrorKind;

use crate::support::*;

#[tokio::test]
async fn try_send_hands_the_value_back_when_the_queue_is_full() {
    let (_server, jobs) = start().await;
    let jobs = jobs.bounded(2);
    let outcomes = join_all((1..=4).map(|value| jobs.try_send(value))).await;
    let mut refused: Vec<_> = outcomes.into_iter().filter_map(Result::err).collect();
    refused.extend(jobs.try_send_first(5).await.err());

    for error in &refused {
        assert_eq!((error.kind(), error.ticket()), (ErrorKind::Full, None));
        assert_eq!(error.to_string(), "the queue \"jobs\" is full");
    }
    assert!(
        refused
            .into_iter()
            .map(|error| error.into_inner())
            .eq(3..=5)
    );
    assert_eq!(drain(&jobs).await, [1, 2]);
}

#[tokio::test]
async fn a_blocked_sender_is_woken_by_a_revoke_a_receive_or_an_expiry() {
    let (server, other) = start().await;
    let bounded = jobs(&server).await.bounded(1);
    let send = |value| {
        let bounded = bounded.clone();
        tokio::spawn(async move { bounded.send(value).await.unwrap() })
    };

    let first = other.send(1).await.unwrap();
    let blocked = send(2);
    server.subscribed("jobs:room").await;
    assert_eq!((blocked.is_finished(), other.len().await), (false, Ok(1)));
    assert_eq!(other.revoke(&first).await, Ok(1));
    promptly(blocked).await.unwrap();

    let blocked = send(3);
    assert_eq!(
        bounded.try_send(0).await.unwrap_err().kind(),
        ErrorKind::Full
    );
    let _held = other.recv().await.unwrap();
    let third = promptly(blocked).await.unwrap();

    assert_eq!(other.revoke(&third).await, Ok(3));
    other.clone().time_to_live(SHORT).send(4).await.unwrap();
    promptly(send(5)).await.unwrap();
    assert_eq!(drain(&other).await, [5]);
}

#[tokio::test]
async fn blocked_senders_go_in_order_and_never_pass_the_bound() {
    let (server, consumer) = start().await;
    let bounded = jobs(&server).await.bounded(3);
    let receiving = async {
        for value in 0..300 {
            assert!(consumer.len().await.unwrap() <= 3);
            let delivery = promptly(consumer.recv()).await.unwrap();
            assert_eq!(delivery.ack().await.unwrap(), value);
        }
    };
    tokio::join!(send_all(&bounded, 0..300), receiving);
}

#[tokio::test]
async fn a_send_that_is_cancelled_while_it_waits_for_room_sends_nothing() {
    let (_server, jobs) = start().await;
    let jobs = jobs.bounded(1);
    jobs.send(1).await.unwrap();
    let mut cancelled = Box::pin(jobs.send(2));
    assert!(poll!(&mut cancelled).is_pending());
    // Answered after the send ahead of it has been refused.
    assert_eq!(jobs.try_send(0).await.unwrap_err().kind(), ErrorKind::Full);
    drop(cancelled);

    assert_eq!(drain(&jobs).await, [1]);
    jobs.send(3).await.unwrap();
    assert_eq!(drain(&jobs).await, [3]);
}

#[tokio::test]
async fn a_released_value_returns_even_to_a_full_queue() {
    let (_server, jobs) = start().await;
    let jobs = jobs.bounded(1);
    jobs.send(1).await.unwrap();
    let delivery = jobs.recv().await.unwrap();
    jobs.try_send(2).await.unwrap();
    delivery.release().await.unwrap();
    assert_eq!(drain(&jobs).await, [1, 2]);
}

#[tokio::test]
#[should_panic = "a capacity of at least 1"]
async fn a_bound_of_zero_panics() {
    let (_server, jobs) = start().await;
    let _ = jobs.bounded(0);
}
