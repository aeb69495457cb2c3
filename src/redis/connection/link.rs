//! A connection for requests, which repeats them across reconnections.
//!
//! The `redis` crate's `ConnectionManager` would not do: it keeps to one address, checks nothing
//! on a new connection, and does not tell a request that was never sent from an unanswered one.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use redis::{FromRedisValue, Value};
use tokio::sync::{Semaphore, SemaphorePermit, watch};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::server::Server;
use super::session::Session;
use crate::redis::life::Phase;
use crate::redis::script::{Repeat, Request};
use crate::redis::{Error, ErrorKind};
use crate::sync::Mutex;

/// Few enough that a slow answer means a sick connection, and not a long line of our own.
const MOST_IN_FLIGHT: usize = 256;
/// A long request takes a further turn for each so many bytes.
const BYTES_PER_TURN: usize = 8 * 1024;
const RETRY_PAUSE: Duration = Duration::from_millis(20);

/// The connection closes when the last clone is dropped.
#[derive(Clone)]
pub(in crate::redis) struct Link {
    pub(in crate::redis) server: Arc<Server>,
    status: watch::Receiver<Result<Session, Error>>,
    line: Arc<Line>,
    /// How long a request is repeated. Half of it is enough silence to try a second connection.
    limit: Duration,
}

/// Replaces the connection whenever it breaks.
struct Supervisor {
    server: Arc<Server>,
    status: watch::Sender<Result<Session, Error>>,
    limit: Duration,
    /// The namespace's first link follows the route for all, and the others end with it.
    leads: bool,
}

/// Where requests wait for their turn.
struct Line {
    turns: Semaphore,
    last_answer: Mutex<Instant>,
}

/// What a request has met so far.
#[derive(Default)]
struct Progress {
    may_have_run: bool,
    setback: Option<Error>,
}

impl Link {
    pub(in crate::redis) async fn connect(server: Arc<Server>) -> Result<Self, Error> {
        let limit = server.options.timeout;
        let session = server.open(limit, drop).await?;
        Ok(Self::supervised(server, Ok(session), limit))
    }

    /// A further connection, opened in the background on the current runtime.
    pub(in crate::redis) fn start(server: Arc<Server>, limit: Duration) -> Self {
        let unopened = server.route.primary().silence();
        Self::supervised(server, Err(unopened), limit)
    }

    fn supervised(server: Arc<Server>, first: Result<Session, Error>, limit: Duration) -> Self {
        let leads = first.is_ok();
        let (publisher, status) = watch::channel(first);
        let supervisor = Supervisor {
            server: server.clone(),
            status: publisher,
            limit,
            leads,
        };
        tokio::spawn(async move {
            tokio::select! {
                () = supervisor.status.closed() => {}
                () = supervisor.server.life.until_closed(supervisor.run()) => {}
            }
        });
        Self {
            server,
            status,
            line: Line::new(),
            limit,
        }
    }

    /// Tells whether the connection was replaced since this clone last asked.
    pub(in crate::redis) fn was_replaced(&mut self) -> bool {
        self.status.borrow_and_update().has_changed()
    }

    /// Waits until a request would go out at once, or the link has ended.
    pub(in crate::redis) async fn connected(&self) {
        let mut status = self.status.clone();
        let sound = status.wait_for(|status| status.as_ref().is_ok_and(|open| !open.is_broken()));
        drop(sound.await);
    }

    /// The same connection, for requests that must not wait behind those of `self`.
    pub(in crate::redis) fn with_own_line(&self) -> Self {
        Self {
            line: Line::new(),
            ..self.clone()
        }
    }

    /// Fails with `OutcomeUnknown` if any try went unanswered, whatever later ones were told.
    pub(in crate::redis) async fn run<R: FromRedisValue>(
        &self,
        request: &Request,
    ) -> Result<R, Error> {
        Ok(self.run_timed(request).await?.0)
    }

    /// Also gives a time before the server ran the request, from which to count a lease.
    pub(in crate::redis) async fn run_timed<R: FromRedisValue>(
        &self,
        request: &Request,
    ) -> Result<(R, std::time::Instant), Error> {
        let mut progress = Progress::default();
        let outcome = match self.line.turn(request, self.limit).await {
            Some((_turn, deadline)) => {
                let trying = self.keep_trying(request, deadline, &mut progress);
                timeout_at(deadline, trying).await.ok()
            }
            None => None,
        };
        let error = match outcome {
            Some(Ok((value, sent))) => match R::from_redis_value(value) {
                Ok(answer) => return Ok((answer, sent)),
                Err(cause) => self.server.route.primary().explain(&cause.into()),
            },
            Some(Err(error)) => error,
            None => match &*self.status.borrow() {
                Err(error) => error.clone(),
                Ok(session) => (progress.setback).unwrap_or_else(|| session.node().silence()),
            },
        };
        Err(match progress.may_have_run {
            true => error.with_unknown_outcome(),
            false => error,
        })
    }

    async fn keep_trying(
        &self,
        request: &Request,
        deadline: Instant,
        progress: &mut Progress,
    ) -> Result<(Value, std::time::Instant), Error> {
        loop {
            let session = self.session().await?;
            let node = session.node();
            // `timeout` polls us before it looks at the clock, and a process that was paused
            // must not repeat a request whose answer the server has forgotten.
            if Instant::now() > deadline {
                return Err(node.silence());
            }
            // Set first, since the timeout may end this future at the next `await`.
            let had_run = std::mem::replace(&mut progress.may_have_run, true);
            let (command, sent) = (request.for_try(had_run), std::time::Instant::now());
            let sending = session.send(&command, request.script);
            let error = match timeout(self.limit / 2, sending).await {
                Ok(Ok(value)) => {
                    *self.line.last_answer.lock() = Instant::now();
                    return Ok((value, sent));
                }
                Ok(Err(refusal)) if refusal.code().is_some() => {
                    // A script that failed halfway is not rolled back.
                    progress.may_have_run = had_run || refusal.to_string().contains("user_script");
                    let error = node.explain(&refusal);
                    self.server.route.heed_refusal(&session, &refusal);
                    // The script may be flushed again between our loading it and running it.
                    let passing = error.kind() == ErrorKind::Unavailable;
                    if !passing && refusal.code() != Some("NOSCRIPT") {
                        return Err(error);
                    }
                    sleep(RETRY_PAUSE).await;
                    error
                }
                unanswered => {
                    session.give_up();
                    let error = match unanswered {
                        Ok(Err(cause)) => node.explain(&cause),
                        _ => node.silence(),
                    };
                    if request.repeat == Repeat::Never {
                        return Err(error);
                    }
                    error
                }
            };
            progress.setback = Some(error);
        }
    }

    /// Waits out an outage, but not a refusal, which time will not mend.
    async fn session(&self) -> Result<Session, Error> {
        let mut status = self.status.clone();
        let settled = status.wait_for(|status| match status {
            Ok(session) => !session.is_broken(),
            Err(error) => !matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::Server),
        });
        match settled.await {
            Ok(status) => status.clone(),
            Err(_) => Err(self.server.life.gone()),
        }
    }
}

impl Line {
    fn new() -> Arc<Self> {
        Arc::new(Self {
            turns: Semaphore::new(MOST_IN_FLIGHT),
            last_answer: Mutex::new(Instant::now()),
        })
    }

    /// A turn and its deadline. Time in the line counts only while nobody is being answered.
    async fn turn(
        &self,
        request: &Request,
        allowed: Duration,
    ) -> Option<(SemaphorePermit<'_>, Instant)> {
        let joined = Instant::now();
        let deadline = || joined.max(*self.last_answer.lock()) + allowed;
        let turns = MOST_IN_FLIGHT.min(1 + request.bytes() / BYTES_PER_TURN);
        let mut acquiring = pin!(self.turns.acquire_many(turns as u32));
        loop {
            match timeout_at(deadline(), &mut acquiring).await {
                Ok(turn) => return Some((turn.ok()?, deadline())),
                Err(_) if deadline() <= Instant::now() => return None,
                Err(_) => {}
            }
        }
    }
}

impl Supervisor {
    async fn run(&self) {
        let Self { server, status, .. } = self;
        loop {
            let current = status.borrow().clone();
            if let Ok(session) = current {
                tokio::select! {
                    () = server.route.outdated(&session) => {}
                    () = server.route.follow(&session, self.limit / 2), if self.leads => {}
                }
            }
            let on_failure = |error| drop(status.send_replace(Err(error)));
            let session = server.reopen(self.limit, drop, on_failure).await;
            drop(status.send_replace(Ok(session)));
        }
    }
}

/// Closes the connection, though handles remain.
impl Drop for Supervisor {
    fn drop(&mut self) {
        if self.leads {
            self.server.life.advance(Phase::Abandoned);
        }
        drop(self.status.send_replace(Err(self.server.life.gone())));
    }
}
