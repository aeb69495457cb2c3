//! Work that runs only while three TCP connections are all up, as their servers come and go.
//!
//! Run it with `cargo run --example readiness`.

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use revocable::state::{EventState, WhileActiveError};
use revocable::{Condition, Emitter, event_state, queue};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    timeout(Duration::from_secs(30), scene()).await?
}

async fn scene() -> Result<(), Box<dyn Error>> {
    let (db, cache, search) = (
        Server::new().await?,
        Server::new().await?,
        Server::new().await?,
    );
    let clients = [("db", &db), ("cache", &cache), ("search", &search)]
        .map(|(name, server)| (name, connect(server.address)));
    // The clients' tasks have not run yet. One that might be connected already needs `initially`.
    let links = event_state(clients.iter().map(|(name, client)| {
        Condition::new()
            .named(*name)
            .on(client, "connected")
            .off(client, "closed")
    }));

    let (jobs, waiting_jobs) = queue::unbounded();
    let (report, reports) = queue::unbounded();
    let worker = tokio::spawn(work(links.clone(), waiting_jobs, report));
    let expect = async |expected: &str| {
        assert_eq!(reports.recv().await.as_deref(), Some(expected));
        println!("worker: {expected}");
    };
    let expect_timeout = async |missing: &str| {
        let wait = timeout(Duration::from_millis(100), links.all_active()).await;
        assert!(wait.is_err() && reports.is_empty());
        assert_eq!(links.inactive(), [missing]);
        println!("timed out waiting for {}", links.inactive().join(", "));
    };

    println!("db and cache start");
    db.start();
    let running_cache = cache.start();
    jobs.try_send(1)?;
    links.at_least(2).await?;
    expect_timeout("search").await;

    println!("search starts");
    search.start();
    expect("did job 1").await;

    println!("cache goes down");
    running_cache.abort();
    expect("stopped, having lost cache").await;
    jobs.try_send(2)?;
    expect_timeout("cache").await;

    println!("cache comes back");
    cache.start();
    expect("did job 2").await;

    drop(jobs);
    Ok(worker.await??)
}

/// Does jobs while all links are up, and picks up again after each loss.
async fn work(
    links: EventState,
    jobs: queue::Receiver<u32>,
    report: queue::Sender<String>,
) -> Result<(), WhileActiveError> {
    let tell = |news| drop(report.try_send(news));
    loop {
        // A loss drops this at its `await`, where it holds no job.
        let shift = async {
            while let Some(job) = jobs.recv().await {
                tell(format!("did job {job}"));
            }
        };
        match links.while_active(shift).await {
            Err(WhileActiveError::Lost(lost)) => {
                tell(format!("stopped, having lost {}", lost.name()))
            }
            finished => return finished,
        }
    }
}

/// A client that keeps reconnecting. It emits "connected" when greeted, and then "closed".
fn connect(address: SocketAddr) -> Emitter<str, ()> {
    let client = Emitter::new();
    let events = client.clone();
    tokio::spawn(async move {
        loop {
            if let Ok(mut socket) = TcpStream::connect(address).await
                && socket.read_u8().await.is_ok()
            {
                events.emit("connected", &());
                let _end = socket.read_u8().await;
                events.emit("closed", &());
            }
            sleep(Duration::from_millis(10)).await;
        }
    });
    client
}

/// It keeps its port while it is down, so that no other program can take it, but answers nobody.
struct Server {
    address: SocketAddr,
    port: Arc<TcpListener>,
}

impl Server {
    async fn new() -> io::Result<Self> {
        let port = Arc::new(TcpListener::bind("127.0.0.1:0").await?);
        let address = port.local_addr()?;
        Ok(Self { address, port })
    }

    /// Serves until the task is aborted, which closes its connections.
    fn start(&self) -> JoinHandle<io::Result<()>> {
        let port = self.port.clone();
        tokio::spawn(async move {
            let mut connections = Vec::new();
            loop {
                let (mut socket, _) = port.accept().await?;
                socket.write_all(b"!").await?;
                connections.push(socket);
            }
        })
    }
}
