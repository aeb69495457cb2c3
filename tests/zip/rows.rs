//! What a zip takes, and what it leaves.

use std::task::Poll;

use futures::StreamExt;
use futures::stream::FusedStream;
use revocable::lazy_zip;
use revocable::queue::{self, Receiver, error::TryRecvError};
use tokio_test::task::spawn;

use crate::support::{drain, full, now, offer, panic_message, send_all};

fn holding<T>(value: T) -> Receiver<T> {
    full([value]).1
}

#[test]
fn rows_have_the_shape_of_the_queues() {
    assert_eq!(lazy_zip((holding(1),)).try_recv(), Ok((1,)));
    assert_eq!(
        lazy_zip((holding(1), holding("a"))).try_recv(),
        Ok((1, "a"))
    );
    assert_eq!(lazy_zip([1, 2, 3].map(holding)).try_recv(), Ok([1, 2, 3]));
    let row = Vec::from_iter(0..50_000);
    let queues = Vec::from_iter(row.iter().copied().map(holding));
    assert_eq!(now(lazy_zip(queues).next()), Some(row));

    let [a, b, c, d, e, f, g, h, i, j, k] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11].map(holding);
    let twelve = lazy_zip((k, j, i, h, g, f, e, d, c, b, a, holding('x')));
    assert_eq!(
        twelve.try_recv(),
        Ok((11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 'x'))
    );
}

#[test]
fn until_a_row_is_whole_its_values_stay_revocable_and_free() {
    let ((left, lefts), (right, rights)) = (queue::unbounded(), queue::unbounded());
    let [revoked, ..] = send_all(&left, [1, 2, 3]);
    let mut zip = spawn(lazy_zip((lefts.clone(), rights)));
    assert!(zip.poll_next().is_pending());
    assert_eq!(zip.try_recv(), Err(TryRecvError::Empty));

    assert_eq!((revoked.revoke(), lefts.try_recv()), (Ok(1), Ok(2)));
    right.try_send('a').unwrap();
    assert_eq!(zip.poll_next(), Poll::Ready(Some((3, 'a'))));
    assert!(!zip.is_terminated());
}

#[test]
fn a_queue_that_stands_twice_gives_its_values_in_order() {
    let (tx, lobby) = queue::unbounded();
    let zip = lazy_zip((lobby.clone(), holding("referee"), lobby.clone()));
    tx.try_send(1).unwrap();
    assert_eq!(zip.try_recv(), Err(TryRecvError::Empty));
    send_all(&tx, [2, 3]);
    assert_eq!(zip.try_recv(), Ok((1, "referee", 2)));
    assert_eq!(drain(&lobby), [3]);
}

#[test]
fn an_offered_value_is_hidden_from_a_zip() {
    let (_tx, rx, _) = full([1, 2]);
    let _held = offer(&rx);
    let zip = lazy_zip([rx]);
    assert_eq!(zip.try_recv(), Ok([2]));
    assert_eq!(zip.try_recv(), Err(TryRecvError::Empty));
}

#[test]
fn leftovers_stay_for_as_long_as_a_receiver_lives() {
    let (tx, rx, [_, leftover]) = full([1, 2]);
    let mut zip = lazy_zip((rx, holding('a')));
    assert_eq!(now(zip.next()), Some((1, 'a')));
    for _ in 0..2 {
        assert_eq!(now(zip.next()), None);
        assert!(zip.is_terminated());
    }
    assert_eq!(zip.try_recv(), Err(TryRecvError::Disconnected));

    let (rx, _) = zip.into_inner();
    assert_eq!(leftover.peek(), Ok(2));
    drop(lazy_zip([rx]));
    assert!(tx.is_closed() && !leftover.is_pending());
}

#[test]
fn a_zip_of_nothing_has_ended() {
    let mut zip = lazy_zip(Vec::<Receiver<u8>>::new());
    assert!(zip.is_terminated());
    assert_eq!(now(zip.next()), None);
    let none: [Receiver<u8>; 0] = [];
    assert_eq!(lazy_zip(none).try_recv(), Err(TryRecvError::Disconnected));
}

#[test]
fn a_queue_may_stand_as_often_as_its_capacity_and_no_more() {
    let (_tx, rx, _) = full([1, 2]);
    let message = panic_message(|| lazy_zip(vec![rx.clone(); 3]));
    assert_eq!(
        message,
        "a queue stands 3 times in the zip, but its capacity is 2"
    );
    assert_eq!(lazy_zip(vec![rx; 2]).try_recv(), Ok(vec![1, 2]));
}
