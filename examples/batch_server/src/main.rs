//! An HTTP service that queues requests by tier under a bound in bytes, and works in batches.
//!
//! ```sh
//! cargo run -p batch_server                 # plays a scene on loopback, and checks it
//! cargo run -p batch_server -- --listen     # serves on 127.0.0.1:3000, or on a given address
//! curl -X PUT -d up localhost:3000/backends/gpu-1
//! curl -d 'some text' localhost:3000/jobs/paid
//! ```
//!
//! | Request | Answer |
//! |---|---|
//! | `POST /jobs/free`, `POST /jobs/paid` | The body in capitals. 429 if the queue is full, and 503 if the job waits longer than its `Patience-Ms` header says, or 10 s. |
//! | `PUT /backends/NAME` with `up` or `down`, `DELETE /backends/NAME` | Changes the roster. Anyone may, so keep the port private. |
//! | `GET /ready` | 200 while a backend is up, and otherwise 503. |
//! | `GET /metrics` | The queue's counts, in Prometheus's text format. |

mod backends;
mod client;
mod jobs;
mod metrics;
mod scene;
mod server;

use std::process::ExitCode;
use std::time::Duration;
use std::{env, io};

use tokio::net::TcpListener;

const LINGER: Duration = Duration::from_millis(20);

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let arguments: Vec<_> = arguments.iter().map(|word| word.to_str()).collect();
    let outcome = match arguments[..] {
        [] => scene::play().await,
        [Some("--listen")] => listen("127.0.0.1:3000").await,
        [Some("--listen"), Some(address)] => listen(address).await,
        _ => Err(io::Error::other(
            "usage: batch_server [--listen [HOST:PORT]]",
        )),
    };
    if let Err(error) = outcome {
        eprintln!("{error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

async fn listen(address: &str) -> io::Result<()> {
    let listener = TcpListener::bind(address).await;
    let listener = listener
        .map_err(|error| io::Error::other(format!("cannot listen on {address}: {error}")))?;
    let stop = stop_signal()?;
    println!("listening on http://{}", listener.local_addr()?);
    server::serve(listener, LINGER, stop).await
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
