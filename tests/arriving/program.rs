// Written for tokio's channels. It names them only as `mpsc`, and matches a send with `Ok(_)`.

use std::future::poll_fn;

use mpsc::error::{SendError, TryRecvError, TrySendError};

use crate::support::{Drops, now, panic_message, waiting, woken};

#[test]
fn an_unbounded_send_sends_however_its_result_is_ignored() {
    let (tx, mut rx): (mpsc::UnboundedSender<u8>, mpsc::UnboundedReceiver<u8>) =
        mpsc::unbounded_channel();
    let _ = tx.send(1);
    _ = tx.send(2);
    drop(tx.send(3).map_err(|error| error.to_string()));
    tx.send(4).ok();
    tx.send(5).unwrap();
    assert_eq!((rx.len(), rx.is_empty()), (5, false));

    let mut all = Vec::new();
    assert_eq!(now(rx.recv_many(&mut all, 2)), 2);
    assert_eq!(now(poll_fn(|cx| rx.poll_recv_many(cx, &mut all, 2))), 2);
    all.extend(now(poll_fn(|cx| rx.poll_recv(cx))));
    assert_eq!(all, [1, 2, 3, 4, 5]);
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    drop(tx);
    assert_eq!(rx.try_recv(), Err(TryRecvError::Disconnected));
}

#[test]
fn an_unbounded_sender_hears_of_the_close_and_gets_its_value_back() {
    let (tx, mut rx) = mpsc::unbounded_channel();
    let next = waiting(rx.recv());
    tx.send(1).unwrap();
    assert_eq!(woken(next), Some(1));

    tx.send(2).unwrap();
    let closed = waiting(tx.closed());
    assert!(!tx.is_closed() && !rx.is_closed());
    rx.close();
    woken(closed);
    assert!(tx.is_closed() && rx.is_closed());
    assert_eq!(tx.send(3), Err(SendError(3)));
    assert_eq!([now(rx.recv()), now(rx.recv())], [Some(2), None]);
}

#[test]
fn unbounded_handles_are_counted_and_weak_ones_keep_nothing_open() {
    struct NeitherCloneNorDebug;

    let (tx, mut rx) = mpsc::unbounded_channel::<NeitherCloneNorDebug>();
    let weak: mpsc::WeakUnboundedSender<_> = tx.downgrade();
    let (strong, weaker) = (weak.upgrade().unwrap(), [weak.clone(), weak.clone()]);
    assert_eq!((tx.strong_count(), tx.weak_count()), (2, 3));
    assert_eq!((weak.strong_count(), weak.weak_count()), (2, 3));
    assert_eq!((rx.sender_strong_count(), rx.sender_weak_count()), (2, 3));
    assert!(tx.same_channel(&strong.clone()));
    assert!(!tx.same_channel(&mpsc::unbounded_channel().0));
    assert!(format!("{tx:?}").starts_with("UnboundedSender"));
    assert!(format!("{weak:?}").starts_with("WeakUnboundedSender"));

    drop((tx, strong));
    assert!(weaker[0].upgrade().is_none() && now(rx.recv()).is_none());
}

#[test]
fn a_bounded_channel_makes_senders_wait_in_line() {
    let (tx, mut rx): (mpsc::Sender<u8>, mpsc::Receiver<u8>) = mpsc::channel(2);
    now(tx.send(1)).unwrap();
    tx.try_send(2).unwrap();
    assert_eq!(tx.try_send(3), Err(TrySendError::Full(3)));
    assert_eq!((tx.capacity(), tx.max_capacity()), (0, 2));

    let (first, second) = (waiting(tx.send(3)), waiting(tx.send(4)));
    assert_eq!(rx.try_recv(), Ok(1));
    assert!(woken(first).is_ok() && !second.is_woken());
    rx.close();
    assert_eq!(woken(second), Err(SendError(4)));
    assert_eq!(tx.try_send(5), Err(TrySendError::Closed(5)));
    assert_eq!([(); 3].map(|()| now(rx.recv())), [Some(2), Some(3), None]);

    assert!(!panic_message(|| mpsc::channel::<u8>(0)).is_empty());
}

#[test]
fn permits_hold_room_and_outlast_a_close() {
    let (tx, mut rx) = mpsc::channel(4);
    let weak: mpsc::WeakSender<u8> = tx.downgrade();
    let one: mpsc::Permit<'_, u8> = now(tx.reserve()).unwrap();
    let two: mpsc::PermitIterator<'_, u8> = tx.try_reserve_many(2).unwrap();
    let owned: mpsc::OwnedPermit<u8> = now(weak.upgrade().unwrap().reserve_owned()).unwrap();
    assert_eq!(tx.try_reserve().err(), Some(TrySendError::Full(())));

    rx.close();
    one.send(1);
    for (permit, value) in two.zip(2..) {
        permit.send(value);
    }
    owned.send(4);
    let mut all = Vec::new();
    while now(rx.recv_many(&mut all, 3)) > 0 {}
    assert_eq!(all, [1, 2, 3, 4]);
}

#[test]
fn dropping_the_receiver_drops_what_is_pending() {
    let ((tx, rx), drops) = (mpsc::unbounded_channel(), Drops::default());
    tx.send(drops.value()).unwrap();
    drop(rx);
    assert_eq!((drops.count(), tx.is_closed()), (1, true));
}

#[tokio::test]
async fn a_thread_and_a_task_answer_each_other() {
    let (ask, mut questions) = mpsc::unbounded_channel::<u32>();
    let (answer, mut answers) = mpsc::channel(1);
    let thread = std::thread::spawn(move || {
        while let Some(number) = questions.blocking_recv() {
            answer.blocking_send(number * number).unwrap();
        }
    });
    let task = tokio::spawn(async move {
        let mut sum = 0;
        for number in 1..=10 {
            ask.send(number)?;
            tokio::select! {
                Some(square) = answers.recv() => sum += square,
                () = ask.closed() => break,
            }
        }
        Ok::<_, SendError<u32>>(sum)
    });
    assert_eq!(task.await.unwrap(), Ok(385));
    thread.join().unwrap();
}

#[cfg(feature = "tokio")]
#[tokio::test(start_paused = true)]
async fn a_send_that_times_out_gives_its_value_back() {
    let (tx, _rx) = mpsc::channel(1);
    let second = std::time::Duration::from_secs(1);
    tx.send_timeout(1, second).await.unwrap();
    let timed_out = Err(mpsc::error::SendTimeoutError::Timeout(2));
    assert_eq!(tx.send_timeout(2, second).await, timed_out);
}
