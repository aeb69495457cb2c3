//! Closing a namespace.

use futures::{StreamExt, poll};
use revocable::event_state;
use revocable::redis::{ErrorKind, RecvError, RevokeError, lazy_zip};

use crate::schedule::counts;
use crate::support::*;

#[test]
fn what_was_under_way_is_finished_or_given_back_though_the_runtime_ends_at_once() {
    let runtime = || {
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap()
    };
    let server = Server::start();
    for turns in [0, 1, 2, 3, 5, 8, 20, 100] {
        let cancelled = runtime().block_on(async {
            let namespace = connect(&server).await;
            let (jobs, _held) = (namespace.queue::<u32>("jobs"), namespace.hold("api").await);
            send_all(&jobs, [1, 2]).await;
            let ticket = jobs.send(3).await.unwrap();
            let (acked, dropped) = (jobs.recv().await.unwrap(), jobs.recv().await.unwrap());
            assert!(poll!(Box::pin(jobs.recv())).is_pending());
            let mut receiving = Box::pin(jobs.recv());
            assert!(poll!(&mut receiving).is_pending());
            for _ in 0..turns {
                tokio::task::yield_now().await;
            }
            assert!(poll!(Box::pin(acked.ack())).is_pending());
            drop((receiving, dropped));
            let mut sending = Box::pin(jobs.send(4));
            assert!(poll!(&mut sending).is_pending());
            namespace.close().await.unwrap();
            assert!(matches!(poll!(sending), std::task::Poll::Ready(Ok(_))));
            ticket
        });
        assert!(!server.keys().concat().contains("presence"));
        runtime().block_on(async {
            let jobs = jobs(&server).await;
            assert_eq!(jobs.revoke(&cancelled).await, Ok(3));
            assert_eq!(drain(&jobs).await, [2, 4]);
        });
    }
}

#[tokio::test]
async fn waiters_and_later_calls_fail_as_closed_and_the_connections_go() {
    let (server, other) = start().await;
    let namespace = connect(&server).await;
    let (jobs, idle) = (
        namespace.queue::<u32>("jobs").bounded(1),
        namespace.queue::<u32>("idle"),
    );
    jobs.send(0).await.unwrap();
    let delivery = jobs.recv().await.unwrap();
    let ticket = jobs.send(1).await.unwrap();
    let (bus, held) = (
        namespace.emitter::<u32>("bus").await.unwrap(),
        namespace.hold("api").await,
    );
    let state = event_state([namespace.condition("api")]);
    let (active, event) = (soon(state.all_active()).await.unwrap(), bus.listen().next());

    let mut rows = lazy_zip([idle.clone()]);
    let (blocked, received, row, closed) = soon(async {
        tokio::join!(jobs.send(2), idle.recv(), rows.next(), async {
            server.subscribed("jobs:room").await;
            server.subscribed("idle:filled").await;
            let twin = namespace.clone();
            tokio::join!(namespace.close(), twin.close())
        })
    })
    .await;
    assert_eq!(
        (closed, namespace.close().await),
        ((Ok(()), Ok(())), Ok(()))
    );
    let blocked = blocked.unwrap_err();
    assert_eq!(
        (blocked.kind(), blocked.into_inner()),
        (ErrorKind::Closed, 2)
    );

    let failure = |error| match error {
        RecvError::Failed(error) => error,
        other => panic!("{other}"),
    };
    let Err(RevokeError::Unknown(revoked)) = jobs.revoke(&ticket).await else {
        panic!("there is nobody to ask");
    };
    for error in [
        revoked,
        failure(received.unwrap_err()),
        failure(row.unwrap().unwrap_err()),
        failure(soon(jobs.try_recv()).await.unwrap_err()),
        failure(
            soon(namespace.queue::<u32>("new").recv())
                .await
                .unwrap_err(),
        ),
        soon(jobs.send(3)).await.unwrap_err().into(),
        soon(delivery.ack()).await.unwrap_err().into(),
        jobs.len().await.unwrap_err(),
        jobs.purge().await.unwrap_err(),
        bus.emit("tick", &1).await.unwrap_err(),
        namespace.hold("late").await.unwrap_err(),
        namespace.emitter::<u32>("late").await.unwrap_err(),
    ] {
        let said = (error.kind(), error.to_string());
        assert_eq!(
            said,
            (ErrorKind::Closed, "the namespace has been closed".into())
        );
    }
    soon(active.lost()).await;
    assert!(soon(state.all_active()).await.is_err() && soon(event).await.is_none());
    assert_eq!(held.unwrap().release().await, Ok(()));

    // `other`, and the one that asks.
    until(async || server.fact("connected_clients") == "2").await;
    assert_eq!(counts(&other).await, (1, 0, 1));
}

#[tokio::test]
async fn a_loop_that_repeats_a_refused_call_yields() {
    async fn yields(mut is_refused: impl AsyncFnMut() -> bool) -> bool {
        tokio::task::yield_now().await;
        let repeating = async {
            for _ in 0..10_000 {
                assert!(is_refused().await);
            }
        };
        poll!(Box::pin(repeating)).is_pending()
    }

    let server = Server::start();
    let namespace = connect(&server).await;
    let jobs = namespace.queue::<u32>("jobs");
    let (ticket, mut rows) = (jobs.send(1).await.unwrap(), lazy_zip([jobs.clone()]));
    jobs.recv().await.unwrap().ack().await.unwrap();
    namespace.close().await.unwrap();
    assert!(yields(async || jobs.recv().await.is_err()).await);
    assert!(yields(async || jobs.try_recv().await.is_err()).await);
    assert!(yields(async || rows.next().await.unwrap().is_err()).await);
    assert!(yields(async || jobs.send(2).await.is_err()).await);
    assert!(yields(async || jobs.revoke(&ticket).await.is_err()).await);
}

#[tokio::test]
async fn a_claim_that_was_never_answered_is_given_back() {
    let (server, near) = start().await;
    let (ticket, proxy) = (near.send(1).await.unwrap(), Proxy::start(&server));
    let far = connect_with(&proxy.url(), patient().timeout(STEADY * 2)).await;
    let jobs = far.queue::<u32>("jobs");
    proxy.arm("EVALSHA", Fault::CutReplyAndStayDown);
    assert!(jobs.recv().await.is_err());
    proxy.set_up(true);
    far.close().await.unwrap();
    assert_eq!(near.revoke(&ticket).await, Ok(1));
}

#[tokio::test]
async fn a_close_in_an_outage_says_that_something_was_not_given_back() {
    let mut server = Server::start();
    let namespace = connect_with(&server.url(), impatient()).await;
    let _held = namespace.hold("api").await.unwrap();
    server.kill();
    let error = soon(namespace.close()).await.unwrap_err();
    assert!(matches!(
        error.kind(),
        ErrorKind::Unavailable | ErrorKind::OutcomeUnknown
    ));
    assert_eq!(namespace.close().await, Err(error));
}
