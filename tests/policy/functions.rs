//! When the user's functions and keys run, and what their panics leave behind.

use std::hash::{Hash, Hasher};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};
use std::task::Context;
use std::time::Duration;

use futures::SinkExt;
use revocable::queue::{self, Receiver, Sender, Ticket};

use crate::rig::{Job, job, rig, untimed};
use crate::support::{Drops, OnDrop, drain, now, offer, panic_message, send_all, waiting, woken};

const WAYS_TO_SEND: [fn(&Sender<Job>, Job); 13] = [
    |tx, job| _ = tx.try_send(job),
    |tx, job| _ = tx.try_send_first(job),
    |tx, job| _ = tx.try_send_tracked(job),
    |tx, job| _ = tx.force_send(job),
    |tx, job| _ = tx.blocking_send(job),
    |tx, job| _ = tx.blocking_send_timeout(job, Duration::MAX),
    |tx, job| _ = now(tx.send(job)),
    |tx, job| _ = now(tx.send_first(job)),
    |tx, job| _ = now(tx.send_tracked(job)),
    |tx, job| _ = waiting(tx.transfer(job)),
    |tx, job| _ = tx.try_reserve().unwrap().send(job),
    |tx, job| _ = tx.clone().try_reserve_owned().unwrap().send(job),
    |tx, job| _ = now(tx.clone().into_sink().send(job)),
];

/// A queue each of whose three functions calls `spy`.
fn spied(
    capacity: usize,
    spy: impl Fn(&str, &Job) + Clone + Send + Sync + 'static,
) -> (Sender<Job>, Receiver<Job>) {
    let spied = |name| {
        let spy = spy.clone();
        move |job: &Job| {
            spy(name, job);
            job.id
        }
    };
    let weigh = spied("weigh");
    let (tx, rx, _) = queue::builder()
        .capacity(capacity)
        .weigh(move |job| weigh(job).min(1) as usize)
        .priority(spied("priority"))
        .build_keyed(spied("key"));
    (tx, rx)
}

#[test]
fn each_runs_once_for_a_value_outside_the_lock() {
    let calls = Arc::new(AtomicUsize::new(0));
    let first = Arc::new(OnceLock::<Ticket<Job>>::new());
    let (counted, probe) = (Arc::clone(&calls), Arc::clone(&first));
    let (tx, rx) = spied(2, move |_, _| {
        probe.get().map(Ticket::position);
        counted.fetch_add(1, SeqCst);
    });
    let first = first.get_or_init(|| tx.try_send(job(1)).unwrap());
    first.replace(job(1)).unwrap();
    assert_eq!(calls.swap(0, SeqCst), 6);
    for send in WAYS_TO_SEND {
        send(&tx, job(2));
        drain(&rx);
        assert_eq!(calls.swap(0, SeqCst), 3);
    }

    send_all(&tx, [job(1), job(2)]);
    let mut send = waiting(tx.send(job(3)));
    assert!(send.poll().is_pending());
    drain(&rx);
    woken(send).unwrap();
    assert_eq!(calls.load(SeqCst), 9);
}

#[test]
fn a_panic_in_one_changes_nothing() {
    for culprit in ["weigh", "priority", "key"] {
        let (tx, rx) = spied(2, move |name, job| {
            assert!(name != culprit || job.id != 2, "no")
        });
        let ticket = tx.try_send(job(1)).unwrap();
        let before = tx.stats();
        for send in WAYS_TO_SEND {
            assert_eq!(panic_message(|| send(&tx, job(2))), "no");
        }
        assert_eq!(panic_message(|| ticket.replace(job(2))), "no");
        assert_eq!((tx.stats(), tx.capacity()), (before, 1));
        assert_eq!(drain(&rx), [job(1)]);
    }
}

#[cfg(feature = "tokio")]
#[test]
fn so_it_is_with_delays_and_times_to_live() {
    let (clock, calls) = (crate::clock::Clock::new(), Arc::new(AtomicUsize::new(0)));
    let spied = |culprit, span| {
        let calls = Arc::clone(&calls);
        move |job: &Job| {
            calls.fetch_add(1, SeqCst);
            assert!(job.id != culprit, "no");
            span
        }
    };
    let entered = clock.enter();
    let (tx, rx) = queue::builder()
        .capacity(1)
        .delay(spied(2, Duration::ZERO))
        .time_to_live(spied(3, Duration::MAX))
        .build();
    drop(entered);
    for send in WAYS_TO_SEND {
        for culprit in [2, 3] {
            assert_eq!(panic_message(|| send(&tx, job(culprit))), "no");
        }
        assert_eq!((tx.len(), tx.capacity()), (0, 1));
        calls.store(0, SeqCst);
        send(&tx, job(1));
        drain(&rx);
        assert_eq!(calls.load(SeqCst), 2);
    }
}

#[test]
fn a_panic_in_a_keys_eq_changes_nothing() {
    struct Touchy;

    impl Hash for Touchy {
        fn hash<H: Hasher>(&self, _: &mut H) {}
    }

    impl PartialEq for Touchy {
        fn eq(&self, _: &Self) -> bool {
            panic!("no")
        }
    }

    impl Eq for Touchy {}

    let (tx, rx, keys) = untimed(2).build_keyed(|_| Touchy);
    let ticket = tx.try_send(job(1)).unwrap();
    for send in WAYS_TO_SEND {
        assert_eq!(panic_message(|| send(&tx, job(2))), "no");
    }
    assert_eq!(panic_message(|| ticket.replace(job(2))), "no");
    assert_eq!(panic_message(|| keys.revoke(&Touchy)), "no");
    assert_eq!((tx.stats().sent(), tx.capacity()), (1, 1));
    assert_eq!(drain(&rx), [job(1)]);
}

#[test]
fn a_key_is_dropped_with_its_value_or_guard_outside_the_lock() {
    struct Key(#[allow(dead_code, reason = "it is only dropped")] OnDrop);

    impl Hash for Key {
        fn hash<H: Hasher>(&self, _: &mut H) {}
    }

    impl PartialEq for Key {
        fn eq(&self, _: &Self) -> bool {
            true
        }
    }

    impl Eq for Key {}

    let (drops, probe) = (Drops::default(), Arc::new(OnceLock::<Ticket<u8>>::new()));
    let (counter, own) = (drops.clone(), Arc::clone(&probe));
    let (tx, rx, _) = queue::builder().build_keyed(move |_| {
        let (counted, probe) = (counter.value(), Arc::clone(&own));
        Key(OnDrop::new(move || {
            probe.get().map(Ticket::position);
            drop(counted);
        }))
    });
    probe.get_or_init(|| tx.try_send(1).unwrap());
    let second = tx.try_send(2).unwrap();
    assert_eq!(drops.count(), 1);
    second.revoke().unwrap();
    assert_eq!(drops.count(), 2);
    tx.try_send(3).unwrap();
    rx.try_recv().unwrap();
    assert_eq!(drops.count(), 3);
    tx.try_send(4).unwrap();
    let (_, guard) = now(rx.recv_exclusive()).unwrap();
    assert_eq!(drops.count(), 3);
    drop(guard);
    assert_eq!(drops.count(), 4);
}

#[test]
fn they_are_dropped_with_the_last_sender_receiver_or_offer() {
    for last in 0..3 {
        let drops = Drops::default();
        let captured = drops.value();
        let (tx, rx, _keys) = queue::builder::<u8>().build_keyed(move |&n| {
            let _ = &captured;
            n
        });
        let (_weak, _tracked) = (tx.downgrade(), tx.try_send_tracked(1).unwrap());
        let _guard = now(rx.recv_exclusive());
        let _ticket = tx.try_send(2).unwrap();
        let offer = offer(&rx);
        let mut holders: Vec<Box<dyn Send>> = vec![Box::new(tx), Box::new(rx), Box::new(offer)];
        let last = holders.remove(last);
        drop(holders);
        assert_eq!(drops.count(), 0);
        drop(last);
        assert_eq!(drops.count(), 1);
    }
}

#[test]
fn they_outlast_the_senders_for_replace_and_go_with_a_weak_sender() {
    let q = rig(4);
    let ticket = q.send(job(1));
    let upgraded = q.tx.downgrade().upgrade().unwrap();
    upgraded.try_send(job(2).priority(1)).unwrap();
    drop((q.tx, upgraded));
    assert_eq!(ticket.position(), Ok(1));
    ticket.replace(job(3).priority(2)).unwrap();
    assert_eq!(ticket.position(), Ok(0));
}

#[test]
fn a_wakers_panic_does_not_cancel_a_discard() {
    struct Panicking;

    impl std::task::Wake for Panicking {
        fn wake(self: Arc<Self>) {
            panic!("no");
        }
    }

    let q = rig(1);
    let mut settled = Box::pin(q.tx.try_send_tracked(job(1)).unwrap().settled());
    let waker = Arc::new(Panicking).into();
    assert!((settled.as_mut().poll(&mut Context::from_waker(&waker))).is_pending());
    assert_eq!(panic_message(|| q.send(job(2).key(1))), "no");
    assert_eq!(q.bin.take(), [(1, queue::Fate::Superseded)]);
    assert_eq!(q.drain(), [2]);
}
