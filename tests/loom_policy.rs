//! Every interleaving of two or three threads on a queue with keys or weights. loom reports a lost
//! wake-up as a deadlock.

#![cfg(revocable_loom)]

use std::sync::{Arc, mpsc};

use loom::future::block_on;
use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
use loom::thread::spawn;
use revocable::queue::{self, Fate, Receiver, Sender};
use tokio_test::task;

/// A queue of one slot, in which all values have the same key.
fn keyed() -> (Sender<u8>, Receiver<u8>) {
    let (tx, rx, _) = queue::builder().capacity(1).build_keyed(|_| ());
    (tx, rx)
}

/// A queue with room for 3, in which a value is its own weight.
fn weighed() -> (Sender<usize>, Receiver<usize>) {
    queue::builder().capacity(3).weigh(|&n| n).build()
}

#[test]
fn supersede_against_take() {
    type Take = fn(&Receiver<u8>) -> Option<u8>;
    let takes: [Take; 2] = [
        |rx| block_on(rx.recv()),
        |rx| block_on(rx.ready())?.get().ok(),
    ];
    for take in takes {
        loom::model(move || {
            let (log, discards) = mpsc::channel();
            let (tx, rx, _) = queue::builder()
                .capacity(1)
                .on_discard(move |value, fate| log.send((value, fate)).unwrap())
                .build_keyed(|_| ());
            let old = tx.try_send_tracked(1).unwrap();
            let sent = spawn(move || tx.try_send(2).map(|_| tx));
            let taken = take(&rx);
            let tx = sent.join().unwrap().expect("either way there is room");

            let left = Vec::from_iter(rx.try_iter());
            let discards = Vec::from_iter(discards.try_iter());
            match (taken, &left[..], &discards[..], old.fate().unwrap()) {
                (Some(1), [2], [], Fate::Taken) => {}
                (Some(2), [], [(1, Fate::Superseded)], Fate::Superseded) => {}
                // The offer was spent.
                (None, [2], [(1, Fate::Superseded)], Fate::Superseded) => {}
                outcome => panic!("{outcome:?}"),
            }
            assert_eq!((tx.stats().sent(), tx.capacity()), (2, 1));
        });
    }
}

#[test]
fn supersede_against_the_older_ticket_and_a_wait_for_its_fate() {
    loom::model(|| {
        let (tx, rx) = keyed();
        let old = tx.try_send_tracked(1).unwrap();
        let settled = old.settled();
        let sent = spawn(move || tx.try_send(2).map(drop));
        let revoked = spawn(move || old.revoke().ok());
        let outcome = (block_on(settled), revoked.join().unwrap());
        sent.join().unwrap().unwrap();
        assert!(matches!(
            outcome,
            (Fate::Revoked, Some(1)) | (Fate::Superseded, None)
        ));
        assert_eq!(rx.try_recv(), Ok(2));
    });
}

#[test]
fn a_guards_drop_against_a_send_of_its_key() {
    loom::model(|| {
        let (tx, rx) = keyed();
        tx.try_send(1).unwrap();
        let (_, guard) = block_on(rx.recv_exclusive()).unwrap();
        let is_done = Arc::new(AtomicBool::new(false));
        let (finishing, sender) = (Arc::clone(&is_done), tx.clone());
        let dropped = spawn(move || {
            finishing.store(true, Relaxed);
            drop(guard);
        });
        let sent = spawn(move || sender.try_send(2).map(|_| sender));

        let (update, _guard) = block_on(rx.recv_exclusive()).unwrap();
        assert_eq!((update, is_done.load(Relaxed)), (2, true));
        dropped.join().unwrap();
        sent.join().unwrap().unwrap();
        tx.try_send(3).unwrap();
        assert!(rx.try_recv().is_err(), "the second guard holds");
    });
}

#[test]
fn a_heavy_senders_cancel_against_freed_room() {
    // Taking 2 gives the heavy sender its room. Taking 1 of two leaves it short.
    for values in [&[2][..], &[1, 1]] {
        loom::model(move || {
            let (tx, rx) = weighed();
            values.iter().for_each(|&n| _ = tx.try_send(n).unwrap());
            let mut heavy = task::spawn(tx.send(3));
            assert!(heavy.poll().is_pending());

            let (follower, consumer) = (tx.clone(), rx.clone());
            let sent = spawn(move || block_on(follower.send(2)).map(|_| follower));
            let taken = spawn(move || consumer.try_recv().map(|_| consumer));
            drop(heavy);
            sent.join().unwrap().unwrap();
            taken.join().unwrap().unwrap();
            assert_eq!(rx.try_iter().last(), Some(2));
            assert_eq!(tx.capacity(), 3);
        });
    }
}

#[test]
fn a_waiting_send_against_the_arrival_of_its_key() {
    loom::model(|| {
        let (tx, rx) = keyed();
        let permit = tx.clone().try_reserve_owned().unwrap();
        let sent = spawn(move || permit.send(1));
        block_on(tx.send(2)).unwrap();
        sent.join().unwrap();
        assert_eq!((rx.try_recv(), tx.capacity()), (Ok(2), 1));
    });
}
