//! Memory follows what is pending. The allocator counts this thread only.

use std::pin::pin;
use std::task::{Context, Waker};

use allocation_counter::measure;
use futures::StreamExt;
use revocable::queue::{self, Receiver, Sender};
use revocable::{lazy_merge, lazy_zip};

use crate::support::{now, offer, scattered, waiting};

const BURST: usize = 1_000_000;
const CHURN: u64 = 100_000;

fn is_pending(future: impl Future + Unpin) -> bool {
    let poll = pin!(future).poll(&mut Context::from_waker(Waker::noop()));
    poll.is_pending()
}

/// The bytes that a queue holds, itself included, after `work`.
fn bytes_after(capacity: usize, work: impl FnOnce(&Sender<u64>, &Receiver<u64>)) -> i64 {
    let mut ends = None;
    let usage = measure(|| {
        let (tx, rx) = ends.insert(queue::bounded(capacity));
        work(tx, rx);
    });
    usage.bytes_current
}

#[track_caller]
fn assert_small_after(capacity: usize, work: impl FnOnce(&Sender<u64>, &Receiver<u64>)) {
    let bytes = bytes_after(capacity, work);
    println!("{bytes} bytes are held");
    assert!(bytes < 64_000);
}

fn burst(tx: &Sender<u64>) -> Vec<queue::Ticket<u64>> {
    let send = |value| tx.try_send(value).unwrap();
    (0..BURST as u64).map(send).collect()
}

#[test]
fn an_idle_queue_of_any_capacity_takes_under_a_kilobyte() {
    for capacity in [1, 1 << 20, usize::MAX] {
        let bytes = bytes_after(capacity, |_, _| ());
        println!("{bytes} bytes are held");
        assert!(bytes <= 1_000);
    }
}

#[test]
fn a_steady_flow_allocates_nothing() {
    let (tx, rx) = queue::bounded(1024);
    let mut zip = lazy_zip((rx.clone(), rx.clone()));
    let mut merge = lazy_merge([rx.clone()]);
    let mut batch = Vec::with_capacity(1024);
    let mut round = || {
        let mut consumer = pin!(rx.recv());
        assert!(is_pending(&mut consumer) && is_pending(zip.next()) && is_pending(merge.next()));
        let mut transfer = tx.transfer(0);
        assert!(is_pending(&mut transfer));
        let tickets = [(); 1023].map(|()| now(tx.send(1)).unwrap());
        let mut producer = pin!(tx.send(2));
        assert!(is_pending(&mut producer));

        assert_eq!((now(consumer), now(transfer)), (Some(0), Ok(())));
        now(producer).unwrap();
        tickets[500].revoke().unwrap();
        drop(offer(&rx));
        offer(&rx).get().unwrap();
        assert_eq!(
            (now(zip.next()), now(merge.next())),
            (Some((1, 1)), Some(1))
        );
        batch.clear();
        assert_eq!(now(rx.recv_many(&mut batch, 1024)), 1019);
    };
    (0..3).for_each(|_| round());
    assert_eq!(measure(|| (0..50).for_each(|_| round())).count_total, 0);
}

#[test]
fn a_pending_u64_takes_at_most_48_bytes_while_growing_and_shrinking() {
    const FLOOR: usize = 1_000;
    let (tx, rx) = queue::unbounded::<u64>();
    let mut tickets = Vec::with_capacity(200_000);
    let (mut bytes, mut worst) = (0, 0);
    let mut step = |change: &mut dyn FnMut()| {
        bytes += measure(change).bytes_current;
        if rx.len() >= FLOOR {
            worst = worst.max(bytes / rx.len() as i64);
        }
    };
    for value in 0..200_000 {
        step(&mut || tickets.push(tx.try_send(value).unwrap()));
    }
    for index in scattered(200_000).take(150_000) {
        step(&mut || assert!(tickets[index].revoke().is_ok()));
    }
    for _ in 0..50_000 {
        step(&mut || assert!(rx.try_recv().is_ok()));
    }
    println!("at worst {worst} bytes for each value");
    assert!(worst <= 48);
}

#[test]
fn a_drained_burst_is_given_back() {
    assert_small_after(usize::MAX, |tx, rx| {
        let _tickets = burst(tx);
        assert_eq!(std::iter::from_fn(|| rx.try_recv().ok()).count(), BURST);
    });
    assert_small_after(usize::MAX, |tx, rx| {
        burst(tx);
        assert_eq!(now(rx.recv_many(&mut Vec::new(), BURST)), BURST);
    });
}

#[test]
fn revoked_values_behind_the_last_pending_one_are_given_back() {
    assert_small_after(usize::MAX, |tx, rx| {
        let tickets = Vec::from_iter((0..CHURN).map(|value| tx.try_send(value).unwrap()));
        let (kept, revoked) = tickets.split_at(tickets.len() * 2 / 3);
        for ticket in revoked {
            ticket.revoke().unwrap();
        }
        for _ in 1..kept.len() {
            rx.try_recv().unwrap();
        }
    });
}

#[test]
fn a_revoked_burst_is_given_back_even_if_both_its_ends_stay() {
    assert_small_after(usize::MAX, |tx, _| {
        let tickets = burst(tx);
        for index in scattered(BURST - 2) {
            tickets[index + 1].revoke().unwrap();
        }
    });
    assert_small_after(usize::MAX, |tx, _| {
        burst(tx);
        assert_eq!(tx.revoke_all().len(), BURST);
    });
}

#[test]
fn churn_behind_a_stuck_value_does_not_grow() {
    assert_small_after(3, |tx, _| {
        tx.try_send(0).unwrap();
        let mut previous = tx.try_send(0).unwrap();
        for value in 0..CHURN {
            let send = [Sender::try_send, Sender::try_send_first][value as usize % 2];
            let next = send(tx, value).unwrap();
            std::mem::replace(&mut previous, next).revoke().unwrap();
        }
    });
}

#[test]
fn cancelled_waits_behind_stuck_ones_do_not_grow() {
    let (tx, rx) = queue::bounded(2);
    let _stuck_transfer = waiting(tx.transfer(0));
    let _held = offer(&rx);
    let _stuck = (waiting(rx.recv()), waiting(tx.closed()));
    let usage = measure(|| {
        for _ in 0..CHURN {
            assert!(is_pending(pin!(rx.recv())) && is_pending(pin!(tx.closed())));
            assert!(is_pending(rx.clone().next()) && is_pending(lazy_zip([rx.clone()]).next()));
            assert!(is_pending(lazy_merge([rx.clone()]).next()));
            assert!(is_pending(pin!(tx.reserve_many(2))));
        }
        for value in 0..CHURN {
            assert!(is_pending(tx.transfer(value)));
        }
    });
    assert!(usage.bytes_max < 4_000, "{usage:?}");
}

#[test]
fn a_crowd_of_waits_and_offers_is_given_back() {
    const CROWD: usize = 100_000;
    fn crowd<F: Future>(make: impl Fn() -> F) {
        let mut crowd: Vec<_> = (0..CROWD).map(|_| Some(Box::pin(make()))).collect();
        assert!(crowd.iter_mut().flatten().all(is_pending));
        scattered(CROWD).for_each(|index| crowd[index] = None);
    }
    assert_small_after(CROWD, |tx, rx| {
        crowd(|| rx.recv());
        crowd(|| tx.closed());
        crowd(|| async { rx.clone().next().await });
        crowd(|| tx.transfer(0));
        while tx.try_send(0).is_ok() {}
        crowd(|| tx.send(0));
        let mut offers: Vec<_> = (0..CROWD).map(|_| Some(offer(rx))).collect();
        scattered(CROWD).for_each(|index| offers[index] = None);
        while rx.try_recv().is_ok() {}
    });
}

#[test]
fn a_drained_queue_keeps_room_for_two_huge_values_only() {
    const HUGE: usize = 64 * 1024;
    let (tx, rx) = queue::unbounded();
    let usage = measure(|| {
        (0..20).for_each(|_| assert!(tx.try_send([0_u8; HUGE]).is_ok()));
        while rx.try_recv().is_ok() {}
    });
    assert!(usage.bytes_current < 3 * HUGE as i64, "{usage:?}");
}
