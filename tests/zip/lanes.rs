//! A merge's `biased`, `push` and `try_recv`.

use std::collections::VecDeque;
use std::task::Poll;

use allocation_counter::measure;
use futures::StreamExt;
use futures::stream::FusedStream;
use proptest::prelude::*;
use revocable::lazy_merge;
use revocable::merge::LazyMerge;
use revocable::queue::error::{RecvTimeoutError, TryRecvError};
use revocable::queue::{self, Receiver};
use tokio_test::task::spawn;

use crate::support::{
    calling_waker, full, now, offer, panic_message, seeded, send_all, waiting, woken,
};

fn merge_of<T>(queues: impl IntoIterator<Item = Receiver<T>>, is_biased: bool) -> LazyMerge<T> {
    match is_biased {
        true => lazy_merge(queues).biased(),
        false => lazy_merge(queues),
    }
}

#[test]
fn an_earlier_lane_goes_first_whenever_it_has_a_value() {
    let [(a, ra), (b, rb), (c, rc)] = [(); 3].map(|()| queue::unbounded());
    let mut lanes = lazy_merge([ra, rb, rc]).biased();
    let mut take = |count| now(lanes.by_ref().take(count).collect::<String>());
    send_all(&c, ['c'; 3]);
    send_all(&b, ['b'; 2]);
    assert_eq!(take(3), "bbc");
    send_all(&b, ['b']);
    send_all(&a, ['a'; 2]);
    assert_eq!(take(5), "aabcc");
}

#[test]
fn each_lane_has_its_own_bound_and_later_ones_stay_revocable() {
    let [(control, first, _), (bulk, second, [chunk])] = [full([1]), full([2])];
    let mut lanes = lazy_merge([first, second]).biased();
    assert_eq!(now(lanes.recv()), Some(1));
    assert_eq!((control.capacity(), bulk.capacity()), (1, 0));
    assert_eq!(chunk.revoke(), Ok(2));
    assert!(!waiting(lanes.recv()).is_woken());
}

#[test]
fn a_lane_whose_value_is_offered_is_passed_over_but_not_forgotten() {
    let [(_, first, _), (_, second, _)] = [full([1]), full([2])];
    let held = offer(&first);
    let mut lanes = lazy_merge([first, second]).biased();
    assert_eq!(lanes.try_recv(), Ok(2));
    let next = waiting(lanes.recv());
    drop(held);
    assert_eq!(woken(next), Some(1));
    assert_eq!(now(lanes.recv()), None);
}

#[test]
fn push_wakes_the_task_and_adds_a_last_queue() {
    for is_biased in [false, true] {
        let (tx, rx) = queue::unbounded();
        let mut merge = spawn(merge_of([rx], is_biased));
        assert!(merge.poll_next().is_pending() && !merge.is_woken());
        merge.push(full([1]).1);
        assert!(merge.is_woken());
        assert_eq!(merge.poll_next(), Poll::Ready(Some(1)));

        tx.try_send(2).unwrap();
        merge.push(full([3]).1);
        assert_eq!([merge.try_recv(), merge.try_recv()], [Ok(2), Ok(3)]);
    }
}

#[test]
fn push_revives_a_merge_that_has_ended_and_wakes_the_task_that_saw_the_end() {
    for is_biased in [false, true] {
        let mut merge = spawn(merge_of([], is_biased));
        for value in 0..3 {
            assert_eq!(merge.poll_next(), Poll::Ready(None));
            assert!(merge.is_terminated() && !merge.is_woken());
            merge.push(full([value]).1);
            assert!(!merge.is_terminated() && merge.is_woken());
            assert_eq!(merge.poll_next(), Poll::Ready(Some(value)));
        }
    }
}

#[test]
fn try_recv_tells_empty_from_ended() {
    for is_biased in [false, true] {
        let [(a, ra), (b, rb)] = [(); 2].map(|()| queue::unbounded());
        let mut merge = merge_of([ra, rb], is_biased);
        assert_eq!(merge.try_recv(), Err(TryRecvError::Empty));
        drop(a);
        assert_eq!(merge.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(format!("{merge:?}"), "LazyMerge { open: 1, .. }");
        b.try_send(1).unwrap();
        drop(b);
        assert_eq!(merge.try_recv(), Ok(1));
        assert_eq!(merge.try_recv(), Err(TryRecvError::Disconnected));
    }
}

/// A waker that stands before the merge's own runs when the queue has changed, but the merge has
/// not been told.
#[test]
fn a_try_sees_values_and_ends_whose_wake_ups_are_still_on_their_way() {
    use std::sync::{Arc, Mutex};
    use std::task::Context;
    use std::time::Duration;

    for (is_biased, sends) in [(false, false), (false, true), (true, false), (true, true)] {
        let (tx, mut rx) = queue::unbounded();
        let merge = Arc::new(Mutex::new(merge_of([rx.clone()], is_biased)));
        let (log, seen) = std::sync::mpsc::channel();
        let early = calling_waker({
            let merge = Arc::clone(&merge);
            move || _ = log.send(merge.lock().unwrap().blocking_recv_timeout(Duration::ZERO))
        });
        assert!(rx.poll_recv(&mut Context::from_waker(&early)).is_pending());
        assert_eq!(merge.lock().unwrap().try_recv(), Err(TryRecvError::Empty));
        match sends {
            true => drop(tx.try_send(1)),
            false => tx.close(),
        }
        let expected = sends.then_some(1).ok_or(RecvTimeoutError::Disconnected);
        assert_eq!(seen.try_recv(), Ok(expected));
    }
}

#[test]
fn a_senders_waker_that_panics_does_not_cost_the_merge_that_queue() {
    use std::task::Context;

    for is_biased in [false, true] {
        let (tx, rx, _) = full([1, 2]);
        let mut merge = merge_of([rx], is_biased);
        let faulty = calling_waker(|| assert!(std::thread::panicking(), "a faulty waker"));
        let mut blocked = Box::pin(tx.send(3));
        let sent = blocked.as_mut().poll(&mut Context::from_waker(&faulty));
        assert!(sent.is_pending());
        drop(faulty);
        assert_eq!(panic_message(|| now(merge.recv())), "a faulty waker");
        assert_eq!(now(merge.recv()), Some(2));
    }
}

#[test]
fn memory_follows_the_queues_that_have_not_ended_even_behind_a_busy_one() {
    for is_biased in [false, true] {
        let (busy, rx) = queue::unbounded();
        let mut merge = merge_of([rx], is_biased);
        let usage = measure(|| {
            for _ in 0..2_000 {
                let (tx, rx) = queue::unbounded();
                merge.push(rx);
                tx.try_send(1).unwrap();
                assert_eq!(now(merge.recv()), Some(1));
                drop(tx);
                send_all(&busy, [0; 2]);
                assert_eq!([now(merge.recv()), now(merge.recv())], [Some(0); 2]);
            }
            let burst: Vec<_> = (0..2_000).map(|_| queue::unbounded()).collect();
            burst.iter().for_each(|(_, rx)| merge.push(rx.clone()));
            send_all(&busy, [0; 4]);
            assert_eq!(merge.try_recv(), Ok(0));
            drop(burst);
            assert_eq!([(); 3].map(|()| merge.try_recv()), [Ok(0); 3]);
        });
        assert_eq!(format!("{merge:?}"), "LazyMerge { open: 1, .. }");
        assert!(usage.bytes_current < 16_000, "{}", usage.bytes_current);
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Send,
    Steal,
    Close,
    Push,
    Poll,
    Try,
}

fn steps() -> impl Strategy<Value = Vec<(usize, Step)>> {
    use Step::*;
    let step = prop::sample::select(&[Send, Send, Send, Steal, Close, Push, Poll, Poll, Try][..]);
    prop::collection::vec((0..60_usize, step), 0..80)
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn merges_match_a_plain_model_and_miss_no_wake_up(is_biased: bool, script in steps()) {
        let mut merge = spawn(merge_of([], is_biased));
        let mut lanes = Vec::new();
        let mut is_asleep = false;
        for (serial, (pick, step)) in script.into_iter().enumerate() {
            if lanes.is_empty() || matches!(step, Step::Push) {
                let (tx, rx) = queue::unbounded();
                merge.push(rx.clone());
                lanes.push((tx, rx, VecDeque::new()));
            }
            let lane = pick % lanes.len();
            let (tx, rx, model) = &mut lanes[lane];
            let outcome = match step {
                Step::Poll if is_asleep && !merge.is_woken() => Poll::Pending,
                Step::Poll => {
                    let outcome = merge.poll_next();
                    is_asleep = !matches!(outcome, Poll::Ready(Some(_)));
                    prop_assert!(!(outcome.is_pending() && merge.is_woken()), "it would spin");
                    outcome
                }
                Step::Try => match merge.try_recv() {
                    Err(TryRecvError::Empty) => Poll::Pending,
                    outcome => Poll::Ready(outcome.ok()),
                },
                Step::Send => {
                    model.extend(tx.try_send((lane, serial)).map(|_| (lane, serial)));
                    continue;
                }
                Step::Steal => {
                    prop_assert_eq!(rx.try_recv().ok(), model.pop_front());
                    continue;
                }
                Step::Close => {
                    tx.close();
                    continue;
                }
                Step::Push => continue,
            };
            let first_stocked = lanes.iter().position(|(.., model)| !model.is_empty());
            if let Poll::Ready(Some(value @ (lane, _))) = outcome {
                prop_assert!(!is_biased || first_stocked == Some(lane));
                prop_assert_eq!(Some(value), lanes[lane].2.pop_front());
            } else {
                prop_assert_eq!(first_stocked, None);
                let has_ended = lanes.iter().all(|(tx, ..)| tx.is_closed());
                prop_assert_eq!(outcome.is_ready() || merge.is_terminated(), has_ended);
            }
        }
    }
}
