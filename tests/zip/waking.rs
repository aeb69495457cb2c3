//! When a zip is woken, whom it wakes, and when it ends.

use std::task::Poll;

use futures::StreamExt;
use revocable::lazy_zip;
use revocable::queue;
use tokio_test::task::spawn;

use crate::support::{full, offer, waiting, woken};

#[test]
fn it_ends_when_any_queue_does_whatever_the_order() {
    for ending in 0..3 {
        let [(a, ra), (b, rb), (c, rc)] = [(); 3].map(|()| queue::unbounded::<u8>());
        let mut zip = lazy_zip([ra, rb, rc]);
        let next = waiting(zip.next());
        [&a, &b, &c][ending].close();
        assert_eq!(woken(next), None);
    }
}

#[test]
fn it_ends_when_a_closed_queue_drops_below_its_share() {
    let (tx, lobby, [ticket, _]) = full([1, 2]);
    let (_idle, referees) = queue::unbounded::<u8>();
    tx.close();
    let mut zip = lazy_zip((referees, lobby.clone(), lobby));
    let next = waiting(zip.next());
    ticket.revoke().unwrap();
    assert_eq!(woken(next), None);
}

#[test]
fn it_waits_for_the_offers_and_permits_of_a_closed_queue() {
    let (tx, rx) = queue::bounded(2);
    tx.try_send(1).unwrap();
    let (held, permit) = (offer(&rx), tx.try_reserve().unwrap());
    tx.close();
    let mut zip = lazy_zip([rx.clone(), rx]);
    let mut next = waiting(zip.next());
    permit.send(2);
    assert!(next.poll().is_pending());
    drop(held);
    assert_eq!(woken(next), Some([1, 2]));
}

#[test]
fn values_that_cannot_complete_a_row_do_not_wake_it() {
    let (busy, plenty) = queue::unbounded();
    let (rare, scarce) = queue::unbounded();
    busy.try_send(1).unwrap();
    let mut zip = lazy_zip((plenty, scarce));
    let next = waiting(zip.next());
    busy.try_send(2).unwrap();
    assert!(!next.is_woken());
    rare.try_send('a').unwrap();
    assert_eq!(woken(next), Some((1, 'a')));
}

#[test]
fn a_waiting_zip_swallows_no_wake_up() {
    let (tx, rx) = queue::unbounded();
    let mut pairs = lazy_zip([rx.clone(), rx.clone()]);
    let _stalled = waiting(pairs.next());
    let single = waiting(rx.recv());
    tx.try_send(1).unwrap();
    assert_eq!(woken(single), Some(1));
}

#[test]
fn a_row_frees_a_slot_in_every_queue() {
    let [(left, lefts, _), (right, rights, _)] = [full([1]), full([2])];
    let blocked = [&left, &right].map(|tx| waiting(tx.send(0)));
    let zip = lazy_zip([lefts, rights]);
    assert_eq!(zip.try_recv(), Ok([1, 2]));
    assert!(blocked.map(woken).iter().all(Result::is_ok));
}

#[test]
fn a_zip_leaves_no_waker_behind() {
    let [(left, lefts), (right, rights)] = [(); 2].map(|()| queue::unbounded());
    let mut task = spawn(());
    let waiting_zip = |task: &mut tokio_test::task::Spawn<()>| {
        let mut zip = lazy_zip([lefts.clone(), rights.clone()]);
        assert!(task.enter(|cx, _| zip.poll_next_unpin(cx)).is_pending());
        assert_eq!(task.waker_ref_count(), 3);
        zip
    };

    drop(waiting_zip(&mut task));
    let _receivers = waiting_zip(&mut task).into_inner();
    let mut served = waiting_zip(&mut task);
    left.try_send(1).and(right.try_send(2)).unwrap();
    let row = task.enter(|cx, _| served.poll_next_unpin(cx));
    assert_eq!(
        (row, task.waker_ref_count()),
        (Poll::Ready(Some([1, 2])), 1)
    );
}

#[test]
fn a_wide_zip_is_seldom_woken_while_its_queues_fill_in_either_order() {
    for backwards in [false, true] {
        let (mut senders, receivers): (Vec<_>, Vec<_>) =
            (0..1000).map(|_| queue::unbounded()).unzip();
        if backwards {
            senders.reverse();
        }
        let mut zip = lazy_zip(receivers);
        let mut next = waiting(zip.next());
        let mut polls = 0;
        for tx in &senders {
            if next.is_woken() {
                polls += 1;
                assert!(next.poll().is_pending());
            }
            tx.try_send(1).unwrap();
        }
        assert_eq!(woken(next), Some(vec![1; 1000]));
        assert!(polls < 20, "{polls} polls");
    }
}

#[tokio::test]
async fn a_spawned_task_can_recv_from_a_zip_and_a_merge() {
    let (words, lobby) = queue::unbounded::<&'static str>();
    let (jobs, runnable) = queue::unbounded::<Box<dyn FnOnce() -> u8 + Send>>();
    let consumer = tokio::spawn(async move {
        let mut zip = lazy_zip((lobby.clone(), runnable));
        let mut rows = Vec::new();
        while let Some((word, job)) = zip.recv().await {
            rows.push((word, job()));
        }
        let mut merge = revocable::lazy_merge([lobby]);
        (rows, merge.recv().await, merge.recv().await)
    });
    words.try_send("paired").unwrap();
    words.try_send("left over").unwrap();
    assert!(jobs.try_send(Box::new(|| 1)).is_ok());
    drop((words, jobs));
    let expected = (vec![("paired", 1)], Some("left over"), None);
    assert_eq!(consumer.await.unwrap(), expected);
}
