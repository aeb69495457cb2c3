//! The task that claims rows for those who wait. A plain receive is a row of one.

use std::collections::HashMap;
use std::future::{pending, poll_fn};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{Instant, sleep, sleep_until};

use super::delivery::{Claimed, Row};
use super::leases::{Claim, Leases};
use super::remote::{Caller, MOST_PER_REQUEST, Remote, next_look};
use super::waiters::{Wait, Waiters};
use crate::redis::connection::Listening;
use crate::redis::{Error, ErrorKind, Id, script};

/// Keeps a loop that only logs errors from spinning.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(50);

/// A queue as a place in a row.
#[derive(Clone)]
#[allow(
    missing_debug_implementations,
    reason = "public only to a sealed trait"
)]
pub struct Seat {
    pub(super) queue: Arc<Remote>,
    pub(super) leases: Leases,
}

/// The task ends when this is dropped.
pub(super) struct Claims(Arc<Waiters>);

/// A queue, and the places in a row that it fills.
struct Source {
    seat: Seat,
    places: Vec<usize>,
}

struct Task {
    /// Closes the waiters if the runtime drops this task.
    claims: Claims,
    sources: Vec<Source>,
    width: usize,
    caller: Caller,
    filled: Arc<Notify>,
    listening: Vec<Listening>,
}

impl Claims {
    /// There is at least one seat, and all are of one client.
    pub(super) fn start(seats: Vec<Seat>) -> Self {
        let (client, width) = (seats[0].queue.client.clone(), seats.len());
        let (mut sources, mut by_name) = (Vec::<Source>::new(), HashMap::new());
        for (place, seat) in seats.into_iter().enumerate() {
            let source = *by_name.entry(seat.queue.name.clone()).or_insert_with(|| {
                let places = Vec::new();
                sources.push(Source { seat, places });
                sources.len() - 1
            });
            sources[source].places.push(place);
        }
        let waiters = Arc::<Waiters>::default();
        let task = Task {
            claims: Self(waiters.clone()),
            sources,
            width,
            caller: Caller::new(&client, Id::random()),
            filled: Arc::default(),
            listening: Vec::new(),
        };
        client.runtime.spawn(task.run());
        Self(waiters)
    }

    /// `wait` carries a receiver's place from one poll to the next.
    pub(super) fn poll_row(
        &self,
        wait: &mut Option<Wait>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Row, Error>> {
        let outcome = ready!(wait.get_or_insert_with(|| self.0.wait(true)).poll(cx));
        *wait = None;
        Poll::Ready(outcome.map(|row| row.expect("a patient wait ends with a row")))
    }

    pub(super) async fn try_row(&self) -> Result<Option<Row>, Error> {
        let mut wait = self.0.wait(false);
        poll_fn(|cx| wait.poll(cx)).await
    }
}

impl Drop for Claims {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl Task {
    async fn run(mut self) {
        let waiters = self.claims.0.clone();
        // While this is set, there is no row unless `filled` has rung.
        let mut dry_until = None;
        while let Some(demand) = waiters.survey() {
            if demand.urgent || (demand.rows > 0 && dry_until.is_none()) {
                dry_until = self.serve(demand.rows).await;
                continue;
            }
            if demand.rows > 0 {
                self.listen();
            }
            tokio::select! {
                biased;
                () = self.filled.notified(), if demand.rows > 0 => dry_until = None,
                () = until(dry_until), if demand.rows > 0 => dry_until = None,
                () = waiters.changed.notified() => {}
                () = until(demand.handover_ends) => {}
            }
        }
    }

    /// The server's confirmation rings too, so nothing that came before it is missed.
    fn listen(&mut self) {
        for source in &self.sources[self.listening.len()..] {
            let Remote { client, name, .. } = &*source.seat.queue;
            let channel = client.keys().filled_channel(name);
            (self.listening).push(client.channels.ring(channel, &self.filled));
        }
    }

    /// If the queues ran dry, returns when to look again at the latest.
    async fn serve(&mut self, demand: usize) -> Option<Instant> {
        let wanted = demand.min(MOST_PER_REQUEST / self.width).max(1);
        self.claims.0.begin_claim();
        for source in &self.sources {
            source.seat.leases.returned().await;
        }
        match self.claim(wanted).await {
            Ok((rows, wait)) => {
                let dry = rows.len() < wanted && wait != 0;
                self.claims.0.supply(rows, dry);
                dry.then(|| next_look(wait))
            }
            Err(error) => {
                self.claims.0.fail(error.without_effect());
                sleep(PAUSE_AFTER_FAILURE).await;
                None
            }
        }
    }

    async fn claim(&mut self, wanted: usize) -> Result<(Vec<Row>, i64), Error> {
        let queues = self.sources.iter().map(|source| &*source.seat.queue);
        let queues: Vec<&Remote> = queues.collect();
        let link = &queues[0].client.link;
        let mut request = self.caller.request(&script::CLAIM, &queues);
        request.command.arg(wanted);
        for source in &self.sources {
            request.command.arg(source.places.len());
        }
        // After a failure the next claim is a repeat, which fetches what this one may have won.
        let (wait, claims, payloads): (i64, String, _) = link.run(&request).await?;
        self.caller.advance();
        let malformed = || {
            link.server
                .error(ErrorKind::Server, "holds a malformed entry")
        };
        Ok((self.arrange(&claims, payloads).ok_or_else(malformed)?, wait))
    }

    /// Turns entries listed queue by queue into rows.
    fn arrange(&self, claims: &str, payloads: Vec<Vec<u8>>) -> Option<Vec<Row>> {
        let mut rows: Vec<Vec<Option<Claimed>>> = Vec::new();
        let empty_row = || (0..self.width).map(|_| None).collect();
        rows.resize_with(payloads.len() / self.width, empty_row);
        let (mut words, mut payloads) = (claims.split(' '), payloads.into_iter());
        for source in &self.sources {
            for row in &mut rows {
                for &place in &source.places {
                    let lease = source.seat.leases.hold(Claim {
                        id: Id::parse(words.next()?)?,
                        deliveries: words.next()?.parse().ok()?,
                    });
                    let payload = payloads.next()?;
                    row[place] = Some(Claimed { lease, payload });
                }
            }
        }
        let rows = rows.into_iter();
        rows.map(|row| row.into_iter().collect()).collect()
    }
}

async fn until(time: Option<Instant>) {
    match time {
        Some(time) => sleep_until(time).await,
        None => pending().await,
    }
}
