//! Every interleaving of two or three threads on the queue and the zip. loom reports a lost
//! wake-up or a lock cycle as a deadlock.

#![cfg(revocable_loom)]

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Waker};

use futures::StreamExt;
use loom::future::block_on;
use loom::thread::spawn;
use revocable::queue::error::TransferError;
use revocable::queue::{self, Receiver, Sender, Ticket};
use revocable::{get_all, lazy_merge, lazy_zip};

fn holding(value: u8) -> (Sender<u8>, Receiver<u8>, Ticket<u8>) {
    let (tx, rx) = queue::bounded(1);
    let ticket = tx.try_send(value).unwrap();
    (tx, rx, ticket)
}

/// Polls with a waker that does nothing, as a task that is about to cancel.
fn poll_once<F: Future + Unpin>(future: &mut F) -> Option<F::Output> {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        std::task::Poll::Ready(output) => Some(output),
        std::task::Poll::Pending => None,
    }
}

/// Where the values ended up, which must be one place each.
#[track_caller]
fn assert_ended<const N: usize>(places: [Option<u8>; N], expected: &[u8]) {
    let mut values: Vec<_> = places.into_iter().flatten().collect();
    values.sort_unstable();
    assert_eq!(values, expected);
}

#[test]
fn revoke_against_recv_and_offer() {
    loom::model(|| {
        let (tx, rx, ticket) = holding(1);
        drop(tx);
        let rival = rx.clone();
        let revoked = spawn(move || ticket.revoke().ok());
        let got = spawn(move || block_on(rival.ready())?.get().ok());
        let received = block_on(rx.recv());
        assert_ended(
            [received, revoked.join().unwrap(), got.join().unwrap()],
            &[1],
        );
    });
}

#[test]
fn replace_against_an_offer() {
    loom::model(|| {
        let (_tx, rx, ticket) = holding(1);
        let offer = block_on(rx.ready()).unwrap();
        let back = spawn(move || ticket.replace(2).unwrap_or_else(|late| late.into_inner()));
        let got = offer.get().ok();
        assert_ne!(got, Some(2));
        assert_ended([got, back.join().ok(), rx.try_recv().ok()], &[1, 2]);
    });
}

#[test]
fn a_cancelled_recv_against_its_wake_up() {
    loom::model(|| {
        let (tx, rx) = queue::unbounded();
        let (sender, patient) = (tx.clone(), rx.clone());
        let mut cancelled = Box::pin(rx.recv());
        assert_eq!(poll_once(&mut cancelled), None);
        let received = spawn(move || block_on(patient.recv()));
        let sent = spawn(move || sender.try_send(1).is_ok());
        drop(cancelled);
        assert!(sent.join().unwrap());
        assert_eq!(received.join().unwrap(), Some(1));
    });
}

#[test]
fn a_cancelled_send_against_its_wake_up() {
    loom::model(|| {
        let (tx, rx, ticket) = holding(0);
        let patient = tx.clone();
        let mut cancelled = Box::pin(tx.send(1));
        assert!(poll_once(&mut cancelled).is_none());
        let sent = spawn(move || block_on(patient.send(2)).is_ok());
        let revoked = spawn(move || ticket.revoke());
        drop(cancelled);
        assert_eq!(
            (sent.join().unwrap(), revoked.join().unwrap()),
            (true, Ok(0))
        );
        assert_eq!((rx.try_recv(), rx.capacity()), (Ok(2), 1));
    });
}

#[test]
fn a_dropped_offer_against_a_waiting_recv_and_the_last_sender() {
    loom::model(|| {
        let (tx, rx, _) = holding(1);
        let offer = block_on(rx.ready()).unwrap();
        let others = [spawn(move || drop(offer)), spawn(move || drop(tx))];
        assert_eq!([block_on(rx.recv()), block_on(rx.recv())], [Some(1), None]);
        others.into_iter().for_each(|other| other.join().unwrap());
    });
}

#[test]
fn close_against_a_waiting_send() {
    loom::model(|| {
        let (tx, rx, _) = holding(1);
        let closer = tx.clone();
        let refused = spawn(move || block_on(tx.send(2)).err().map(|error| error.0));
        let closed = spawn(move || closer.close());
        let received = [block_on(rx.recv()), block_on(rx.recv())];
        closed.join().unwrap();
        assert_ended([received[0], received[1], refused.join().unwrap()], &[1, 2]);
    });
}

#[test]
fn close_against_permits_that_are_used_and_dropped() {
    loom::model(|| {
        let (tx, rx) = queue::bounded(2);
        let unused = tx.clone().try_reserve_owned().unwrap();
        let sender = tx.clone();
        let released = spawn(move || unused.release());
        let sent = spawn(move || block_on(sender.reserve()).map(|permit| permit.send(1)));
        rx.close();
        assert_eq!(block_on(rx.recv()).is_some(), sent.join().unwrap().is_ok());
        assert_eq!(block_on(rx.recv()), None);
        assert_eq!(released.join().unwrap().capacity(), 2);
    });
}

#[test]
fn a_permit_against_the_last_receiver() {
    loom::model(|| {
        let (tx, rx) = queue::bounded(1);
        let (permit, value) = (tx.try_reserve().unwrap(), Arc::new(()));
        let dropped = spawn(move || drop(rx));
        let ticket = permit.send(Arc::clone(&value));
        block_on(tx.closed());
        dropped.join().unwrap();
        assert_eq!((Arc::strong_count(&value), ticket.is_pending()), (1, false));
    });
}

#[test]
fn an_upgrade_against_the_last_sender() {
    loom::model(|| {
        let (tx, rx) = queue::unbounded();
        let weak = tx.downgrade();
        let dropped = spawn(move || drop(tx));
        let sent = spawn(move || weak.upgrade().map(|tx| tx.try_send(1).unwrap()));
        assert_eq!(
            block_on(rx.recv()).is_some(),
            sent.join().unwrap().is_some()
        );
        dropped.join().unwrap();
    });
}

#[test]
fn a_transfer_against_a_take_a_bulk_revoke_and_the_last_receiver() {
    loom::model(|| {
        let (tx, rx) = queue::bounded(1);
        let revoker = tx.clone();
        let taken = spawn(move || rx.try_recv().ok());
        let revoked = spawn(move || revoker.revoke_all().pop());
        let outcome = block_on(tx.transfer(1));
        let (taken, revoked) = (taken.join().unwrap(), revoked.join().unwrap());
        assert_eq!(outcome.is_ok(), taken.is_some());
        assert_eq!(outcome == Err(TransferError::Revoked), revoked.is_some());
        let back = outcome.err().and_then(TransferError::into_inner);
        assert_ended([taken, revoked, back], &[1]);
    });
}

#[test]
fn a_zip_against_a_revoke() {
    loom::model(|| {
        let ((left, lefts, _), (right, rights, ticket)) = (holding(1), holding(2));
        drop((left, right));
        let revoked = spawn(move || ticket.revoke().ok());
        let row = block_on(lazy_zip((lefts.clone(), rights)).next());
        let (left, right) = row.unzip();
        assert_ended(
            [left, right, revoked.join().unwrap(), lefts.try_recv().ok()],
            &[1, 2],
        );
    });
}

/// By `try_recv`, which always takes the locks in order. A poll tries them first, and loom blocks
/// a thread in `try_lock` as if it waited there, so it would report a deadlock that cannot happen.
#[test]
fn a_zip_against_an_opposed_zip() {
    loom::model(|| {
        let ((_, lefts, _), (_, rights, _)) = (holding(1), holding(2));
        let opposed = lazy_zip((rights.clone(), lefts.clone()));
        let theirs = spawn(move || opposed.try_recv().ok());
        let ours = lazy_zip((lefts, rights)).try_recv().ok();
        let rows = (ours, theirs.join().unwrap());
        assert!(
            matches!(rows, (Some((1, 2)), None) | (None, Some((2, 1)))),
            "{rows:?}"
        );
    });
}

#[test]
fn a_polled_zip_against_a_rival_on_the_same_queues() {
    loom::model(|| {
        let ((_, lefts, _), (_, rights, _)) = (holding(1), holding(2));
        let mut rival = lazy_zip((lefts.clone(), rights.clone()));
        let theirs = spawn(move || block_on(rival.next()));
        let ours = block_on(lazy_zip((lefts, rights)).next());
        let rows = (ours, theirs.join().unwrap());
        assert!(
            matches!(rows, (Some((1, 2)), None) | (None, Some((1, 2)))),
            "{rows:?}"
        );
    });
}

#[test]
fn a_waiting_zip_against_two_producers() {
    loom::model(|| {
        let [(left, lefts), (right, rights)] = [(); 2].map(|()| queue::bounded(1));
        let mut zip = lazy_zip([lefts, rights]);
        // The senders come back alive, so that no close makes up for a lost wake-up.
        let producers = [(left, 1), (right, 2)].map(|(tx, n)| spawn(move || (tx.try_send(n), tx)));
        assert_eq!(block_on(zip.next()), Some([1, 2]));
        producers
            .into_iter()
            .for_each(|producer| drop(producer.join().unwrap()));
    });
}

#[test]
fn get_all_against_a_revoke_and_an_opposed_zip() {
    loom::model(|| {
        let ((_left, lefts, _), (_right, rights, ticket)) = (holding(1), holding(2));
        let offers = [&lefts, &rights].map(|rx| block_on(rx.ready()).unwrap());
        let opposed = lazy_zip([rights, lefts.clone()]);
        let zipped = spawn(move || (opposed.try_recv().ok(), opposed));
        let revoked = spawn(move || ticket.revoke().ok());
        let (left, right) = get_all(offers).ok().map(Into::into).unzip();
        assert_eq!(zipped.join().unwrap().0, None);
        assert_ended(
            [left, right, revoked.join().unwrap(), lefts.try_recv().ok()],
            &[1, 2],
        );
    });
}

#[test]
fn a_waiting_merge_against_a_send_and_a_close() {
    loom::model(|| {
        let [(left, lefts), (right, rights)] = [(); 2].map(|()| queue::bounded(1));
        let mut merge = lazy_merge([lefts, rights]);
        let others = spawn(move || {
            drop(left);
            (right.try_send(1), right)
        });
        assert_eq!(block_on(merge.next()), Some(1));
        drop(others.join().unwrap());
        assert_eq!(block_on(merge.next()), None);
    });
}
