//! Work that runs only while three TCP connections are all up, as their servers come and go.
//! Then work under a quorum, which goes on while one connection joins and another leaves.
//!
//! Run it with `cargo run --example readiness`.

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use revocable::state::{Roster, WaitActive, WhileActiveError};
use revocable::{Condition, Emitter, event_state, queue};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    timeout(Duration::from_secs(30), fixed_links()).await??;
    timeout(Duration::from_secs(30), changing_replicas()).await?
}

async fn fixed_links() -> Result<(), Box<dyn Error>> {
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

    let all_up = links.clone();
    let worker = Worker::start(move || all_up.all_active());
    let expect_timeout = async |missing: &str| {
        let wait = timeout(Duration::from_millis(100), links.all_active()).await;
        assert!(wait.is_err() && worker.reports.is_empty());
        assert_eq!(links.inactive(), [missing]);
        println!("timed out waiting for {}", links.inactive().join(", "));
    };

    println!("db and cache start");
    db.start();
    let running_cache = cache.start();
    worker.jobs.try_send(1)?;
    links.at_least(2).await?;
    expect_timeout("search").await;

    println!("search starts");
    search.start();
    worker.expect("did job 1").await;

    println!("cache goes down");
    running_cache.abort();
    worker.expect("stopped, having lost cache").await;
    worker.jobs.try_send(2)?;
    expect_timeout("cache").await;

    println!("cache comes back");
    cache.start();
    worker.expect("did job 2").await;

    worker.finish().await
}

async fn changing_replicas() -> Result<(), Box<dyn Error>> {
    let replicas = Roster::new();
    let join = async |name: &str| {
        let server = Server::new().await?;
        server.start();
        let client = connect(server.address);
        let link = Condition::new().on(&client, "connected");
        println!("{name} joins");
        io::Result::Ok(replicas.add(link.off(&client, "closed").named(name)))
    };
    let state = replicas.state();
    let worker = Worker::start(move || state.at_least(2));

    let (east, west) = (join("east").await?, join("west").await?);
    worker.jobs.try_send(3)?;
    worker.expect("did job 3").await;

    let _north = join("north").await?;
    replicas.state().all_active().await?;
    println!("east leaves");
    drop(east);
    worker.jobs.try_send(4)?;
    worker.expect("did job 4").await;

    println!("west leaves");
    drop(west);
    worker.jobs.try_send(5)?;
    worker.expect("stopped, having lost west").await;

    let _south = join("south").await?;
    worker.expect("did job 5").await;
    worker.finish().await
}

/// A task that runs [`work`].
struct Worker {
    jobs: queue::Sender<u32>,
    reports: queue::Receiver<String>,
    task: JoinHandle<Result<(), WhileActiveError>>,
}

impl Worker {
    fn start(ready: impl Fn() -> WaitActive + Send + 'static) -> Self {
        let (jobs, waiting_jobs) = queue::unbounded();
        let (report, reports) = queue::unbounded();
        let task = tokio::spawn(work(ready, waiting_jobs, report));
        Self {
            jobs,
            reports,
            task,
        }
    }

    async fn expect(&self, expected: &str) {
        assert_eq!(self.reports.recv().await.as_deref(), Some(expected));
        println!("worker: {expected}");
    }

    async fn finish(self) -> Result<(), Box<dyn Error>> {
        drop(self.jobs);
        Ok(self.task.await??)
    }
}

/// Does jobs while the links are ready, and picks up again after each loss.
async fn work(
    ready: impl Fn() -> WaitActive,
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
        let run = ready().while_active(shift);
        match run.await {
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
