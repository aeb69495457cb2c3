//! A link to a test's server that fails on demand.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::watch;

use super::Server;

/// What happens to a request.
#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    /// The server runs it, and the connection breaks halfway through the reply.
    CutReply,
    /// The same, and the link stays down.
    CutReplyAndStayDown,
    /// It is kept for [`Proxy::deliver_late`], and the link stays down.
    DelayAndStayDown,
    /// It vanishes, as does all that follows on its connection, which stays open.
    Silence,
}

#[derive(Clone)]
pub struct Proxy(Arc<Shared>);

struct Shared {
    server: Mutex<PathBuf>,
    socket: PathBuf,
    up: watch::Sender<bool>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    armed: Option<(Vec<u8>, Fault)>,
    struck: usize,
    delayed: Vec<u8>,
    lag: Duration,
}

impl Proxy {
    pub fn start(server: &Server) -> Self {
        let proxy = Self(Arc::new(Shared {
            server: Mutex::new(server.socket()),
            socket: server.folder().join("proxy"),
            up: watch::Sender::new(true),
            state: Mutex::default(),
        }));
        let (listener, shared) = (
            UnixListener::bind(&proxy.0.socket).unwrap(),
            proxy.0.clone(),
        );
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let (shared, mut up) = (shared.clone(), shared.up.subscribe());
                tokio::spawn(async move {
                    tokio::select! {
                        biased;
                        _ = up.wait_for(|up| !up) => {}
                        _ = shared.relay(client) => {}
                    }
                });
            }
        });
        proxy
    }

    pub fn url(&self) -> String {
        format!("unix://{}", self.0.socket.display())
    }

    /// New connections go to `server`, and open ones stay where they are.
    pub fn point_at(&self, server: &Server) {
        *self.0.server.lock().unwrap() = server.socket();
    }

    /// Going down closes every connection.
    pub fn set_up(&self, up: bool) {
        self.0.up.send_replace(up);
    }

    /// Holds up each piece of a request or a reply, which is at most 64 KiB.
    pub fn set_lag(&self, lag: Duration) {
        self.0.state.lock().unwrap().lag = lag;
    }

    /// Strikes the next request that has `word` as its command or an argument.
    pub fn arm(&self, word: &str, fault: Fault) {
        let word = format!("\r\n{word}\r\n").into_bytes();
        self.0.state.lock().unwrap().armed = Some((word, fault));
    }

    /// How many faults have happened.
    pub fn struck(&self) -> usize {
        self.0.state.lock().unwrap().struck
    }

    /// Hands the delayed request to the server, and returns the start of its reply.
    pub async fn deliver_late(&self) -> String {
        let request = std::mem::take(&mut self.0.state.lock().unwrap().delayed);
        let mut server = UnixStream::connect(self.0.server()).await.unwrap();
        server.write_all(&request).await.unwrap();
        let mut reply = Vec::with_capacity(1024);
        server.read_buf(&mut reply).await.unwrap();
        String::from_utf8(reply).unwrap()
    }
}

impl Shared {
    fn server(&self) -> PathBuf {
        self.server.lock().unwrap().clone()
    }

    async fn relay(&self, mut client: UnixStream) -> io::Result<()> {
        let mut server = UnixStream::connect(self.server()).await?;
        let (mut request, mut reply) = (vec![0; 1 << 16], vec![0; 1 << 16]);
        let mut cutting = None;
        loop {
            tokio::select! {
                read = client.read(&mut request) => {
                    let request = nonempty(&request[..read?])?;
                    match self.fault_for(request) {
                        Some(fault @ Fault::DelayAndStayDown) => {
                            self.state.lock().unwrap().delayed = request.to_vec();
                            self.strike(fault);
                            return Ok(());
                        }
                        Some(fault @ Fault::Silence) => {
                            self.strike(fault);
                            return tokio::io::copy(&mut client, &mut tokio::io::sink()).await.map(drop);
                        }
                        fault => cutting = fault.or(cutting),
                    }
                    self.lag().await;
                    server.write_all(request).await?;
                }
                read = server.read(&mut reply) => {
                    let reply = nonempty(&reply[..read?])?;
                    // After `NOSCRIPT` the request has not run, and comes again.
                    if let Some(fault) = cutting.take().filter(|_| !reply.starts_with(b"-NOSCRIPT")) {
                        self.strike(fault);
                        return client.write_all(&reply[..reply.len() / 2]).await;
                    }
                    self.lag().await;
                    client.write_all(reply).await?;
                }
            }
        }
    }

    async fn lag(&self) {
        let lag = self.state.lock().unwrap().lag;
        if !lag.is_zero() {
            tokio::time::sleep(lag).await;
        }
    }

    fn fault_for(&self, request: &[u8]) -> Option<Fault> {
        let state = self.state.lock().unwrap();
        let (word, fault) = state.armed.as_ref()?;
        let mut windows = request.windows(word.len());
        windows.any(|window| window == word).then_some(*fault)
    }

    fn strike(&self, fault: Fault) {
        let mut state = self.state.lock().unwrap();
        state.armed = None;
        state.struck += 1;
        if matches!(fault, Fault::CutReplyAndStayDown | Fault::DelayAndStayDown) {
            self.up.send_replace(false);
        }
    }
}

fn nonempty(bytes: &[u8]) -> io::Result<&[u8]> {
    match bytes {
        [] => Err(io::ErrorKind::UnexpectedEof.into()),
        bytes => Ok(bytes),
    }
}
