//! After `Match::Wait`: what wakes the zip, what does not, and when it ends.

use std::task::Poll;

use futures::stream::FusedStream;
use revocable::queue::error::TryRecvError;
use revocable::queue::{self, Receiver, Sender, Ticket};
use revocable::zip::Match;
use revocable::{get_all, lazy_zip};
use tokio_test::task::spawn;

use crate::matching::{plain_and_policy, take_if};
use crate::support::{drain, full, now, offer, send_all, waiting, woken};

/// `change` gets a queue of `[1, 2]`, and must bring 2 to its front.
#[track_caller]
fn assert_wakes<Kept>(change: impl Fn(&Sender<u32>, &Receiver<u32>, &Ticket<u32>) -> Kept) {
    for position in 0..2 {
        for (tx, rx) in plain_and_policy() {
            let [head, _] = send_all(&tx, [1, 2]);
            let (_other, others, _) = full([2]);
            let mut seats = [rx.clone(), others];
            seats.swap(0, position);
            let mut zip = lazy_zip(seats).matching(|[a, b]| take_if(a == b));
            let next = waiting(zip.recv());
            let _kept = change(&tx, &rx, &head);
            assert_eq!(woken(next), Some([2, 2]));
        }
    }
}

#[test]
fn whatever_the_producing_side_does_to_the_row_wakes_it() {
    assert_wakes(|_, _, head| head.revoke());
    assert_wakes(|_, _, head| head.replace(2));
    assert_wakes(|tx, _, _| tx.revoke_if(|&value| value == 1));
    assert_wakes(|tx, _, _| tx.try_send_first(2));
}

#[test]
fn whatever_a_rival_does_to_the_row_wakes_it() {
    assert_wakes(|_, rx, _| rx.try_recv());
    assert_wakes(|_, rx, _| now(rx.recv_many(&mut Vec::new(), 1)));
    assert_wakes(|_, rx, _| offer(rx));
    assert_wakes(|_, rx, _| get_all([offer(rx)]));
    assert_wakes(|_, rx, _| lazy_zip([rx.clone()]).try_recv());
    assert_wakes(|_, rx, _| {
        let mut verdicts = [Match::Discard(0), Match::Wait].into_iter();
        let rival = lazy_zip([rx.clone()]);
        rival.matching(|_| verdicts.next().unwrap()).try_recv()
    });
}

#[test]
fn an_eviction_or_a_declined_offer_wakes_it() {
    let (tx, rx, _) = full([1, 2]);
    let mut zip = lazy_zip([rx.clone()]).matching(|[&head]| take_if(head % 2 == 0));
    let next = waiting(zip.recv());
    tx.force_send(4).unwrap();
    assert_eq!(woken(next), Some([2]));

    tx.try_send(5).unwrap();
    let four = offer(&rx);
    let next = waiting(zip.recv());
    drop(four);
    assert_eq!(woken(next), Some([4]));
}

#[test]
fn a_higher_priority_a_newer_value_or_a_released_key_wakes_it() {
    let builder = queue::builder::<(char, u8, &str)>().priority(|value| value.1);
    let (tx, rx, _) = builder.build_keyed(|value| value.0);
    let mut zip = lazy_zip([rx.clone()]).matching(|[head]| take_if(head.2 == "good"));
    for newcomer in [('b', 1, "good"), ('a', 0, "good")] {
        tx.try_send(('a', 0, "bad")).unwrap();
        let next = waiting(zip.recv());
        tx.try_send(newcomer).unwrap();
        assert_eq!(woken(next), Some([newcomer]));
    }

    tx.try_send(('a', 0, "running")).unwrap();
    let (_, guard) = now(rx.recv_exclusive()).unwrap();
    send_all(&tx, [('a', 0, "good"), ('b', 0, "bad")]);
    let next = waiting(zip.recv());
    drop(guard);
    assert_eq!(woken(next), Some([('a', 0, "good")]));
}

#[test]
fn changes_behind_the_row_do_not_wake_it_and_a_second_seat_is_part_of_the_row() {
    for (tx, rx) in plain_and_policy() {
        let [_, second, third] = send_all(&tx, [1, 2, 3]);
        let mut zip = lazy_zip([rx.clone(), rx]).matching(|[a, b]| take_if(a == b));
        let next = waiting(zip.recv());
        send_all(&tx, [4, 5, 6, 7]);
        third.replace(1).unwrap();
        third.revoke().unwrap();
        assert!(!next.is_woken());
        second.replace(1).unwrap();
        assert_eq!(woken(next), Some([1, 1]));
    }
}

#[test]
fn zips_of_different_widths_each_hear_of_their_own_row() {
    for (tx, rx) in plain_and_policy() {
        let [_, second, _] = send_all(&tx, [1, 2, 1]);
        let mut narrow = lazy_zip([rx.clone()]).matching(|_| Match::Wait);
        let mut wide = lazy_zip([rx.clone(), rx]).matching(|[a, b]| take_if(a == b));
        let (_narrow, wide) = (waiting(narrow.recv()), waiting(wide.recv()));
        second.revoke().unwrap();
        assert_eq!(woken(wide), Some([1, 1]));
    }
}

#[test]
fn a_row_that_empties_is_waited_for_anew() {
    for (tx, rx) in plain_and_policy() {
        let [head] = send_all(&tx, [1]);
        let mut zip = lazy_zip([rx]).matching(|[&head]| take_if(head == 2));
        let mut next = waiting(zip.recv());
        head.revoke().unwrap();
        assert!(next.poll().is_pending() && !next.is_woken());
        tx.try_send(2).unwrap();
        assert_eq!(woken(next), Some([2]));
    }
}

#[test]
fn a_wait_ends_it_once_every_queue_is_closed_and_leaves_the_values() {
    for last in 0..2 {
        let [(a, ra, _), (b, rb, _)] = [full([1]), full([2])];
        let mut zip = spawn(lazy_zip([ra.clone(), rb.clone()]).matching(|_| Match::Wait));
        assert!(zip.poll_next().is_pending());
        [&a, &b][1 - last].close();
        assert!(zip.poll_next().is_pending() && !zip.is_woken());
        [&a, &b][last].close();
        assert!(zip.is_woken());
        assert_eq!(zip.poll_next(), Poll::Ready(None));
        assert!(zip.is_terminated());
        assert_eq!(zip.waker_ref_count(), 1);
        assert_eq!([drain(&ra), drain(&rb)], [[1], [2]]);
    }
}

#[test]
fn an_offer_a_permit_or_a_held_value_keeps_it_from_ending() {
    for obstacle in 0..3 {
        let (tx, rx, _) = queue::builder::<u8>().build_keyed(|&value| value);
        let [first, _] = send_all(&tx, [1, 2]);
        let offered = (obstacle == 0).then(|| offer(&rx));
        let permit = (obstacle == 1).then(|| tx.try_reserve().unwrap());
        let guarded = (obstacle == 2).then(|| {
            let guarded = now(rx.recv_exclusive());
            (guarded, tx.try_send(1).unwrap())
        });
        tx.close();

        let mut zip = lazy_zip([rx]).matching(|_| Match::Wait);
        assert_eq!(zip.try_recv(), Err(TryRecvError::Empty));
        let next = waiting(zip.recv());
        // None of these changes the row.
        match obstacle {
            0 => drop(first.revoke()),
            1 => drop(permit),
            _ => drop(guarded.as_ref().unwrap().1.revoke()),
        }
        assert_eq!(woken(next), None);
        drop(offered);
    }
}

#[test]
fn it_leaves_no_waker_behind_and_swallows_no_wake_up() {
    let (tx, rx, _) = full([1]);
    let mut task = spawn(());
    for take_apart in [false, true] {
        let mut zip = lazy_zip([rx.clone()]).matching(|_| Match::Wait);
        let poll = task.enter(|cx, _| futures::StreamExt::poll_next_unpin(&mut zip, cx));
        assert_eq!((poll, task.waker_ref_count()), (Poll::Pending, 2));
        match take_apart {
            true => drop(zip.into_inner()),
            false => drop(zip),
        }
        assert_eq!(task.waker_ref_count(), 1);
    }

    assert_eq!(rx.try_recv(), Ok(1));
    let mut zip = lazy_zip([rx.clone()]).matching(|_| Match::Wait);
    let (_stalled, rival) = (waiting(zip.recv()), waiting(rx.recv()));
    tx.try_send(2).unwrap();
    assert_eq!(woken(rival), Some(2));
}

#[cfg(feature = "tokio")]
mod on_a_clock {
    use std::time::Duration;

    use revocable::queue::Fate;
    use tokio::time::Instant;

    use super::*;

    fn seconds(count: u64) -> Duration {
        Duration::from_secs(count)
    }

    #[tokio::test(start_paused = true)]
    async fn a_head_that_expires_wakes_it_at_its_deadline() {
        let (tx, rx) = queue::builder().time_to_live(|&ttl| seconds(ttl)).build();
        send_all(&tx, [3, 10]);
        let start = Instant::now();
        let mut zip = lazy_zip([rx]).matching(|[&head]| take_if(head == 10));
        assert_eq!(
            (zip.recv().await, start.elapsed()),
            (Some([10]), seconds(3))
        );
    }

    #[tokio::test(start_paused = true)]
    async fn a_closed_queue_waits_for_what_is_delayed_and_then_ends_it() {
        let builder = queue::builder::<u32>().priority(|&value| value);
        let (tx, rx) = builder.delay(|&value| seconds(value.into())).build();
        send_all(&tx, [0, 2, 5]);
        drop(tx);
        let start = Instant::now();
        let mut zip = lazy_zip([rx]).matching(|[&head]| take_if(head == 2));
        assert_eq!((zip.recv().await, start.elapsed()), (Some([2]), seconds(2)));
        assert_eq!((zip.recv().await, start.elapsed()), (None, seconds(5)));
    }

    /// Polls a runtime's `advance` once, which moves the clock and gives the timer no turn.
    fn jump(by: Duration) {
        let _ = spawn(tokio::time::advance(by)).poll();
    }

    #[tokio::test(start_paused = true)]
    async fn an_expired_value_is_never_shown_however_late_the_timer_is() {
        let (tx, rx) = queue::builder().time_to_live(|&ttl| seconds(ttl)).build();
        send_all(&tx, [1, 10]);
        jump(seconds(1));
        let mut zip = lazy_zip([rx]).matching(|[&head]| take_if(head == 10));
        assert_eq!(zip.try_recv(), Ok([10]));
    }

    #[tokio::test(start_paused = true)]
    async fn what_it_saw_is_taken_though_its_time_runs_out_during_the_look() {
        for share in [1, 2] {
            let (tx, rx) = queue::builder().time_to_live(|&ttl| seconds(ttl)).build();
            send_all(&tx, [1, 2, 3, 10, 10]);
            let mut zip = lazy_zip(vec![rx; share]).matching(|_| {
                jump(seconds(5));
                Match::Take
            });
            assert_eq!(zip.try_recv().unwrap(), [1, 2][..share]);
            assert_eq!(tx.stats().ended(Fate::Expired), 3 - share as u64);
        }
    }
}
