//! Who is woken for a value, and what cancelling a wait costs.

use std::task::Poll;

use futures::stream::FusedStream;
use revocable::queue::{self, error::TryRecvError};
use tokio_test::task::spawn;

use crate::support::{full, now, send_all, waiting, woken};

#[test]
fn futures_are_woken_singly_in_the_order_they_waited() {
    let (tx, rx) = queue::unbounded();
    let first = waiting(rx.recv());
    let second = waiting(rx.ready());
    let third = waiting(rx.recv());

    tx.try_send(1).unwrap();
    assert!(!second.is_woken() && !third.is_woken());
    assert_eq!(woken(first), Some(1));
    tx.try_send(2).unwrap();
    assert!(!third.is_woken());
    assert_eq!(woken(second).unwrap().get(), Ok(2));
}

#[test]
fn a_future_woken_in_vain_keeps_its_place() {
    let (tx, rx) = queue::unbounded();
    let mut first = waiting(rx.recv());
    let second = waiting(rx.recv());
    tx.try_send(1).unwrap().revoke().unwrap();
    assert!(first.poll().is_pending());

    tx.try_send(2).unwrap();
    assert!(!second.is_woken());
    assert_eq!(woken(first), Some(2));
}

#[test]
fn a_cancelled_future_passes_its_wake_up_on() {
    let (tx, rx) = queue::unbounded();
    let first = waiting(rx.recv());
    let second = waiting(rx.ready());
    let third = waiting(rx.recv());
    tx.try_send(1).unwrap();
    drop(first);
    drop(second);
    assert_eq!(woken(third), Some(1));
}

#[test]
fn a_cancelled_future_wakes_nobody_without_cause() {
    let (tx, rx) = queue::unbounded();
    let [first, second, third, last] = [(); 4].map(|()| waiting(rx.recv()));
    let ticket = tx.try_send(1).unwrap();
    drop(second);
    assert!(!third.is_woken(), "the second had no wake-up to pass on");
    ticket.revoke().unwrap();
    drop(first);
    assert!(!third.is_woken() && !last.is_woken(), "the value is gone");
}

#[test]
fn a_cancelled_future_leaves_no_waker_behind() {
    let (_tx, rx) = queue::unbounded::<u8>();
    let mut task = spawn(());
    let mut recv = Box::pin(rx.recv());
    assert!(task.enter(|cx, _| recv.as_mut().poll(cx)).is_pending());
    assert_eq!(task.waker_ref_count(), 2);
    drop(recv);
    assert_eq!(task.waker_ref_count(), 1);
}

#[test]
fn an_unpolled_future_holds_up_one_wake_up_and_no_value() {
    let (tx, rx) = queue::unbounded();
    let _stalled = waiting(rx.recv());
    let next = waiting(rx.recv());
    send_all(&tx, [1, 2]);
    assert_eq!(woken(next), Some(1));
    assert_eq!(rx.try_recv(), Ok(2));
}

#[test]
fn a_future_that_gets_ahead_leaves_the_line() {
    let (tx, rx) = queue::unbounded();
    let mut first = waiting(rx.recv());
    let mut eager = waiting(rx.recv());
    tx.try_send(1).unwrap();
    assert_eq!(eager.poll(), Poll::Ready(Some(1)));
    assert!(first.poll().is_pending());
    drop(first);

    let last = waiting(rx.recv());
    tx.try_send(2).unwrap();
    assert_eq!(woken(last), Some(2));
}

#[test]
fn a_future_wakes_the_task_that_polled_it_last() {
    let (tx, rx) = queue::unbounded();
    let mut recv = Box::pin(rx.recv());
    let mut old_task = spawn(());
    assert!(old_task.enter(|cx, _| recv.as_mut().poll(cx)).is_pending());
    let new_task = waiting(recv);
    tx.try_send(1).unwrap();
    assert!(!old_task.is_woken());
    assert_eq!(woken(new_task), Some(1));
}

#[test]
fn every_stream_is_woken_besides_one_future() {
    let (tx, rx) = queue::unbounded();
    let mut streams = [(); 3].map(|()| spawn(rx.clone()));
    for stream in &mut streams {
        assert!(stream.poll_next().is_pending());
    }
    let future = waiting(rx.recv());
    tx.try_send(1).unwrap();
    assert!(streams.iter().all(|stream| stream.is_woken()));
    assert_eq!(woken(future), Some(1));
}

#[test]
fn a_stream_leaves_no_waker_behind_once_served_or_dropped() {
    let (tx, mut rx) = queue::unbounded();
    let mut clone = rx.clone();
    let mut task = spawn(());
    assert!(task.enter(|cx, _| clone.poll_recv(cx)).is_pending());
    assert_eq!(task.waker_ref_count(), 2);
    drop(clone);
    assert_eq!(task.waker_ref_count(), 1);

    assert!(task.enter(|cx, _| rx.poll_recv(cx)).is_pending());
    tx.try_send(1).unwrap();
    assert_eq!(task.enter(|cx, _| rx.poll_recv(cx)), Poll::Ready(Some(1)));
    assert_eq!(task.waker_ref_count(), 1);
}

#[test]
fn the_stream_is_fused() {
    let (tx, rx, _) = full([1]);
    drop(tx);
    let mut stream = spawn(rx);
    assert_eq!(stream.poll_next(), Poll::Ready(Some(1)));
    assert!(!stream.is_terminated());
    for _ in 0..2 {
        assert_eq!(stream.poll_next(), Poll::Ready(None));
        assert!(stream.is_terminated());
    }
}

#[test]
fn try_recv_tells_empty_from_ended() {
    let (tx, rx) = queue::unbounded::<u8>();
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    drop(tx);
    assert_eq!(rx.try_recv(), Err(TryRecvError::Disconnected));
}

#[test]
fn recv_many_appends_up_to_the_limit_and_frees_each_slot() {
    let (tx, rx, _) = full([1, 2, 3]);
    let senders = [4, 5, 6].map(|value| waiting(tx.send(value)));
    let mut batch = vec![0];
    assert_eq!(now(rx.recv_many(&mut batch, 2)), 2);
    assert_eq!(batch, [0, 1, 2]);
    let woken = senders.each_ref().map(|sender| sender.is_woken());
    assert_eq!(woken, [true, true, false]);
    assert_eq!(now(rx.recv_many(&mut batch, usize::MAX)), 1);
}

#[test]
fn recv_many_gives_zero_only_for_no_limit_or_at_the_end() {
    let (tx, rx) = queue::unbounded();
    let mut batch = Vec::new();
    assert_eq!(now(rx.recv_many(&mut batch, 0)), 0);

    let wait = waiting(rx.recv_many(&mut batch, 8));
    send_all(&tx, [1, 2]);
    assert_eq!(woken(wait), 2);

    let wait = waiting(rx.recv_many(&mut batch, 8));
    drop(tx);
    assert_eq!(woken(wait), 0);
    assert_eq!(batch, [1, 2]);
}

#[test]
fn poll_recv_many_waits_takes_and_ends() {
    let (tx, rx) = queue::unbounded();
    let mut batch = Vec::new();
    let mut task = spawn(rx);
    let mut poll = |task: &mut tokio_test::task::Spawn<queue::Receiver<u8>>| {
        task.enter(|cx, mut rx| rx.poll_recv_many(cx, &mut batch, 2))
    };
    assert!(poll(&mut task).is_pending());
    send_all(&tx, [1, 2, 3]);
    drop(tx);
    assert!(task.is_woken());
    assert_eq!(
        [(); 3].map(|()| poll(&mut task)),
        [2, 1, 0].map(Poll::Ready)
    );
    assert_eq!(batch, [1, 2, 3]);
}
