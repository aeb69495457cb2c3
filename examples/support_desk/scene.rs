//! A short day at the desk, played over real sockets, with every reply checked.

use std::net::SocketAddr;
use std::time::Duration;

use revocable::event_state;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use crate::backend::Backend;
use crate::{Result, desk};

pub async fn play() -> Result {
    let played = timeout(Duration::from_secs(30), open_and_serve()).await;
    played.map_err(|_| "the scene got stuck")??;
    println!("Every reply was as expected.");
    Ok(())
}

async fn open_and_serve() -> Result {
    let (database, cache) = (
        Backend::new("database").await?,
        Backend::new("cache").await?,
    );
    let backends = event_state([database.condition(), cache.condition()]);
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(desk::run(listener, backends.clone()));

    let connection = database.come_up().await?;
    let one_up = backends.at_least(1).await?;
    drop(connection);
    println!(
        "The {} comes up and goes down again",
        one_up.lost().await.name()
    );

    let _cache = cache.come_up().await?;
    backends.at_least(1).await?;
    let mut early = Client::dial(address).await?;
    let greeting = timeout(Duration::from_millis(100), early.hears("Welcome")).await;
    assert!(greeting.is_err(), "the desk opened too early");
    println!(
        "The cache comes up, but the desk stays shut: it lacks {:?}",
        backends.inactive()
    );

    let _database = database.come_up().await?;
    early.hears("Welcome").await?;
    serve_callers(address).await
}

async fn serve_callers(desk: SocketAddr) -> Result {
    let mut bakery = Client::join(desk, "customer Bakery\n", "customer Bakery").await?;
    let mut cafe = Client::join(desk, "  CUSTOMER  Café 東京 \r\n", "customer Café 東京").await?;
    println!("Two customers wait: Bakery, then Café 東京");

    bakery.0.shutdown().await?;
    bakery.hears("Goodbye.").await?;

    let mut agent = Client::join(desk, "agent Desk 1\n", "agent Desk 1").await?;
    agent
        .hears("You are paired with customer Café 東京.")
        .await?;
    cafe.hears("You are paired with agent Desk 1.").await
}

struct Client(BufReader<TcpStream>);

impl Client {
    async fn dial(desk: SocketAddr) -> Result<Self> {
        Ok(Self(BufReader::new(TcpStream::connect(desk).await?)))
    }

    async fn join(desk: SocketAddr, typed: &str, title: &str) -> Result<Self> {
        let mut client = Self::dial(desk).await?;
        client.hears("Welcome").await?;
        client.0.write_all(typed.as_bytes()).await?;
        client
            .hears(&format!("You are waiting as {title}."))
            .await?;
        Ok(client)
    }

    async fn hears(&mut self, expected: &str) -> Result {
        let mut reply = String::new();
        self.0.read_line(&mut reply).await?;
        assert!(
            reply.starts_with(expected),
            "expected {expected:?}, but heard {reply:?}"
        );
        Ok(())
    }
}
