//! Just enough of an HTTP/1.1 client for the scene, which must also hang up and send nonsense.

use std::io;
use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

/// A request that has been sent. Dropping it hangs up.
pub struct Call(TcpStream);

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    head: String,
    pub body: String,
}

impl Call {
    /// `target` is a method and a path, and each of `headers` a whole line.
    pub async fn start(
        server: SocketAddr,
        target: &str,
        headers: &[&str],
        body: &[u8],
    ) -> io::Result<Self> {
        let length = format!("Content-Length: {}", body.len());
        let (request, host) = (format!("{target} HTTP/1.1"), format!("Host: {server}"));
        let lines = [&[&request, &host, &length, "Connection: close"], headers].concat();
        let head = lines.join("\r\n") + "\r\n\r\n";
        let mut stream = TcpStream::connect(server).await?;
        stream.write_all(&[head.as_bytes(), body].concat()).await?;
        Ok(Self(stream))
    }

    pub async fn reply(mut self) -> io::Result<Reply> {
        let mut text = String::new();
        self.0.read_to_string(&mut text).await?;
        let reply = text.split_once("\r\n\r\n").and_then(|(head, body)| {
            Some(Reply {
                status: head.split(' ').nth(1)?.parse().ok()?,
                head: head.into(),
                body: body.into(),
            })
        });
        reply.ok_or_else(|| io::Error::other(format!("not an HTTP reply: {text:?}")))
    }
}

impl Reply {
    /// `name` is in lower case, as the server writes it.
    pub fn header(&self, name: &str) -> Option<&str> {
        (self.head.lines()).find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }
}
