//! The interleavings of the fast path of a busy queue with the rest of it. loom reports a lost
//! wake-up as a deadlock.

#![cfg(revocable_loom)]

use futures::StreamExt;
use loom::future::block_on;
use loom::thread::spawn;
use revocable::lazy_zip;
use revocable::queue::error::TrySendError;
use revocable::queue::{self, Fate, Receiver, Sender};

/// For the models that would otherwise take minutes.
fn model_with_preemptions(most: usize, scene: fn()) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(most);
    model.check(scene);
}

/// Holds 1 and 2, a backlog that sends the next values by the fast path.
fn busy(capacity: usize) -> (Sender<u8>, Receiver<u8>) {
    let (tx, rx) = queue::bounded(capacity);
    for value in [1, 2] {
        block_on(tx.send(value)).unwrap();
    }
    (tx, rx)
}

/// The same, once the backlog has been taken.
fn just_drained(capacity: usize) -> (Sender<u8>, Receiver<u8>) {
    let (tx, rx) = busy(capacity);
    assert_eq!((rx.try_recv(), rx.try_recv()), (Ok(1), Ok(2)));
    (tx, rx)
}

#[test]
fn sends_against_a_consumer_that_runs_dry() {
    loom::model(|| {
        let (tx, rx) = just_drained(8);
        let sender = tx.clone();
        let sent = spawn(move || [3, 4].map(|value| block_on(sender.send(value)).is_ok()));
        assert_eq!([(); 2].map(|()| block_on(rx.recv())), [Some(3), Some(4)]);
        assert_eq!(sent.join().unwrap(), [true; 2]);
        assert_eq!((tx.capacity(), tx.stats().ended(Fate::Taken)), (8, 4));
    });
}

#[test]
fn a_send_against_two_consumers_of_which_one_waits() {
    loom::model(|| {
        let (tx, rx) = busy(8);
        assert_eq!(rx.try_recv(), Ok(1));
        let (sender, rival) = (tx.clone(), rx.clone());
        let theirs = spawn(move || block_on(rival.recv()));
        let sent = spawn(move || sender.try_send(3).is_ok());
        let mut values = [block_on(rx.recv()), theirs.join().unwrap()];
        values.sort_unstable();
        assert_eq!((values, sent.join().unwrap()), ([Some(2), Some(3)], true));
    });
}

#[test]
fn a_send_against_close() {
    loom::model(|| {
        let (tx, rx) = just_drained(8);
        let sender = tx.clone();
        let sent = spawn(move || sender.try_send(3).is_ok());
        rx.close();
        let received = block_on(rx.recv());
        assert_eq!(received, sent.join().unwrap().then_some(3));
        assert!(matches!(tx.try_send(4), Err(TrySendError::Closed(4))));
    });
}

#[test]
fn a_send_against_the_last_receiver() {
    loom::model(|| {
        let (tx, rx) = busy(8);
        let sender = tx.clone();
        let sent = spawn(move || sender.try_send(3).ok());
        drop(rx);
        let ticket = sent.join().unwrap();
        let abandoned = 2 + u64::from(ticket.is_some());
        assert!(ticket.is_none_or(|ticket| !ticket.is_pending()));
        assert_eq!(tx.stats().ended(Fate::Abandoned), abandoned);
    });
}

#[test]
fn a_send_and_its_revoke_against_a_take() {
    loom::model(|| {
        let (tx, rx) = just_drained(8);
        let sender = tx.clone();
        let revoked = spawn(move || sender.try_send(3).unwrap().revoke().ok());
        let taken = rx.try_recv().ok();
        assert_eq!(taken.xor(revoked.join().unwrap()), Some(3));
        assert_eq!((tx.len(), tx.capacity()), (0, 8));
    });
}

#[test]
fn sends_for_the_last_slots_against_a_question() {
    loom::model(|| {
        let (tx, rx) = busy(4);
        let senders = [3, 4].map(|value| {
            let tx = tx.clone();
            spawn(move || tx.try_send(value).is_ok())
        });
        let stats = rx.stats();
        assert_eq!(stats.sent(), stats.pending());
        assert_eq!(senders.map(|sent| sent.join().unwrap()), [true; 2]);
        assert!(matches!(tx.try_send(5), Err(TrySendError::Full(5))));
    });
}

#[test]
fn a_sender_that_uses_up_the_room_against_a_take() {
    loom::model(|| {
        let (tx, rx) = busy(4);
        let sender = tx.clone();
        let sent = spawn(move || [3, 4, 5].map(|value| block_on(sender.send(value)).is_ok()));
        assert_eq!(rx.try_recv(), Ok(1));
        assert_eq!(sent.join().unwrap(), [true; 3]);
        assert_eq!(Vec::from_iter(rx.try_iter()), [2, 3, 4, 5]);
    });
}

#[test]
fn a_send_against_a_zip_that_needs_it() {
    loom::model(|| {
        let (tx, rx) = busy(8);
        let sender = tx.clone();
        let sent = spawn(move || sender.try_send(3).is_ok());
        let mut rows = lazy_zip([rx.clone(), rx.clone(), rx]);
        assert_eq!(block_on(rows.next()), Some([1, 2, 3]));
        assert!(sent.join().unwrap());
    });
}

/// A plain thread opens the fast path while it watches for a value, even at a capacity of 1.
#[test]
fn plain_threads_at_a_capacity_of_one() {
    model_with_preemptions(4, || {
        let (tx, rx) = queue::bounded(1);
        let sender = tx.clone();
        let sent = spawn(move || [1, 2].map(|value| sender.blocking_send(value).is_ok()));
        assert_eq!([rx.blocking_recv(), rx.blocking_recv()], [Some(1), Some(2)]);
        assert_eq!((sent.join().unwrap(), tx.capacity()), ([true; 2], 1));
    });
}

#[test]
fn a_watching_thread_against_a_waiting_task_and_the_last_send() {
    model_with_preemptions(3, || {
        let (tx, rx) = queue::bounded(2);
        let rival = rx.clone();
        let watched = spawn(move || rival.blocking_recv());
        let sent = spawn(move || tx.try_send(1).is_ok());
        let awaited = block_on(rx.recv());
        assert_eq!(awaited.xor(watched.join().unwrap()), Some(1));
        assert!(sent.join().unwrap());
    });
}

#[test]
fn a_watching_thread_does_not_hide_a_send_from_a_task_that_waits() {
    model_with_preemptions(2, || {
        let (tx, rx) = queue::bounded(4);
        let (sender, rival) = (tx.clone(), rx.clone());
        let watched = spawn(move || rival.blocking_recv());
        let sent = spawn(move || [1, 2].map(|value| sender.try_send(value).is_ok()));
        let mut values = [block_on(rx.recv()), watched.join().unwrap()];
        values.sort_unstable();
        assert_eq!(values, [Some(1), Some(2)]);
        assert_eq!(sent.join().unwrap(), [true; 2]);
    });
}

/// A thread that has taken the one value leaves the fast path open behind it.
#[test]
fn a_task_sends_and_receives_after_a_plain_thread_at_a_capacity_of_one() {
    loom::model(|| {
        let (tx, rx) = queue::bounded(1);
        tx.blocking_send(1).unwrap();
        let sender = tx.clone();
        let sent = spawn(move || block_on(sender.send(2)).is_ok());
        assert_eq!(
            [rx.blocking_recv(), block_on(rx.recv())],
            [Some(1), Some(2)]
        );
        assert_eq!((sent.join().unwrap(), tx.capacity()), (true, 1));
    });
}
