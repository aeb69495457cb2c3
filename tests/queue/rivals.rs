//! A future and a stream that wait on one queue, where whoever is woken first gets the value.

use std::sync::mpsc;
use std::task::Context;

use futures::FutureExt;
use revocable::queue;

use crate::support::calling_waker;

#[test]
fn a_future_and_a_stream_take_turns_whatever_the_stream_is_sent_alone() {
    let (tx, rx) = queue::unbounded();
    let mut stream = rx.clone();
    let (log, woken) = mpsc::channel();
    let wakers = ["future", "stream"].map(|name| {
        let log = log.clone();
        calling_waker(move || _ = log.send(name))
    });
    let [mut of_future, mut of_stream] = wakers.each_ref().map(Context::from_waker);
    let mut first_woken = |has_rival: bool| {
        let mut future = Box::pin(rx.recv());
        assert!(!has_rival || future.poll_unpin(&mut of_future).is_pending());
        assert!(stream.poll_recv(&mut of_stream).is_pending());
        tx.try_send(()).unwrap();
        rx.try_recv().unwrap();
        Vec::from_iter(woken.try_iter())[0]
    };
    let winners = [(); 4].map(|()| {
        assert_eq!(first_woken(false), "stream");
        first_woken(true)
    });
    assert!(
        winners.windows(2).all(|two| two[0] != two[1]),
        "{winners:?}"
    );
}
