//! Capacity counted in weight.

use std::time::Duration;

use futures::{SinkExt, StreamExt};
use revocable::lazy_zip;
use revocable::queue::error::SendTimeoutError;
use revocable::queue::{self, Fate};

use crate::rig::{UNBOUNDED, job, rig};
use crate::support::{now, panic_message, waiting, woken};

#[test]
fn len_counts_values_and_capacity_counts_weight() {
    let q = rig(10);
    let [_, second] = q.fill([job(1).weight(3), job(2).weight(4)]);
    assert_eq!(
        (q.tx.len(), q.tx.capacity(), q.tx.max_capacity()),
        (2, 3, 10)
    );
    assert!(q.tx.try_send(job(3).weight(4)).is_err());
    second.revoke().unwrap();
    assert_eq!(
        (q.rx.len(), q.rx.capacity(), q.rx.max_capacity()),
        (1, 7, 10)
    );
    q.rx.close();
    assert_eq!(q.rx.capacity(), 7);
}

#[test]
fn a_weight_is_clamped_so_an_oversized_value_passes_alone() {
    let q = rig(10);
    q.send(job(1).weight(0));
    assert_eq!(q.tx.stats().weight(), 1);
    let huge = waiting(q.tx.send(job(2).weight(usize::MAX)));
    q.take();
    woken(huge).unwrap();
    assert_eq!((q.tx.stats().weight(), q.tx.capacity()), (10, 0));
    q.take();
    assert_eq!(q.tx.capacity(), 10);
}

#[test]
fn a_capacity_of_zero_is_refused() {
    let message = panic_message(|| queue::builder::<u8>().capacity(0));
    assert!(message.contains("at least 1"));
}

#[test]
fn a_heavy_sender_is_not_overtaken_by_lighter_ones() {
    let (tx, rx) = queue::builder::<usize>().capacity(4).weigh(|&n| n).build();
    tx.try_send(1).unwrap();
    tx.try_send(2).unwrap();
    let (heavy, light) = (waiting(tx.send(4)), waiting(tx.send(1)));
    assert_eq!(tx.capacity(), 0);
    assert!(tx.try_send(1).is_err() && tx.try_reserve().is_err());
    rx.try_recv().unwrap();
    assert!(!heavy.is_woken() && !light.is_woken());
    rx.try_recv().unwrap();
    woken(heavy).unwrap();
    assert!(!light.is_woken());
    assert_eq!(rx.try_recv(), Ok(4));
    woken(light).unwrap();
}

#[test]
fn a_heavy_sender_that_gives_up_lets_the_next_through() {
    for was_given_room in [false, true] {
        let q = rig(4);
        q.send(job(1));
        let heavy = waiting(q.tx.send(job(2).weight(4)));
        let light = [3, 4].map(|id| waiting(q.tx.send(job(id))));
        if was_given_room {
            q.take();
        }
        assert_eq!(heavy.is_woken(), was_given_room);
        drop(heavy);
        assert!(light.map(woken).iter().all(Result::is_ok));
        assert_eq!(q.tx.capacity(), 1 + usize::from(was_given_room));
    }
}

#[test]
fn a_blocking_send_that_times_out_leaves_the_room_as_it_was() {
    let (q, heavy) = (rig(4), job(2).weight(4));
    q.send(job(1));
    let sent = q.tx.blocking_send_timeout(heavy, Duration::ZERO);
    assert_eq!(sent, Err(SendTimeoutError::Timeout(heavy)));
    q.tx.blocking_send(job(3).weight(3)).unwrap();
}

#[test]
fn a_permit_holds_one_and_a_heavier_value_overdraws() {
    let q = rig(4);
    let permit = q.tx.try_reserve().unwrap();
    assert_eq!(q.tx.capacity(), 3);
    q.fill([job(1), job(2).weight(2)]);
    permit.send(job(3).weight(4));
    assert_eq!((q.tx.stats().weight(), q.tx.capacity()), (7, 0));

    let send = waiting(q.tx.send(job(4)));
    assert_eq!((q.take(), q.take()), (1, 2));
    assert!(!send.is_woken());
    q.take();
    woken(send).unwrap();
    assert_eq!(q.tx.capacity(), 3);
}

#[test]
fn a_sink_overdraws_as_a_permit_does() {
    let q = rig(4);
    let mut sink = q.tx.clone().into_sink();
    now(sink.send(job(1).weight(3))).unwrap();
    now(sink.send(job(2).weight(4).priority(-1))).unwrap();
    let third = waiting(sink.send(job(3)));
    q.take();
    assert!(!third.is_woken());
    q.take();
    woken(third).unwrap();
    assert_eq!(q.drain(), [3]);
}

#[test]
fn an_unbounded_queue_is_never_full_and_its_sums_saturate() {
    let q = rig(UNBOUNDED);
    q.fill([1, 2, 3].map(|id| job(id).weight(usize::MAX)));
    assert_eq!(q.force(job(4).weight(usize::MAX)), Ok(None));
    drop(q.tx.try_reserve().unwrap());
    assert_eq!((q.tx.stats().weight(), q.tx.capacity()), (u64::MAX, 0));
    assert_eq!(q.drain(), [1, 2, 3, 4]);
    assert_eq!((q.tx.stats().weight(), q.tx.capacity()), (0, usize::MAX));
}

#[test]
fn force_send_returns_the_first_evicted_and_discards_the_others() {
    let q = rig(6);
    q.fill([job(1), job(2), job(3).weight(2), job(4)]);
    assert_eq!(q.force(job(5).weight(4)), Ok(Some(1)));
    assert_eq!(q.bin.take(), [(2, Fate::Evicted), (3, Fate::Evicted)]);
    assert_eq!((q.pending(), q.tx.capacity()), (vec![4, 5], 1));
}

#[test]
fn waiting_senders_get_only_what_an_eviction_leaves_over() {
    let q = rig(3);
    q.send(job(1).weight(3));
    let (first, second) = (waiting(q.tx.send(job(2))), waiting(q.tx.send(job(3))));
    assert_eq!(q.force(job(4).weight(2)), Ok(Some(1)));
    assert!(first.is_woken() && !second.is_woken());
}

#[test]
fn a_row_too_heavy_for_its_queue_never_forms() {
    let q = rig(3);
    let mut zip = lazy_zip([q.rx.clone(), q.rx.clone()]);
    q.send(job(1).weight(2));
    let send = waiting(q.tx.send(job(2).weight(2)));
    let row = waiting(zip.next());
    q.rx.close();
    assert!(woken(send).is_err());
    assert_eq!((woken(row), q.take()), (None, 1));
}
