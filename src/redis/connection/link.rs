//! The connection for requests, which repeats them across reconnections.

use std::sync::Arc;
use std::time::Duration;

use redis::{FromRedisValue, RedisResult, Value};
use tokio::sync::{Semaphore, watch};
use tokio::time::{Instant, sleep, timeout};

use super::server::{Server, Session};
use crate::redis::script::Request;
use crate::redis::{Error, ErrorKind};

/// Few enough that a slow answer means a sick connection, and not a long line of our own.
const MOST_IN_FLIGHT: usize = 256;
const RETRY_PAUSE: Duration = Duration::from_millis(20);

/// The connection closes when the last clone is dropped.
#[derive(Clone)]
pub(in crate::redis) struct Link {
    pub(in crate::redis) server: Arc<Server>,
    status: watch::Receiver<Result<Session, Error>>,
    in_flight: Arc<Semaphore>,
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
            in_flight: Arc::new(Semaphore::new(MOST_IN_FLIGHT)),
        })
    }

    /// Fails with `OutcomeUnknown` if any try went unanswered, whatever later ones were told.
    pub(in crate::redis) async fn run<R: FromRedisValue>(
        &self,
        request: &Request,
    ) -> Result<R, Error> {
        let mut progress = Progress::default();
        let trying = self.keep_trying(request, &mut progress);
        let error = match timeout(self.server.options.timeout, trying).await {
            Ok(Ok(value)) => match R::from_redis_value(value) {
                Ok(answer) => return Ok(answer),
                Err(cause) => self.server.explain(&cause.into()).with_unknown_outcome(),
            },
            Ok(Err(error)) => error,
            Err(_) => match &*self.status.borrow() {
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
        progress: &mut Progress,
    ) -> Result<Value, Error> {
        let _turn = self.in_flight.acquire().await;
        let began = Instant::now();
        loop {
            let mut session = self.session().await?;
            // `timeout` polls us before it looks at the clock, and a process that was paused
            // must not repeat a request whose answer the server has forgotten.
            if began.elapsed() > self.server.options.timeout {
                return Err(self.server.silence());
            }
            // Set first, since the timeout may end this future at the next `await`.
            let had_run = std::mem::replace(&mut progress.may_have_run, true);
            let error = match timeout(self.server.patience(), send(&mut session, request)).await {
                Ok(Ok(value)) => return Ok(value),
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
