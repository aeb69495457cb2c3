// Included by the hidden lines of the examples in the docs.

mod server {
    include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/redis/support/server.rs"));
}

use revocable::redis::Namespace;

/// Runs an example against a server of its own, given that server's URL and a namespace on it.
pub fn run(example: impl AsyncFnOnce(&str, Namespace) -> Result<(), Box<dyn std::error::Error>>) {
    let server = server::Server::start();
    let url = server.url();
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let outcome = runtime.enable_all().build().unwrap().block_on(async {
        let running = example(&url, Namespace::connect(&url, "example").await?);
        tokio::time::timeout(std::time::Duration::from_secs(60), running).await?
    });
    outcome.unwrap();
}
