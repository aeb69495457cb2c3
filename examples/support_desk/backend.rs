//! Stand-ins for the desk's backends: a server on loopback, and a client that stays connected to it.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use revocable::{Condition, Emitter};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

pub struct Backend {
    name: &'static str,
    server: TcpListener,
    client_events: Emitter<str, ()>,
}

impl Backend {
    /// It is down until [`Self::come_up`].
    pub async fn new(name: &'static str) -> io::Result<Self> {
        let server = TcpListener::bind("127.0.0.1:0").await?;
        let client_events = Emitter::new();
        tokio::spawn(stay_connected(server.local_addr()?, client_events.clone()));
        Ok(Self {
            name,
            server,
            client_events,
        })
    }

    pub fn condition(&self) -> Condition<'_> {
        Condition::new()
            .named(self.name)
            .on(&self.client_events, "connected")
            .off(&self.client_events, "closed")
    }

    /// Greets the client. The backend is up for as long as the returned connection is kept.
    pub async fn come_up(&self) -> io::Result<TcpStream> {
        let (mut connection, _) = self.server.accept().await?;
        connection.write_u8(b'+').await?;
        Ok(connection)
    }
}

async fn stay_connected(server: SocketAddr, events: Emitter<str, ()>) {
    loop {
        if let Ok(mut connection) = TcpStream::connect(server).await {
            while connection.read_u8().await.is_ok() {
                events.emit("connected", &());
            }
            events.emit("closed", &());
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
