//! Real threads, with and without an executor.

use std::thread;

use futures::executor::block_on;
use revocable::queue::{self, error::SendError};

const EACH: u32 = 5_000;

#[test]
fn blocking_and_async_ends_share_one_queue() {
    for capacity in [1, 64] {
        let (tx, rx) = queue::bounded(capacity);
        let (blocking_tx, async_tx) = (tx.clone(), tx);
        let mut received = thread::scope(|scope| {
            scope.spawn(move || (0..EACH).try_for_each(|n| blocking_tx.blocking_send(n).map(drop)));
            scope.spawn(move || (EACH..2 * EACH).try_for_each(|n| block_on(async_tx.transfer(n))));
            let consumers = [
                scope.spawn(|| std::iter::from_fn(|| rx.blocking_recv()).collect()),
                scope.spawn(|| std::iter::from_fn(|| block_on(rx.recv())).collect()),
                scope.spawn(|| {
                    let mut all = Vec::new();
                    while rx.blocking_recv_many(&mut all, 8) > 0 {}
                    all
                }),
            ];
            consumers.map(|consumer| consumer.join().unwrap()).concat()
        });
        received.sort_unstable();
        assert_eq!(received, Vec::from_iter(0..2 * EACH));
    }
}

#[test]
fn a_blocked_thread_gets_its_value_back_when_the_queue_closes() {
    let (tx, rx) = queue::bounded(1);
    assert_eq!(tx.blocking_send(1).unwrap().peek(), Ok(1));
    let blocked = thread::spawn(move || tx.blocking_send(2));
    rx.close();
    assert_eq!(blocked.join().unwrap(), Err(SendError(2)));
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn blocking_panics_in_a_task_but_not_in_spawn_blocking() {
    let (tx, rx) = queue::unbounded();
    let message = crate::support::panic_message(|| rx.blocking_recv());
    assert!(message.contains("block the current thread"), "{message}");
    let sent = tokio::task::spawn_blocking(move || tx.blocking_send(1));
    assert_eq!(sent.await.unwrap().unwrap().revoke(), Ok(1));
}

#[test]
fn a_blocking_batch_stops_at_its_limit_and_is_empty_at_the_end() {
    let (tx, rx, _) = crate::support::full([1, 2, 3]);
    drop(tx);
    let mut batch = Vec::new();
    let counts = [(); 3].map(|()| rx.blocking_recv_many(&mut batch, 2));
    assert_eq!((counts, batch), ([2, 1, 0], vec![1, 2, 3]));
}
