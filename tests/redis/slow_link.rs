//! More work than the link carries within a timeout.

use std::time::Duration;

use futures::future::{join_all, try_join_all};
use revocable::event_state;

use crate::support::*;

#[tokio::test]
async fn many_large_values_and_events_get_through_at_once() {
    let server = Server::start();
    let proxy = Proxy::start(&server);
    let near = connect(&server).await.queue::<String>("texts");
    let far = connect_with(&proxy.url(), patient().timeout(STEADY * 4)).await;
    let bus = far.emitter::<String>("bus").await.unwrap();
    let far = far.queue::<String>("texts");
    let text = "x".repeat(300_000);
    for _ in 0..48 {
        near.send(text.clone()).await.unwrap();
    }

    // All together, they would take longer than a connection may be silent.
    proxy.set_lag(Duration::from_millis(20));
    let receive = async |_| {
        let delivery = far.recv().await.unwrap();
        assert!(*delivery == text && delivery.count() == 1);
        delivery
    };
    let _held = soon(join_all((0..48).map(receive))).await;
    assert_eq!(near.len().await, Ok(0));

    let emitted = soon(join_all((0..48).map(|_| bus.emit("text", &text)))).await;
    assert_eq!(emitted.into_iter().find_map(Result::err), None);
}

#[tokio::test]
async fn a_long_line_of_requests_neither_times_out_nor_holds_up_leases() {
    let (server, near) = start().await;
    let proxy = Proxy::start(&server);
    let far = connect_with(
        &proxy.url(),
        patient().timeout(STEADY * 2).lease(STEADY * 2),
    )
    .await;
    let bus = far.emitter::<u32>("bus").await.unwrap();
    near.send(1).await.unwrap();
    let delivery = far.queue::<u32>("jobs").recv().await.unwrap();
    let _held = far.hold("api").await.unwrap();
    let active = promptly(event_state([far.condition("api")])).await.unwrap();

    // At most 256 are out at once, so this outlasts the timeout and the lease.
    proxy.set_lag(Duration::from_millis(150));
    let emits = (0..20 * 256).map(|number| tokio::spawn(bus.emit("tick", &number)));
    tokio::select! {
        emitted = soon(try_join_all(emits)) => {
            assert_eq!(emitted.unwrap().into_iter().find_map(Result::err), None);
        }
        _ = near.recv() => panic!("the delivery's lease ran out"),
    }
    assert!(active.is_current());
    assert_eq!(delivery.ack().await.unwrap(), 1);
}
