//! What the types promise: thread safety, `Debug`, and errors that name their cause.

use std::cell::Cell;
use std::error::Error;
use std::fmt::Debug;

use revocable::merge::LazyMerge;
use revocable::queue::error::*;
use revocable::queue::*;
use revocable::zip::LazyZip;
use revocable::{lazy_merge, lazy_zip};

use crate::support::{full, offer};

/// `Send`, but neither `Sync`, `Unpin` nor `Debug`.
#[derive(Default)]
struct Plain(Cell<()>, std::marker::PhantomPinned);

#[test]
fn handles_are_debug_send_sync_and_unpin_for_any_value_that_is_send() {
    fn named<H: Debug + Send + Sync + Unpin>(handle: &H, name: &str) {
        assert!(format!("{handle:?}").starts_with(name));
    }
    let (tx, rx) = unbounded();
    let ticket = tx.try_send(Plain::default()).unwrap();
    named(&tx, "Sender");
    named(&rx, "Receiver");
    named(&tx.downgrade(), "WeakSender");
    named(&ticket, "Ticket");
    named(&offer(&rx), "Offer");
    named(&ticket.revoke_on_drop(), "RevokeOnDrop");
    named(&tx.try_reserve().unwrap(), "Permit");
    named(&tx.try_reserve_many(2).unwrap(), "PermitIterator");
    named(&tx.clone().try_reserve_owned().unwrap(), "OwnedPermit");
    named(&tx.clone().into_sink(), "SenderSink");
    named::<LazyZip<_>>(&lazy_zip((rx.clone(), rx.clone())), "LazyZip");
    named::<LazyMerge<_>>(&lazy_merge([rx]), "LazyMerge");
    assert!(format!("{:?}", tx.transfer(Plain::default())).starts_with("Transfer"));
}

#[test]
fn futures_are_send_and_small() {
    fn words(future: impl Future + Send) -> usize {
        size_of_val(&future) / size_of::<u64>()
    }
    let (tx, rx) = unbounded::<Plain>();
    let sizes = [
        words(tx.send(Plain::default())),
        words(tx.send_first(Plain::default())),
        words(tx.transfer(Plain::default())),
        words(tx.reserve()),
        words(tx.reserve_many(2)),
        words(tx.clone().reserve_owned()),
        words(tx.closed()),
        words(rx.recv()),
        words(rx.recv_many(&mut Vec::new(), 2)),
        words(rx.ready()),
    ];
    assert!(sizes.iter().all(|&words| words <= 10), "{sizes:?}");
    assert!(size_of::<Option<Ticket<Plain>>>() <= 16);
}

#[test]
fn errors_name_their_cause_and_need_no_debug() {
    fn says(error: impl Error + Send + 'static, name: &str, cause: &str) {
        assert!(format!("{error:?}").starts_with(name));
        assert!(error.to_string().contains(cause), "{error}");
    }
    let value = Plain::default;
    let (_tx, _, [spent]) = full([value()]);
    says(Empty, "Empty", "no longer pending");
    let Err(too_late) = spent.replace(value()) else {
        panic!("the queue has no receiver");
    };
    says(too_late, "ReplaceError", "no longer pending");
    says(SendError(value()), "SendError", "closed");
    says(TrySendError::Full(value()), "Full", "full");
    says(TrySendError::from(SendError(value())), "Closed", "closed");
    says(TryRecvError::Empty, "Empty", "yet");
    says(TryRecvError::Disconnected, "Disconnected", "closed");
    says(RecvTimeoutError::Timeout, "Timeout", "timed out");
    says(RecvTimeoutError::Disconnected, "Disconnected", "closed");
    says(TransferError::Closed(value()), "Closed", "closed");
    says(TransferError::<Plain>::Revoked, "Revoked", "revoked");
    says(TransferError::<Plain>::Evicted, "Evicted", "evicted");
    #[cfg(feature = "tokio")]
    says(SendTimeoutError::Timeout(value()), "Timeout", "timed out");
}

#[test]
fn errors_hand_the_value_back() {
    assert_eq!(TrySendError::Full(1).into_inner(), 1);
    assert_eq!(TrySendError::Closed(2).into_inner(), 2);
    assert_eq!(TransferError::Closed(3).into_inner(), Some(3));
    assert_eq!(TransferError::<u8>::Revoked.into_inner(), None);
    #[cfg(feature = "tokio")]
    assert_eq!(SendTimeoutError::Timeout(4).into_inner(), 4);
}

/// rustc forgets that lifetimes are `'static` when it checks a task, which trips some signatures.
#[tokio::test]
async fn tasks_that_pass_values_with_lifetimes_can_be_spawned() {
    type Job = (&'static str, Box<dyn FnOnce(&str) + Send>);
    let job = || -> Job { ("job", Box::new(|_| ())) };
    let (tx, rx) = bounded::<Job>(8);
    let producer = tokio::spawn(async move {
        tx.send(job()).await.unwrap();
        tx.send_first(job()).await.unwrap();
        tx.reserve().await.unwrap().send(job());
        tx.transfer(job()).await.unwrap();
        tx.closed().await;
    });
    let consumer = tokio::spawn(async move {
        let mut jobs = vec![rx.recv().await.unwrap()];
        jobs.extend(rx.ready().await.unwrap().get());
        while jobs.len() < 4 {
            rx.recv_many(&mut jobs, 4).await;
        }
        jobs.len()
    });
    assert_eq!(consumer.await.unwrap(), 4);
    producer.await.unwrap();
}
