//! A support desk spread over four processes that share a Redis server. Two of them are killed,
//! and every customer is still accounted for. Start reading at `scene.rs`. `follow_up.rs` has a job
//! that is retried and then given up.
//!
//! ```text
//! redis-server --bind 127.0.0.1 --port 7379 --save '' &
//! cargo run --features redis --example cluster_desk -- redis://127.0.0.1:7379
//! ```

mod desk;
mod follow_up;
mod roles;
mod scene;

use std::env;
use std::process::ExitCode;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Other users of the machine can read a process's arguments, and a URL may hold a password.
const URL_VARIABLE: &str = "CLUSTER_DESK_URL";

const USAGE: &str = "usage: cluster_desk URL, or set CLUSTER_DESK_URL
It needs Redis 7.0 or later (apt-get install redis-server, or brew install redis):
    redis-server --bind 127.0.0.1 --port 7379 --save '' &
    cargo run --features redis --example cluster_desk -- redis://127.0.0.1:7379";

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let args: Vec<_> = env::args_os().skip(1).collect();
    let args: Vec<_> = args.iter().map(|arg| arg.to_string_lossy()).collect();
    let args: Vec<&str> = args.iter().map(|arg| &**arg).collect();
    let outcome = match (&args[..], env::var(URL_VARIABLE).as_deref()) {
        (["--help" | "-h"], _) => {
            println!("{USAGE}");
            Ok(())
        }
        (["--role", role, namespace], Ok(url)) => roles::play(role, url, namespace).await,
        (&[url], _) | (&[], Ok(url)) => scene::play(url).await,
        ([], _) => Err(format!("no Redis server was given\n{USAGE}").into()),
        _ => Err(format!("too many arguments\n{USAGE}").into()),
    };
    if let Err(error) = outcome {
        eprintln!("cluster_desk: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
