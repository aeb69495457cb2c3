//! Held names as conditions.

use std::time::Instant;

use revocable::state::EventState;
use revocable::{Condition, Emitter, event_state};
use tokio::time::sleep;

use crate::support::*;
use crate::worker::Role;

#[tokio::test]
async fn remote_and_local_conditions_mix() {
    let server = Server::start();
    let (here, there) = (connect(&server).await, connect(&server).await);
    let local = Emitter::<str, ()>::new();
    let _early = there.hold("early").await.unwrap();
    let state = event_state([
        here.condition("early"),
        here.condition("late"),
        Condition::new()
            .named("local")
            .on(&local, "up")
            .off(&local, "down"),
    ]);
    drop(here);
    promptly(state.at_least(1)).await.unwrap();
    assert_eq!(state.inactive(), ["late", "local"]);

    local.emit("up", &());
    let late = there.hold("late").await.unwrap();
    let active = promptly(state.all_active()).await.unwrap();
    drop(late);
    assert_eq!(promptly(active.lost()).await.name(), "late");
}

#[tokio::test]
async fn a_name_is_held_while_any_holder_lives_however_many_leases_that_is() {
    let server = Server::start();
    let namespace = connect_with(&server.url(), patient().lease(STEADY)).await;
    let first = namespace.hold("api").await.unwrap();
    let second = namespace.hold("api").await.unwrap();
    let active = promptly(event_state([namespace.condition("api")]))
        .await
        .unwrap();
    first.release().await.unwrap();
    sleep(STEADY * 2).await;
    assert!(active.is_current());
    // The name is known by now, so a further condition need not wait for the server.
    assert!(
        event_state([namespace.condition("api")])
            .inactive()
            .is_empty()
    );

    second.release().await.unwrap();
    assert_eq!(server.keys(), ["revocable:format:{test}"]);
    promptly(active.lost()).await;
}

#[tokio::test]
async fn a_killed_process_goes_inactive_within_its_lease() {
    let server = Server::start();
    let mut holder = Process::start(&server, &server.url(), Role::Holder);
    let state = event_state([connect(&server).await.condition("worker")]);
    let active = soon(state.all_active()).await.unwrap();
    holder.kill();
    let killed = Instant::now();
    assert_inactive_a_lease_after(&state, killed).await;
    assert!(!active.is_current());
    until(async || server.keys() == ["revocable:format:{test}"]).await;
}

/// Both timers are on this runtime, so a busy machine delays them alike.
async fn assert_inactive_a_lease_after(state: &EventState, cut_off: Instant) {
    tokio::time::sleep_until((cut_off + STEADY + SHORT).into()).await;
    sleep(SHORT).await;
    assert_eq!(state.inactive(), ["worker"]);
}

#[tokio::test]
async fn a_watcher_that_is_cut_off_goes_inactive_within_the_lease_and_recovers() {
    let server = Server::start();
    let proxy = Proxy::start(&server);
    let there = connect_with(&server.url(), patient().lease(STEADY)).await;
    let _held = there.hold("worker").await.unwrap();
    let state = event_state([connect_with(&proxy.url(), patient())
        .await
        .condition("worker")]);
    promptly(state.all_active()).await.unwrap();

    proxy.set_up(false);
    assert_inactive_a_lease_after(&state, Instant::now()).await;
    proxy.set_up(true);
    assert!(promptly(state.all_active()).await.is_ok());
}

#[tokio::test]
async fn a_name_is_held_again_after_the_server_lost_it() {
    let mut server = Server::start();
    let namespace = connect_with(&server.url(), patient().lease(STEADY)).await;
    let _held = namespace.hold("api").await.unwrap();
    server.kill();
    server.resume();
    assert!(
        promptly(event_state([namespace.condition("api")]))
            .await
            .is_ok()
    );
}

#[tokio::test]
async fn names_that_never_overlap_are_never_active_together() {
    let server = Server::start();
    let (here, there) = (connect(&server).await, connect(&server).await);
    let state = event_state([here.condition("blue"), here.condition("green")]);
    // On a thread of its own, so that it can look between two changes of one reading.
    let (watched, (stop, stopped)) = (state.clone(), std::sync::mpsc::channel::<()>());
    let watcher = std::thread::spawn(move || {
        while stopped.try_recv() == Err(std::sync::mpsc::TryRecvError::Empty) {
            assert!(!watched.inactive().is_empty());
            std::thread::yield_now();
        }
    });
    for (held, other) in [("blue", "green"), ("green", "blue")].repeat(20) {
        let presence = there.hold(held).await.unwrap();
        until(async || state.inactive() == [other]).await;
        presence.release().await.unwrap();
    }
    drop(stop);
    watcher.join().unwrap();
}

#[tokio::test]
async fn a_dropped_state_unsubscribes() {
    let server = Server::start();
    let namespace = connect(&server).await;
    let state = event_state([namespace.condition("api"), namespace.condition("api")]);
    server.subscribed("presence:api").await;
    drop(state);
    until(async || server.channels().is_empty()).await;
}
