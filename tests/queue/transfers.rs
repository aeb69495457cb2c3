//! Sends that last until the value is taken.

use std::task::Poll;

use futures::future::FusedFuture;
use revocable::queue::error::TransferError;
use revocable::queue::{self, Empty};
use revocable::{get_all, lazy_zip};
use tokio_test::task::spawn;

use crate::support::{Drops, drain, full, now, offer, panic_message, waiting, woken};

#[test]
fn a_transfer_succeeds_however_its_value_is_taken() {
    let takes: [fn(&queue::Receiver<u8>) -> u8; 5] = [
        |rx| rx.try_recv().unwrap(),
        |rx| offer(rx).get().unwrap(),
        |rx| get_all([offer(rx)]).unwrap()[0],
        |rx| lazy_zip([rx.clone()]).try_recv().unwrap()[0],
        |rx| now(rx.recv_many(&mut Vec::new(), 8)) as u8,
    ];
    for take in takes {
        let (tx, rx) = queue::unbounded();
        let transfer = waiting(tx.transfer(1));
        assert_eq!(take(&rx), 1);
        assert_eq!(woken(transfer), Ok(()));
    }
}

#[test]
fn an_offer_a_close_or_a_neighbour_does_not_finish_a_transfer() {
    let (tx, rx) = queue::unbounded();
    tx.try_send(0).unwrap();
    let mut transfer = waiting(tx.transfer(1));
    rx.try_recv().unwrap();
    drop(offer(&rx));
    rx.close();
    assert!(!transfer.is_woken() && transfer.poll().is_pending());
    assert_eq!(drain(&rx), [1]);
    assert_eq!(woken(transfer), Ok(()));
}

#[test]
fn a_transfer_waits_for_a_slot_first() {
    let (tx, rx, _) = full([0]);
    let mut transfer = waiting(tx.transfer(1));
    assert_eq!(drain(&rx), [0]);
    assert!(transfer.is_woken() && transfer.poll().is_pending());
    assert_eq!(drain(&rx), [1]);
    assert_eq!(woken(transfer), Ok(()));
}

#[test]
fn without_receivers_the_error_holds_the_value_sent_yet_or_not() {
    let (tx, rx) = queue::bounded(1);
    let transfers = [1, 2].map(|value| waiting(tx.transfer(value)));
    drop(rx);
    let closed = [1, 2].map(|value| Err(TransferError::Closed(value)));
    assert_eq!(transfers.map(woken), closed);
}

#[test]
fn the_error_names_a_bulk_revoke_or_an_eviction() {
    let (tx, _rx) = queue::bounded(2);
    let [evicted, revoked] = [1, 2].map(|value| waiting(tx.transfer(value)));
    assert_eq!(tx.force_send(3).unwrap().1, Some(1));
    assert_eq!(tx.revoke_all(), [2, 3]);
    assert_eq!(woken(evicted), Err(TransferError::Evicted));
    assert_eq!(woken(revoked), Err(TransferError::Revoked));
}

#[test]
fn dropping_a_transfer_revokes_and_drops_its_value() {
    let drops = Drops::default();
    let (tx, rx) = queue::bounded(1);
    let [sent, unsent] = [(); 2].map(|()| waiting(tx.transfer(drops.value())));
    let held = offer(&rx);
    drop((sent, unsent));
    assert_eq!((drops.count(), tx.capacity()), (2, 1));
    assert_eq!(held.get().err(), Some(Empty));
}

#[test]
fn revoke_gets_the_value_back_at_every_stage_before_it_is_taken() {
    let (tx, rx) = queue::bounded(1);
    let polled = |value| {
        let mut transfer = tx.transfer(value);
        drop(waiting(&mut transfer));
        transfer
    };
    assert_eq!(tx.transfer(0).revoke(), Ok(0));
    let (sent, in_line) = (polled(1), polled(2));
    assert_eq!((in_line.revoke(), sent.revoke()), (Ok(2), Ok(1)));

    let taken = polled(3);
    assert_eq!(drain(&rx), [3]);
    assert_eq!(taken.revoke(), Err(Empty));

    let orphaned = polled(4);
    drop(rx);
    assert_eq!(orphaned.revoke(), Ok(4));
}

#[test]
fn a_transfer_wakes_the_task_that_polled_it_last_and_is_fused() {
    let (tx, rx) = queue::unbounded();
    let mut transfer = tx.transfer(1);
    drop(waiting(&mut transfer));
    let mut task = spawn(transfer);
    assert!(task.poll().is_pending());
    rx.try_recv().unwrap();
    assert!(task.is_woken() && !task.is_terminated());
    assert_eq!(task.poll(), Poll::Ready(Ok(())));
    assert!(task.is_terminated());
    assert!(panic_message(|| task.poll()).contains("after it finished"));
}
