//! Awkward names and payloads.

use std::collections::HashMap;

use revocable::event_state;
use revocable::redis::{ErrorKind, Namespace, RecvError, RevokeError, Ticket};

use crate::support::*;

/// Each would collide with another if it were not escaped, or were escaped carelessly.
const NAMES: [&str; 22] = [
    "a",
    "A",
    "a ",
    " a",
    "a b",
    "a:b",
    "a%3Ab",
    "a:waiting",
    "a}:queue:a",
    "{a}",
    "}",
    "{}",
    "*",
    "a*",
    "[a]?",
    "a@0",
    "a\r\nb",
    "a\0",
    "\u{feff}a",
    "é",
    "e\u{301}",
    "队列 🚚",
];

#[tokio::test]
async fn names_stay_text_and_never_collide() {
    let server = Server::start();
    let mut queues = Vec::new();
    for outer in NAMES {
        let namespace = Namespace::connect_with(&server.url(), outer, patient())
            .await
            .unwrap();
        for inner in NAMES.into_iter().chain([""]) {
            let queue = namespace.queue::<String>(inner);
            let value = format!("{outer}/{inner}");
            assert_eq!(
                (
                    queue.send(value.clone()).await.unwrap().queue(),
                    queue.name()
                ),
                (inner, inner)
            );
            queues.push((queue, value));
        }
    }
    for key in server.keys() {
        // One hash tag, which is not empty, keeps a namespace in one cluster slot.
        assert_eq!(
            (key.matches('{').count(), key.matches('}').count()),
            (1, 1),
            "{key}"
        );
        assert!(
            !key.contains("{}") && !key.contains(['*', ' ', '\n']),
            "{key}"
        );
    }
    for (queue, value) in queues {
        assert_eq!(drain(&queue).await, [value]);
    }
}

#[tokio::test]
async fn such_names_work_for_wake_ups_presence_and_events() {
    let server = Server::start();
    let namespace = Namespace::connect_with(&server.url(), "{é}: *", patient())
        .await
        .unwrap();
    let state = event_state(NAMES.map(|name| namespace.condition(name)));
    let mut held = Vec::new();
    for (index, name) in NAMES.into_iter().enumerate() {
        held.push(namespace.hold(name).await.unwrap());
        promptly(state.at_least(index + 1)).await.unwrap();
        assert_eq!(state.inactive(), NAMES[index + 1..]);

        let bus = namespace.emitter::<usize>(name).await.unwrap();
        let heard = bus.listen().key(name).next();
        bus.emit(name, &index).await.unwrap();
        assert_eq!(promptly(heard).await, Some((name.into(), index)));

        let queue = namespace.queue::<usize>(name);
        let (received, _) = tokio::join!(promptly(queue.recv()), async {
            server.subscribed(":filled").await;
            queue.send(index).await.unwrap()
        });
        assert_eq!(received.unwrap().ack().await.unwrap(), index);
        drop(queue);
        until(async || !server.channels().concat().contains(":filled")).await;
    }
}

#[tokio::test]
async fn an_undecodable_payload_is_reported_with_its_bytes_and_blocks_nothing() {
    let (server, jobs) = start().await;
    let corrupt = jobs.send(0).await.unwrap().id().to_string();
    let mut connection = redis::Client::open(server.url())
        .unwrap()
        .get_connection()
        .unwrap();
    let mut overwrite = redis::cmd("HSET");
    overwrite
        .arg("revocable:v1:{test}:queue:jobs:values")
        .arg(corrupt)
        .arg(b"\xff\0{");
    overwrite.exec(&mut connection).unwrap();
    jobs.send(1).await.unwrap();

    let error = jobs.recv().await.unwrap_err();
    assert!(
        error
            .to_string()
            .contains("a payload of 3 bytes does not decode")
    );
    let RecvError::Undecodable {
        error, delivery, ..
    } = error
    else {
        panic!("{error}");
    };
    assert_eq!(error.bytes(), b"\xff\0{");
    assert_eq!(drain(&jobs).await, [1]);
    delivery.ack().await.unwrap();
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
}

#[tokio::test]
async fn an_undecodable_payload_that_is_not_acked_is_kept_for_a_reader_that_knows_it() {
    let server = Server::start();
    let texts = connect(&server).await.queue::<String>("jobs");
    texts.send("new kind".into()).await.unwrap();
    let numbers = connect_with(&server.url(), patient().lease(SHORT))
        .await
        .queue::<u32>("jobs");
    assert!(matches!(
        numbers.recv().await,
        Err(RecvError::Undecodable { .. })
    ));
    assert_eq!(*promptly(texts.recv()).await.unwrap(), "new kind");
}

#[tokio::test]
async fn revoking_an_undecodable_payload_returns_its_bytes() {
    let (server, jobs) = start().await;
    let ticket = connect(&server)
        .await
        .queue("jobs")
        .send(true)
        .await
        .unwrap();
    let ticket = serde_json::from_value(serde_json::to_value(ticket).unwrap()).unwrap();
    let Err(RevokeError::Undecodable(error)) = jobs.revoke(&ticket).await else {
        panic!("`true` is not a number");
    };
    assert_eq!((error.bytes(), jobs.len().await), (&b"true"[..], Ok(0)));
}

#[tokio::test]
async fn a_payload_over_the_limit_is_refused_before_it_is_sent() {
    let server = Server::start();
    for (options, limit) in [(patient(), 1 << 20), (patient().max_payload(10), 10)] {
        let namespace = connect_with(&server.url(), options).await;
        let texts = namespace.queue::<String>("texts");
        let (fits, too_long) = ("x".repeat(limit - 2), "x".repeat(limit - 1));
        let calls = server.script_calls();
        let error = texts.send(too_long.clone()).await.unwrap_err();
        let text = format!("{} bytes is over the `max_payload` of {limit}", limit + 1);
        assert!(error.to_string().contains(&text), "{error}");
        assert_eq!(
            (error.kind(), server.script_calls()),
            (ErrorKind::TooLarge, calls)
        );
        assert!(error.into_inner() == too_long);

        let bus = namespace.emitter::<String>("bus").await.unwrap();
        assert_eq!(
            bus.emit("key", &too_long).await.unwrap_err().kind(),
            ErrorKind::TooLarge
        );
        texts.send(fits.clone()).await.unwrap();
        assert!(drain(&texts).await == [fits]);
    }
}

#[tokio::test]
async fn a_value_with_no_json_form_is_handed_back() {
    let server = Server::start();
    let grids = connect(&server).await.queue("grids");
    let grid = HashMap::from([((0, 0), 1)]);
    let error = grids.send(grid.clone()).await.unwrap_err();
    assert!(error.to_string().contains("no JSON form"), "{error}");
    assert_eq!(
        (error.kind(), error.into_inner()),
        (ErrorKind::InvalidInput, grid)
    );
}

#[test]
fn a_ticket_with_a_malformed_id_does_not_deserialize() {
    for id in [
        "",
        "12",
        &"g".repeat(32),
        &"0".repeat(33),
        &format!("+{}", "0".repeat(31)),
    ] {
        let json = serde_json::json!({ "namespace": "test", "queue": "jobs", "id": id });
        let error = serde_json::from_value::<Ticket<u32>>(json).unwrap_err();
        assert!(
            error.to_string().contains("32 hexadecimal digits"),
            "{error}"
        );
    }
}
