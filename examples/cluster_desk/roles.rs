//! The other processes: this program again, started with `--role`.

use std::future::pending;
use std::process::{self, Stdio};
use std::{env, io, thread};

use futures::StreamExt;
use revocable::redis::lazy_zip;
use tokio::process::{Child, Command};

use crate::desk::{Desk, Pair};
use crate::{Result, URL_VARIABLE};

pub fn start(role: &str, url: &str, namespace: &str) -> io::Result<Child> {
    Command::new(env::current_exe()?)
        .args(["--role", role, namespace])
        .env(URL_VARIABLE, url)
        .stdin(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
}

pub async fn play(role: &str, url: &str, namespace: &str) -> Result {
    // The pipe closes with the parent, however that ends.
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(0);
    });
    let desk = Desk::connect(url, namespace).await?;
    let _alive = desk.namespace.hold(role).await?;
    match role {
        "kiosk" => kiosk(&desk).await,
        "matcher" => matcher(&desk, async {}).await,
        "stuck matcher" => matcher(&desk, pending()).await,
        _ => Err(format!("there is no role `{role}`").into()),
    }
}

/// Its customers are on its own lines, so they must not outlast it.
async fn kiosk(desk: &Desk) -> Result {
    let customers = desk.customers.clone().tied();
    for name in ["Bakery", "Florist"] {
        let ticket = customers.send(name.into()).await?;
        desk.tickets.send(ticket).await?;
    }
    pending().await
}

/// Takes a customer and an agent together, and acks them once `work` is done.
async fn matcher(desk: &Desk, work: impl Future<Output = ()>) -> Result {
    let mut pairs = lazy_zip((desk.customers.clone(), desk.agents.clone()));
    let (customer, agent) = pairs.next().await.expect("a remote zip never ends")?;
    let pair = Pair {
        customer: customer.clone(),
        agent: *agent,
        attempt: customer.count(),
    };
    desk.news.emit("claimed", &pair).await?;
    work.await;
    customer.ack().await?;
    agent.ack().await?;
    desk.news.emit("served", &pair).await?;
    pending().await
}
