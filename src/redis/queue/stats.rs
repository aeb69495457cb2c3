//! Counting and purging the values of a queue.

use super::remote::{Caller, Remote};
use crate::redis::{Error, ErrorKind, Id, script};

/// How many values a queue held at one instant, from [`Queue::stats`](super::Queue::stats).
///
/// Each value is in exactly one of the counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stats {
    waiting: u64,
    delayed: u64,
    leased: u64,
}

impl Stats {
    /// The values that could be received now.
    pub fn waiting(&self) -> u64 {
        self.waiting
    }

    /// The values that were sent with a delay or are to be retried, and are not yet due.
    pub fn delayed(&self) -> u64 {
        self.delayed
    }

    /// The values that are out with receivers.
    pub fn leased(&self) -> u64 {
        self.leased
    }

    pub(super) async fn read(queue: &Remote) -> Result<Self, Error> {
        let request = queue.request(&script::STATS);
        loop {
            let answer = queue.client.call(&request).await;
            if let Some((waiting, delayed, leased)) = answer.map_err(Error::without_effect)? {
                return Ok(Self {
                    waiting,
                    delayed,
                    leased,
                });
            }
        }
    }
}

pub(super) async fn purge(queue: &Remote) -> Result<usize, Error> {
    let _busy = queue.client.life().admit().await?;
    let mut caller = Caller::new(&queue.client, Id::random());
    let (mut link, mut cursor, mut purged) = (queue.client.link.clone(), 0, 0);
    link.was_replaced();
    loop {
        let mut request = caller.request(&script::PURGE, &[queue]);
        request.command.arg(cursor);
        caller.advance();
        let step = match link.run::<Option<String>>(&request).await {
            Ok(Some(step)) => step,
            Ok(None) => continue,
            Err(error) if purged > 0 => return Err(error.with_unknown_outcome()),
            Err(error) => return Err(error),
        };
        let Some((next, count)) = parse_step(&step) else {
            return Err(link
                .server
                .error(ErrorKind::Server, "gave a malformed answer"));
        };
        (cursor, purged) = (next, purged + count);
        // A cursor means nothing to another server, so after a failover the scan is done again.
        if cursor == 0 && !link.was_replaced() {
            return Ok(purged);
        }
    }
}

fn parse_step(step: &str) -> Option<(u64, usize)> {
    let (cursor, count) = step.split_once(' ')?;
    Some((cursor.parse().ok()?, count.parse().ok()?))
}
