//! `stats`, `peek_all`, `position` and `try_ready`.

use revocable::queue::error::TryRecvError;
use revocable::queue::{Empty, Fate};

use crate::fates::both_kinds;
use crate::rig::{UNBOUNDED, ids, job, rig};
use crate::support::{offer, panic_message, send_all};

#[test]
fn stats_count_what_entered_and_how_it_ended() {
    for (tx, rx) in both_kinds(5) {
        let tickets = send_all(&tx, [1, 2, 3, 4, 5].map(job));
        tx.try_send(job(6)).unwrap_err();
        rx.try_recv().unwrap();
        tickets[1].revoke().unwrap();
        tickets[2].replace(job(7)).unwrap();
        let _unused = (offer(&rx), tx.try_reserve().unwrap());

        let stats = tx.stats();
        assert_eq!(stats, rx.stats());
        let counts = [
            stats.sent(),
            stats.pending(),
            stats.delayed(),
            stats.weight(),
        ];
        assert_eq!(counts, [5, 3, 0, 3]);
        assert_eq!(
            (stats.ended(Fate::Taken), stats.ended(Fate::Revoked)),
            (1, 1)
        );
    }
}

#[test]
fn peek_all_and_position_count_offered_values_in_their_places() {
    for (tx, rx) in both_kinds(UNBOUNDED) {
        let tickets = send_all(&tx, [1, 2, 3, 4, 5].map(job));
        let [first, _second] = [offer(&rx), offer(&rx)];
        drop(first);
        tickets[2].revoke().unwrap();
        tx.try_send_first(job(6)).unwrap();

        assert_eq!(tx.peek_all(|jobs| ids(jobs.copied())), [6, 1, 2, 4, 5]);
        assert_eq!(rx.peek_all(|jobs| ids(jobs.copied())), [6, 1, 2, 4, 5]);
        let positions = tickets.map(|ticket| ticket.position());
        assert_eq!(positions, [Ok(1), Ok(2), Err(Empty), Ok(3), Ok(4)]);
    }
}

#[test]
fn a_panic_in_peek_all_or_revoke_if_harms_nothing() {
    let q = rig(UNBOUNDED);
    q.fill([job(1), job(2)]);
    assert_eq!(panic_message(|| q.rx.peek_all(|_| panic!("no"))), "no");
    let revoke = || q.tx.revoke_if(|job| job.id == 1 || panic!("no"));
    assert_eq!(panic_message(revoke), "no");
    assert_eq!(q.drain(), [1, 2]);
}

#[test]
fn try_ready_offers_the_head_or_says_why_not() {
    for (tx, rx) in both_kinds(1) {
        assert_eq!(rx.try_ready().unwrap_err(), TryRecvError::Empty);
        tx.try_send(job(1)).unwrap();
        drop(tx);
        let offer = rx.try_ready().unwrap();
        assert_eq!(rx.try_ready().unwrap_err(), TryRecvError::Empty);
        assert_eq!(offer.get(), Ok(job(1)));
        assert_eq!(rx.try_ready().unwrap_err(), TryRecvError::Disconnected);
    }
}

#[test]
fn endings_give_each_fate_its_own_count_and_name() {
    let (tx, rx) = revocable::queue::bounded(1);
    (0..4).for_each(|value| drop(tx.force_send(value)));
    assert_eq!(rx.try_recv(), Ok(3));
    let stats = tx.stats();
    assert!(stats.endings().all(|(fate, n)| stats.ended(fate) == n));
    let lines = stats.endings().map(|(fate, n)| format!("{fate} {n}"));
    assert_eq!(
        Vec::from_iter(lines).join(", "),
        "taken 1, revoked 0, evicted 3, expired 0, superseded 0, unmatched 0, abandoned 0"
    );
}
