//! A sender as a `Sink`.

use futures::{SinkExt, StreamExt, executor, future, stream};
use revocable::queue::{self, error::SendError};
use tokio_test::task::spawn;

use crate::support::{drain, full, now, panic_message, waiting, woken};

#[test]
fn a_stream_is_forwarded_under_back_pressure() {
    let (tx, rx) = queue::bounded(2);
    let forward = stream::iter(0..100).map(Ok).forward(tx.into_sink());
    let (forwarded, received) = executor::block_on(future::join(forward, rx.collect::<Vec<_>>()));
    assert_eq!(forwarded, Ok(()));
    assert_eq!(received, Vec::from_iter(0..100));
}

#[test]
fn a_closed_queue_hands_the_value_back() {
    let (tx, rx, _) = full([0]);
    let mut sink = tx.into_sink();
    let send = waiting(sink.send(1));
    rx.close();
    assert_eq!(woken(send), Err(SendError(1)));
}

#[test]
fn a_ready_sink_holds_one_slot_until_it_is_dropped() {
    let (tx, _rx) = queue::bounded::<u8>(2);
    let mut sink = spawn(tx.clone().into_sink());
    for _ in 0..2 {
        assert!(
            sink.enter(|cx, mut sink| sink.poll_ready_unpin(cx))
                .is_ready()
        );
        assert_eq!(tx.capacity(), 1);
    }
    drop(sink);
    assert_eq!(tx.capacity(), 2);
}

#[test]
fn closing_the_sink_gives_up_its_place_and_leaves_other_senders_open() {
    let (tx, rx, _) = full([0]);
    let mut sink = tx.clone().into_sink();
    drop(waiting(sink.send(1)));
    assert_eq!(now(sink.close()), Ok(()));
    assert_eq!(now(sink.send(2)), Err(SendError(2)));
    assert_eq!(drain(&rx), [0]);
    assert_eq!((tx.capacity(), tx.strong_count()), (1, 1));
    assert!(!tx.is_closed());
}

#[test]
fn sending_before_the_sink_is_ready_panics() {
    let (tx, _rx) = queue::bounded(1);
    assert!(panic_message(|| tx.into_sink().start_send_unpin(1)).contains("poll_ready"));
}
