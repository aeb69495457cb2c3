//! Nothing needs tokio to be running: a queue, a zip and a readiness wait, all on smol.

use std::time::Duration;

use revocable::{Condition, Emitter, event_state, lazy_zip, queue};
use smol::future::{self, FutureExt};
use smol::stream::StreamExt;
use smol::{Timer, spawn};

/// Far more than the queues hold, and than tokio's budget would allow a task at once.
const ROWS: u32 = 1_000;

#[test]
fn workers_wait_for_readiness_and_then_feed_a_zip() {
    let watchdog = async {
        Timer::after(Duration::from_secs(60)).await;
        panic!("a wake-up was lost");
    };
    // Polled first, so that its own wake-up cannot rescue the scene.
    smol::block_on(watchdog.or(scene()));
}

async fn scene() {
    let link = Emitter::<str, ()>::new();
    let state = event_state([Condition::new().on(&link, "up")]);
    let (numbers_tx, numbers) = queue::bounded(2);
    let (squares_tx, squares) = queue::bounded(1);
    let withdrawn = numbers_tx.send(u32::MAX).await.unwrap();
    assert_eq!(withdrawn.revoke(), Ok(u32::MAX));

    let feed = |tx: queue::Sender<u32>, power| {
        let ready = state.all_active();
        spawn(async move {
            ready.await.unwrap();
            for number in 0..ROWS {
                tx.send(number.pow(power)).await.unwrap();
            }
        })
    };
    let feeders = [feed(numbers_tx, 1), feed(squares_tx, 2)];

    // Queued behind the feeders, so that they have had their turn.
    spawn(future::yield_now()).await;
    assert!(numbers.is_empty() && squares.is_empty());

    link.emit("up", &());
    let rows: Vec<_> = lazy_zip((numbers, squares)).collect().await;
    assert_eq!(rows, Vec::from_iter((0..ROWS).map(|n| (n, n * n))));
    for feeder in feeders {
        feeder.await;
    }
}
