//! Sending in every way, and following up with tickets and keys.

use std::ops::Deref;

use fastrand::Rng;
use futures::SinkExt;
use futures::executor::block_on;
use revocable::queue::error::{SendError, TransferError, TrySendError};
use revocable::queue::{Fate, Sender, Ticket, Tracked};

use super::Stage;
use super::job::{Job, SHARED_KEYS, moment};
use crate::actors::impatiently;
use crate::book::{Ending, Slip};

const TICKETS_KEPT: usize = 32;

enum Claim {
    Plain(Ticket<Job>),
    Tracked(Tracked<Job>),
}

impl Deref for Claim {
    type Target = Ticket<Job>;

    fn deref(&self) -> &Ticket<Job> {
        match self {
            Self::Plain(ticket) => ticket,
            Self::Tracked(tracked) => tracked,
        }
    }
}

pub(super) struct Producer<'a> {
    rng: Rng,
    stage: &'a Stage,
    senders: [Sender<Job>; 2],
    /// Tracked values that were pending when last asked, by number.
    unsettled: Vec<(usize, Tracked<Job>)>,
}

impl<'a> Producer<'a> {
    pub(super) fn new(rng: Rng, stage: &'a Stage, senders: [Sender<Job>; 2]) -> Self {
        Self {
            rng,
            stage,
            senders,
            unsettled: Vec::new(),
        }
    }

    pub(super) fn run(mut self, slips: impl Iterator<Item = Slip>) {
        let mut kept: [Option<(usize, Claim)>; TICKETS_KEPT] = Default::default();
        for slip in slips {
            let (number, side) = (slip.number, self.rng.usize(..2));
            if number == self.stage.cue {
                self.stage.start_finale(&self.senders);
            }
            let job = Job::random(&mut self.rng, slip);
            let slot = &mut kept[self.rng.usize(..TICKETS_KEPT)];
            *slot = match slot.take() {
                Some(old) if self.rng.u8(..16) == 0 => Some(replace(old, job)),
                old => {
                    old.into_iter().for_each(|old| self.let_go(old));
                    self.ask(side);
                    self.send(side, job).map(|claim| (number, claim))
                }
            };
        }
        kept.into_iter().flatten().for_each(|old| self.let_go(old));
        for (number, tracked) in self.unsettled {
            let fate = block_on(tracked.settled());
            self.stage.book.tell(number, Ending::Met(fate));
        }
    }

    fn let_go(&mut self, (number, claim): (usize, Claim)) {
        let is_its_own = |job: &Job| assert_eq!(job.slip.number, number, "another's value");
        match (self.rng.u8(..16), &claim) {
            (0 | 1, _) => revoked(claim.revoke().inspect(is_its_own)),
            (2, _) => _ = claim.peek_with(is_its_own),
            (3, Claim::Tracked(tracked)) => drop(tracked.revoke_on_drop()),
            (4, Claim::Tracked(tracked)) => _ = impatiently(&mut self.rng, tracked.settled()),
            _ => {}
        }
        if let Claim::Tracked(tracked) = claim {
            match tracked.fate() {
                Some(fate) => self.stage.book.tell(number, Ending::Met(fate)),
                None => self.unsettled.push((number, tracked)),
            }
        }
    }

    fn ask(&mut self, side: usize) {
        let (tx, keys) = (&self.senders[side], &self.stage.keys[side]);
        let key = self.rng.usize(..SHARED_KEYS);
        let has_the_key = |job: &Job| assert_eq!(job.key, key);
        match self.rng.u16(..4096) {
            0 => revoked(tx.revoke_if(|job| job.key % 8 == 0)),
            1..4 => {
                let count = tx.peek_all(|jobs| jobs.filter(|job| job.key == key).count());
                assert!(count <= 1, "a key has {count} values");
            }
            4..64 => revoked(keys.revoke(&key).inspect(has_the_key)),
            64..96 => {
                // Its owner may have moved it to another key since.
                _ = keys.get(&key).map(|ticket| ticket.is_pending());
            }
            96..128 => {
                let stats = tx.stats();
                assert!(stats.delayed() <= stats.pending() && stats.pending() <= stats.weight());
                assert!(stats.pending() <= tx.max_capacity() as u64, "{stats:?}");
            }
            _ => {}
        }
    }

    fn send(&mut self, side: usize, job: Job) -> Option<Claim> {
        let (tx, rng, book) = (&self.senders[side], &mut self.rng, self.stage.book);
        let (number, refused) = (job.slip.number, |SendError(job)| job);
        let plain = |ticket| Some(Claim::Plain(ticket));
        let tracked = |tracked| Some(Claim::Tracked(tracked));
        let sent = match rng.u16(..1000) {
            0 if rng.u8(..4) == 0 => {
                let told = transfer(tx, job);
                book.tell(number, told);
                Ok(None)
            }
            0..10 => (block_on(tx.clone().into_sink().send(job)).map(|()| None)).map_err(refused),
            10..60 => match tx.force_send(job) {
                Ok((ticket, evicted)) => {
                    evicted.into_iter().for_each(|job| job.meet(Fate::Evicted));
                    Ok(plain(ticket))
                }
                Err(error) => Err(error.into_inner()),
            },
            60..110 => (tx.try_send_first(job).map(plain)).map_err(TrySendError::into_inner),
            110..160 => (tx.try_send_tracked(job).map(tracked)).map_err(TrySendError::into_inner),
            160..240 => match impatiently(rng, tx.send(job)) {
                Some(sent) => sent.map(plain).map_err(refused),
                None => {
                    book.tell(number, Ending::Refused);
                    Ok(None)
                }
            },
            240..290 => match impatiently(rng, tx.reserve()) {
                Some(Ok(permit)) => Ok(plain(permit.send(job))),
                _ => Err(job),
            },
            290..370 => (tx.blocking_send_timeout(job, moment(rng)).map(plain))
                .map_err(|error| error.into_inner()),
            370..520 => block_on(tx.send_tracked(job)).map(tracked).map_err(refused),
            520..760 => block_on(tx.send(job)).map(plain).map_err(refused),
            _ => tx.blocking_send(job).map(plain).map_err(refused),
        };
        sent.map_err(|job| job.slip.end(Ending::Refused)).ok()?
    }
}

fn revoked(jobs: impl IntoIterator<Item = Job>) {
    jobs.into_iter().for_each(|job| job.meet(Fate::Revoked));
}

/// The claim then follows the new value.
fn replace((number, claim): (usize, Claim), job: Job) -> (usize, Claim) {
    let successor = job.slip.number;
    match claim.replace(job) {
        Ok(old) => {
            assert_eq!(old.slip.number, number, "another's value");
            old.slip.end(Ending::Replaced);
            (successor, claim)
        }
        Err(late) => {
            late.into_inner().slip.end(Ending::Refused);
            (number, claim)
        }
    }
}

fn transfer(tx: &Sender<Job>, job: Job) -> Ending {
    let (fate, handed_back) = match block_on(tx.transfer(job)) {
        Ok(()) => (Fate::Taken, None),
        Err(TransferError::Revoked) => (Fate::Revoked, None),
        Err(TransferError::Evicted) => (Fate::Evicted, None),
        Err(TransferError::Expired(job)) => (Fate::Expired, Some(job)),
        Err(TransferError::Superseded(job)) => (Fate::Superseded, Some(job)),
        Err(TransferError::Unmatched(job)) => (Fate::Unmatched, Some(job)),
        Err(closed) => {
            closed.into_inner().unwrap().slip.end(Ending::ClosedOn);
            return Ending::ClosedOn;
        }
    };
    handed_back.into_iter().for_each(|job| job.meet(fate));
    Ending::Met(fate)
}
