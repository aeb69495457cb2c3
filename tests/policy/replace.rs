//! `replace` under a policy. Its clocks are in `delay` and `expiry`.

use revocable::lazy_zip;
use revocable::queue::{Empty, Fate};
use revocable::zip::Match;

use crate::rig::{NOTHING, UNBOUNDED, job, rig};
use crate::support::{offer, waiting, woken};

#[test]
fn it_keeps_the_place_only_at_the_same_priority() {
    let q = rig(UNBOUNDED);
    let [ticket, ..] = q.fill([job(1), job(2), job(3).priority(1), job(4).priority(-1)]);
    assert_eq!(ticket.replace(job(5)), Ok(job(1)));
    assert_eq!(q.pending(), [3, 5, 2, 4]);
    ticket.replace(job(6).priority(1)).unwrap();
    assert_eq!(q.pending(), [3, 6, 2, 4]);
    ticket.replace(job(7).key(6).priority(-1)).unwrap();
    assert_eq!(q.pending(), [3, 2, 4, 7]);
    assert_eq!((q.tx.stats().sent(), q.bin.take()), (4, vec![]));
}

#[test]
fn it_spends_an_offer_and_wakes_a_consumer() {
    let q = rig(UNBOUNDED);
    let ticket = q.send(job(1));
    let (offer, recv) = (offer(&q.rx), waiting(q.rx.recv()));
    ticket.replace(job(2)).unwrap();
    assert_eq!((offer.get(), woken(recv)), (Err(Empty), Some(job(2))));
}

#[test]
fn a_value_that_was_ready_already_wakes_no_second_consumer() {
    let q = rig(UNBOUNDED);
    let (_first, second) = (waiting(q.rx.recv()), waiting(q.rx.recv()));
    q.send(job(1)).replace(job(2)).unwrap();
    assert!(!second.is_woken());
}

#[test]
fn a_heavier_value_overdraws_and_a_lighter_frees_room() {
    let q = rig(4);
    let [ticket, _] = q.fill([job(1), job(2).weight(2)]);
    ticket.replace(job(3).weight(usize::MAX)).unwrap();
    assert_eq!((q.tx.stats().weight(), q.tx.capacity()), (6, 0));
    let send = waiting(q.tx.send(job(4)));
    ticket.replace(job(5).weight(2)).unwrap();
    assert!(!send.is_woken());
    ticket.replace(job(6)).unwrap();
    woken(send).unwrap();
}

#[test]
fn another_key_supersedes_the_value_there_and_inherits_nothing() {
    let q = rig(3);
    let [_, ticket, rival] = q.fill([job(1), job(2), job(3).priority(1)]);
    ticket.replace(job(4).key(3)).unwrap();
    assert_eq!(q.bin.take(), [(3, Fate::Superseded)]);
    assert_eq!((q.keys.get(&2), q.keys.get(&3)), (None, Some(ticket)));
    assert_eq!((rival.is_pending(), q.tx.capacity()), (false, 1));
    assert_eq!(q.drain(), [1, 4]);
}

#[test]
fn a_sender_that_waits_with_the_new_key_can_then_supersede() {
    let q = rig(1);
    let ticket = q.send(job(1));
    let send = waiting(q.tx.send(job(2)));
    ticket.replace(job(3).key(2)).unwrap();
    woken(send).unwrap();
    assert_eq!(q.drain(), [2]);
}

#[test]
fn it_moves_a_value_under_a_guard_and_out_again() {
    let q = rig(UNBOUNDED);
    let _guard = q.guard(2);
    let ticket = q.send(job(1));
    ticket.replace(job(2)).unwrap();
    let recv = waiting(q.rx.recv());
    ticket.replace(job(3)).unwrap();
    assert_eq!(woken(recv), Some(job(3)));
    q.send(job(2));
    assert_eq!(q.drain(), NOTHING);
}

#[test]
fn a_held_value_keeps_its_place() {
    let q = rig(UNBOUNDED);
    let guard = q.guard(2);
    let [_, held, _] = q.fill([job(1), job(2), job(3)]);
    held.replace(job(4).key(2)).unwrap();
    drop(guard);
    assert_eq!(q.drain(), [1, 4, 3]);
}

#[test]
fn a_spent_ticket_supersedes_nothing() {
    let q = rig(UNBOUNDED);
    let [spent, _] = q.fill([job(1), job(2)]);
    q.take();
    assert!(spent.replace(job(3).key(2)).is_err());
    assert_eq!(q.pending(), [2]);
    drop(q);
    assert_eq!(spent.replace(job(4)).unwrap_err().into_inner(), job(4));
}

#[test]
fn a_matching_zip_is_woken_only_by_a_change_to_its_row() {
    let q = rig(UNBOUNDED);
    let [head, behind] = q.fill([job(1), job(2)]);
    let mut zip = lazy_zip([q.rx.clone()]).matching(|_| Match::Wait);
    let changes: [&dyn Fn(); 3] = [
        &|| _ = head.replace(job(3)),
        &|| _ = q.send(job(4).key(3)),
        &|| _ = behind.replace(job(5).priority(1)),
    ];
    for change in changes {
        let row = waiting(zip.recv());
        behind.replace(job(2)).unwrap();
        q.send(job(6));
        assert!(!row.is_woken());
        change();
        assert!(row.is_woken());
    }
}

#[test]
fn it_reaches_each_survivor_of_a_burst_and_no_other() {
    let q = rig(UNBOUNDED);
    let tickets = Vec::from_iter((0..4096).map(|id| q.send(job(id))));
    // Far apart by a power of two, so that they meet in a table that has shrunk.
    let (survivors, others): (Vec<_>, Vec<_>) =
        (0..).zip(tickets).partition(|(id, _)| id % 1024 == 0);
    for (_, ticket) in others {
        ticket.revoke().unwrap();
    }
    for (id, ticket) in &survivors {
        assert_eq!(ticket.replace(job(id + 1).key(*id)), Ok(job(*id)));
    }
    assert_eq!(q.pending(), [1, 1025, 2049, 3073]);
}
