//! Leases, acks and cancelled receives.

use std::pin::pin;

use futures::{StreamExt, poll};
use revocable::redis::{ErrorKind, Queue, RevokeError};
use tokio::time::sleep;

use crate::support::*;

const STATES: &str = "revocable:v1:{test}:queue:jobs:states";

/// Waits for the claim without asking the queue, which would tell the producer "taken".
async fn claimed(server: &Server) {
    let states = || server.command::<Vec<String>>(&["HVALS", STATES]);
    until(async || states().iter().any(|state| state.starts_with("claimed"))).await;
}

/// A receiver whose leases run out once `proxy` is down.
async fn fragile(proxy: &Proxy) -> Queue<u32> {
    connect_with(&proxy.url(), patient().lease(SHORT))
        .await
        .queue("jobs")
}

#[tokio::test]
async fn a_dropped_delivery_returns_to_its_place_and_is_not_revocable() {
    let (_server, jobs) = start().await;
    let ticket = jobs.send(1).await.unwrap();
    jobs.send(2).await.unwrap();
    for count in 1..=3 {
        let job = jobs.recv().await.unwrap();
        assert_eq!((*job, job.id(), job.count()), (1, ticket.id(), count));
    }
    until(async || jobs.len().await == Ok(2)).await;
    assert_eq!(jobs.revoke(&ticket).await, Err(RevokeError::Taken));
    assert_eq!(drain(&jobs).await, [1, 2]);
}

#[tokio::test]
async fn a_release_wakes_a_receiver_elsewhere() {
    let (server, first) = start().await;
    first.send(1).await.unwrap();
    let delivery = first.recv().await.unwrap();
    let second = jobs(&server).await;
    let waiting = tokio::spawn(async move { second.recv().await.unwrap() });
    server.subscribed("jobs:filled").await;
    delivery.release().await.unwrap();
    assert_eq!(promptly(waiting).await.unwrap().count(), 2);
}

#[tokio::test]
async fn a_lease_is_renewed_while_the_delivery_is_held_even_without_its_queue() {
    let (server, other) = start().await;
    other.send(1).await.unwrap();
    let namespace = connect_with(&server.url(), patient().lease(STEADY)).await;
    let (value, lease) = namespace
        .queue::<u32>("jobs")
        .recv()
        .await
        .unwrap()
        .into_parts();
    drop(namespace);
    sleep(STEADY * 2).await;

    assert!(other.try_recv().await.unwrap().is_none());
    assert_eq!((value, lease.count()), (1, 1));
    lease.ack().await.unwrap();
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
}

#[tokio::test]
async fn a_lease_that_runs_out_goes_to_a_waiting_receiver_and_only_one_ack_succeeds() {
    let (server, other) = start().await;
    let proxy = Proxy::start(&server);
    send_all(&other, [1, 2]).await;
    let cut_off = fragile(&proxy).await;
    let stale = [cut_off.recv().await.unwrap(), cut_off.recv().await.unwrap()];
    proxy.set_up(false);
    let mut fresh = Vec::new();
    for _ in &stale {
        fresh.push(promptly(other.recv()).await.unwrap());
    }
    proxy.set_up(true);

    let [acked, released] = stale;
    let value = *acked;
    let refused = acked.ack().await.unwrap_err();
    assert_eq!(
        (refused.kind(), refused.into_inner()),
        (ErrorKind::LeaseLost, value)
    );
    assert_eq!(
        released.release().await.unwrap_err().kind(),
        ErrorKind::LeaseLost
    );
    assert_eq!(other.len().await, Ok(0));
    for delivery in fresh {
        assert!(delivery.count() > 1);
        delivery.ack().await.unwrap();
    }
}

#[tokio::test]
async fn a_late_ack_succeeds_if_nobody_else_has_received_the_value() {
    let (server, other) = start().await;
    let proxy = Proxy::start(&server);
    other.send(1).await.unwrap();
    let delivery = fragile(&proxy).await.recv().await.unwrap();
    proxy.set_up(false);
    until(async || other.len().await == Ok(1)).await;
    proxy.set_up(true);
    assert_eq!(delivery.ack().await.unwrap(), 1);
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
}

#[tokio::test]
async fn an_ack_goes_ahead_once_polled() {
    let (server, jobs) = start().await;
    jobs.send(1).await.unwrap();
    assert!(poll!(Box::pin(jobs.recv().await.unwrap().ack())).is_pending());
    until(async || server.lasting_keys().len() == 1).await;
}

#[tokio::test]
async fn a_cancelled_receive_leaves_the_value_revocable_and_uncounted() {
    let (server, jobs) = start().await;
    let tickets = [
        jobs.send(1).await.unwrap(),
        jobs.clone().tied().send(2).await.unwrap(),
    ];
    for (ticket, left) in tickets.iter().zip([2, 1]) {
        let mut receiving = Box::pin(jobs.recv());
        assert!(poll!(&mut receiving).is_pending());
        claimed(&server).await;
        drop(receiving);
        until(async || jobs.len().await == Ok(left)).await;
        assert_eq!(jobs.is_pending(ticket).await, Ok(true));
        if left == 2 {
            assert_eq!(jobs.revoke(ticket).await, Ok(1));
        }
    }
    let delivery = jobs.recv().await.unwrap();
    assert_eq!((*delivery, delivery.count()), (2, 1));
}

#[tokio::test]
async fn a_cancelled_receive_does_not_undo_a_taken() {
    let (server, producer) = start().await;
    let (ticket, proxy) = (producer.send(1).await.unwrap(), Proxy::start(&server));
    let consumer = connect_with(&proxy.url(), patient())
        .await
        .queue::<u32>("jobs");
    proxy.arm("EVALSHA", Fault::CutReplyAndStayDown);
    let mut receiving = Box::pin(consumer.recv());
    assert!(poll!(&mut receiving).is_pending());
    until(async || proxy.struck() == 1).await;
    assert_eq!(producer.revoke(&ticket).await, Err(RevokeError::Taken));

    drop(receiving);
    proxy.set_up(true);
    until(async || producer.len().await == Ok(1)).await;
    assert_eq!(producer.revoke(&ticket).await, Err(RevokeError::Taken));
    assert_eq!(producer.recv().await.unwrap().count(), 1);
}

#[tokio::test]
async fn a_cancelled_receive_passes_its_value_to_the_next_in_line() {
    let (server, jobs) = start().await;
    let (mut first, mut second) = (Box::pin(jobs.recv()), pin!(jobs.recv()));
    assert!(poll!(&mut first).is_pending() && poll!(&mut second).is_pending());
    jobs.send(1).await.unwrap();
    claimed(&server).await;
    drop(first);
    assert_eq!(promptly(second).await.unwrap().count(), 1);
}

#[tokio::test]
async fn a_stream_that_is_no_longer_polled_gives_its_value_back() {
    let (server, other) = start().await;
    let mut idle = jobs(&server).await;
    other.send(1).await.unwrap();
    assert!(poll!(idle.next()).is_pending());
    claimed(&server).await;
    assert_eq!(
        promptly(other.recv()).await.unwrap().ack().await.unwrap(),
        1
    );

    other.send(2).await.unwrap();
    assert_eq!(*promptly(idle.next()).await.unwrap().unwrap(), 2);
}

#[tokio::test]
async fn receives_cancelled_at_every_stage_lose_and_reorder_nothing() {
    let (_server, jobs) = start().await;
    send_all(&jobs, 0..200).await;
    for value in 0..200 {
        let mut cancelled = Box::pin(jobs.recv());
        let early = poll!(&mut cancelled);
        for _ in 0..value % 40 {
            tokio::task::yield_now().await;
        }
        drop(cancelled);
        let delivery = match early {
            std::task::Poll::Ready(delivery) => delivery.unwrap(),
            std::task::Poll::Pending => promptly(jobs.recv()).await.unwrap(),
        };
        assert_eq!(
            (delivery.count(), delivery.ack().await.unwrap()),
            (1, value)
        );
    }
}
