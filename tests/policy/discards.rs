//! `on_discard`.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};

use futures::SinkExt;
use revocable::lazy_zip;
use revocable::queue::error::{SendError, TransferError};
use revocable::queue::{self, Builder, Fate, Receiver, Sender};
use revocable::zip::Match;

use crate::rig::{Bin, Job, UNBOUNDED, ids, job, rig, untimed};
use crate::support::{Drops, OnDrop, drain, now, offer, send_all, waiting, woken};

/// A keyed queue whose `on_discard` has a sender while anyone else does.
fn reentrant(
    builder: Builder<Job>,
    on_discard: impl Fn(&Sender<Job>, Job) + Send + Sync + 'static,
) -> (Sender<Job>, Receiver<Job>) {
    let weak = Arc::new(OnceLock::<queue::WeakSender<Job>>::new());
    let own = Arc::clone(&weak);
    let (tx, rx, _) = builder
        .on_discard(move |job, _| on_discard(&own.get().unwrap().upgrade().unwrap(), job))
        .build_keyed(|job| job.key);
    weak.set(tx.downgrade()).unwrap();
    (tx, rx)
}

#[test]
fn what_somebody_receives_is_not_discarded() {
    let q = rig(4);
    let [ticket, ..] = q.fill([job(1), job(2), job(3), job(4)]);
    ticket.replace(job(5)).unwrap();
    drop(ticket.revoke_on_drop());
    q.keys.revoke(&2).unwrap();
    q.take();
    drop(waiting(q.tx.transfer(job(6))));
    q.tx.revoke_all();
    assert_eq!(q.bin.take(), []);
}

#[test]
fn the_last_receiver_or_offer_abandons_every_value_in_order() {
    let q = rig(UNBOUNDED);
    q.fill([job(1), job(2), job(3).priority(1)]);
    let offer = offer(&q.rx);
    drop((q.tx, q.rx));
    assert_eq!(q.bin.take(), []);
    drop(offer);
    assert_eq!(q.bin.take(), [3, 1, 2].map(|id| (id, Fate::Abandoned)));
}

#[test]
fn a_permits_value_is_abandoned_and_a_sinks_is_handed_back() {
    let q = rig(2);
    let (permit, mut sink) = (q.tx.try_reserve().unwrap(), q.tx.clone().into_sink());
    now(std::future::poll_fn(|cx| sink.poll_ready_unpin(cx))).unwrap();
    drop(q.rx);
    assert!(!permit.send(job(1)).is_pending());
    assert_eq!(q.bin.take(), [(1, Fate::Abandoned)]);
    assert_eq!(sink.start_send_unpin(job(2)), Err(SendError(job(2))));
    let stats = q.tx.stats();
    assert_eq!((stats.sent(), stats.ended(Fate::Abandoned)), (1, 1));
    assert_eq!((q.bin.take(), q.tx.capacity()), (vec![], 2));
}

#[test]
fn it_gets_what_a_matching_zip_discards() {
    let bin = Bin::default();
    let (tx, rx) = queue::builder().on_discard(bin.collector()).build();
    send_all(&tx, [job(1), job(2)]);
    let mut zip = lazy_zip([rx]).matching(|[job]| match job.id {
        1 => Match::Discard(0),
        _ => Match::Wait,
    });
    let _row = waiting(zip.recv());
    assert_eq!(bin.take(), [(1, Fate::Unmatched)]);
}

#[test]
fn a_transfer_gets_its_value_back_instead() {
    let q = rig(UNBOUNDED);
    let [superseded, unmatched, taken, closed] =
        [1, 2, 3, 4].map(|id| waiting(q.tx.transfer(job(id))));
    q.send(job(5).key(1)).revoke().unwrap();
    assert!(!unmatched.is_woken());
    let mut verdicts = [Match::Discard(0), Match::Take].into_iter();
    let mut zip = lazy_zip([q.rx]).matching(|_| verdicts.next().unwrap());
    zip.try_recv().unwrap();
    drop(zip);

    assert_eq!(woken(superseded), Err(TransferError::Superseded(job(1))));
    assert_eq!(woken(unmatched), Err(TransferError::Unmatched(job(2))));
    assert_eq!(woken(taken), Ok(()));
    assert_eq!(woken(closed), Err(TransferError::Closed(job(4))));
    assert_eq!(q.bin.take(), []);
}

#[test]
fn a_superseded_transfer_revokes_its_own_value_and_not_the_newer() {
    let q = rig(UNBOUNDED);
    let mut transfer = q.tx.transfer(job(1));
    drop(waiting(&mut transfer));
    q.send(job(2).key(1));
    assert_eq!((transfer.revoke(), q.drain()), (Ok(job(1)), vec![2]));
}

#[test]
fn an_evicted_transfer_has_no_value_to_return() {
    let q = rig(2);
    let transfers = [1, 2].map(|id| waiting(q.tx.transfer(job(id))));
    assert_eq!(q.force(job(3).weight(2)), Ok(Some(1)));
    assert_eq!(transfers.map(woken), [Err(TransferError::Evicted); 2]);
    assert_eq!(q.bin.take(), [(2, Fate::Evicted)]);
}

#[test]
fn it_runs_outside_the_lock_after_the_room_is_freed() {
    let (tx, rx) = reentrant(untimed(3), |tx, old| {
        tx.try_send(job(old.id + 10).weight(tx.capacity())).unwrap();
    });
    send_all(&tx, [job(1).weight(3), job(2).key(1)]);
    assert_eq!(drain(&rx), [job(2).key(1), job(11).weight(2)]);
}

#[test]
fn a_chain_of_discards_loops_and_does_not_nest() {
    let depth = AtomicU32::new(0);
    let (tx, rx) = reentrant(untimed(1), move |tx, old| {
        if depth.fetch_add(1, SeqCst) == 0 && old.id < 1_000 {
            tx.try_send(job(old.id + 2).key(0)).unwrap();
        }
        depth.fetch_sub(1, SeqCst);
    });
    send_all(&tx, [job(0), job(1).key(0)]);
    assert_eq!(ids(drain(&rx)), [1_001]);
}

#[test]
fn another_thread_does_not_wait_for_a_slow_one() {
    let bin = Bin::default();
    let collect = bin.collector();
    let (tx, _rx) = reentrant(untimed(UNBOUNDED), move |tx, old| {
        if old.id == 1 {
            std::thread::scope(|scope| _ = scope.spawn(|| tx.try_send(job(4).key(2))));
        }
        collect(old, Fate::Superseded);
    });
    send_all(&tx, [job(1), job(2), job(3).key(1)]);
    assert_eq!(bin.take(), [2, 1].map(|id| (id, Fate::Superseded)));
}

#[test]
fn a_panic_in_it_reaches_nobody_and_skips_no_value() {
    let bin = Bin::default();
    let collect = bin.collector();
    let (tx, rx) = reentrant(untimed(3), move |_, job| {
        collect(job, Fate::Evicted);
        std::panic::resume_unwind(Box::new(()));
    });
    send_all(&tx, [job(1), job(2), job(3)]);
    assert_eq!(tx.force_send(job(4).weight(3)).unwrap().1, Some(job(1)));
    drop(rx);
    assert_eq!(bin.take(), [2, 3, 4].map(|id| (id, Fate::Evicted)));
}

#[test]
fn without_it_a_value_is_dropped_at_once_outside_the_lock() {
    let (tx, _rx, _) = queue::builder::<OnDrop>().build_keyed(|_| ());
    let (drops, own) = (Drops::default(), tx.clone());
    let counted = drops.value();
    let reentering = OnDrop::new(move || {
        assert_eq!(own.len(), 1);
        drop(counted);
        std::panic::resume_unwind(Box::new(()));
    });
    send_all(&tx, [reentering, drops.value()]);
    assert_eq!(drops.count(), 1);
}
