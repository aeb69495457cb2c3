//! Events across connections.

use revocable::emitter::Subscription;
use revocable::redis::{Emitter, ErrorKind, Missed, Namespace};
use revocable::{Condition, event_state};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use crate::support::*;

/// Hears the event `tick`, and every gap, in order.
struct Ear {
    emitter: Emitter<u32>,
    heard: UnboundedReceiver<Result<u32, Missed>>,
    _subscriptions: [Subscription; 2],
}

impl Ear {
    async fn open(namespace: Namespace) -> Self {
        let emitter = namespace.emitter::<u32>("bus").await.unwrap();
        let (events, heard) = unbounded_channel();
        let gaps = events.clone();
        let _subscriptions = [
            emitter.on("tick", move |tick| drop(events.send(Ok(*tick)))),
            emitter.on_missed(move |gap| drop(gaps.send(Err(gap.clone())))),
        ];
        Self {
            emitter,
            heard,
            _subscriptions,
        }
    }

    async fn tick(&self, number: u32) {
        self.emitter.emit("tick", &number).await.unwrap();
    }

    async fn next(&mut self) -> Result<u32, Missed> {
        soon(self.heard.recv()).await.unwrap()
    }

    async fn hears_a_gap(&mut self, mend: impl AsyncFnOnce()) {
        assert!(matches!(self.next().await, Err(Missed::Disconnected(_))));
        mend().await;
        assert_eq!(self.next().await, Err(Missed::Reconnected));
    }
}

async fn ear(server: &Server) -> Ear {
    Ear::open(connect(server).await).await
}

#[tokio::test]
async fn everyone_hears_every_event_in_one_order_the_sender_included() {
    let server = Server::start();
    let mut ears = [ear(&server).await, ear(&server).await];
    for number in 0..100 {
        tokio::join!(ears[0].tick(number), ears[1].tick(100 + number));
    }
    let mut heard = Vec::new();
    for _ in 0..200 {
        heard.push(ears[0].next().await.unwrap());
        assert_eq!(ears[1].next().await.as_ref().ok(), heard.last());
    }
    heard.sort();
    assert!(heard.into_iter().eq(0..200));
}

#[tokio::test]
async fn events_stay_within_their_key_emitter_namespace_and_database() {
    let server = Server::start();
    let (mut ear, url) = (ear(&server).await, server.url());
    ear.emitter.emit("*", &1).await.unwrap();
    for (url, namespace, name) in [
        (&url, "test", "b*"),
        (&url, "t*", "bus"),
        (&format!("{url}?db=1"), "test", "bus"),
    ] {
        let namespace = Namespace::connect_with(url, namespace, patient())
            .await
            .unwrap();
        let emitter = namespace.emitter::<u32>(name).await.unwrap();
        emitter.emit("tick", &2).await.unwrap();
    }
    ear.tick(3).await;
    assert_eq!(ear.next().await, Ok(3));
}

#[tokio::test]
async fn listeners_are_told_of_an_outage_in_order_with_the_events() {
    let server = Server::start();
    let proxy = Proxy::start(&server);
    let (sender, mut ear) = (
        ear(&server).await,
        Ear::open(connect_with(&proxy.url(), patient()).await).await,
    );
    sender.tick(1).await;
    assert_eq!(ear.next().await, Ok(1));

    proxy.set_up(false);
    ear.hears_a_gap(async || {
        sender.tick(2).await;
        proxy.set_up(true);
    })
    .await;
    sender.tick(3).await;
    assert_eq!(ear.next().await, Ok(3));
}

#[tokio::test]
async fn listeners_are_told_when_the_connection_goes_silent() {
    let server = Server::start();
    let proxy = Proxy::start(&server);
    let mut ear = Ear::open(connect_with(&proxy.url(), impatient()).await).await;
    proxy.arm("PING", Fault::Silence);
    ear.hears_a_gap(async || assert_eq!(proxy.struck(), 1))
        .await;
}

#[tokio::test]
async fn an_emit_whose_reply_is_lost_says_so_and_is_not_repeated() {
    let server = Server::start();
    let proxy = Proxy::start(&server);
    let (mut ear, sender) = (
        ear(&server).await,
        Ear::open(connect_with(&proxy.url(), patient()).await).await,
    );
    proxy.arm("PUBLISH", Fault::CutReply);
    let error = sender.emitter.emit("tick", &1).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OutcomeUnknown);
    sender.tick(2).await;
    assert_eq!((ear.next().await, ear.next().await), (Ok(1), Ok(2)));
}

#[tokio::test]
async fn an_undecodable_event_is_reported_with_its_bytes() {
    let server = Server::start();
    let mut ear = ear(&server).await;
    let foreign = connect(&server).await.emitter::<bool>("bus").await.unwrap();
    foreign.emit("tick", &true).await.unwrap();
    ear.tick(1).await;
    let Err(Missed::Undecodable(error)) = ear.next().await else {
        panic!("`true` is not a number");
    };
    assert_eq!(error.bytes(), br#"["tick",true]"#);
    assert_eq!(ear.next().await, Ok(1));
}

#[tokio::test]
async fn a_listener_that_panics_costs_one_event() {
    let server = Server::start();
    let mut ear = ear(&server).await;
    let _faulty = ear.emitter.on("boom", |_| panic!("a listener fails"));
    ear.emitter.emit("boom", &1).await.unwrap();
    ear.tick(2).await;
    assert_eq!(ear.next().await, Ok(2));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn listeners_that_fall_far_behind_are_told() {
    let server = Server::start_with(&["--client-output-buffer-limit", "pubsub 0 0 0"]);
    let namespace = connect(&server).await;
    let bulk = namespace.emitter::<String>("bulk").await.unwrap();
    let (resume, paused) = std::sync::mpsc::channel::<()>();
    let paused = std::sync::Mutex::new(paused);
    let stall = move |_: &String| _ = tokio::task::block_in_place(|| paused.lock().unwrap().recv());
    let (gaps, mut told) = unbounded_channel();
    let _subscriptions = [
        bulk.on("blob", stall),
        bulk.on_missed(move |gap| drop(gaps.send(gap.clone()))),
    ];

    let blob = format!(r#"["blob","{}"]"#, "x".repeat(1 << 20));
    for _ in 0..34 {
        server.command::<()>(&["PUBLISH", "revocable:v1:{test}:events:bulk@0", &blob]);
    }
    // On the same connection, so once this is heard every blob has arrived.
    let mut marker = Ear::open(namespace).await;
    marker.tick(1).await;
    assert_eq!(marker.next().await, Ok(1));
    drop(resume);
    assert_eq!(soon(told.recv()).await, Some(Missed::Lagged));
}

#[tokio::test]
async fn an_emitter_is_an_event_source_and_unsubscribes_when_dropped() {
    let server = Server::start();
    let namespace = connect(&server).await;
    let bus = namespace.emitter::<()>("bus").await.unwrap();
    let state = event_state([Condition::new().on(&bus, "up").off(&bus, "down")]);
    bus.emit("up", &()).await.unwrap();
    let active = soon(state.all_active()).await.unwrap();

    drop(bus);
    soon(active.lost()).await;
    until(async || server.channels().is_empty()).await;
}
