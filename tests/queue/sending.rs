//! Order, capacity, and who gets a freed slot.

use revocable::queue::error::{SendError, TrySendError};
use revocable::queue::{self, Empty};
use tokio_test::task::spawn;

use crate::support::{Drops, drain, full, now, offer, panic_message, send_all, waiting, woken};

#[test]
fn values_arrive_in_order_behind_those_sent_first() {
    let (tx, rx) = queue::unbounded();
    now(tx.send(3)).unwrap();
    tx.try_send(4).unwrap();
    now(tx.send_first(2)).unwrap();
    tx.try_send_first(1).unwrap();
    assert_eq!((tx.len(), rx.len()), (4, 4));
    assert!(!tx.is_empty() && !rx.is_empty());
    assert_eq!(drain(&rx), [1, 2, 3, 4]);
    assert!(tx.is_empty() && rx.is_empty());
}

#[test]
fn a_send_does_nothing_until_it_is_polled() {
    let (tx, rx) = queue::unbounded();
    drop(tx.send(1));
    assert!(rx.is_empty());
}

#[test]
fn a_full_queue_hands_the_value_back() {
    let (tx, _rx, _) = full([1]);
    assert_eq!(tx.try_send(2), Err(TrySendError::Full(2)));
    assert_eq!(tx.try_send_first(3), Err(TrySendError::Full(3)));
}

#[test]
fn zero_capacity_panics() {
    assert!(panic_message(|| queue::bounded::<u8>(0)).contains("at least 1"));
}

#[test]
fn an_unbounded_queue_has_the_largest_capacity() {
    let (tx, rx) = queue::unbounded();
    tx.try_send(1).unwrap();
    assert_eq!(tx.max_capacity(), usize::MAX);
    assert_eq!(rx.capacity(), usize::MAX - 1);
}

#[test]
fn a_freed_slot_goes_to_the_longest_waiter_and_not_to_a_newcomer() {
    let (tx, rx, _) = full([0]);
    let first = waiting(tx.send(1));
    let mut second = waiting(tx.send_first(2));

    assert_eq!(rx.try_recv(), Ok(0));
    assert!(!second.is_woken());
    assert!(second.poll().is_pending());
    assert_eq!(tx.try_send(9), Err(TrySendError::Full(9)));
    let _newcomer = waiting(tx.send(9));

    woken(first).unwrap();
    assert_eq!(rx.try_recv(), Ok(1));
    woken(second).unwrap();
    assert_eq!(drain(&rx), [2]);
}

#[test]
fn a_send_first_that_waited_still_goes_to_the_front() {
    let (tx, rx, _) = full([1, 2]);
    let urgent = waiting(tx.send_first(0));
    assert_eq!(rx.try_recv(), Ok(1));
    woken(urgent).unwrap();
    assert_eq!(drain(&rx), [0, 2]);
}

#[test]
fn a_send_cancelled_after_its_wake_up_sends_nothing_and_passes_the_slot_on() {
    let (tx, rx, _) = full([0]);
    let cancelled = waiting(tx.send(1));
    let next = waiting(tx.send(2));
    assert_eq!(rx.try_recv(), Ok(0));
    assert!(cancelled.is_woken());

    drop(cancelled);
    woken(next).unwrap();
    assert_eq!(drain(&rx), [2]);
    assert_eq!(tx.capacity(), 1);
}

#[test]
fn a_send_cancelled_in_line_drops_its_value_and_leaves_no_waiter() {
    let drops = Drops::default();
    let (tx, rx, _) = full([drops.value()]);
    drop(waiting(tx.send(drops.value())));
    assert_eq!((drops.count(), tx.capacity()), (1, 0));
    rx.try_recv().unwrap();
    assert_eq!(tx.capacity(), 1);
}

#[test]
fn an_unpolled_send_holds_up_one_slot_only() {
    let (tx, rx, _) = full([1, 2]);
    let _stalled = waiting(tx.send(3));
    drain(&rx);
    assert_eq!(tx.capacity(), 1);
}

#[test]
fn a_send_wakes_the_task_that_polled_it_last() {
    let (tx, rx, _) = full([0]);
    let mut send = Box::pin(tx.send(1));
    let mut old_task = spawn(());
    assert!(old_task.enter(|cx, _| send.as_mut().poll(cx)).is_pending());
    let new_task = waiting(send);

    rx.try_recv().unwrap();
    assert!(!old_task.is_woken());
    woken(new_task).unwrap();
}

#[test]
fn closing_hands_waiting_values_back_even_if_a_slot_was_granted() {
    let (tx, rx, _) = full([0]);
    let granted = waiting(tx.send(1));
    let in_line = waiting(tx.send(2));
    rx.try_recv().unwrap();
    rx.close();
    assert_eq!(woken(granted), Err(SendError(1)));
    assert_eq!(woken(in_line), Err(SendError(2)));
    assert_eq!(tx.capacity(), 1);
}

#[test]
fn force_send_evicts_only_when_full() {
    let (tx, rx) = queue::bounded(2);
    let (oldest, evicted) = tx.force_send(1).unwrap();
    assert_eq!(evicted, None);
    assert_eq!(tx.force_send(2).unwrap().1, None);

    let (newest, evicted) = tx.force_send(3).unwrap();
    assert_eq!(evicted, Some(1));
    assert_eq!((oldest.peek(), newest.peek()), (Err(Empty), Ok(3)));
    assert_eq!(drain(&rx), [2, 3]);
    assert_eq!(tx.capacity(), 2);
}

#[test]
fn force_send_evicts_the_front_value_whether_offered_or_not() {
    let (tx, rx) = queue::bounded(3);
    send_all(&tx, [2, 3]);
    let held = offer(&rx);
    tx.try_send_first(1).unwrap();

    assert_eq!(tx.force_send(4).unwrap().1, Some(1));
    assert_eq!(tx.force_send(5).unwrap().1, Some(2));
    assert_eq!(held.get(), Err(Empty));
    assert_eq!(drain(&rx), [3, 4, 5]);
}

#[test]
fn force_send_keeps_the_evicted_slot_from_waiting_senders() {
    let (tx, _rx, _) = full([1]);
    let patient = waiting(tx.send(2));
    assert_eq!(tx.force_send(3).unwrap().1, Some(1));
    assert!(!patient.is_woken());
}

#[test]
fn force_send_fails_when_closed_or_when_permits_hold_every_slot() {
    let (tx, rx) = queue::bounded(1);
    let permit = tx.try_reserve().unwrap();
    assert_eq!(tx.force_send(1), Err(TrySendError::Full(1)));
    permit.send(2);
    rx.close();
    assert_eq!(tx.force_send(3), Err(TrySendError::Closed(3)));
    assert_eq!(drain(&rx), [2]);
}

#[cfg(feature = "tokio")]
#[tokio::test(start_paused = true)]
async fn send_timeout_hands_the_value_back() {
    use revocable::queue::error::SendTimeoutError::{Closed, Timeout};
    use tokio::time::{Duration, Instant};

    let second = Duration::from_secs(1);
    let (tx, rx) = queue::bounded(1);
    let ticket = tx.send_timeout(1, Duration::ZERO).await.unwrap();
    assert_eq!(ticket.peek(), Ok(1));

    let start = Instant::now();
    assert_eq!(tx.send_timeout(2, second).await, Err(Timeout(2)));
    assert_eq!(start.elapsed(), second);

    let (sent, first) = tokio::join!(tx.send_timeout(3, second), rx.recv());
    assert_eq!((sent.unwrap().peek(), first), (Ok(3), Some(1)));

    let (sent, ()) = tokio::join!(tx.send_timeout(4, second), async { drop(rx) });
    assert_eq!(sent, Err(Closed(4)));
}
