//! Tracked values, on plain queues and on those with a policy.

use revocable::lazy_zip;
use revocable::queue::error::{SendError, TrySendError};
use revocable::queue::{self, Fate, Receiver, Sender, Tracked};
use revocable::zip::Match;

use crate::rig::{FATES, Job, job, rig, untimed};
use crate::support::{drain, now, offer, send_all, waiting, woken};

pub fn both_kinds(capacity: usize) -> [(Sender<Job>, Receiver<Job>); 2] {
    [queue::bounded(capacity), untimed(capacity).build()]
}

fn discard_the_head(rx: Receiver<Job>) {
    let mut zip = lazy_zip([rx]).matching(|_| Match::Discard(0));
    assert!(zip.try_recv().is_err());
}

#[test]
fn every_end_is_told_and_counted() {
    type End = fn(&Sender<Job>, Receiver<Job>, &Tracked<Job>);
    let ends: [(Fate, End); 9] = [
        (Fate::Taken, |_, rx, _| _ = rx.try_recv()),
        (Fate::Taken, |_, rx, _| _ = offer(&rx).get()),
        (Fate::Taken, |_, rx, _| _ = lazy_zip([rx]).try_recv()),
        (Fate::Revoked, |_, _rx, tracked| _ = tracked.revoke()),
        (Fate::Revoked, |_, _rx, tracked| {
            _ = tracked.revoke_on_drop()
        }),
        (Fate::Revoked, |tx, _rx, _| _ = tx.revoke_all()),
        (Fate::Evicted, |tx, _rx, _| _ = tx.force_send(job(2))),
        (Fate::Unmatched, |_, rx, _| discard_the_head(rx)),
        (Fate::Abandoned, |_, _, _| ()),
    ];
    for (fate, end) in ends {
        for (tx, rx) in both_kinds(1) {
            let tracked = tx.try_send_tracked(job(1)).unwrap();
            let waits = [tracked.settled(), tracked.clone().settled()].map(waiting);
            assert_eq!(tracked.fate(), None);
            end(&tx, rx.clone(), &tracked);
            if fate == Fate::Abandoned {
                drop(rx);
            }
            assert_eq!(waits.map(woken), [fate; 2]);
            let counts = FATES.map(|other| tx.stats().ended(other));
            assert_eq!(counts, FATES.map(|other| u64::from(other == fate)));
            drop(tx);
            assert_eq!((tracked.fate(), now(tracked.settled())), (Some(fate), fate));
        }
    }
}

#[test]
fn a_newer_value_settles_only_the_older() {
    let q = rig(1);
    let [old, new] = [1, 2].map(|id| q.tx.try_send_tracked(job(id).key(0)).unwrap());
    drop(old.revoke_on_drop());
    assert_eq!((old.fate(), new.fate()), (Some(Fate::Superseded), None));
}

#[test]
fn nothing_but_its_own_end_settles_it() {
    for (tx, rx) in both_kinds(2) {
        let tracked = tx.try_send_tracked(job(1)).unwrap();
        let settled = waiting(tracked.settled());
        drop(waiting(tracked.settled()));
        drop(offer(&rx));
        tx.try_send(job(2)).unwrap().revoke().unwrap();
        tx.close();
        assert_eq!(tracked.replace(job(3)), Ok(job(1)));
        assert_eq!(tracked.fate(), None);
        drop(tracked);
        assert!(!settled.is_woken());
        assert_eq!((rx.try_recv(), woken(settled)), (Ok(job(3)), Fate::Taken));
    }
}

#[test]
fn a_tracked_send_waits_and_fails_as_any_other() {
    for (tx, rx) in both_kinds(1) {
        now(tx.send_tracked(job(1))).unwrap();
        assert_eq!(
            tx.try_send_tracked(job(2)).unwrap_err(),
            TrySendError::Full(job(2))
        );
        let [cancelled, sent, refused] = [3, 4, 5].map(|id| waiting(tx.send_tracked(job(id))));
        rx.try_recv().unwrap();
        drop(cancelled);
        let tracked = woken(sent).unwrap();
        rx.close();
        assert_eq!(woken(refused).unwrap_err(), SendError(job(5)));
        assert_eq!(drain(&rx), [job(4)]);
        assert_eq!((tracked.fate(), tx.stats().sent()), (Some(Fate::Taken), 2));
    }
}

#[test]
fn it_follows_its_own_value_through_a_backlog() {
    let (tx, rx) = queue::bounded(64);
    send_all(&tx, [0, 1, 2, 3, 4]);
    let tracked = tx.try_send_tracked(5).unwrap();
    send_all(&tx, [6, 7, 8]);
    assert_eq!((tracked.position(), tx.stats().sent()), (Ok(5), 9));
    for value in 0..9 {
        assert_eq!(rx.try_recv(), Ok(value));
        assert_eq!(tracked.fate().is_some(), value >= 5);
    }
}
