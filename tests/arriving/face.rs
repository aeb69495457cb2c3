//! Where `mpsc` is more than tokio's, or other.

use std::panic::{RefUnwindSafe, UnwindSafe};

use revocable::{lazy_merge, mpsc, queue};

use crate::support::{now, waiting, woken};

#[test]
fn its_sends_give_tickets_and_its_receivers_are_those_of_any_queue() {
    let ((bounded, first), (unbounded, second)) = (mpsc::channel(1), mpsc::unbounded_channel());
    let ticket: queue::Ticket<u8> = unbounded.send(1).unwrap();
    assert_eq!(ticket.replace(2), Ok(1));
    assert_eq!(bounded.try_send(3).unwrap().revoke(), Ok(3));
    assert_eq!(second.max_capacity(), usize::MAX);
    assert_eq!(lazy_merge([first, second]).try_recv(), Ok(2));
}

#[test]
fn its_senders_have_the_auto_traits_of_tokios() {
    fn check<H: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    type SendOnly = (std::cell::Cell<u8>, std::marker::PhantomPinned);
    check::<mpsc::UnboundedSender<SendOnly>>();
    check::<mpsc::WeakUnboundedSender<SendOnly>>();
}

#[test]
fn a_reserve_that_can_only_fail_delays_the_end_in_tokio_but_not_here() {
    let (tx, rx) = mpsc::channel(1);
    tx.try_send(1).unwrap();
    let doomed = waiting(tx.reserve());
    assert_eq!(rx.try_recv(), Ok(1));
    rx.close();
    assert_eq!(now(rx.recv()), None);
    assert!(woken(doomed).is_err());

    let (tx, mut rx) = tokio::sync::mpsc::channel(1);
    tx.try_send(1).unwrap();
    let doomed = waiting(tx.reserve());
    assert_eq!(rx.try_recv(), Ok(1));
    rx.close();
    let mut end = waiting(rx.recv());
    assert!(woken(doomed).is_err());
    assert_eq!(end.poll(), std::task::Poll::Ready(None));
}
