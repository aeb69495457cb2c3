//! Several processes, a fault, and a ledger in which every value ends exactly once.

use std::collections::{BTreeMap, BTreeSet};

use revocable::redis::{RevokeError, Ticket};

use crate::support::{Cluster, Fault, Onlooker, Process, Proxy, Server, Watched, connect, until};
use crate::worker::{Entry, QUEUES, Role, is_tied};

#[derive(Debug, Default)]
struct Account {
    /// `None` while the send is unconfirmed.
    ticket: Option<Ticket<u32>>,
    told_taken: bool,
    /// The count of each delivery.
    received: Vec<u64>,
    acked: usize,
    revoked: usize,
    expired: usize,
}

impl Account {
    fn ends(&self) -> usize {
        self.acked + self.revoked + self.expired
    }
}

struct Scene {
    producers: Vec<Process>,
    consumers: Vec<Process>,
    killed: Vec<Process>,
    /// What the test itself has learned from revoking.
    verdicts: Vec<(u32, Result<u32, RevokeError>)>,
    url: String,
    server: Server,
}

impl Scene {
    fn empty(server: Server, url: String) -> Self {
        Self {
            producers: Vec::new(),
            consumers: Vec::new(),
            killed: Vec::new(),
            verdicts: Vec::new(),
            url,
            server,
        }
    }

    fn direct(settings: &[&str]) -> Self {
        let server = Server::start_with(settings);
        let url = server.url();
        Self::empty(server, url)
    }

    fn start(&self, role: Role) -> Process {
        Process::start(&self.server, &self.url, role)
    }

    async fn open(&mut self) {
        self.producers = vec![self.start(Role::Producer), self.start(Role::Producer)];
        self.consumers = vec![self.start(Role::Consumer), self.start(Role::Consumer)];
        self.progress().await;
    }

    /// Processes of every kind at work, on servers that are not the scene's own.
    async fn busy_at(url: String) -> Self {
        let mut scene = Self::empty(Server::prepare(&[]), url);
        scene.producers = vec![scene.start(Role::Producer), scene.start(Role::Scheduler)];
        scene.consumers = vec![scene.start(Role::Consumer), scene.start(Role::Retrier)];
        scene.progress().await;
        scene
    }

    fn ledger(&mut self) -> BTreeMap<u32, Account> {
        let processes = [&mut self.producers, &mut self.consumers, &mut self.killed];
        let mut ledger = BTreeMap::<u32, Account>::new();
        for entry in processes.into_iter().flatten().flat_map(Process::journal) {
            match entry {
                Entry::Sending(value) => _ = ledger.entry(value).or_default(),
                Entry::Sent(value, ticket) => {
                    ledger.entry(value).or_default().ticket = Some(ticket)
                }
                Entry::Revoked(value) => ledger.entry(value).or_default().revoked += 1,
                Entry::ToldTaken(value) => ledger.entry(value).or_default().told_taken = true,
                Entry::Received(value, count) => {
                    ledger.entry(value).or_default().received.push(count)
                }
                Entry::Acked(value) => ledger.entry(value).or_default().acked += 1,
                Entry::Holding => {}
            }
        }
        for (value, verdict) in &self.verdicts {
            let account = ledger.get_mut(value).unwrap();
            match verdict {
                Err(RevokeError::Expired) => account.expired += 1,
                Err(RevokeError::Taken) => account.told_taken = true,
                verdict => {
                    assert_eq!(verdict, &Ok(*value));
                    account.revoked += 1;
                }
            }
        }
        ledger
    }

    /// Waits until more values have been acked, more revoked, and more revoked too late.
    async fn progress(&mut self) {
        let mut tally = || {
            let ledger = self.ledger();
            let count = |is: fn(&Account) -> bool| ledger.values().filter(|one| is(one)).count();
            [
                count(|account| account.acked > 0) / 30,
                count(|account| account.revoked > 0) / 2,
                count(|account| account.told_taken) / 2,
            ]
        };
        let before = tally();
        until(async || {
            tally()
                .iter()
                .zip(before)
                .all(|(now, before)| *now > before)
        })
        .await;
    }

    async fn audit(mut self) -> BTreeMap<u32, Account> {
        let server = std::mem::replace(&mut self.server, Server::prepare(&[]));
        self.audit_on(&server).await
    }

    /// Lets the queues drain, and checks every account and what is left on the server.
    async fn audit_on(mut self, server: &Server) -> BTreeMap<u32, Account> {
        for producer in &mut self.producers {
            producer.stop().await;
        }
        // An empty server, not a full ledger: a duplicate would still be waiting there.
        until(async || server.lasting_keys() == ["revocable:format:{test}"]).await;
        for consumer in &mut self.consumers {
            consumer.stop().await;
        }

        let ledger = self.ledger();
        for (value, account) in &ledger {
            let least = usize::from(account.ticket.is_some());
            assert!(
                (least..=1).contains(&account.ends()),
                "{value}: {account:?}"
            );
            let seen = account.told_taken || !account.received.is_empty();
            assert_eq!(seen, account.acked == 1, "{value}: {account:?}");
            let counts: BTreeSet<_> = account.received.iter().collect();
            assert_eq!(counts.len(), account.received.len(), "{value}: {account:?}");
        }
        let unconfirmed = ledger.values().filter(|account| account.ticket.is_none());
        assert!(unconfirmed.count() <= self.killed.len());

        // Two receipt sets, the producers, and an answer for each task of each process.
        let processes = self.producers.len() + self.consumers.len() + self.killed.len();
        let keys = server.keys();
        assert!(keys.len() <= 4 + 5 * processes, "{keys:?}");
        ledger
    }
}

#[tokio::test]
async fn a_consumer_is_killed_holding_deliveries() {
    let mut scene = Scene::direct(&[]);
    scene.open().await;
    let mut hoarded = Vec::new();
    for _ in 0..2 {
        let mut hoarder = scene.start(Role::Hoarder);
        until(async || matches!(hoarder.journal().last(), Some(Entry::Holding))).await;
        hoarder.kill();
        hoarded.extend(hoarder.journal());
        scene.killed.push(hoarder);
        scene.progress().await;
    }

    let ledger = scene.audit().await;
    hoarded.retain(|entry| !matches!(entry, Entry::Holding));
    assert_eq!(hoarded.len(), 6);
    for entry in hoarded {
        let Entry::Received(value, count) = entry else {
            panic!("a hoarder recorded {entry:?}");
        };
        assert!(ledger[&value].received.iter().any(|later| *later > count));
    }
}

#[tokio::test]
async fn a_producer_is_killed_while_sending() {
    let mut scene = Scene::direct(&[]);
    let mut doomed = scene.start(Role::TiedProducer);
    let mut consumer = scene.start(Role::Consumer);
    until(async || consumer.journal().len() > 100).await;
    // With no consumer the queues fill, so values of both kinds are waiting at the kill.
    consumer.stop().await;
    let namespace = connect(&scene.server).await;
    let queues = QUEUES.map(|name| namespace.queue::<u32>(name));
    until(async || queues[0].len().await.unwrap() > 12).await;
    doomed.kill();
    scene.killed.extend([doomed, consumer]);

    let mut left_behind = scene.ledger();
    left_behind.retain(|_, account| account.ends() == 0 && account.ticket.is_some());
    for (&value, account) in &left_behind {
        let (queue, ticket) = (
            &queues[value as usize % 2],
            account.ticket.as_ref().unwrap(),
        );
        if is_tied(value) {
            until(async || !queue.is_pending(ticket).await.unwrap()).await;
        }
        if is_tied(value) || value % 3 == 0 {
            scene.verdicts.push((value, queue.revoke(ticket).await));
        }
    }
    scene.open().await;

    let ledger = scene.audit().await;
    let ended = |tied| {
        let values = left_behind.keys().filter(|value| is_tied(**value) == tied);
        let accounts = values.map(|value| &ledger[value]);
        accounts.fold((0, 0, 0), |(acked, revoked, expired), one| {
            (
                acked + one.acked,
                revoked + one.revoked,
                expired + one.expired,
            )
        })
    };
    assert!(matches!(ended(true), (_, 0, 1..)), "{:?}", ended(true));
    assert!(matches!(ended(false), (1.., 1.., 0)), "{:?}", ended(false));
}

#[tokio::test]
async fn replies_are_cut_off() {
    let server = Server::start();
    let proxy = Proxy::start(&server);
    let mut scene = Scene::empty(server, proxy.url());
    scene.open().await;
    for word in ["back", "revoke", "ack", "EVALSHA"].repeat(15) {
        let before = proxy.struck();
        proxy.arm(word, Fault::CutReply);
        until(async || proxy.struck() > before).await;
    }
    scene.progress().await;
    scene.audit().await;
}

#[tokio::test]
async fn the_server_is_killed_and_restarted_with_appendfsync_always() {
    let mut scene = Scene::direct(&["--appendonly", "yes", "--appendfsync", "always"]);
    scene.open().await;
    for _ in 0..4 {
        scene.server.kill();
        scene.server.resume();
        scene.progress().await;
    }
    scene.audit().await;
}

#[tokio::test]
async fn the_scripts_are_flushed() {
    let mut scene = Scene::direct(&[]);
    scene.open().await;
    for _ in 0..8 {
        scene.server.command::<()>(&["SCRIPT", "FLUSH"]);
        scene.progress().await;
    }
    scene.audit().await;
}

#[tokio::test]
async fn sentinels_replace_a_primary_that_was_killed() {
    let mut watched = Watched::start(&[]).await;
    let onlooker = Onlooker::start(&watched.url()).await;
    let mut scene = Scene::busy_at(watched.url()).await;
    watched.lose_the_primary().await;
    scene.progress().await;
    onlooker.followed_to(&watched.replica).await;
    scene.audit_on(&watched.replica).await;
}

#[tokio::test]
async fn a_cluster_fails_over_and_then_loses_the_only_node_that_the_url_names() {
    let mut cluster = Cluster::start().await;
    let url = cluster.replica.tcp_url();
    let onlooker = Onlooker::start(&url).await;
    let mut scene = Scene::busy_at(url.clone()).await;
    cluster.fail_over().await;
    scene.progress().await;
    onlooker.followed_to(&cluster.shards[0]).await;

    let onlooker = Onlooker::start(&url).await;
    cluster.lose_the_primary().await;
    scene.progress().await;
    onlooker.followed_to(&cluster.shards[0]).await;
    scene.audit_on(&cluster.shards[0]).await;
}

#[tokio::test]
async fn a_slot_moves_to_another_shard_and_back() {
    let mut cluster = Cluster::start().await;
    let url = cluster.shards[2].tcp_url();
    let mut scene = Scene::busy_at(url.clone()).await;
    for _ in 0..2 {
        let onlooker = Onlooker::start(&url).await;
        cluster.begin_move();
        while cluster.move_a_key() {
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
        cluster.end_move();
        scene.progress().await;
        onlooker.followed_to(&cluster.shards[0]).await;
    }
    scene.audit_on(&cluster.shards[0]).await;
}
