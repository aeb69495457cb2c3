//! Blocking calls and their timeouts. These follow the real clock, so the bounds are one-sided.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use revocable::queue::error::RecvTimeoutError::{self, Disconnected, Timeout};
use revocable::queue::error::SendTimeoutError;
use revocable::queue::{self, Receiver};
use revocable::zip::Match;
use revocable::{lazy_merge, lazy_zip};

use crate::support::{drain, full, send_all, waiting, woken};

const BRIEF: Duration = Duration::from_millis(10);

/// Receives within a timeout, or with `None` by `blocking_recv`.
pub type Consumer = Box<dyn FnMut(Option<Duration>) -> Result<u32, RecvTimeoutError> + Send>;

/// Every kind of consumer that can block.
pub const CONSUMERS: [fn(Receiver<u32>) -> Consumer; 5] = {
    macro_rules! consumer {
        ($reader:expr, $value_of:expr) => {{
            #[allow(unused_mut, reason = "a receiver does not need it")]
            let mut reader = $reader;
            Box::new(move |timeout| match timeout {
                Some(timeout) => reader.blocking_recv_timeout(timeout).map($value_of),
                None => reader.blocking_recv().map($value_of).ok_or(Disconnected),
            })
        }};
    }
    [
        |rx| consumer!(rx, |value| value),
        |rx| consumer!(lazy_zip([rx]), |[value]| value),
        |rx| consumer!(lazy_zip([rx]).matching(|_| Match::Take), |[value]| value),
        |rx| consumer!(lazy_merge([rx]), |value| value),
        |rx| consumer!(lazy_merge([rx]).biased(), |value| value),
    ]
};

#[test]
fn zero_tries_once() {
    for consumer in CONSUMERS {
        let (tx, rx) = queue::unbounded();
        let mut recv = consumer(rx);
        assert_eq!(recv(Some(Duration::ZERO)), Err(Timeout));
        tx.try_send(1).unwrap();
        drop(tx);
        assert_eq!(recv(Some(Duration::ZERO)), Ok(1));
        assert_eq!(recv(Some(Duration::ZERO)), Err(Disconnected));
    }
    let (tx, rx) = queue::bounded(1);
    let send = |value| tx.blocking_send_timeout(value, Duration::ZERO);
    let ticket = send(1).unwrap();
    assert_eq!(send(2), Err(SendTimeoutError::Timeout(2)));
    assert_eq!(ticket.revoke(), Ok(1));
    rx.close();
    assert_eq!(send(3), Err(SendTimeoutError::Closed(3)));
}

#[test]
fn a_timeout_is_waited_out_and_loses_nothing() {
    for consumer in CONSUMERS {
        let (tx, rx) = queue::unbounded();
        let (mut recv, start) = (consumer(rx.clone()), Instant::now());
        assert_eq!(recv(Some(BRIEF)), Err(Timeout));
        assert!(start.elapsed() >= BRIEF);

        let next_in_line = waiting(rx.recv());
        send_all(&tx, [1]);
        assert_eq!(woken(next_in_line), Some(1));
        send_all(&tx, [2]);
        assert_eq!(recv(Some(BRIEF)), Ok(2));
    }
}

#[test]
fn a_send_that_times_out_has_its_value_back_and_has_left_the_line() {
    let (tx, rx, _) = full([1]);
    let start = Instant::now();
    let sent = tx.blocking_send_timeout(2, BRIEF);
    assert_eq!(sent, Err(SendTimeoutError::Timeout(2)));
    assert!(start.elapsed() >= BRIEF);

    let next_in_line = waiting(tx.send(3));
    assert_eq!(drain(&rx), [1]);
    woken(next_in_line).unwrap();
    assert_eq!((drain(&rx), tx.capacity()), (vec![3], 1));
}

#[test]
fn without_a_limit_they_wait_for_each_value_and_for_the_end() {
    for consumer in CONSUMERS {
        for limit in [None, Some(Duration::MAX), Some(Duration::from_secs(3600))] {
            let (tx, rx) = queue::bounded(1);
            let send = move |n| tx.blocking_send_timeout(n, limit.unwrap_or(Duration::MAX));
            let producer = thread::spawn(move || (0..20).try_for_each(|n| send(n).map(drop)));
            let mut recv = consumer(rx);
            assert!((0..20).all(|n| recv(limit) == Ok(n)));
            assert_eq!(recv(limit), Err(Disconnected));
            assert_eq!(producer.join().unwrap(), Ok(()));
        }
    }
}

#[test]
fn a_close_ends_a_timed_send_with_its_value() {
    let (tx, rx, _) = full([1]);
    let blocked = thread::spawn(move || tx.blocking_send_timeout(2, Duration::MAX));
    rx.close();
    assert_eq!(blocked.join().unwrap(), Err(SendTimeoutError::Closed(2)));
}

#[test]
fn a_matching_zip_blocks_until_its_row_is_accepted_however_many_discards_that_takes() {
    let (tx, rx) = queue::unbounded();
    send_all(&tx, [0; 3_000]);
    let [head] = send_all(&tx, [1]);
    let (tell, told_to_wait) = mpsc::channel();
    let mut zip = lazy_zip([rx]).matching(move |[&value]| match value {
        0 => Match::Discard(0),
        1 => tell.send(()).map(|()| Match::Wait).unwrap(),
        _ => Match::Take,
    });
    assert_eq!(zip.blocking_recv_timeout(Duration::ZERO), Err(Timeout));
    let blocked = thread::spawn(move || zip.blocking_recv());
    told_to_wait.recv().unwrap();
    head.replace(2).unwrap();
    assert_eq!(blocked.join().unwrap(), Some([2]));
}

/// The wake-ups go on until the call returns, so one that renewed its timeout would never do so.
#[test]
fn vain_wake_ups_neither_shorten_a_timeout_nor_renew_it() {
    let (tx, rx, [head]) = full([0]);
    let mut zip = lazy_zip([rx.clone()]).matching(|_| Match::Wait);
    let (_idle, empty) = queue::unbounded::<u8>();
    let blocked = thread::spawn(move || {
        let (timeout, start) = (3 * BRIEF, Instant::now());
        assert_eq!(zip.blocking_recv_timeout(timeout), Err(Timeout));
        assert!(start.elapsed() >= timeout);
        assert_eq!(empty.blocking_recv_timeout(timeout), Err(Timeout));
        assert!(start.elapsed() >= 2 * timeout);
        assert!(tx.blocking_send_timeout(1, timeout).is_err());
        assert!(start.elapsed() >= 3 * timeout);
    });
    let start = Instant::now();
    while !blocked.is_finished() {
        head.replace(0).unwrap();
        blocked.thread().unpark();
        thread::yield_now();
        assert!(start.elapsed().as_secs() < 20, "a timeout was renewed");
    }
    blocked.join().unwrap();
}

/// Runs `call` on a queue of strings, and `meddle` between its first poll and its giving up.
///
/// That poll meets a deadline, so `on_discard` runs once it has joined the line and unlocked.
#[cfg(feature = "tokio")]
fn while_timing_out(
    call: impl FnOnce(&queue::Sender<&'static str>, &Receiver<&'static str>),
    meddle: impl FnOnce(&queue::Sender<&'static str>, &Receiver<&'static str>) + Send + Sync + 'static,
    prefill: &[&'static str],
) {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().start_paused(true).build().unwrap();
    let _entered = runtime.enter();
    let (arm, armed) = queue::unbounded::<crate::support::OnDrop>();
    let (tx, rx) = queue::builder::<&str>()
        .capacity(8)
        .weigh(|word| word.len())
        .time_to_live(|&word| if word == "x" { BRIEF } else { Duration::MAX })
        .on_discard(move |_, _| drop(armed.try_recv()))
        .build();
    for word in prefill.iter().chain(&["x"]) {
        tx.try_send(word).unwrap();
    }
    let ends = (tx.clone(), rx.clone());
    send_all(
        &arm,
        [crate::support::OnDrop::new(move || {
            meddle(&ends.0, &ends.1)
        })],
    );
    let _ = tokio_test::task::spawn(tokio::time::advance(BRIEF)).poll();
    call(&tx, &rx);
}

#[cfg(feature = "tokio")]
#[test]
fn a_receive_that_times_out_passes_on_its_wake_up() {
    let (hand_over, rival) = mpsc::channel();
    let meddle = move |tx: &queue::Sender<_>, rx: &Receiver<_>| {
        let rx = rx.clone();
        let next_in_line = waiting(async move { rx.recv().await });
        tx.try_send("late").unwrap();
        assert!(!next_in_line.is_woken());
        hand_over.send(next_in_line).unwrap();
    };
    let call = |_: &_, rx: &Receiver<_>| {
        assert_eq!(rx.blocking_recv_timeout(Duration::ZERO), Err(Timeout));
        assert_eq!(woken(rival.try_recv().unwrap()), Some("late"));
    };
    while_timing_out(call, meddle, &[]);
}

#[cfg(feature = "tokio")]
#[test]
fn a_send_that_times_out_passes_on_its_slot() {
    let (hand_over, rival) = mpsc::channel();
    let meddle = move |tx: &queue::Sender<_>, rx: &Receiver<_>| {
        let tx = tx.clone();
        let next_in_line = waiting(async move { tx.send("second").await.is_ok() });
        assert_eq!(rx.try_recv(), Ok("filling"));
        assert!(!next_in_line.is_woken());
        hand_over.send(next_in_line).unwrap();
    };
    let call = |tx: &queue::Sender<_>, rx: &Receiver<_>| {
        let sent = tx.blocking_send_timeout("first", Duration::ZERO);
        assert_eq!(sent, Err(SendTimeoutError::Timeout("first")));
        assert!(woken(rival.try_recv().unwrap()));
        assert_eq!((drain(rx), rx.capacity()), (vec!["second"], 8));
    };
    while_timing_out(call, meddle, &["filling"]);
}

#[test]
fn a_blocked_thread_looks_again_only_when_it_is_woken() {
    let (tx, rx) = queue::unbounded();
    let ticket = tx.try_send(0).unwrap();
    let (looked, looks) = mpsc::channel();
    let blocked = thread::spawn(move || {
        let mut zip = lazy_zip((rx,)).matching(|(&value,)| {
            looked.send(value).unwrap();
            if value == 2 { Match::Take } else { Match::Wait }
        });
        zip.blocking_recv()
    });
    for value in 0..2 {
        assert_eq!(looks.recv(), Ok(value));
        assert!(looks.recv_timeout(BRIEF).is_err(), "it spins");
        ticket.replace(value + 1).unwrap();
    }
    assert_eq!(blocked.join().unwrap(), Some((2,)));
}

#[cfg(feature = "tokio")]
#[tokio::test(start_paused = true)]
async fn every_call_panics_in_a_task_and_follows_the_real_clock_beside_it() {
    use crate::support::panic_message;

    let (tx, rx, _) = full([1]);
    let mut messages = vec![
        panic_message(|| tx.blocking_send(2)),
        panic_message(|| tx.blocking_send_timeout(2, Duration::ZERO)),
        panic_message(|| rx.blocking_recv_many(&mut Vec::new(), 1)),
        panic_message(|| rx.blocking_iter().next()),
    ];
    for consumer in CONSUMERS {
        for timeout in [None, Some(Duration::ZERO)] {
            messages.push(panic_message(|| consumer(rx.clone())(timeout)));
        }
    }
    for message in messages {
        assert!(message.contains("block the current thread"), "{message}");
    }
    assert_eq!(drain(&rx), [1]);

    let beside = tokio::task::spawn_blocking(move || rx.blocking_recv_timeout(BRIEF));
    assert_eq!(beside.await.unwrap(), Err(Timeout));
}
