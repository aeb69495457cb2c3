//! One fault at a time, at a chosen moment.

use futures::future::join_all;
use revocable::redis::{ErrorKind, Options, Queue, RecvError, RevokeError};

use crate::support::*;

/// A queue through a proxy, and the same queue directly.
struct Rig {
    far: Queue<u32>,
    near: Queue<u32>,
    proxy: Proxy,
    server: Server,
}

async fn rig(options: Options) -> Rig {
    let (server, near) = start().await;
    let proxy = Proxy::start(&server);
    let far = connect_with(&proxy.url(), options).await.queue("jobs");
    // Loads the script, so that a request that is delivered late can run.
    near.revoke(&near.send(0).await.unwrap()).await.unwrap();
    Rig {
        far,
        near,
        proxy,
        server,
    }
}

#[tokio::test]
async fn a_lost_reply_repeats_no_send_claim_ack_or_revoke() {
    let Rig {
        far,
        near,
        proxy,
        server: _server,
    } = &rig(patient()).await;
    proxy.arm("back", Fault::CutReply);
    send_all(far, [1, 2]).await;
    let ticket = far.send(3).await.unwrap();

    proxy.arm("EVALSHA", Fault::CutReply);
    let delivery = far.recv().await.unwrap();
    assert_eq!((*delivery, delivery.count()), (1, 1));
    proxy.arm("ack", Fault::CutReply);
    assert_eq!(delivery.ack().await.unwrap(), 1);
    proxy.arm("revoke", Fault::CutReply);
    assert_eq!(far.revoke(&ticket).await, Ok(3));

    assert_eq!((proxy.struck(), drain(near).await), (4, vec![2]));
}

#[tokio::test]
async fn a_send_is_not_repeated_even_if_its_value_was_acked_meanwhile() {
    let rig = rig(patient()).await;
    rig.proxy.arm("back", Fault::CutReplyAndStayDown);
    let (sent, ()) = tokio::join!(rig.far.send(1), async {
        rig.near.recv().await.unwrap().ack().await.unwrap();
        until(async || rig.proxy.struck() == 1).await;
        rig.proxy.set_up(true);
    });
    assert_eq!(
        rig.far.revoke(&sent.unwrap()).await,
        Err(RevokeError::Taken)
    );
    assert_eq!(rig.near.len().await, Ok(0));
}

#[tokio::test]
async fn a_send_of_unknown_outcome_has_a_ticket_that_settles_it() {
    for (fault, verdict) in [
        (Fault::CutReplyAndStayDown, Ok(1)),
        (Fault::DelayAndStayDown, Err(RevokeError::NotFound)),
    ] {
        let rig = rig(impatient()).await;
        rig.proxy.arm("back", fault);
        let error = rig.far.send(1).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::OutcomeUnknown);
        assert!(error.to_string().starts_with("the outcome is unknown"));

        assert_eq!(rig.near.revoke(error.ticket().unwrap()).await, verdict);
        if fault == Fault::DelayAndStayDown {
            assert!(rig.proxy.deliver_late().await.starts_with("*2"));
        }
        assert_eq!(rig.server.lasting_keys(), ["revocable:format:{test}"]);
    }
}

#[tokio::test]
async fn a_send_that_was_found_not_pending_does_not_arrive_later() {
    let rig = rig(impatient()).await;
    rig.proxy.arm("back", Fault::DelayAndStayDown);
    let error = rig.far.send(1).await.unwrap_err();
    let ticket = error.ticket().unwrap();
    assert_eq!(rig.near.is_pending(ticket).await, Ok(false));
    rig.proxy.deliver_late().await;
    assert_eq!(rig.near.is_pending(ticket).await, Ok(false));
}

#[tokio::test]
async fn a_repeat_whose_answer_is_forgotten_does_not_make_a_received_value_revocable() {
    let rig = rig(patient()).await;
    rig.proxy.arm("back", Fault::CutReplyAndStayDown);
    let (sent, delivery) = tokio::join!(rig.far.send(1), async {
        let delivery = rig.near.recv().await.unwrap();
        until(async || rig.proxy.struck() == 1).await;
        // As when the server's clock jumps ahead, or the sender's machine sleeps.
        for key in rig
            .server
            .keys()
            .iter()
            .filter(|key| key.contains(":answer:"))
        {
            rig.server.command::<()>(&["DEL", key]);
        }
        rig.proxy.set_up(true);
        delivery
    });
    let verdict = rig.near.revoke(&sent.unwrap()).await;
    assert_eq!(verdict, Err(RevokeError::Taken));
    assert_eq!(delivery.ack().await.unwrap(), 1);
}

#[tokio::test]
async fn a_lease_that_a_forgetful_restart_gave_out_twice_does_not_break_the_queue() {
    let (mut server, jobs) = start().await;
    send_all(&jobs, [1, 2]).await;
    server.command::<()>(&["SAVE"]);
    let before = jobs.recv().await.unwrap();
    server.kill();
    server.resume();
    let after = jobs.recv().await.unwrap();
    assert_eq!((before.id(), before.count()), (after.id(), after.count()));

    // Both go into one request.
    let (acked, released) = tokio::join!(after.ack(), before.release());
    assert_eq!(drain(&jobs).await, [2]);
    assert_eq!(acked.unwrap(), 1);
    assert_eq!(released.unwrap_err().kind(), ErrorKind::LeaseLost);
}

#[tokio::test]
async fn a_request_that_arrives_after_its_repeat_and_a_later_one_does_nothing() {
    let rig = rig(patient()).await;
    rig.proxy.arm("back", Fault::DelayAndStayDown);
    let (sent, ()) = tokio::join!(rig.far.send(1), async {
        until(async || rig.proxy.struck() == 1).await;
        rig.proxy.set_up(true);
    });
    sent.unwrap();
    rig.far.send(2).await.unwrap();
    assert!(rig.proxy.deliver_late().await.contains("overtaken"));
    assert_eq!(drain(&rig.near).await, [1, 2]);
}

#[tokio::test]
async fn a_revoke_in_an_outage_does_not_guess_and_a_second_one_gets_the_value() {
    let rig = rig(impatient()).await;
    let ticket = rig.near.send(1).await.unwrap();
    rig.proxy.arm("revoke", Fault::CutReplyAndStayDown);
    let error = rig.far.revoke(&ticket).await.unwrap_err();
    assert!(matches!(error, RevokeError::Unknown(_)));
    assert!(error.to_string().starts_with("the outcome is unknown"));
    assert_eq!(rig.near.len().await, Ok(0));

    assert_eq!(rig.near.revoke(&ticket).await, Ok(1));
    assert_eq!(rig.near.revoke(&ticket).await, Err(RevokeError::Revoked));
}

#[tokio::test]
async fn a_claim_whose_answer_was_never_heard_is_fetched_by_the_next_receive() {
    let rig = rig(impatient()).await;
    rig.near.send(1).await.unwrap();
    rig.proxy.arm("EVALSHA", Fault::CutReplyAndStayDown);
    assert!(matches!(rig.far.recv().await, Err(RecvError::Failed(_))));
    rig.proxy.set_up(true);
    let delivery = rig.far.recv().await.unwrap();
    assert_eq!((*delivery, delivery.count()), (1, 1));
}

#[tokio::test]
async fn a_connection_that_goes_silent_is_replaced_within_the_request() {
    let rig = rig(patient().timeout(STEADY * 2)).await;
    rig.proxy.arm("back", Fault::Silence);
    rig.far.send(1).await.unwrap();
    assert_eq!((rig.proxy.struck(), drain(&rig.near).await), (1, vec![1]));
}

#[tokio::test]
async fn while_the_server_is_down_every_call_fails_and_afterwards_all_works() {
    let mut server = Server::start_with(&["--appendonly", "yes", "--appendfsync", "always"]);
    let (ticket, namespace) = (
        jobs(&server).await.send(1).await.unwrap(),
        connect_with(&server.url(), impatient()).await,
    );
    let (jobs, bus) = (
        namespace.queue::<u32>("jobs"),
        namespace.emitter::<u32>("bus").await.unwrap(),
    );
    server.kill();
    // Until a request has failed, the broken connection may not have been noticed.
    assert_eq!(jobs.len().await.unwrap_err().kind(), ErrorKind::Unavailable);

    let sends = join_all((2..1_000).map(|value| jobs.send(value)));
    let others = async {
        tokio::join!(
            jobs.recv(),
            jobs.revoke(&ticket),
            bus.emit("tick", &0),
            namespace.hold("api"),
            namespace.emitter::<u32>("late")
        )
    };
    let (sends, (received, revoked, emitted, held, opened)) =
        promptly(async { tokio::join!(sends, others) }).await;
    for (sent, value) in sends.into_iter().zip(2..) {
        let error = sent.unwrap_err();
        assert_eq!(
            (error.kind(), error.into_inner()),
            (ErrorKind::Unavailable, value)
        );
    }
    let (Err(RecvError::Failed(received)), Err(RevokeError::Unknown(revoked))) =
        (received, revoked)
    else {
        panic!("there is no server to answer");
    };
    for error in [
        received,
        revoked,
        emitted.unwrap_err(),
        held.unwrap_err(),
        opened.unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::Unavailable);
        assert!(
            error
                .to_string()
                .contains(server.socket().to_str().unwrap())
        );
    }

    server.resume();
    until(async || jobs.len().await == Ok(1)).await;
    assert_eq!(drain(&crate::support::jobs(&server).await).await, [1]);
}

#[tokio::test]
async fn a_waiting_receiver_gets_what_was_sent_while_it_was_cut_off() {
    let Rig {
        far,
        near,
        proxy,
        server,
    } = rig(patient()).await;
    let waiting = tokio::spawn(async move { far.recv().await.unwrap() });
    server.subscribed("jobs:filled").await;
    proxy.set_up(false);
    until(async || server.channels().is_empty()).await;
    near.send(1).await.unwrap();
    proxy.set_up(true);
    assert_eq!(*promptly(waiting).await.unwrap(), 1);
}

#[tokio::test]
async fn a_full_server_refuses_sends_and_can_still_be_drained() {
    let (server, jobs) = start().await;
    send_all(&jobs, [1, 2]).await;
    let ticket = jobs.send(3).await.unwrap();
    server.command::<()>(&["CONFIG", "SET", "maxmemory", "1"]);
    server.command::<()>(&["SCRIPT", "FLUSH"]);

    let error = jobs.send(4).await.unwrap_err();
    assert!(error.to_string().contains("is out of memory"), "{error}");
    assert_eq!(
        (error.kind(), error.into_inner()),
        (ErrorKind::OutOfMemory, 4)
    );
    let newcomer = crate::support::jobs(&server).await;
    assert_eq!(newcomer.revoke(&ticket).await, Ok(3));
    newcomer.recv().await.unwrap().release().await.unwrap();
    assert_eq!(drain(&newcomer).await, [1, 2]);

    server.command::<()>(&["CONFIG", "SET", "maxmemory", "0"]);
    jobs.send(5).await.unwrap();
    assert_eq!(drain(&jobs).await, [5]);
}

#[test]
fn handles_that_outlive_their_runtime_fail_instead_of_hanging() {
    let runtime = || {
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap()
    };
    let server = Server::start();
    let (jobs, state, waiting, _bus, idle) = runtime().block_on(async {
        let namespace = connect(&server).await;
        let bus = namespace.emitter::<u32>("bus").await.unwrap();
        (
            namespace.queue::<u32>("jobs"),
            revocable::event_state([namespace.condition("api")]),
            bus.listen().next(),
            bus,
            connect(&server).await,
        )
    });
    runtime().block_on(async {
        let errors = [
            soon(jobs.send(1)).await.unwrap_err().to_string(),
            soon(jobs.recv()).await.unwrap_err().to_string(),
            soon(jobs.len()).await.unwrap_err().to_string(),
        ];
        assert!(
            errors.iter().all(|text| text.contains("has shut down")),
            "{errors:?}"
        );
        assert!(soon(state.all_active()).await.is_err());
        let late = revocable::event_state([idle.condition("api")]);
        assert!(promptly(late).await.is_err());
        assert_eq!(promptly(waiting).await, None);
        let unopened = promptly(idle.emitter::<u32>("bus")).await.unwrap_err();
        assert!(unopened.to_string().contains("has shut down"), "{unopened}");
    });
}
