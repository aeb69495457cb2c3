//! Rows from several queues.

use futures::stream::FusedStream;
use futures::{StreamExt, poll};
use revocable::redis::{Queue, RecvError, lazy_zip};

use crate::support::*;

async fn pair(server: &Server) -> (Queue<u32>, Queue<u32>) {
    let namespace = connect(server).await;
    (namespace.queue("left"), namespace.queue("right"))
}

#[tokio::test]
async fn a_zip_of_different_types_takes_from_all_or_none() {
    let server = Server::start();
    let namespace = connect(&server).await;
    let (names, seats) = (
        namespace.queue::<String>("names"),
        namespace.queue::<u32>("seats"),
    );
    let mut rows = lazy_zip((names.clone(), seats.clone()));
    let leaving = names.send("first".into()).await.unwrap();
    names.send("second".into()).await.unwrap();
    assert!(rows.try_recv().await.unwrap().is_none());

    let waiting = tokio::spawn(async move { rows.next().await });
    server.subscribed("seats:filled").await;
    assert_eq!(names.revoke(&leaving).await.unwrap(), "first");
    seats.send(9).await.unwrap();
    let (name, seat) = promptly(waiting).await.unwrap().unwrap().unwrap();
    assert_eq!(
        (name.ack().await.unwrap(), seat.ack().await.unwrap()),
        ("second".into(), 9)
    );
}

#[tokio::test]
async fn a_zip_that_cannot_finish_does_not_keep_a_receiver_asleep() {
    let server = Server::start();
    let (left, right) = pair(&server).await;
    let mut stuck = lazy_zip((left.clone(), right));
    assert!(poll!(stuck.next()).is_pending());
    server.subscribed("left:filled").await;
    let (received, _) = tokio::join!(promptly(left.recv()), left.send(1));
    assert_eq!(*received.unwrap(), 1);
}

#[tokio::test]
async fn a_queue_may_stand_twice() {
    let server = Server::start();
    let (lobby, tables) = pair(&server).await;
    send_all(&lobby, 1..=5).await;
    send_all(&tables, [10, 20, 30]).await;
    let rows = lazy_zip(vec![lobby.clone(), tables.clone(), lobby.clone()]);
    let rows_at_once = tokio::join!(rows.try_recv(), rows.try_recv(), rows.try_recv());

    let held: Vec<_> = <[_; 3]>::from(rows_at_once)
        .into_iter()
        .filter_map(Result::unwrap)
        .collect();
    let values = held
        .iter()
        .map(|row| row.iter().map(|one| **one).collect::<Vec<_>>());
    assert_eq!(values.collect::<Vec<_>>(), [[1, 10, 2], [3, 20, 4]]);
    assert_eq!(
        (drain(&lobby).await, drain(&tables).await),
        (vec![5], vec![30])
    );
}

#[tokio::test]
async fn opposed_zips_on_two_connections_never_split_a_row() {
    let server = Server::start();
    let ((left, right), (other_left, other_right)) = (pair(&server).await, pair(&server).await);
    let take = async |queues: [Queue<u32>; 2]| {
        let rows = lazy_zip(queues).take(150).then(async |row| {
            let [a, b] = row.unwrap();
            (a.ack().await.unwrap(), b.ack().await.unwrap())
        });
        soon(rows.collect::<Vec<_>>()).await
    };
    let (forward, backward, (), ()) = tokio::join!(
        take([left.clone(), right.clone()]),
        take([other_right, other_left]),
        send_all(&left, 0..300),
        send_all(&right, 0..300),
    );
    let mut rows = [forward, backward].concat();
    rows.sort();
    assert!(rows.into_iter().eq((0..300).zip(0..300)));
}

#[tokio::test]
async fn a_dropped_zip_puts_its_claimed_row_back() {
    let server = Server::start();
    let (left, right) = pair(&server).await;
    let tickets = (left.send(1).await.unwrap(), right.send(2).await.unwrap());
    let mut rows = lazy_zip((left, right));
    assert!(poll!(rows.next()).is_pending());
    let waiting = || {
        server
            .keys()
            .iter()
            .filter(|key| key.ends_with("waiting"))
            .count()
    };
    until(async || waiting() == 0).await;

    let (left, right) = rows.into_inner();
    until(async || waiting() == 2).await;
    assert_eq!(
        (
            left.revoke(&tickets.0).await,
            right.revoke(&tickets.1).await
        ),
        (Ok(1), Ok(2))
    );
}

#[tokio::test]
async fn an_undecodable_entry_is_reported_and_the_rest_of_its_row_goes_back() {
    let server = Server::start();
    let (left, right) = pair(&server).await;
    left.send(1).await.unwrap();
    connect(&server)
        .await
        .queue("right")
        .send(true)
        .await
        .unwrap();
    right.send(2).await.unwrap();

    let mut rows = lazy_zip((left, right));
    let Some(Err(RecvError::Undecodable { error, .. })) = rows.next().await else {
        panic!("`true` is not a number");
    };
    assert_eq!(error.bytes(), b"true");
    let (a, b) = promptly(rows.next()).await.unwrap().unwrap();
    assert_eq!((*a, a.count(), *b), (1, 1, 2));
}

#[tokio::test]
async fn a_row_may_be_wider_than_a_script_can_unpack() {
    let (_server, jobs) = start().await;
    send_all(&jobs, 0..9_000).await;
    let row = lazy_zip(vec![jobs; 9_000])
        .try_recv()
        .await
        .unwrap()
        .unwrap();
    assert!(row.iter().map(|one| **one).eq(0..9_000));
}

#[tokio::test]
async fn a_zip_of_no_queues_has_ended() {
    let mut rows = lazy_zip(Vec::<Queue<u32>>::new());
    assert!(rows.is_terminated());
    assert!(rows.next().await.is_none() && rows.try_recv().await.unwrap().is_none());
}

#[tokio::test]
#[should_panic = "must be from one `Namespace`"]
async fn queues_of_two_namespaces_panic() {
    let (server, first) = start().await;
    let _ = lazy_zip((first, jobs(&server).await));
}

#[tokio::test]
#[should_panic = "stands 2 times in the zip, but its capacity is 1"]
async fn a_queue_that_stands_more_often_than_its_bound_panics() {
    let (_server, jobs) = start().await;
    let _ = lazy_zip([jobs.clone().bounded(1), jobs]);
}
