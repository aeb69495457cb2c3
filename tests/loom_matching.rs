//! Every interleaving of a matching zip, or a merge, with whoever changes its queues. loom reports
//! a lost wake-up or a lock cycle as a deadlock.

#![cfg(revocable_loom)]

use loom::future::block_on;
use loom::thread::spawn;
use revocable::queue::error::TryRecvError;
use revocable::queue::{self, Fate, Receiver, Sender, Ticket};
use revocable::zip::Match;
use revocable::{Empty, lazy_merge, lazy_zip};

type Ends = (Sender<u8>, Receiver<u8>);

fn plain() -> Ends {
    queue::unbounded()
}

/// Values with the same tens have the same key.
fn keyed() -> Ends {
    let (tx, rx, _) = queue::builder::<u8>().build_keyed(|value| value / 10);
    (tx, rx)
}

fn holding<const N: usize>((tx, rx): Ends, values: [u8; N]) -> (Ends, [Ticket<u8>; N]) {
    let tickets = values.map(|value| tx.try_send(value).unwrap());
    ((tx, rx), tickets)
}

/// Receives one row from `rx` and a second queue, which must be the row that `judge` saw last.
fn receive(rx: &Receiver<u8>, judge: impl Fn(u8) -> Match) -> Option<u8> {
    let ((_other, others), _) = holding(plain(), [0]);
    let mut seen = None;
    let mut zip = lazy_zip([others, rx.clone()]).matching(|[_, &head]| judge(*seen.insert(head)));
    let taken = block_on(zip.recv()).map(|[_, head]| head);
    drop(zip);
    assert_eq!(taken, seen);
    taken
}

fn wait_for(wanted: u8) -> impl Fn(u8) -> Match {
    move |head| match head == wanted {
        true => Match::Take,
        false => Match::Wait,
    }
}

fn on_both_stores(model: fn(Ends)) {
    loom::model(move || model(plain()));
    loom::model(move || model(keyed()));
}

#[test]
fn a_take_against_revoke() {
    on_both_stores(|ends| {
        let ((_tx, rx), [head, _]) = holding(ends, [10, 20]);
        let revoked = spawn(move || head.revoke());
        let outcome = (receive(&rx, |_| Match::Take), revoked.join().unwrap());
        assert!(matches!(
            outcome,
            (Some(10), Err(Empty)) | (Some(20), Ok(10))
        ));
    });
}

#[test]
fn a_take_against_replace() {
    on_both_stores(|ends| {
        let ((_tx, rx), [head]) = holding(ends, [10]);
        let replaced = spawn(move || head.replace(11).ok());
        let outcome = (receive(&rx, |_| Match::Take), replaced.join().unwrap());
        assert!(matches!(outcome, (Some(10), None) | (Some(11), Some(10))));
    });
}

#[test]
fn a_take_against_supersede() {
    loom::model(|| {
        let ((tx, rx), _) = holding(keyed(), [10]);
        let sent = spawn(move || tx.try_send(11).map(drop));
        let taken = receive(&rx, |_| Match::Take);
        sent.join().unwrap().unwrap();
        let superseded = rx.stats().ended(Fate::Superseded);
        let outcome = (taken, rx.try_recv().ok(), superseded);
        assert!(matches!(
            outcome,
            (Some(10), Some(11), 0) | (Some(11), None, 1)
        ));
    });
}

#[test]
fn a_wait_against_each_change_of_its_row() {
    fn wakes(ends: Ends, change: fn(Ends, Ticket<u8>), wanted: u8) {
        let (ends, [head, _]) = holding(ends, [10, 20]);
        let meddler = ends.clone();
        let changed = spawn(move || change(meddler, head));
        assert_eq!(receive(&ends.1, wait_for(wanted)), Some(wanted));
        changed.join().unwrap();
    }
    on_both_stores(|ends| wakes(ends, |_, head| _ = head.revoke(), 20));
    on_both_stores(|ends| wakes(ends, |_, head| _ = head.replace(11), 11));
    on_both_stores(|ends| wakes(ends, |(_, rx), _| _ = rx.try_recv(), 20));
    loom::model(|| wakes(keyed(), |(tx, _), _| drop(tx.try_send(11)), 11));
}

#[test]
fn a_discard_against_replace_ends_only_what_it_saw() {
    on_both_stores(|ends| {
        let ((_tx, rx), [head, _]) = holding(ends, [10, 20]);
        let replaced = spawn(move || head.replace(11).is_ok());
        let taken = receive(&rx, |head| match head {
            10 => Match::Discard(1),
            _ => Match::Take,
        });
        let was_replaced = replaced.join().unwrap();
        let outcome = (taken, was_replaced, rx.stats().ended(Fate::Unmatched));
        assert!(matches!(
            outcome,
            (Some(11), true, 0) | (Some(20), false, 1)
        ));
    });
}

#[test]
fn a_queue_that_stands_twice_against_revoke_and_send() {
    on_both_stores(|ends| {
        let ((tx, rx), [_, second]) = holding(ends, [10, 20]);
        let revoked = spawn(move || (second.revoke(), tx.try_send(30).map(drop)).0);
        let mut seen = [0; 2];
        let mut zip = lazy_zip([rx.clone(), rx]).matching(|[&first, &second]| {
            seen = [first, second];
            Match::Take
        });
        let row = block_on(zip.recv());
        drop(zip);
        assert_eq!(row, Some(seen));
        let outcome = (seen, revoked.join().unwrap());
        assert!(matches!(
            outcome,
            ([10, 20], Err(Empty)) | ([10, 30], Ok(20))
        ));
    });
}

#[test]
fn a_wait_against_the_close_of_both_queues() {
    loom::model(|| {
        let (((a, ra), _), ((b, rb), _)) = (holding(plain(), [1]), holding(keyed(), [2]));
        let closed = spawn(move || drop((a, b)));
        assert_eq!(
            block_on(lazy_zip([ra, rb]).matching(|_| Match::Wait).recv()),
            None
        );
        closed.join().unwrap();
    });
}

#[test]
fn a_biased_merge_never_serves_a_later_lane_before_an_earlier_send() {
    // Without a bound this takes a minute, and overtaking needs one preemption.
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(4);
    model.check(|| {
        let [(first, a), (second, b)] = [plain(), plain()];
        let mut lanes = lazy_merge([a, b]).biased();
        let senders = (first.clone(), second.clone());
        let sent = spawn(move || senders.0.try_send(1).and(senders.1.try_send(2)).map(drop));
        assert_eq!(
            [block_on(lanes.recv()), block_on(lanes.recv())],
            [Some(1), Some(2)]
        );
        sent.join().unwrap().unwrap();
    });
}

#[test]
fn a_merges_try_recv_sees_its_own_send_whoever_has_the_wake_up() {
    loom::model(|| {
        let (tx, rx) = plain();
        let mut merge = lazy_merge([rx]);
        assert_eq!(merge.try_recv(), Err(TryRecvError::Empty));
        let rival = tx.clone();
        let sent = spawn(move || rival.try_send(1).map(drop));
        tx.try_send(2).unwrap();
        assert!(merge.try_recv().is_ok());
        sent.join().unwrap().unwrap();
    });
}

/// The clock is a paused runtime's. That runtime never runs, and a thread stands in for its timer.
#[cfg(feature = "tokio")]
mod expiry {
    use std::pin::pin;
    use std::sync::Arc;
    use std::task::{Context, Waker};
    use std::time::Duration;

    use loom::sync::atomic::{AtomicU8, Ordering::SeqCst};

    use super::*;

    /// What is taken from `[10, 20]` while 10 expires, and how many values expired.
    fn race(judge: impl Fn(u8) -> Match) -> (Option<u8>, u64) {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_time().start_paused(true).build().unwrap();
        let builder = queue::builder::<u8>().time_to_live(|&ttl| Duration::from_secs(ttl.into()));
        let ends = {
            let _entered = runtime.enter();
            builder.build()
        };
        let ((_tx, rx), _) = holding(ends, [10, 20]);

        // loom cannot see the clock. This makes it also try the tick in the middle of a look.
        let tick = Arc::new(AtomicU8::new(0));
        let (ticker, handle, visitor) = (Arc::clone(&tick), runtime.handle().clone(), rx.clone());
        let timer = spawn(move || {
            ticker.fetch_add(1, SeqCst);
            {
                let _entered = handle.enter();
                let advance = pin!(tokio::time::advance(Duration::from_secs(10)));
                let _ = advance.poll(&mut Context::from_waker(Waker::noop()));
            }
            visitor.len()
        });
        let taken = receive(&rx, |head| {
            tick.fetch_add(1, SeqCst);
            judge(head)
        });
        timer.join().unwrap();
        (taken, rx.stats().ended(Fate::Expired))
    }

    #[test]
    fn against_a_take() {
        loom::model(|| {
            assert!(matches!(
                race(|_| Match::Take),
                (Some(10), 0) | (Some(20), 1)
            ))
        });
    }

    #[test]
    fn against_a_wait() {
        loom::model(|| assert_eq!(race(wait_for(20)), (Some(20), 1)));
    }
}
