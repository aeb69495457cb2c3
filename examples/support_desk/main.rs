//! A support desk on TCP. It opens once its backends are all up at once, pairs waiting customers
//! with free agents, and takes whoever hangs up out of the line. Start reading at `desk.rs`.
//!
//! ```text
//! cargo run --example support_desk                              # plays a scene and checks it
//! cargo run --example support_desk -- --listen 127.0.0.1:7000   # then: nc 127.0.0.1 7000
//! ```

mod backend;
mod command;
mod desk;
mod scene;

use std::process::ExitCode;

use revocable::event_state;
use tokio::net::TcpListener;

use backend::Backend;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const USAGE: &str = "usage: support_desk [--listen ADDR]
With no arguments it plays a short scene. With --listen 127.0.0.1:7000 it serves until stopped.";

#[tokio::main]
async fn main() -> ExitCode {
    let args: Vec<_> = std::env::args_os().skip(1).collect();
    let args: Vec<_> = args.iter().map(|arg| arg.to_string_lossy()).collect();
    let outcome = match &args[..] {
        [] => scene::play().await,
        [flag, address] if flag == "--listen" => listen(address).await,
        [flag] if flag.starts_with("--listen=") => listen(&flag["--listen=".len()..]).await,
        [flag] if flag == "--help" || flag == "-h" => {
            println!("{USAGE}");
            Ok(())
        }
        _ => Err(format!("cannot make sense of `{}`\n{USAGE}", args.join(" ")).into()),
    };
    if let Err(error) = outcome {
        eprintln!("support_desk: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

async fn listen(address: &str) -> Result {
    let listener = TcpListener::bind(address).await.map_err(|error| {
        format!("cannot listen on `{address}`: {error}. Give a free HOST:PORT, like 127.0.0.1:7000")
    })?;
    let (database, cache) = (
        Backend::new("database").await?,
        Backend::new("cache").await?,
    );
    let backends = event_state([database.condition(), cache.condition()]);
    let _connections = (database.come_up().await?, cache.come_up().await?);
    desk::run(listener, backends).await
}
