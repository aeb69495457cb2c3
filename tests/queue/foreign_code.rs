//! Destructors and wakers may use the queue, since they never run under its lock. A breach shows
//! as a deadlock.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Context;

use futures::StreamExt;
use revocable::queue::{self, Empty, Receiver, Sender};
use revocable::{lazy_merge, lazy_zip};

use crate::support::{OnDrop, calling_waker, drain, full, now, offer, panic_message, waiting};

/// Takes the queue's lock on each call, and counts the calls.
fn prober<T: Send + 'static>(
    tx: &Sender<T>,
) -> (impl Fn() + Clone + Send + Sync + use<T>, Arc<AtomicUsize>) {
    let (tx, calls) = (tx.clone(), Arc::new(AtomicUsize::new(0)));
    let counted = Arc::clone(&calls);
    let probe = move || {
        tx.len();
        counted.fetch_add(1, SeqCst);
    };
    (probe, calls)
}

#[test]
fn values_are_dropped_outside_the_lock() {
    let (tx, rx) = queue::bounded(2);
    let (probe, calls) = prober(&tx);
    let value = || OnDrop::new(probe.clone());

    let permit = tx.try_reserve().unwrap();
    drop(tx.try_send(value()).unwrap().revoke_on_drop());
    drop(waiting(tx.transfer(value())));
    let ticket = tx.try_send(value()).unwrap();
    drop(tx.try_send(value()));
    drop(waiting(tx.send(value())));
    drop(ticket.replace(value()));
    drop(tx.force_send(value()));
    drop(ticket.replace(value()));
    let captured = value();
    assert_eq!(ticket.peek_with(move |_| drop(captured)), Err(Empty));
    assert_eq!(calls.load(SeqCst), 8);

    drop(rx);
    permit.send(value());
    drop(tx.force_send(value()));
    assert_eq!(calls.load(SeqCst), 11);
}

#[test]
fn wakers_are_woken_replaced_and_dropped_outside_the_lock() {
    type Wait<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;
    for cancel in [false, true] {
        let (tx, rx) = queue::bounded(1);
        let (probe, calls) = prober(&tx);
        let mut stream = rx.clone();
        let mut zip = lazy_zip([rx.clone()]);
        let mut merge = lazy_merge([rx.clone()]);
        let mut transfer = tx.transfer(0);
        drop(waiting(&mut transfer));
        let held = offer(&rx);

        let mut waits: [Wait<'_>; 7] = [
            Box::pin(async { drop(tx.send(1).await) }),
            Box::pin(async { assert_eq!(transfer.await, Ok(())) }),
            Box::pin(async { assert_eq!(rx.recv().await, None) }),
            Box::pin(async move { assert_eq!(stream.next().await, None) }),
            Box::pin(async move { assert_eq!(zip.next().await, None) }),
            Box::pin(async move { assert_eq!(merge.next().await, None) }),
            Box::pin(tx.closed()),
        ];
        for _ in 0..2 {
            for wait in &mut waits {
                let waker = calling_waker(probe.clone());
                let poll = wait.as_mut().poll(&mut Context::from_waker(&waker));
                assert!(poll.is_pending());
            }
        }
        assert_eq!(calls.swap(0, SeqCst), 7, "each first waker was replaced");

        if cancel {
            drop(waits);
            assert!(calls.load(SeqCst) >= 7, "each was dropped");
        } else {
            held.get().unwrap();
            tx.close();
            assert_eq!(calls.load(SeqCst), 14, "each was woken and dropped");
        }
    }
}

#[test]
fn a_zip_wakes_senders_after_releasing_every_queue() {
    type Step = fn(Receiver<u8>, Receiver<u8>) -> Option<[u8; 2]>;
    let steps: [Step; 4] = [
        |a, b| lazy_zip([a, b]).try_recv().ok(),
        |a, b| now(lazy_zip([a, b]).recv()),
        |a, b| now(lazy_zip((a, b)).recv()).map(Into::into),
        |a, b| now(lazy_zip(vec![a, b]).recv())?.try_into().ok(),
    ];
    for take_row in steps {
        let [(left, lefts, _), (right, rights, _)] = [full([1]), full([2])];
        let ((probe_left, _), (probe_right, calls)) = (prober(&left), prober(&right));
        let waker = calling_waker(move || {
            probe_left();
            probe_right();
        });
        let mut sends = [&left, &right].map(|tx| Box::pin(tx.send(0)));
        for send in &mut sends {
            let poll = send.as_mut().poll(&mut Context::from_waker(&waker));
            assert!(poll.is_pending());
        }
        assert_eq!(take_row(lefts, rights), Some([1, 2]));
        assert_eq!(calls.load(SeqCst), 2);
    }
}

#[test]
fn handles_can_be_cloned_and_printed_inside_a_peek() {
    let (tx, rx, [ticket]) = full([1]);
    let weak = tx.downgrade();
    let clones = ticket.peek_with(|_| (tx.clone(), rx.clone(), ticket.clone(), weak.upgrade()));
    let printed = ticket.peek_with(|_| format!("{clones:?}")).unwrap();
    assert!(printed.contains("Receiver"), "{printed}");
}

#[test]
fn a_panic_under_the_lock_loses_and_poisons_nothing() {
    #[derive(Debug, PartialEq)]
    struct Unclonable(u8);
    impl Clone for Unclonable {
        fn clone(&self) -> Self {
            panic!("in clone")
        }
    }

    let (tx, rx, [ticket, ..]) = full([1, 2, 3].map(Unclonable));
    let held = offer(&rx);
    assert_eq!(panic_message(|| ticket.peek()), "in clone");
    assert_eq!(panic_message(|| held.peek()), "in clone");
    let picky = |value: &Unclonable| value.0 < 3 || panic!("in revoke_if");
    assert_eq!(panic_message(|| tx.revoke_if(picky)), "in revoke_if");
    drop(held);
    assert_eq!(drain(&rx), [1, 2, 3].map(Unclonable));
}

#[test]
fn a_panicking_destructor_does_not_spare_the_other_values() {
    let (tx, rx) = queue::unbounded();
    let (probe, calls) = prober(&tx);
    tx.try_send(OnDrop::new(|| panic!("in drop"))).unwrap();
    tx.try_send(OnDrop::new(probe)).unwrap();
    assert_eq!(panic_message(|| drop(rx)), "in drop");
    assert_eq!((calls.load(SeqCst), tx.is_closed()), (1, true));
}

#[test]
fn a_panicking_waker_does_not_keep_the_others_asleep() {
    for sound_before in 0..3 {
        let (tx, rx) = queue::unbounded::<u8>();
        let mut sound: Vec<_> = (0..sound_before).map(|_| waiting(rx.recv())).collect();
        let mut faulty = Box::pin(rx.recv());
        let waker = calling_waker(|| assert!(std::thread::panicking(), "in wake"));
        let poll = faulty.as_mut().poll(&mut Context::from_waker(&waker));
        assert!(poll.is_pending());
        drop(waker);
        sound.push(waiting(rx.recv()));

        assert_eq!(panic_message(|| tx.close()), "in wake");
        assert!(sound.iter().all(|task| task.is_woken()));
    }
}
