//! The task that claims rows for those who wait. A plain receive is a row of one.

use std::collections::HashMap;
use std::future::{pending, poll_fn};
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{Instant, sleep, sleep_until};

use super::hold::Claim;
use super::leases::Leases;
use super::remote::{Caller, LONGEST_SLEEP, MOST_PER_REQUEST, Remote, next_look, or_none};
use super::row::{Claimed, Row};
use super::waiters::{Demand, Wait, Waiters};
use crate::redis::connection::Listening;
use crate::redis::life::{Life, Phase};
use crate::redis::{Error, ErrorKind, Id, script};

/// Keeps a loop that only logs errors from spinning.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(50);
/// How long a row that was out during a crash has to crash this process with no claim under way.
const QUARANTINE: Duration = Duration::from_millis(25);

/// A queue as a place in a row.
#[derive(Clone)]
#[allow(
    missing_debug_implementations,
    reason = "public only to a sealed trait"
)]
pub struct Seat {
    pub(super) queue: Arc<Remote>,
    pub(super) leases: Leases,
    pub(super) max_deliveries: Option<u64>,
}

/// The task ends when this is dropped.
pub(super) struct Claims {
    waiters: Arc<Waiters>,
    /// A zip is unwind safe, and no foreign code runs inside this.
    life: AssertUnwindSafe<Arc<Life>>,
}

/// A queue, and the places in a row that it fills.
struct Source {
    seat: Seat,
    places: Vec<usize>,
    /// With the least limit of those places.
    dead_letters: Option<(u64, Remote)>,
}

/// What one claim brought.
struct Haul {
    rows: Vec<Row>,
    /// Milliseconds until entries may appear unannounced.
    wait: i64,
    suspect: bool,
}

struct Task {
    /// Closes the waiters if the runtime drops this task.
    claims: Claims,
    sources: Vec<Source>,
    width: usize,
    caller: Caller,
    /// The last claim may have won rows that nobody here knows of.
    unanswered: bool,
    next_audit: Instant,
    filled: Arc<Notify>,
    listening: Vec<Listening>,
}

impl Claims {
    /// There is at least one seat, and all are of one client.
    pub(super) fn start(seats: Vec<Seat>) -> Self {
        let (client, width) = (seats[0].queue.client.clone(), seats.len());
        let (mut sources, mut by_prefix) = (Vec::<Source>::new(), HashMap::new());
        for (place, seat) in seats.into_iter().enumerate() {
            let (prefix, limit) = (seat.queue.prefix.clone(), seat.max_deliveries);
            let at = *by_prefix.entry(prefix).or_insert_with(|| {
                sources.push(Source {
                    seat,
                    places: Vec::new(),
                    dead_letters: None,
                });
                sources.len() - 1
            });
            let source = &mut sources[at];
            source.places.push(place);
            if let Some(limit) = limit {
                let dead = || (limit, source.seat.queue.dead_letters());
                let (least, _) = source.dead_letters.get_or_insert_with(dead);
                *least = limit.min(*least);
            }
        }
        let (waiters, life) = (Arc::<Waiters>::default(), client.life());
        let handle = || Self {
            waiters: waiters.clone(),
            life: AssertUnwindSafe(life.clone()),
        };
        let task = Task {
            claims: handle(),
            sources,
            width,
            caller: Caller::new(&client, Id::random()),
            unanswered: false,
            next_audit: Instant::now(),
            filled: Arc::default(),
            listening: Vec::new(),
        };
        let (closer, busy) = (handle(), life.draining.join());
        client.runtime.spawn(async move {
            let (mut running, _busy) = (pin!(task.run()), busy);
            tokio::select! {
                biased;
                () = closer.life.reached(Phase::Draining) => drop(closer),
                () = &mut running => return,
            }
            running.await;
        });
        handle()
    }

    /// `wait` carries a receiver's place from one poll to the next.
    pub(super) fn poll_row(
        &self,
        wait: &mut Option<Wait>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Row, Error>> {
        let outcome = ready!(wait.get_or_insert_with(|| self.waiters.wait(true)).poll(cx));
        *wait = None;
        Poll::Ready(outcome.map(|row| row.expect("a patient wait ends with a row")))
    }

    pub(super) async fn try_row(&self) -> Result<Option<Row>, Error> {
        let mut wait = self.waiters.wait(false);
        poll_fn(|cx| wait.poll(cx)).await
    }
}

impl Drop for Claims {
    fn drop(&mut self) {
        self.waiters.close(self.life.gone());
    }
}

impl Task {
    async fn run(mut self) {
        let waiters = self.claims.waiters.clone();
        // While this is set, there is no row unless `filled` has rung.
        let mut dry_until = None;
        // Kept from claim to claim, since setting a short timer costs a system call.
        let mut handover = pin!(sleep(Duration::ZERO));
        while let Some(demand) = waiters.survey() {
            if demand.urgent || (demand.rows > 0 && dry_until.is_none()) {
                dry_until = self.serve(demand.rows).await;
                continue;
            }
            if demand.rows > 0 {
                self.listen();
            }
            if let Some(end) = demand.handover_ends.filter(|_| handover.is_elapsed()) {
                handover.as_mut().reset(end);
            }
            tokio::select! {
                biased;
                () = self.filled.notified(), if demand.rows > 0 => dry_until = None,
                () = until(dry_until), if demand.rows > 0 => dry_until = None,
                () = waiters.changed.notified() => {}
                () = &mut handover, if demand.handover_ends.is_some() => {}
            }
        }
        // Fetched and dropped, they go back now and uncounted.
        if self.unanswered
            && let Err(error) = self.claim(0).await
        {
            self.claims.life.report(&error);
        }
    }

    /// The server's confirmation rings too, so nothing that came before it is missed.
    fn listen(&mut self) {
        for source in &self.sources[self.listening.len()..] {
            (self.listening).push(source.seat.queue.ring("filled", &self.filled));
        }
    }

    /// If the queues ran dry, returns when to look again at the latest.
    async fn serve(&mut self, demand: usize) -> Option<Instant> {
        let wanted = demand.min(MOST_PER_REQUEST / self.width).max(1);
        self.claims.waiters.begin_claim();
        for source in &self.sources {
            source.seat.leases.returned().await;
        }
        match self.claim(wanted).await {
            Ok(Haul {
                rows,
                wait,
                suspect,
            }) => {
                let dry = rows.len() < wanted && wait != 0;
                self.claims.waiters.supply(rows, dry);
                if suspect {
                    self.quarantine().await;
                }
                dry.then(|| next_look(wait))
            }
            Err(error) => {
                self.claims.waiters.fail(error.without_effect());
                sleep(PAUSE_AFTER_FAILURE).await;
                None
            }
        }
    }

    /// Waits until the rows have been picked up or given back, and then a little longer.
    async fn quarantine(&self) {
        let unfetched = |demand: Demand| demand.handover_ends.is_some();
        while self.claims.waiters.survey().is_some_and(unfetched) {
            sleep(QUARANTINE / 5).await;
        }
        sleep(QUARANTINE).await;
    }

    async fn claim(&mut self, wanted: usize) -> Result<Haul, Error> {
        let queues = self.sources.iter().map(|source| &*source.seat.queue);
        let dead = self
            .sources
            .iter()
            .filter_map(|one| one.dead_letters.as_ref());
        let queues: Vec<&Remote> = queues.chain(dead.map(|(_, queue)| queue)).collect();
        let link = &queues[0].client.link;
        let mut request = self.caller.request(&script::CLAIM, &queues);
        let audit = Instant::now() >= self.next_audit;
        if audit {
            self.next_audit = Instant::now() + LONGEST_SLEEP;
        }
        request.command.arg(wanted).arg(audit);
        for source in &self.sources {
            let limit = source.dead_letters.as_ref().map(|(limit, _)| limit);
            request.command.arg(source.places.len()).arg(or_none(limit));
        }
        // After a failure the next claim is a repeat, which fetches what this one may have won.
        if self.unanswered {
            request.mark_as_repeat();
        }
        let answer = link.run_timed::<(i64, String, _, bool)>(&request).await;
        let ((wait, claims, payloads, suspect), asked) = answer
            .inspect_err(|error| self.unanswered |= error.kind() == ErrorKind::OutcomeUnknown)?;
        self.unanswered = false;
        self.caller.advance();
        let rows = self.arrange(&claims, payloads, asked + link.server.options.lease);
        let malformed = || (link.server).error(ErrorKind::Server, "holds a malformed entry");
        Ok(Haul {
            rows: rows.ok_or_else(malformed)?,
            wait,
            suspect,
        })
    }

    /// Turns entries listed queue by queue into rows.
    fn arrange(
        &self,
        claims: &str,
        payloads: Vec<Vec<u8>>,
        lease_end: std::time::Instant,
    ) -> Option<Vec<Row>> {
        let mut rows: Vec<Vec<Option<Claimed>>> = Vec::new();
        let empty_row = || (0..self.width).map(|_| None).collect();
        rows.resize_with(payloads.len() / self.width, empty_row);
        let (mut words, mut payloads) = (claims.split(' '), payloads.into_iter());
        for source in &self.sources {
            for row in &mut rows {
                for &place in &source.places {
                    let (id, counts) = (Id::parse(words.next()?)?, words.next()?);
                    let (deliveries, spared) = counts.split_once('-').unwrap_or((counts, "0"));
                    let deliveries: u64 = deliveries.parse().ok()?;
                    row[place] = Some(Claimed {
                        lease: (source.seat.leases).hold(Claim { id, deliveries }, lease_end),
                        count: deliveries.saturating_sub(spared.parse().ok()?),
                        payload: payloads.next()?,
                    });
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
