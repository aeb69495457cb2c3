//! Loops that are always ready yield to other tokio tasks, and lose nothing by it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use futures::stream::FuturesUnordered;
use futures::{FutureExt, SinkExt, StreamExt};
use revocable::queue::{self, Receiver};
use revocable::{lazy_merge, lazy_zip};

const MOST_OPERATIONS: u32 = 4_000;

/// Repeats `operation`, which is told how often it has run, until another task has had a turn.
async fn yields(mut operation: impl AsyncFnMut(u32)) {
    let other_ran = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&other_ran);
    tokio::spawn(async move { flag.store(true, SeqCst) });
    for count in 0..MOST_OPERATIONS {
        operation(count).await;
        if other_ran.load(SeqCst) {
            return assert!(count > 100, "it yielded after only {count} operations");
        }
    }
    panic!("the loop never yielded");
}

fn stocked() -> Receiver<u32> {
    let (tx, rx) = queue::unbounded();
    (0..MOST_OPERATIONS).for_each(|value| drop(tx.try_send(value)));
    rx
}

#[tokio::test]
async fn sending_yields() {
    let (tx, rx) = queue::unbounded();
    yields(async |n| drop(tx.send(n).await)).await;
    yields(async |_| drop(tx.reserve().await)).await;
    let mut sink = tx.clone().into_sink();
    yields(async |n| sink.feed(n).await.unwrap()).await;
    drop(rx);
    yields(async |n| assert!(tx.transfer(n).await.is_err())).await;
    yields(async |_| tx.closed().await).await;
}

#[tokio::test]
async fn receiving_yields_and_skips_no_value() {
    let rx = stocked();
    yields(async |n| assert_eq!(rx.recv().await, Some(n))).await;
    let rx = stocked();
    yields(async |n| assert_eq!(rx.ready().await.unwrap().get(), Ok(n))).await;
    let rx = stocked();
    yields(async |_| assert_eq!(rx.recv_many(&mut Vec::new(), 1).await, 1)).await;
    let mut stream = stocked();
    yields(async |n| assert_eq!(stream.next().await, Some(n))).await;
    let mut zip = lazy_zip((stocked(), stocked()));
    yields(async |n| assert_eq!(zip.next().await, Some((n, n)))).await;
    let mut merge = lazy_merge([stocked()]);
    yields(async |n| assert_eq!(merge.next().await, Some(n))).await;
}

#[tokio::test]
async fn a_receive_cancelled_while_it_yields_has_taken_nothing() {
    let rx = stocked();
    let mut taken = 0;
    while futures::poll!(std::pin::pin!(rx.recv())).is_ready() {
        taken += 1;
        assert!(taken < MOST_OPERATIONS, "the loop never yielded");
    }
    assert_eq!(rx.try_recv(), Ok(taken));
}

#[tokio::test]
async fn yielding_does_not_make_a_set_of_futures_poll_each_many_times() {
    const FUTURES: usize = 100_000;
    let (tx, _rx) = queue::unbounded();
    let polls = &std::cell::Cell::new(0);
    let counted = |value| {
        let mut send = Box::pin(tx.send(value));
        std::future::poll_fn(move |cx| {
            polls.set(polls.get() + 1);
            send.as_mut().poll(cx)
        })
    };
    let sends: FuturesUnordered<_> = (0..FUTURES).map(counted).collect();
    assert_eq!(sends.count().await, FUTURES);
    assert!(polls.get() < 2 * FUTURES, "{} polls", polls.get());
}

#[tokio::test]
async fn a_busy_future_does_not_starve_its_sibling_in_a_set() {
    let (stop, stops) = queue::bounded(1);
    let stopped = &std::cell::Cell::new(false);
    let busy = async {
        let (tx, rx) = queue::bounded(1);
        for round in 0..10 * MOST_OPERATIONS {
            if round == MOST_OPERATIONS {
                stop.try_send(()).unwrap();
            }
            tx.send(round).await.unwrap();
            rx.recv().await;
        }
        assert!(stopped.get(), "the sibling never ran");
    };
    let sibling = async { stopped.set(stops.recv().await.is_some()) };
    let both = FuturesUnordered::from_iter([busy.boxed_local(), sibling.boxed_local()]);
    assert_eq!(both.count().await, 2);
}
