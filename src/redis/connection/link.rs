//! The connection for requests, which repeats them across reconnections.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use redis::{FromRedisValue, RedisResult, Value};
use tokio::sync::{Semaphore, SemaphorePermit, watch};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::server::{Server, Session};
use crate::redis::script::Request;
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
        let mut session = server.open(drop).await?;
        server.check_eviction(&mut session).await?;
        let (publisher, status) = watch::channel(Ok(session));
        let supervised = server.clone();
        tokio::spawn(async move {
            tokio::select! {
                () = publisher.closed() => {}
                () = supervise(&supervised, &publisher) => {}
            }
        });
        Ok(Self {
            server,
            status,
            line: Line::new(),
        })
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
        let mut progress = Progress::default();
        let outcome = match self.line.turn(request, self.server.options.timeout).await {
            Some((_turn, deadline)) => {
                let trying = self.keep_trying(request, deadline, &mut progress);
                timeout_at(deadline, trying).await.ok()
            }
            None => None,
        };
        let error = match outcome {
            Some(Ok(value)) => match R::from_redis_value(value) {
                Ok(answer) => return Ok(answer),
                Err(cause) => self.server.explain(&cause.into()).with_unknown_outcome(),
            },
            Some(Err(error)) => error,
            None => match &*self.status.borrow() {
                Err(error) => error.clone(),
                Ok(_) => progress.setback.unwrap_or_else(|| self.server.silence()),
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
    ) -> Result<Value, Error> {
        loop {
            let mut session = self.session().await?;
            // `timeout` polls us before it looks at the clock, and a process that was paused
            // must not repeat a request whose answer the server has forgotten.
            if Instant::now() > deadline {
                return Err(self.server.silence());
            }
            // Set first, since the timeout may end this future at the next `await`.
            let had_run = std::mem::replace(&mut progress.may_have_run, true);
            let error = match timeout(self.server.patience(), send(&mut session, request)).await {
                Ok(Ok(value)) => {
                    *self.line.last_answer.lock() = Instant::now();
                    return Ok(value);
                }
                Ok(Err(refusal)) if refusal.code().is_some() => {
                    // A script that failed halfway is not rolled back.
                    progress.may_have_run = had_run || refusal.to_string().contains("user_script");
                    let error = self.server.explain(&refusal);
                    match refusal.code() {
                        // After a failover the same address may lead to the new primary.
                        Some("READONLY") => session.give_up(),
                        // Flushed again between our loading it and running it.
                        Some("NOSCRIPT") => {}
                        _ if error.kind() == ErrorKind::Unavailable => {}
                        _ => return Err(error),
                    }
                    sleep(RETRY_PAUSE).await;
                    error
                }
                unanswered => {
                    session.give_up();
                    let error = match unanswered {
                        Ok(Err(cause)) => self.server.explain(&cause),
                        _ => self.server.silence(),
                    };
                    if !request.repeatable {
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
            Err(_) => Err(Error::runtime_gone()),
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

async fn send(session: &mut Session, request: &Request) -> RedisResult<Value> {
    let connection = &mut session.connection;
    let answer = connection.send_packed_command(&request.command).await?;
    match (answer.extract_error(), request.script) {
        (Err(refusal), Some(script)) if refusal.code() == Some("NOSCRIPT") => {
            let mut load = redis::cmd("SCRIPT");
            load.arg("LOAD").arg(script.source);
            load.exec_async(connection).await?;
            request.command.query_async(connection).await
        }
        (answer, _) => answer,
    }
}

async fn supervise(server: &Server, status: &watch::Sender<Result<Session, Error>>) {
    loop {
        let current = status.borrow().clone();
        if let Ok(session) = current {
            session.broken().await;
        }
        let on_failure = |error| drop(status.send_replace(Err(error)));
        let session = server.reopen(drop, on_failure).await;
        drop(status.send_replace(Ok(session)));
    }
}
