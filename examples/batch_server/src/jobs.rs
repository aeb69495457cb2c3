//! The queue, and what stands at each end of it. Nothing here knows of HTTP.

use std::time::Duration;

use revocable::queue::error::TrySendError;
use revocable::queue::{self, Fate, Receiver, Sender};
use revocable::state::EventState;
use tokio::sync::oneshot;

pub const QUEUE_BYTES: usize = 64 * 1024;
pub const BATCH_BYTES: usize = 32 * 1024;

#[derive(Clone, Copy)]
pub enum Tier {
    Free,
    Paid,
}

pub struct Job {
    tier: Tier,
    patience: Duration,
    text: String,
    reply: oneshot::Sender<Answer>,
}

pub struct Answer {
    pub batch: u64,
    pub text: String,
}

pub enum Refusal {
    Full,
    WaitedTooLong,
    ShuttingDown,
    WorkerFailed,
}

pub fn queue() -> (Sender<Job>, Receiver<Job>) {
    queue::builder::<Job>()
        .capacity(QUEUE_BYTES)
        .weigh(|job| job.text.len())
        .priority(|job| job.tier as u8)
        .time_to_live(|job| job.patience)
        .build()
}

/// Dropping the future, as the server does when a client hangs up, revokes the job.
pub async fn submit(
    jobs: &Sender<Job>,
    tier: Tier,
    patience: Duration,
    text: String,
) -> Result<Answer, Refusal> {
    let (reply, answer) = oneshot::channel();
    let job = Job {
        tier,
        patience,
        text,
        reply,
    };
    let job = jobs.try_send_tracked(job).map_err(|error| match error {
        TrySendError::Full(_) => Refusal::Full,
        TrySendError::Closed(_) => Refusal::ShuttingDown,
    })?;
    let _unless_taken = job.revoke_on_drop();
    answer.await.map_err(|_| match job.fate() {
        Some(Fate::Expired) => Refusal::WaitedTooLong,
        Some(Fate::Abandoned) => Refusal::ShuttingDown,
        _ => Refusal::WorkerFailed,
    })
}

/// Takes jobs only while a backend is up, so that meanwhile they can be revoked or expire.
///
/// Once the queue is closed it finishes what is pending, or abandons that if no backend is up.
pub async fn work(pending: Receiver<Job>, backends: EventState, linger: Duration) {
    let (mut batch, mut batches) = (Vec::new(), 0);
    loop {
        let backend = tokio::select! {
            biased;
            Ok(backend) = backends.at_least(1) => backend,
            () = pending.closed() => return,
        };
        tokio::select! {
            biased;
            _ = backend.lost() => continue,
            count = pending.recv_batch(&mut batch, BATCH_BYTES, linger) => if count == 0 { return },
        }
        batches += 1;
        for job in batch.drain(..) {
            // Stands for one call to a backend with the whole batch.
            let text = job.text.to_uppercase();
            // The client may have hung up since its job was taken.
            _ = job.reply.send(Answer {
                batch: batches,
                text,
            });
        }
    }
}
