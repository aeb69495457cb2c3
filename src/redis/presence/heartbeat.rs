//! The task that keeps one holder in one set of leases.

use std::convert::Infallible;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep_until};

use crate::redis::connection::Link;
use crate::redis::namespace::Client;
use crate::redis::options::millis;
use crate::redis::{Error, Id, script};

type Outcome = Result<(), Error>;

/// Dropping it ends the lease.
pub(in crate::redis) struct Heartbeat {
    pub(in crate::redis) holder: Id,
    alive: oneshot::Sender<Infallible>,
    task: JoinHandle<Outcome>,
}

impl Heartbeat {
    /// Also returns how the first beat went.
    pub(in crate::redis) fn start(
        client: &Client,
        key: String,
    ) -> (Self, oneshot::Receiver<Outcome>) {
        let (link, holder) = (client.lease_link.clone(), Id::random());
        let (alive, mut dropped) = oneshot::channel();
        let (report, first_beat) = oneshot::channel();
        let task = client.runtime.spawn(async move {
            let options = &link.server.options;
            let mut report = Some(report);
            loop {
                let next = Instant::now() + options.renewal_period();
                let outcome = beat(&link, &key, holder, options.lease).await;
                if let Some(report) = report.take() {
                    let _ = report.send(outcome);
                }
                tokio::select! {
                    biased;
                    _ = &mut dropped => return beat(&link, &key, holder, Duration::ZERO).await,
                    () = sleep_until(next) => {}
                }
            }
        });
        let heartbeat = Self {
            holder,
            alive,
            task,
        };
        (heartbeat, first_beat)
    }

    pub(super) async fn stop(self) -> Outcome {
        drop(self.alive);
        let gone = |_| Err(Error::runtime_gone());
        self.task.await.unwrap_or_else(gone)
    }
}

async fn beat(link: &Link, key: &str, holder: Id, lease: Duration) -> Outcome {
    let mut request = script::HEARTBEAT.request(1);
    let command = request.command.arg(key).arg(holder.as_arg());
    command
        .arg(millis(lease))
        .arg(link.server.keys.channel(key));
    link.run(&request).await
}
