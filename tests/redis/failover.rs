//! A primary that changes behind one address.

use revocable::redis::{ErrorKind, Missed};
use tokio::sync::mpsc::unbounded_channel;

use crate::support::*;

#[tokio::test]
async fn events_and_presence_follow_a_failover_that_closes_no_connection() {
    let old = Node::start(&[]);
    let (new, address) = (old.replica(&[]).await, Proxy::start(&old));
    let onlooker = Onlooker::start(&address.url()).await;
    old.hand_over_to(&new).await;
    address.point_at(&new);
    onlooker.followed_to(&new).await;
}

#[tokio::test]
async fn the_first_emit_after_a_failover_is_heard_on_the_new_primary() {
    let old = Node::start(&[]);
    let (new, address) = (old.replica(&[]).await, Proxy::start(&old));
    let speaker = connect_with(&address.url(), patient()).await;
    let speaker = speaker.emitter::<u32>("bus").await.unwrap();
    old.hand_over_to(&new).await;
    address.point_at(&new);

    let listener = connect(&new).await.emitter::<u32>("bus").await.unwrap();
    let heard = listener.listen().next();
    speaker.emit("tick", &1).await.unwrap();
    assert_eq!(soon(heard).await, Some(("tick".into(), 1)));
}

#[tokio::test]
async fn a_process_that_only_listens_is_told_of_a_failover_and_follows_it() {
    let old = Node::start(&[]);
    let (new, address) = (old.replica(&[]).await, Proxy::start(&old));
    let listener = connect_with(&address.url(), patient()).await;
    let listener = listener.emitter::<u32>("bus").await.unwrap();
    let (tell, mut gaps) = unbounded_channel();
    let _gaps = listener.on_missed(move |gap| drop(tell.send(gap.clone())));
    address.point_at(&new);
    old.hand_over_to(&new).await;

    assert!(matches!(
        soon(gaps.recv()).await,
        Some(Missed::Disconnected(_))
    ));
    assert_eq!(soon(gaps.recv()).await, Some(Missed::Reconnected));
    assert!(new.channels().concat().contains("events:bus"));
}

#[tokio::test]
async fn a_promoted_server_that_may_evict_keys_is_refused() {
    let old = Node::start(&[]);
    let evicting = ["--maxmemory", "100mb", "--maxmemory-policy", "allkeys-lru"];
    let (new, address) = (old.replica(&evicting).await, Proxy::start(&old));
    let jobs = connect_with(&address.url(), impatient()).await;
    let jobs = jobs.queue::<u32>("jobs");
    old.hand_over_to(&new).await;
    address.point_at(&new);

    until(async || {
        let error = jobs.send(1).await.unwrap_err();
        error.kind() == ErrorKind::Server && error.to_string().contains("may evict keys")
    })
    .await;
    new.run("CONFIG SET maxmemory-policy noeviction");
    until(async || jobs.len().await == Ok(0)).await;
}

#[tokio::test]
async fn too_few_replicas_are_waited_out() {
    let (server, jobs) = start().await;
    jobs.send(1).await.unwrap();
    let delivery = jobs.recv().await.unwrap();
    server.run("CONFIG SET min-replicas-to-write 1");
    let (sent, acked, ()) = tokio::join!(jobs.send(2), delivery.ack(), async {
        let refusals = || server.fact("errorstat_NOREPLICAS").replace("count=", "");
        until(async || refusals().parse().is_ok_and(|count: u32| count >= 4)).await;
        server.run("CONFIG SET min-replicas-to-write 0");
    });
    assert!(sent.is_ok() && acked.is_ok(), "{sent:?} {acked:?}");
    assert_eq!(drain(&jobs).await, [2]);
}
