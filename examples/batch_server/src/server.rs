//! The routes, the checks on what clients send, and the shutdown.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::rejection::StringRejection;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post, put};
use revocable::queue::Sender;
use tokio::net::TcpListener;

use crate::backends::Backends;
use crate::jobs::{self, Job, Refusal, Tier};
use crate::metrics;

pub const LARGEST_BODY: usize = 16 * 1024;
const LONGEST_PATIENCE_MS: u64 = 10_000;
/// How long a shutdown waits for clients that are slow to send or to read.
const GRACE: Duration = Duration::from_secs(5);

struct Service {
    jobs: Sender<Job>,
    backends: Backends,
}

type Shared = State<Arc<Service>>;

/// A status, and its cause in words.
type Failure = (StatusCode, String);

/// Serves until `stop`, and then until everyone who waits has an answer.
pub async fn serve(
    listener: TcpListener,
    linger: Duration,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let ((jobs, pending), backends) = (jobs::queue(), Backends::default());
    let worker = tokio::spawn(jobs::work(pending, backends.state(), linger));
    let service = Arc::new(Service { jobs, backends });
    let routes = Router::new()
        .route("/jobs/{tier}", post(submit))
        .route("/backends/{name}", put(set_backend).delete(remove_backend))
        .route("/ready", get(ready))
        .route("/metrics", get(show_metrics))
        .fallback(async || (StatusCode::NOT_FOUND, "no such path: try POST /jobs/free\n"))
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .with_state(Arc::clone(&service));

    let jobs = service.jobs.clone();
    let server =
        axum::serve(listener, routes).with_graceful_shutdown(async move { jobs.closed().await });
    let server = tokio::spawn(server.into_future());

    stop.await;
    service.jobs.close();
    worker.await?;
    match tokio::time::timeout(GRACE, server).await {
        Ok(served) => served?,
        Err(_) => Err(io::Error::other(
            "stopped without the clients that had stalled",
        )),
    }
}

async fn submit(
    State(service): Shared,
    Path(tier): Path<String>,
    headers: HeaderMap,
    body: Result<String, StringRejection>,
) -> Result<Response, Failure> {
    let (tier, patience, text) = (
        read_tier(&tier)?,
        read_patience(&headers)?,
        read_text(body)?,
    );
    Ok(
        match jobs::submit(&service.jobs, tier, patience, text).await {
            Ok(answer) => ([("batch", answer.batch.to_string())], answer.text).into_response(),
            Err(refusal) => refuse(refusal),
        },
    )
}

fn refuse(refusal: Refusal) -> Response {
    let (status, cause) = match refusal {
        Refusal::Full => (StatusCode::TOO_MANY_REQUESTS, "the queue is full\n"),
        Refusal::WaitedTooLong => (StatusCode::SERVICE_UNAVAILABLE, "the job waited too long\n"),
        Refusal::ShuttingDown => (
            StatusCode::SERVICE_UNAVAILABLE,
            "the server is shutting down\n",
        ),
        Refusal::WorkerFailed => (StatusCode::INTERNAL_SERVER_ERROR, "the worker failed\n"),
    };
    (status, [(header::RETRY_AFTER, "1")], cause).into_response()
}

async fn set_backend(
    State(service): Shared,
    Path(name): Path<String>,
    body: Result<String, StringRejection>,
) -> Result<StatusCode, Failure> {
    let is_up = match read_text(body)?.trim() {
        "up" => true,
        "down" => false,
        _ => return Err(bad_request("the body must be `up` or `down`")),
    };
    service.backends.set(name, is_up);
    Ok(StatusCode::NO_CONTENT)
}

async fn remove_backend(
    State(service): Shared,
    Path(name): Path<String>,
) -> Result<StatusCode, Failure> {
    match service.backends.remove(&name) {
        true => Ok(StatusCode::NO_CONTENT),
        false => Err((
            StatusCode::NOT_FOUND,
            format!("no backend is named {name:?}\n"),
        )),
    }
}

async fn ready(State(service): Shared) -> Result<&'static str, Failure> {
    let backends = service.backends.state();
    if backends.active_count() > 0 {
        return Ok("ready\n");
    }
    let down = backends.inactive();
    let cause = format!("no backend is up; down: {down:?}\n");
    Err((StatusCode::SERVICE_UNAVAILABLE, cause))
}

async fn show_metrics(State(service): Shared) -> impl IntoResponse {
    let page = metrics::render(service.jobs.stats());
    ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], page)
}

fn bad_request(cause: &str) -> Failure {
    (StatusCode::BAD_REQUEST, format!("{cause}\n"))
}

fn read_tier(name: &str) -> Result<Tier, Failure> {
    match name {
        "free" => Ok(Tier::Free),
        "paid" => Ok(Tier::Paid),
        _ => Err(bad_request(&format!(
            "the tier must be `free` or `paid`, not {name:?}"
        ))),
    }
}

fn read_patience(headers: &HeaderMap) -> Result<Duration, Failure> {
    let millis = match headers.get("patience-ms") {
        Some(value) => value.to_str().ok().and_then(|digits| digits.parse().ok()),
        None => Some(LONGEST_PATIENCE_MS),
    };
    match millis {
        Some(millis @ 1..=LONGEST_PATIENCE_MS) => Ok(Duration::from_millis(millis)),
        _ => Err(bad_request(&format!(
            "`Patience-Ms` must be a whole number from 1 to {LONGEST_PATIENCE_MS}"
        ))),
    }
}

fn read_text(body: Result<String, StringRejection>) -> Result<String, Failure> {
    match body {
        Ok(text) if text.is_empty() => Err(bad_request("the body is empty")),
        Ok(text) => Ok(text),
        Err(error) if error.status() == StatusCode::PAYLOAD_TOO_LARGE => Err((
            error.status(),
            format!("the body is over {LARGEST_BODY} bytes\n"),
        )),
        Err(error) => Err((error.status(), error.body_text() + "\n")),
    }
}
