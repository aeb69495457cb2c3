//! The thread and the connection on which leases are renewed.
//!
//! One blocked worker can stall the timers and sockets of a whole runtime, so nothing that a
//! lease depends on runs on the application's.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};
use std::time::Duration;
use std::{io, thread};

use redis::FromRedisValue;
use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::Instant;

use super::connection::Link;
use super::script::Request;
use super::{Error, ErrorKind};

/// Keeps a refusal that comes at once from spinning.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(50);
/// However short the lease, a sound network gets this long.
const LEAST_LIMIT: Duration = Duration::from_secs(1);

/// One namespace's share of the thread.
pub(super) struct Keeper {
    thread: Arc<Thread>,
    /// The namespace's usual connection, in a line that a flood of requests does not hold up.
    pub(super) shared: Link,
    /// Opened for the first renewal.
    own: OnceLock<Link>,
}

/// All namespaces share it, and it ends with the last.
struct Thread {
    runtime: Handle,
    _alive: oneshot::Sender<Infallible>,
}

impl Keeper {
    pub(super) fn new(link: &Link) -> Result<Self, Error> {
        let thread = Thread::shared().map_err(|cause| {
            let message = format!("the thread that renews leases did not start: {cause}");
            Error::new(ErrorKind::Unavailable, message)
        })?;
        Ok(Self {
            thread,
            shared: link.with_own_line(),
            own: OnceLock::new(),
        })
    }

    /// The task should hold this keeper, or the thread may end before it.
    pub(super) fn spawn<R: Send + 'static>(
        &self,
        task: impl Future<Output = R> + Send + 'static,
    ) -> JoinHandle<R> {
        self.thread.runtime.spawn(task)
    }

    /// For tasks on the thread. Gives the answer, and a time before the server ran the request.
    pub(super) async fn renew<R: FromRedisValue>(
        &self,
        request: &Request,
    ) -> Option<(R, std::time::Instant)> {
        let server = &self.shared.server;
        // Whatever the timeout, a silent connection has to be replaced within the lease.
        let limit = LEAST_LIMIT.max(server.options.lease / 2);
        let limit = limit.min(server.options.timeout);
        let own = self.own.get_or_init(|| Link::start(server.clone(), limit));
        // Connecting takes several round trips, and the server may take no further connection.
        tokio::select! {
            biased;
            () = own.connected() => own.run_timed(request).await.ok(),
            answer = self.shared.run_timed(request) => answer.ok(),
        }
    }

    /// When to renew next, after a round that began at `began`.
    pub(super) fn next_round(&self, began: Instant, succeeded: bool) -> Instant {
        match succeeded {
            true => began + self.shared.server.options.renewal_period(),
            false => Instant::now() + PAUSE_AFTER_FAILURE,
        }
    }
}

impl Thread {
    fn shared() -> io::Result<Arc<Self>> {
        static RUNNING: Mutex<Weak<Thread>> = Mutex::new(Weak::new());
        let mut running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(thread) = running.upgrade() {
            return Ok(thread);
        }
        let thread = Arc::new(Self::start()?);
        *running = Arc::downgrade(&thread);
        Ok(thread)
    }

    fn start() -> io::Result<Self> {
        let (alive, dropped) = oneshot::channel();
        let (report, started) = std::sync::mpsc::channel();
        // Built on its thread, since dropping a runtime in the caller's task would panic.
        let run = move || match Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => {
                let _ = report.send(Ok(runtime.handle().clone()));
                let _ = runtime.block_on(dropped);
            }
            Err(cause) => drop(report.send(Err(cause))),
        };
        let thread = thread::Builder::new().name("revocable-leases".into());
        thread.spawn(run)?;
        Ok(Self {
            runtime: started.recv().map_err(io::Error::other)??,
            _alive: alive,
        })
    }
}
