//! The task that keeps one holder in one set of leases.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep_until};

use super::keeper::Keeper;
use super::life::Phase;
use super::options::millis;
use super::{Error, Id, script};

type Outcome = Result<(), Error>;

/// Dropping it ends the lease.
pub(super) struct Heartbeat {
    pub(super) holder: Id,
    alive: oneshot::Sender<Infallible>,
    task: JoinHandle<Outcome>,
}

impl Heartbeat {
    /// Also returns how the first beat went.
    pub(super) fn start(keeper: &Arc<Keeper>, key: &str) -> (Self, oneshot::Receiver<Outcome>) {
        let (server, holder) = (&keeper.shared.server, Id::random());
        let [hold, release] = [server.options.lease, Duration::ZERO].map(|lease| {
            let mut request = script::HEARTBEAT.request(1);
            let command = request.command.arg(key).arg(holder.as_arg());
            command.arg(millis(lease)).arg(server.keys.channel(key));
            request
        });
        let (alive, mut dropped) = oneshot::channel();
        let (report, first_beat) = oneshot::channel();
        let (kept, busy) = (keeper.clone(), server.life.settling.join());
        let task = keeper.spawn(async move {
            let (link, _busy) = (&kept.shared, busy);
            let first = async { drop(report.send(link.run(&hold).await)) };
            let renewals = async {
                let mut closing = pin!(link.server.life.reached(Phase::Settling));
                let mut next = kept.next_round(Instant::now(), true);
                loop {
                    tokio::select! {
                        biased;
                        _ = &mut dropped => return,
                        () = &mut closing => return,
                        () = sleep_until(next) => {}
                    }
                    let began = Instant::now();
                    next = kept.next_round(began, kept.renew::<()>(&hold).await.is_some());
                }
            };
            // Both end before the release, or they could undo it.
            tokio::join!(first, renewals);
            let released = link.run(&release).await;
            released.inspect_err(|error| link.server.life.report(error))
        });
        let heartbeat = Self {
            holder,
            alive,
            task,
        };
        (heartbeat, first_beat)
    }

    /// `None` if the task is gone.
    pub(super) async fn stop(self) -> Option<Outcome> {
        drop(self.alive);
        self.task.await.ok()
    }
}
