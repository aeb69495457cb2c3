//! What a matching zip shows, takes and discards.

use std::sync::mpsc;
use std::task::Poll;

use futures::StreamExt;
use futures::stream::FusedStream;
use revocable::lazy_zip;
use revocable::queue::error::{TransferError, TryRecvError};
use revocable::queue::{self, Fate, Receiver, Sender};
use revocable::zip::Match;
use tokio_test::task::spawn;

use crate::support::{
    Drops, OnDrop, drain, full, now, offer, panic_message, send_all, waiting, woken,
};

pub fn take_if(is_wanted: bool) -> Match {
    match is_wanted {
        true => Match::Take,
        false => Match::Wait,
    }
}

/// One queue of each kind of store, both first in, first out.
pub fn plain_and_policy<T>() -> [(Sender<T>, Receiver<T>); 2] {
    [queue::unbounded(), queue::builder().priority(|_| 0).build()]
}

fn holding<T, const N: usize>(values: [T; N]) -> Receiver<T> {
    full(values).1
}

#[test]
fn every_shape_is_shown_by_reference_to_a_closure_without_annotations() {
    let tuple = (holding([String::from("abc")]), holding([3]));
    let mut tuple = lazy_zip(tuple).matching(|(word, len)| take_if(word.len() == *len));
    assert_eq!(tuple.try_recv(), Ok(("abc".into(), 3)));

    let mut one = lazy_zip((holding([1]),)).matching(|(only,)| take_if(*only == 1));
    assert_eq!(one.try_recv(), Ok((1,)));

    let array = [holding([1]), holding([2])];
    let mut array = lazy_zip(array).matching(|[low, high]| take_if(low < high));
    assert_eq!(array.try_recv(), Ok([1, 2]));

    let list = vec![holding([1]), holding([2]), holding([3])];
    let mut list = lazy_zip(list).matching(|heads| take_if(heads == [&1, &2, &3]));
    assert_eq!(list.try_recv(), Ok(vec![1, 2, 3]));
}

#[test]
fn a_queue_that_stands_twice_is_shown_in_row_order_in_every_shape() {
    for (tx, rx) in plain_and_policy() {
        send_all(&tx, [1, 2, 3, 4, 5, 6, 7]);
        let other = holding([10, 20, 30]);
        let seats = || [rx.clone(), other.clone(), rx.clone()];
        let [a, b, c] = seats();
        let mut tuple = lazy_zip((a, b, c)).matching(|row| take_if(row == (&1, &10, &2)));
        assert_eq!(tuple.try_recv(), Ok((1, 10, 2)));
        let mut array = lazy_zip(seats()).matching(|row| take_if(row == [&3, &20, &4]));
        assert_eq!(array.try_recv(), Ok([3, 20, 4]));
        let mut list = lazy_zip(seats().to_vec()).matching(|row| take_if(row == [&5, &30, &6]));
        assert_eq!(list.try_recv(), Ok(vec![5, 30, 6]));
        assert_eq!(drain(&rx), [7]);
    }
}

#[test]
fn it_shows_what_the_policy_would_deliver_and_nothing_that_is_offered() {
    let (tx, rx) = queue::builder::<u8>().priority(|&value| value).build();
    send_all(&tx, [1, 9, 5, 7]);
    let _nine = offer(&rx);
    let mut pairs = lazy_zip([rx.clone(), rx]).matching(|row| take_if(row == [&7, &5]));
    assert_eq!(pairs.try_recv(), Ok([7, 5]));
}

#[test]
fn the_closure_is_asked_once_a_poll_and_only_about_whole_rows() {
    let ((left, lefts), (right, rights)) = (queue::unbounded(), queue::unbounded());
    let (log, asked) = mpsc::channel();
    let mut zip = spawn(lazy_zip((lefts, rights)).matching(move |(a, b)| {
        log.send((*a, *b)).unwrap();
        Match::Wait
    }));
    left.try_send(1).unwrap();
    assert!(zip.poll_next().is_pending());
    assert_eq!(asked.try_iter().count(), 0);

    right.try_send('a').unwrap();
    for _ in 0..3 {
        assert!(zip.poll_next().is_pending() && !zip.is_woken());
        assert_eq!(Vec::from_iter(asked.try_iter()), [(1, 'a')]);
    }
    assert_eq!(zip.try_recv(), Err(TryRecvError::Empty));
    assert_eq!(asked.try_iter().count(), 1);
}

#[test]
fn a_closure_may_change_its_mind_on_any_poll() {
    let (_tx, rx, _) = full([1]);
    let mut verdicts = [Match::Wait, Match::Take].into_iter();
    let mut zip = spawn(lazy_zip([rx]).matching(|_| verdicts.next().unwrap()));
    assert!(zip.poll_next().is_pending());
    assert_eq!(zip.poll_next(), Poll::Ready(Some([1])));
    assert_eq!((zip.is_woken(), zip.waker_ref_count()), (false, 1));
}

#[test]
fn a_discard_ends_that_one_value_at_any_position() {
    for position in 0..3 {
        for (tx, rx) in plain_and_policy() {
            let sent = [1, 2, 3].map(|value| tx.try_send_tracked(value).unwrap());
            let (_other, others, _) = full([10, 20]);
            let mut verdicts = [Match::Discard(position), Match::Take].into_iter();
            let zip = lazy_zip([rx.clone(), others.clone(), rx.clone()]);
            let row = zip.matching(|_| verdicts.next().unwrap()).try_recv();
            assert_eq!(row, Ok([[2, 10, 3], [1, 20, 2], [1, 10, 3]][position]));

            let unmatched = sent.map(|sent| sent.fate() == Some(Fate::Unmatched));
            assert_eq!(unmatched, [position == 0, position == 2, false]);
            let count = |rx: &Receiver<u32>| rx.stats().ended(Fate::Unmatched);
            assert_eq!(count(&rx) + count(&others), 1);
        }
    }
}

#[test]
fn a_join_on_timestamps_drops_the_stale_heads() {
    let (frames, fixes) = (holding([1, 2, 4, 7, 9]), holding([2, 3, 4, 8, 9, 11]));
    let joined = lazy_zip([frames, fixes.clone()]).matching(|[frame, fix]| match frame.cmp(fix) {
        std::cmp::Ordering::Less => Match::Discard(0),
        std::cmp::Ordering::Equal => Match::Take,
        std::cmp::Ordering::Greater => Match::Discard(1),
    });
    assert_eq!(now(joined.collect::<Vec<_>>()), [[2, 2], [4, 4], [9, 9]]);
    assert_eq!(drain(&fixes), [11]);
}

#[test]
fn a_discard_frees_room_and_reaches_on_discard_after_every_unlock() {
    let (other, others, _) = full([0]);
    let (log, logged) = mpsc::channel();
    let on_discard = move |value, fate| log.send((value, fate, other.len())).unwrap();
    let (tx, rx) = queue::builder().capacity(1).on_discard(on_discard).build();
    tx.try_send(1).unwrap();
    let blocked = waiting(tx.send(2));
    let mut zip = lazy_zip((rx, others)).matching(|_| Match::Discard(0));
    assert_eq!(zip.try_recv(), Err(TryRecvError::Empty));
    assert_eq!(Vec::from_iter(logged.try_iter()), [(1, Fate::Unmatched, 1)]);
    assert!(woken(blocked).is_ok());
}

#[test]
fn a_discarded_value_is_dropped_once_after_every_unlock() {
    // A queue that stands twice is locked the slow way.
    for share in [1, 2] {
        for (tx, rx) in plain_and_policy() {
            let ((other, others), drops) = (queue::unbounded(), Drops::default());
            send_all(&other, [drops.value()]);
            let (counted, users) = (drops.value(), [tx.clone(), other]);
            let meddler = OnDrop::new(move || {
                assert_eq!(users.each_ref().map(Sender::len), [share - 1, 1]);
                drop(counted);
            });
            send_all(&tx, [meddler]);
            (1..share).for_each(|_| drop(send_all(&tx, [drops.value()])));

            let seats = [vec![rx; share], vec![others]].concat();
            let mut zip = lazy_zip(seats).matching(|_| Match::Discard(0));
            assert!(zip.try_recv().is_err());
            assert_eq!(drops.count(), 1);
        }
    }
}

#[test]
fn a_transfer_gets_its_unmatched_value_back() {
    for (tx, rx) in plain_and_policy() {
        let transfer = waiting(tx.transfer(1));
        let mut zip = lazy_zip([rx]).matching(|_| Match::Discard(0));
        assert_eq!(zip.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(woken(transfer), Err(TransferError::Unmatched(1)));
    }
}

#[test]
fn a_long_run_of_discards_yields_on_any_executor_but_not_in_try_recv() {
    let (tx, rx) = queue::unbounded();
    (0..=5_000).for_each(|value| drop(tx.try_send(value)));
    let mut zip = spawn(lazy_zip([rx]).matching(|[&value]| match value {
        5_000 => Match::Take,
        _ => Match::Discard(0),
    }));
    assert!(zip.poll_next().is_pending() && zip.is_woken());
    assert_eq!(tx.stats().ended(Fate::Unmatched), 1_024);
    assert_eq!(zip.try_recv(), Ok([5_000]));
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn rows_and_discards_alike_let_other_tasks_run() {
    for verdict in [Match::Take, Match::Discard(0)] {
        let (tx, rx) = queue::unbounded();
        (0..10_000).for_each(|value| drop(tx.try_send(value)));
        tx.close();
        let bystander = tokio::spawn(async move { tx.len() });
        lazy_zip([rx]).matching(|_| verdict).count().await;
        assert!(bystander.await.unwrap() > 5_000);
    }
}

#[test]
fn a_panic_in_the_closure_or_a_position_outside_the_row_changes_nothing() {
    for stands_twice in [false, true] {
        let (_tx, rx, _) = full([1, 2]);
        let second = if stands_twice {
            rx.clone()
        } else {
            holding([2])
        };
        let before = rx.stats();
        let mut verdicts = [None, Some(Match::Discard(2)), Some(Match::Take)].into_iter();
        let mut zip = lazy_zip([rx.clone(), second])
            .matching(|_| verdicts.next().flatten().expect("no verdict"));
        assert_eq!(panic_message(|| now(zip.recv())), "no verdict");
        assert_eq!(
            panic_message(|| now(zip.recv())),
            "`Match::Discard(2)` is outside a row of 2"
        );
        assert_eq!(rx.stats(), before);
        assert_eq!(now(zip.recv()), Some([1, 2]));
    }
}

#[test]
fn it_is_fused_and_gives_its_receivers_back() {
    let mut zip = lazy_zip((holding([1, 2]), holding(['a']))).matching(|_| Match::Take);
    assert!(format!("{zip:?}").starts_with("Matching { zip: LazyZip { width: 2"));
    assert_eq!(now(zip.recv()), Some((1, 'a')));
    assert!(!zip.is_terminated());
    for _ in 0..2 {
        assert_eq!((now(zip.recv()), zip.is_terminated()), (None, true));
    }
    assert_eq!(zip.try_recv(), Err(TryRecvError::Disconnected));
    assert_eq!(drain(&zip.into_inner().0), [2]);

    let mut nothing = lazy_zip(Vec::<Receiver<u8>>::new()).matching(|_| unreachable!());
    assert!(nothing.is_terminated());
    assert_eq!(now(nothing.recv()), None);
}

/// rustc forgets that lifetimes are `'static` when it checks a task, which trips some signatures.
#[tokio::test]
async fn every_shape_can_be_spawned_with_values_that_have_lifetimes() {
    type Job = Box<dyn Fn(&str) -> usize + Send>;
    let words = holding(["a", "b", "c", "d", "e", "f"]);
    let jobs = holding::<Job, 1>([Box::new(str::len)]);
    let mut made_outside = lazy_zip([words.clone()]).matching(|[word]| take_if(word.len() == 1));
    let task = tokio::spawn(async move {
        let first = made_outside.recv().await;
        let mut tuple = lazy_zip((words.clone(), jobs)).matching(|(w, job)| take_if(job(w) == 1));
        let (second, _) = tuple.recv().await.unwrap();
        let mut array = lazy_zip([words.clone(), words.clone()]).matching(|[a, b]| take_if(a < b));
        let third = array.next().await;
        let list = lazy_zip(vec![words]).matching(|row| take_if(row.len() == 1));
        (first, second, third, list.collect::<Vec<_>>().await)
    });
    let rest = vec![vec!["e"], vec!["f"]];
    let expected = (Some(["a"]), "b", Some(["c", "d"]), rest);
    assert_eq!(task.await.unwrap(), expected);
}
