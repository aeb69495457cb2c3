//! A debug build copies a value into every frame that it passes through. Values of 64 KiB must
//! still fit the 2 MiB that a spawned thread has, with some to spare for the caller.

use std::collections::VecDeque;
use std::time::Duration;

use revocable::queue::{self, Receiver, Sender, Ticket};
use revocable::zip::Match;
use revocable::{get_all, lazy_merge, lazy_zip};

use crate::support::{now, offer, waiting};

type Huge = [u8; 64 * 1024];

const STACK: usize = 1536 * 1024;

/// In a frame of its own, as each step below is, so that the test's copies do not add up.
fn fill(tx: &Sender<Huge>) -> VecDeque<Ticket<Huge>> {
    (0..8).map(|n| tx.try_send([n; _]).unwrap()).collect()
}

type Step = fn(&Sender<Huge>, &Receiver<Huge>, VecDeque<Ticket<Huge>>) -> bool;

const STEPS: &[(&str, Step)] = &[
    ("send", |tx, _, _| now(tx.send([0; _])).is_ok()),
    ("send_first", |tx, _, _| now(tx.send_first([9; _])).is_ok()),
    ("send_tracked", |tx, _, _| {
        now(tx.send_tracked([9; _])).is_ok()
    }),
    ("blocking_send", |tx, _, _| tx.blocking_send([9; _]).is_ok()),
    ("blocking_send_timeout", |tx, _, _| {
        tx.blocking_send_timeout([9; _], Duration::ZERO).is_ok()
    }),
    ("force_send", |tx, _, _| {
        let _last_slot = tx.try_reserve();
        tx.force_send([9; _]).is_ok()
    }),
    ("permit", |tx, _, _| {
        tx.try_reserve().unwrap().send([9; _]).is_pending()
    }),
    ("transfer", |tx, _, _| {
        drop(waiting(Box::pin(tx.transfer([9; _]))));
        tx.len() == 8
    }),
    ("replace", |_, rx, tickets| {
        let _held = offer(rx);
        tickets[0].replace([1; _]).is_ok()
    }),
    ("revoke", |_, _, tickets| {
        tickets.iter().rev().all(|ticket| ticket.revoke().is_ok())
    }),
    ("revoke_all", |tx, _, _| tx.revoke_all().len() == 8),
    ("recv", |_, rx, tickets| {
        tickets.range(4..).all(|ticket| ticket.revoke().is_ok()) && now(rx.recv()).is_some()
    }),
    ("try_recv", |_, rx, _| rx.try_recv().is_ok()),
    ("recv_many", |_, rx, _| {
        now(rx.recv_many(&mut Vec::new(), 8)) == 8
    }),
    ("recv_exclusive", |_, rx, _| {
        now(rx.recv_exclusive()).is_some()
    }),
    ("blocking_recv_timeout", |_, rx, _| {
        rx.blocking_recv_timeout(Duration::ZERO).is_ok()
    }),
    ("offers", |_, rx, _| {
        drop([offer(rx), offer(rx), offer(rx)]);
        (0..8).all(|_| offer(rx).get().is_ok())
    }),
    ("get_all", |_, rx, _| get_all((offer(rx),)).is_ok()),
    ("zip", |_, rx, _| {
        now(lazy_zip((rx.clone(),)).recv()).is_some()
    }),
    ("zip try_recv", |_, rx, _| {
        lazy_zip([rx.clone()]).try_recv().is_ok()
    }),
    ("matching", |_, rx, _| {
        let mut zip = lazy_zip(vec![rx.clone(); 2]).matching(|_| Match::Discard(1));
        zip.try_recv().is_err() && rx.len() == 1
    }),
    ("merge", |_, rx, _| {
        now(lazy_merge([rx.clone()]).recv()).is_some()
    }),
];

fn on_a_small_stack(make: fn() -> (Sender<Huge>, Receiver<Huge>)) {
    for &(name, step) in STEPS {
        let thread = std::thread::Builder::new().name(name.into());
        let run = move || {
            let (tx, rx) = make();
            step(&tx, &rx, fill(&tx))
        };
        let worked = thread.stack_size(STACK).spawn(run).unwrap().join();
        assert!(worked.unwrap(), "{name}");
    }
}

#[test]
fn huge_values_fit_the_stack() {
    on_a_small_stack(|| queue::bounded(9));
}

#[test]
fn huge_values_fit_the_stack_under_a_policy() {
    on_a_small_stack(|| {
        let builder = queue::builder::<Huge>().capacity(9).on_discard(|_, _| ());
        let (tx, rx, _) = builder.build_keyed(|value| value[0]);
        (tx, rx)
    });
}

#[test]
fn a_row_of_two_huge_values_fits_a_whole_stack() {
    let zip_two = || {
        let (tx, rx) = queue::unbounded();
        fill(&tx);
        now(lazy_zip((rx.clone(), rx)).recv()).is_some()
    };
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    assert!(thread.spawn(zip_two).unwrap().join().unwrap());
}

#[tokio::test]
async fn huge_values_pass_between_tasks() {
    let (tx, rx) = queue::bounded::<Huge>(2);
    tokio::spawn(async move {
        for n in 0..5 {
            assert!(tx.send([n; _]).await.is_ok());
        }
    });
    for n in 0..5 {
        assert_eq!(rx.recv().await.map(|value| value[0]), Some(n));
    }
}
