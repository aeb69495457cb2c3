//! Namespaces on a Cluster. `ledger.rs` moves them under load.

use std::time::Duration;

use revocable::event_state;
use revocable::redis::{ErrorKind, Namespace, lazy_zip};

use crate::connect::{assert_refusal, attempt};
use crate::support::*;

#[tokio::test]
async fn any_node_leads_to_a_namespace_and_namespaces_spread_over_the_shards() {
    let cluster = Cluster::start().await;
    let nodes: Vec<_> = cluster.shards.iter().chain([&cluster.replica]).collect();
    for number in 0..12 {
        let name = format!("tenant {{{number}}}");
        let open =
            async |node: &Node| Namespace::connect_with(&node.tcp_url(), &name, patient()).await;
        let here = open(nodes[number % 4]).await.unwrap();
        let there = open(nodes[(number + 1) % 4]).await.unwrap();
        let later = here.queue("left").tied().delay(Duration::from_millis(1));
        later.send(number).await.unwrap();
        here.queue("right").priority(1).send(0).await.unwrap();

        let queues = ["left", "right"].map(|name| there.queue::<usize>(name).max_deliveries(1));
        let [left, right] = promptly(lazy_zip(queues.clone()).recv())
            .await
            .unwrap()
            .unwrap();
        assert_eq!(left.ack().await.unwrap(), number);
        right.release().await.unwrap();
        assert!(queues[1].try_recv().await.unwrap().is_none());
        assert_eq!(queues[1].dead_letters().purge().await, Ok(1));
    }
    assert!(cluster.shards.iter().all(|shard| !shard.keys().is_empty()));
}

#[tokio::test]
async fn while_a_slot_moves_names_and_events_follow_ask_and_queues_wait() {
    let mut cluster = Cluster::start().await;
    let url = cluster.shards[2].tcp_url();
    let namespace = connect_with(&url, patient()).await;
    let jobs = namespace.queue::<u32>("jobs");
    let bus = namespace.emitter::<u32>("bus").await.unwrap();
    jobs.send(1).await.unwrap();
    cluster.begin_move();
    while cluster.move_a_key() {}

    let newcomer = connect_with(&url, patient()).await;
    let _held = newcomer.hold("api").await.unwrap();
    assert!(cluster.shards[1].keys().concat().contains("presence:api"));
    promptly(event_state([namespace.condition("api")]))
        .await
        .unwrap();
    let heard = bus.listen().next();
    bus.emit("tick", &1).await.unwrap();
    assert_eq!(soon(heard).await, Some(("tick".into(), 1)));

    let (sent, ()) = tokio::join!(jobs.send(2), async {
        until(async || !cluster.shards[1].fact("errorstat_TRYAGAIN").is_empty()).await;
        cluster.end_move();
    });
    sent.unwrap();
    assert_eq!(drain(&jobs).await, [1, 2]);
}

#[tokio::test]
async fn an_address_that_follows_the_primary_is_used_when_a_redirect_leads_nowhere() {
    let mut cluster = Cluster::start().await;
    let address = Proxy::start(&cluster.shards[0]);
    // As behind a load balancer: the nodes know no address that a client could use.
    for node in cluster.shards.iter().chain([&cluster.replica]) {
        node.run("CONFIG SET cluster-preferred-endpoint-type unknown-endpoint");
    }
    let jobs = connect_with(&address.url(), patient()).await;
    let jobs = jobs.queue::<u32>("jobs");
    jobs.send(1).await.unwrap();
    cluster.fail_over().await;
    address.point_at(&cluster.shards[0]);
    jobs.send(2).await.unwrap();

    // With such a redirect, the host is that of the node which gave it.
    let by_redirect = connect_with(&cluster.replica.tcp_url(), patient()).await;
    assert_eq!(drain(&by_redirect.queue::<u32>("jobs")).await, [1, 2]);
}

#[tokio::test]
async fn a_redirect_loop_is_an_error() {
    let (owner, other) = (cluster_node(), cluster_node());
    // The owner gives the other's port as its own, so the other redirects to itself.
    owner.run("CLUSTER ADDSLOTSRANGE 0 16383");
    owner.run(&format!("CONFIG SET cluster-announce-port {}", other.port));
    owner.meet(&other);
    let info = || other.command::<String>(&["CLUSTER", "INFO"]);
    until(async || info().contains("cluster_state:ok")).await;

    let outcome = promptly(attempt(&other.tcp_url())).await;
    assert_refusal(outcome, ErrorKind::Unavailable, "redirect loop");
    assert!(owner.keys().is_empty() && other.keys().is_empty());
}
