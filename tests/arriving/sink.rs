//! What the sink shares with tokio-util's `PollSender`.

use std::future::poll_fn;

use futures::SinkExt;
use revocable::queue::{self, SenderSink, error::SendError};

use crate::support::{drain, full, now, panic_message, waiting, woken};

fn readiness<T>(sink: &mut SenderSink<T>) -> impl Future<Output = ()> {
    poll_fn(|cx| sink.poll_ready_unpin(cx).map(Result::unwrap))
}

#[test]
fn a_clone_is_a_sender_with_no_slot_and_no_place_in_line() {
    let (tx, rx) = queue::bounded(1);
    let mut sink = tx.into_sink();
    now(readiness(&mut sink));
    let mut clone = sink.clone();
    assert!(!clone.abort_send());
    assert_eq!((rx.capacity(), rx.sender_strong_count()), (0, 2));

    let ready = {
        drop(waiting(readiness(&mut clone)));
        assert!(!clone.clone().abort_send());
        waiting(readiness(&mut clone))
    };
    sink.start_send_unpin(1).unwrap();
    drop(sink);
    assert_eq!(drain(&rx), [1]);
    woken(ready);
    clone.start_send_unpin(2).unwrap();
    assert_eq!(drain(&rx), [2]);
}

#[test]
fn the_sender_is_lent_until_the_sink_is_closed() {
    let (tx, _rx) = queue::bounded(1);
    let mut sink = tx.clone().into_sink();
    assert!(sink.get_ref().unwrap().same_channel(&tx));
    now(readiness(&mut sink));
    now(sink.close()).unwrap();
    assert!(sink.get_ref().is_none() && !sink.abort_send());
    assert_eq!((tx.capacity(), tx.strong_count()), (1, 1));

    let mut clone = sink.clone();
    assert!(clone.get_ref().is_none());
    assert_eq!(now(clone.send(1)), Err(SendError(1)));
}

#[test]
fn aborting_gives_the_slot_to_the_next_sender_once() {
    let (tx, rx) = queue::bounded(1);
    let mut sink = tx.clone().into_sink();
    assert!(!sink.abort_send());
    now(readiness(&mut sink));
    let next = waiting(tx.send(1));
    assert_eq!([sink.abort_send(), sink.abort_send()], [true, false]);
    woken(next).unwrap();
    assert_eq!((drain(&rx), rx.capacity()), (vec![1], 1));

    assert!(panic_message(|| sink.start_send_unpin(2)).contains("before `poll_ready`"));
    now(sink.send(3)).unwrap();
    assert!(!sink.abort_send());
    assert_eq!(drain(&rx), [3]);
}

#[test]
fn aborting_gives_up_a_place_in_line_and_any_slot_that_came_for_it() {
    for slot_came in [false, true] {
        let (tx, rx, [first]) = full([1]);
        let mut sink = tx.clone().into_sink();
        drop(waiting(readiness(&mut sink)));
        let next = waiting(tx.send(2));
        if slot_came {
            first.revoke().unwrap();
        }
        assert!(!next.is_woken());
        assert_eq!([sink.abort_send(), sink.abort_send()], [true, false]);
        assert_eq!(first.revoke().is_err(), slot_came);
        woken(next).unwrap();
        assert_eq!((drain(&rx), rx.capacity()), (vec![2], 1));
    }
}

#[test]
fn aborting_lets_a_closed_queue_end() {
    let (tx, rx) = queue::bounded::<u8>(1);
    let mut sink = tx.into_sink();
    now(readiness(&mut sink));
    rx.close();
    let end = waiting(rx.recv());
    assert!(sink.abort_send());
    assert_eq!(woken(end), None);
}
