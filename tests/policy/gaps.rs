//! Values that leave from the middle leave a gap, which must not cost every later look its width.

use revocable::lazy_zip;
use revocable::queue::{Sender, Ticket};
use revocable::zip::Match;

use crate::fates::both_kinds;
use crate::rig::{Job, UNBOUNDED, ids, job, rig};
use crate::support::{scattered, waiting};

/// A walk over a gap of this width, once for each value in it, would take many minutes.
const GAP: u32 = 100_000;

/// More than twice the gap, or the queue would close it.
fn fill(tx: &Sender<Job>) -> Vec<Ticket<Job>> {
    let send = |id| tx.try_send(job(id)).unwrap();
    (0..=2 * GAP).map(send).collect()
}

#[test]
fn a_look_at_the_first_few_leaps_a_gap() {
    for (tx, _rx) in both_kinds(UNBOUNDED) {
        let tickets = fill(&tx);
        for id in 1..GAP {
            tickets[id as usize].revoke().unwrap();
            assert_eq!(tx.peek_all(|jobs| ids(jobs.take(2).copied())), [0, id + 1]);
            assert_eq!(tickets[id as usize + 1].position(), Ok(1));
        }
    }
}

#[test]
fn a_matching_zip_discards_many_values_from_behind_one_that_stays() {
    for (tx, rx) in both_kinds(UNBOUNDED) {
        fill(&tx);
        let mut pairs = lazy_zip([rx.clone(), rx]).matching(|[_, second]| match second.id {
            GAP => Match::Take,
            _ => Match::Discard(1),
        });
        assert_eq!(ids(pairs.try_recv().unwrap()), [0, GAP]);
    }
}

#[test]
fn a_row_that_waits_across_a_gap_does_not_slow_the_senders() {
    for (tx, rx) in both_kinds(UNBOUNDED) {
        for ticket in &fill(&tx)[1..GAP as usize] {
            ticket.revoke().unwrap();
        }
        let mut pairs = lazy_zip([rx.clone(), rx]).matching(|_| Match::Wait);
        let row = waiting(pairs.recv());
        fill(&tx);
        assert!(!row.is_woken());
    }
}

#[test]
fn a_growing_value_evicts_many_from_behind_itself() {
    let q = rig(2 * GAP as usize + 1);
    fill(&q.tx);
    for id in 1..GAP {
        assert_eq!(q.force(job(0).weight(id as usize + 1)), Ok(Some(id)));
    }
}

#[test]
fn gaps_that_have_been_leapt_grow_and_join_and_hide_no_value() {
    const COUNT: usize = 600;
    for (tx, _rx) in both_kinds(UNBOUNDED) {
        let tickets = Vec::from_iter((0..COUNT as u32).map(|id| tx.try_send(job(id)).unwrap()));
        let mut left = Vec::from_iter(0..COUNT as u32);
        for index in scattered(COUNT) {
            assert_eq!(tickets[index].revoke(), Ok(job(index as u32)));
            left.retain(|&id| id as usize != index);
            assert_eq!(tx.peek_all(|jobs| ids(jobs.copied())), left);
            let pending = (0..COUNT as u32).filter(|&id| tickets[id as usize].is_pending());
            assert_eq!(Vec::from_iter(pending), left);
        }
    }
}
