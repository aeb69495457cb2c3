//! Clients on loopback meet every answer that the server has, and check it.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use crate::client::{Call, Reply};
use crate::jobs::{BATCH_BYTES, QUEUE_BYTES};
use crate::server::{self, LARGEST_BODY};

// The scene counts on four of the largest jobs filling the queue, and on two filling a batch.
const _: () = assert!(QUEUE_BYTES == 4 * LARGEST_BODY && BATCH_BYTES == 2 * LARGEST_BODY);

pub async fn play() -> io::Result<()> {
    let acts = async {
        bad_requests().await?;
        readiness().await?;
        a_busy_spell().await?;
        a_shutdown_with_no_backend().await
    };
    tokio::time::timeout(Duration::from_secs(60), acts).await??;
    println!("Everyone who stayed had an answer.");
    Ok(())
}

async fn bad_requests() -> io::Result<()> {
    let stage = Stage::open().await?;
    let oversized = [b'a'; LARGEST_BODY + 1];
    for (target, body, status, cause) in [
        ("POST /jobs/gold", &b"text"[..], 400, "`free` or `paid`"),
        ("POST /jobs/free", b"", 400, "empty"),
        ("POST /jobs/free", b"caf\xe9", 400, "UTF-8"),
        ("POST /jobs/free", &oversized, 413, "over 16384 bytes"),
        ("POST /job", b"text", 404, "no such path"),
        ("GET /jobs/free", b"", 405, ""),
        ("PUT /backends/gpu", b"sideways", 400, "`up` or `down`"),
        ("DELETE /backends/gpu", b"", 404, "no backend is named"),
        ("not HTTP at all", b"", 400, ""),
    ] {
        check(target, &stage.ask(target, body).await?, status, cause);
    }
    for patience in ["soon", "0", "-1", "10001", "99999999999999999999"] {
        let header = format!("Patience-Ms: {patience}");
        let call = Call::start(stage.address, "POST /jobs/free", &[&header], b"text").await?;
        check(&header, &call.reply().await?, 400, "from 1 to 10000");
    }
    assert!(stage.shows("jobs_sent_total 0").await?);
    stage.close().await
}

async fn readiness() -> io::Result<()> {
    let stage = Stage::open().await?;
    check(
        "no backends",
        &stage.ask("GET /ready", b"").await?,
        503,
        "down: []",
    );
    for (change, body, status, cause) in [
        ("PUT /backends/old", "down", 503, r#"down: ["old"]"#),
        ("PUT /backends/old", "up", 200, "ready"),
        ("PUT /backends/new", "up", 200, "ready"),
        ("DELETE /backends/old", "", 200, "ready"),
        ("PUT /backends/new", "down", 503, r#"down: ["new"]"#),
    ] {
        assert_eq!(stage.ask(change, body.as_bytes()).await?.status, 204);
        let ready = stage.ask("GET /ready", b"").await?;
        check(
            &format!("ready after {change} {body}"),
            &ready,
            status,
            cause,
        );
    }
    stage.close().await
}

async fn a_busy_spell() -> io::Result<()> {
    let stage = Stage::open().await?;
    let first = stage.enqueue("free", b'a', 1).await?;
    let second = stage.enqueue("free", b'b', 2).await?;
    let quitter = stage.enqueue("paid", b'c', 3).await?;
    let paid = stage.enqueue("paid", b'd', 4).await?;
    let shed = stage.ask("POST /jobs/paid", b"e").await?;
    check("one byte too many", &shed, 429, "full");
    assert_eq!(shed.header("retry-after"), Some("1"));

    drop(quitter);
    stage
        .wait_for(r#"jobs_ended_total{fate="revoked"} 1"#)
        .await?;
    let largest = [b'f'; LARGEST_BODY];
    let hasty = Call::start(
        stage.address,
        "POST /jobs/paid",
        &["Patience-Ms: 20"],
        &largest,
    );
    let hasty = hasty.await?.reply().await?;
    check(
        "in the room of one who hung up",
        &hasty,
        503,
        "waited too long",
    );

    stage.ask("PUT /backends/gpu", b"up").await?;
    check_served("paid, and sent last", paid, "D", "1").await?;
    check_served("free, and sent first", first, "A", "1").await?;

    let metrics = stage.ask("GET /metrics", b"").await?;
    let samples = metrics.body.lines().filter(|line| !line.starts_with('#'));
    assert_eq!(
        Vec::from_iter(samples),
        [
            "jobs_sent_total 5",
            "jobs_pending 1",
            "jobs_pending_bytes 16384",
            r#"jobs_ended_total{fate="taken"} 2"#,
            r#"jobs_ended_total{fate="revoked"} 1"#,
            r#"jobs_ended_total{fate="evicted"} 0"#,
            r#"jobs_ended_total{fate="expired"} 1"#,
            r#"jobs_ended_total{fate="superseded"} 0"#,
            r#"jobs_ended_total{fate="unmatched"} 0"#,
            r#"jobs_ended_total{fate="abandoned"} 0"#,
        ]
    );

    stage.close().await?;
    check_served("half a batch at shutdown", second, "B", "2").await
}

async fn a_shutdown_with_no_backend() -> io::Result<()> {
    let stage = Stage::open().await?;
    let stranded = stage.enqueue("paid", b'a', 1).await?;
    stage.close().await?;
    check(
        "no backend at shutdown",
        &stranded.reply().await?,
        503,
        "shutting down",
    );
    Ok(())
}

#[track_caller]
fn check(what: &str, reply: &Reply, status: u16, cause: &str) {
    println!("{what}: {} {}", reply.status, reply.body.trim_end());
    assert!(
        reply.status == status && reply.body.contains(cause),
        "{reply:?}"
    );
}

async fn check_served(what: &str, call: Call, letter: &str, batch: &str) -> io::Result<()> {
    let reply = call.reply().await?;
    assert_eq!(
        (reply.status, reply.header("batch")),
        (200, Some(batch)),
        "{what}"
    );
    assert!(reply.body == letter.repeat(LARGEST_BODY), "{what}");
    println!("{what}: 200 in batch {batch}");
    Ok(())
}

/// A server of its own for one act.
struct Stage {
    address: SocketAddr,
    stop: oneshot::Sender<()>,
    server: JoinHandle<io::Result<()>>,
}

impl Stage {
    /// Its worker lingers for ever, so which jobs share a batch does not depend on the clock.
    async fn open() -> io::Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let (stop, stopped) = oneshot::channel();
        Ok(Self {
            address: listener.local_addr()?,
            stop,
            server: tokio::spawn(server::serve(listener, Duration::MAX, async {
                _ = stopped.await;
            })),
        })
    }

    async fn close(self) -> io::Result<()> {
        drop(self.stop);
        self.server.await?
    }

    async fn ask(&self, target: &str, body: &[u8]) -> io::Result<Reply> {
        Call::start(self.address, target, &[], body)
            .await?
            .reply()
            .await
    }

    /// Sends one of the largest jobs, and waits until it is one of `pending` in the queue.
    async fn enqueue(&self, tier: &str, letter: u8, pending: usize) -> io::Result<Call> {
        let target = format!("POST /jobs/{tier}");
        let call = Call::start(self.address, &target, &[], &[letter; LARGEST_BODY]).await?;
        self.wait_for(&format!("jobs_pending {pending}")).await?;
        Ok(call)
    }

    async fn shows(&self, sample: &str) -> io::Result<bool> {
        let metrics = self.ask("GET /metrics", b"").await?;
        Ok(metrics.body.lines().any(|line| line == sample))
    }

    async fn wait_for(&self, sample: &str) -> io::Result<()> {
        while !self.shows(sample).await? {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
        Ok(())
    }
}
