//! Servers that work together on loopback: replicas, sentinels and a Cluster.
//!
//! Their own failure detectors are set far too slow to go off on a busy machine.

use std::fs;
use std::ops::Deref;

use tokio::net::TcpSocket;

use super::{Server, until};

/// A server with a TCP port.
pub struct Node {
    server: Server,
    pub port: u16,
    /// Keeps another test's server off the port while this one's peers still call it.
    reserved: Option<TcpSocket>,
}

impl Deref for Node {
    type Target = Server;

    fn deref(&self) -> &Server {
        &self.server
    }
}

impl Node {
    pub fn start(settings: &[&str]) -> Self {
        Self::listening(settings, "--port")
    }

    fn listening(settings: &[&str], ports: &str) -> Self {
        let settings = [&["--repl-diskless-sync-delay", "0"], settings].concat();
        Self::of(Server::prepare(&settings), ports)
    }

    fn of(mut server: Server, ports: &str) -> Self {
        Self {
            port: server.listen(ports),
            server,
            reserved: None,
        }
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    pub fn tcp_url(&self) -> String {
        format!("redis://{}", self.address())
    }

    pub fn kill(&mut self) {
        self.server.kill();
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_reuseaddr(true).unwrap();
        let _ = socket.bind(self.address().parse().unwrap());
        self.reserved = Some(socket);
    }

    pub fn is_primary(&self) -> bool {
        self.fact("role") == "master"
    }

    pub async fn replica(&self, settings: &[&str]) -> Self {
        let replica = Self::start(settings);
        replica.run(&format!("REPLICAOF 127.0.0.1 {}", self.port));
        replica.in_step().await;
        replica
    }

    async fn in_step(&self) {
        until(async || self.fact("master_link_status") == "up").await;
    }

    /// Kills a primary at a moment when `replica` has every write that it acknowledged.
    pub async fn kill_in_step_with(&mut self, replica: &Self) {
        self.run("CLIENT PAUSE 600000 WRITE");
        let offset = |node: &Self| node.fact("master_repl_offset").parse::<u64>().unwrap();
        until(async || offset(replica) >= offset(self)).await;
        self.kill();
    }

    /// Swaps roles with its only replica, losing nothing and closing no connection.
    pub async fn hand_over_to(&self, replica: &Self) {
        until(async || self.fact("slave0").contains("online")).await;
        self.run("FAILOVER");
        until(async || self.fact("master_failover_state") == "no-failover").await;
        assert!(replica.is_primary() && !self.is_primary());
    }

    pub fn meet(&self, other: &Self) {
        let bus: Vec<String> = other.command(&["CONFIG", "GET", "cluster-port"]);
        self.run(&format!("CLUSTER MEET 127.0.0.1 {} {}", other.port, bus[1]));
    }

    fn cluster_id(&self) -> String {
        self.command(&["CLUSTER", "MYID"])
    }

    fn cluster_view(&self) -> String {
        self.command(&["CLUSTER", "NODES"])
    }
}

/// A primary and its replica, watched as the service `shop`.
pub struct Watched {
    pub sentinels: [Node; 3],
    pub primary: Node,
    pub replica: Node,
}

/// A sentinel of `primary`, with further lines in its file.
pub fn sentinel(primary: u16, lines: &str) -> Node {
    let server = Server::prepare(&[]);
    let file = format!(
        "sentinel monitor shop 127.0.0.1 {primary} 2\n\
         sentinel down-after-milliseconds shop 120000\n\
         sentinel failover-timeout shop 4000\n{lines}\n"
    );
    fs::write(server.folder().join("sentinel.conf"), file).unwrap();
    Node::of(server, "--port")
}

impl Watched {
    pub async fn start(primary_settings: &[&str]) -> Self {
        let primary = Node::start(primary_settings);
        let replica = primary.replica(&[]).await;
        let sentinels = [(); 3].map(|()| sentinel(primary.port, ""));
        for sentinel in &sentinels {
            until(async || sentinel.fact("master0").contains("slaves=1,sentinels=3")).await;
        }
        Self {
            sentinels,
            primary,
            replica,
        }
    }

    pub fn url(&self) -> String {
        let addresses = self.sentinels.each_ref().map(Node::address);
        format!("redis+sentinel://{}/shop", addresses.join(","))
    }

    /// The sentinels notice by themselves, and elect one of them to promote the replica.
    pub async fn lose_the_primary(&mut self) {
        self.primary.kill_in_step_with(&self.replica).await;
        for sentinel in &self.sentinels {
            sentinel.run("SENTINEL SET shop down-after-milliseconds 1000");
        }
        until(async || self.replica.is_primary()).await;
    }
}

/// Three shards. The first has the namespace `test`, and a replica.
pub struct Cluster {
    pub shards: [Node; 3],
    pub replica: Node,
    slot: u16,
}

pub fn cluster_node() -> Node {
    let settings = "--cluster-enabled yes --cluster-node-timeout 120000 \
                    --cluster-allow-replica-migration no";
    let settings: Vec<_> = settings.split_whitespace().collect();
    Node::listening(&settings, "--cluster-port --port")
}

impl Cluster {
    pub async fn start() -> Self {
        let (shards, replica) = ([(); 3].map(|()| cluster_node()), cluster_node());
        let slot: u16 = replica.command(&["CLUSTER", "KEYSLOT", "test"]);
        let mut ranges = [(0, 5460), (5461, 10922), (10923, 16383)];
        ranges.sort_by_key(|(first, last)| !(first..=last).contains(&&slot));
        for (epoch, (shard, (first, last))) in (1..).zip(shards.iter().zip(ranges)) {
            shard.run(&format!("CLUSTER SET-CONFIG-EPOCH {epoch}"));
            shard.run(&format!("CLUSTER ADDSLOTSRANGE {first} {last}"));
        }
        let nodes: Vec<&Node> = shards.iter().chain([&replica]).collect();
        for (at, node) in nodes.iter().enumerate() {
            nodes[..at].iter().for_each(|earlier| earlier.meet(node));
        }
        let (owner, replica_id) = (shards[0].cluster_id(), replica.cluster_id());
        for node in &nodes {
            until(async || {
                [&owner, &replica_id]
                    .iter()
                    .all(|id| node.cluster_view().contains(*id))
            })
            .await;
        }
        replica.run(&format!("CLUSTER REPLICATE {owner}"));
        replica.in_step().await;
        for node in &nodes {
            let info = || node.command::<String>(&["CLUSTER", "INFO"]);
            let knows_replica = || node.cluster_view().contains(&format!("slave {owner}"));
            until(async || info().contains("cluster_state:ok") && knows_replica()).await;
        }
        Self {
            shards,
            replica,
            slot,
        }
    }

    /// Swaps the roles of the first shard and the replica, which loses nothing.
    pub async fn fail_over(&mut self) {
        while !self.replica.is_primary() {
            self.replica.run("CLUSTER FAILOVER");
            // The server gives a try five seconds.
            let promoted = until(async || self.replica.is_primary());
            let _ = tokio::time::timeout(std::time::Duration::from_secs(11), promoted).await;
        }
        std::mem::swap(&mut self.shards[0], &mut self.replica);
        self.replica.in_step().await;
    }

    /// Kills the first shard's primary, and promotes the replica in its place.
    pub async fn lose_the_primary(&mut self) {
        self.shards[0].kill_in_step_with(&self.replica).await;
        self.replica.run("CLUSTER FAILOVER TAKEOVER");
        std::mem::swap(&mut self.shards[0], &mut self.replica);
    }

    /// Starts to move the namespace's slot from the first shard to the second.
    pub fn begin_move(&self) {
        let ([from, to, _], slot) = (&self.shards, self.slot);
        to.run(&format!(
            "CLUSTER SETSLOT {slot} IMPORTING {}",
            from.cluster_id()
        ));
        from.run(&format!(
            "CLUSTER SETSLOT {slot} MIGRATING {}",
            to.cluster_id()
        ));
    }

    /// Tells whether there was a key left.
    pub fn move_a_key(&self) -> bool {
        let [from, to, _] = &self.shards;
        let keys: Vec<String> =
            from.command(&["CLUSTER", "GETKEYSINSLOT", &self.slot.to_string(), "1"]);
        let migrate = |key| from.run(&format!("MIGRATE 127.0.0.1 {} {key} 0 60000", to.port));
        keys.first().map(migrate).is_some()
    }

    /// Afterwards the new owner is the first shard.
    pub fn end_move(&mut self) {
        while self.move_a_key() {}
        self.shards.swap(0, 1);
        let owner = self.shards[0].cluster_id();
        for shard in &self.shards {
            shard.run(&format!("CLUSTER SETSLOT {} NODE {owner}", self.slot));
        }
    }
}
