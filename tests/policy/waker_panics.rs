//! A call may wake other tasks on its way out. If one of their wakers panics, the call holds nothing
//! afterwards.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};

use revocable::queue::{Fate, Receiver, Sender};

use crate::clock::timed;
use crate::rig::{Job, job, rig};
use crate::support::{now, offer, panic_message, waiting};

const MESSAGE: &str = "a faulty waker";

struct PanicsOnWake;

impl Wake for PanicsOnWake {
    fn wake(self: Arc<Self>) {
        panic!("{MESSAGE}");
    }
}

fn waiting_with_faulty_waker<F: Future>(future: F) -> Pin<Box<F>> {
    let (mut future, waker) = (Box::pin(future), Waker::from(Arc::new(PanicsOnWake)));
    let poll = future.as_mut().poll(&mut Context::from_waker(&waker));
    assert!(poll.is_pending());
    future
}

/// Has `call` be the one to find a value expired, and checks that it leaves no trace.
fn leaves_nothing_behind(call: impl FnOnce(&Sender<Job>, &Receiver<Job>)) {
    let (clock, q) = timed(4);
    let doomed = q.tx.try_send_tracked(job(1).lives(1)).unwrap();
    let _bystander = waiting_with_faulty_waker(doomed.settled());
    q.send(job(2));
    clock.jump(1);
    assert_eq!(panic_message(|| call(&q.tx, &q.rx)), MESSAGE);
    assert_eq!(q.drain(), [2]);
    assert_eq!(q.tx.capacity(), 4);
}

#[test]
fn an_offer_that_is_never_returned_gives_its_value_back() {
    leaves_nothing_behind(|_, rx| drop(rx.try_ready()));
    leaves_nothing_behind(|_, rx| drop(now(rx.ready())));
}

#[test]
fn permits_that_are_never_returned_give_their_room_back() {
    leaves_nothing_behind(|tx, _| drop(tx.try_reserve_many(2)));
    leaves_nothing_behind(|tx, _| drop(now(tx.reserve())));
}

#[test]
fn a_transfer_that_has_just_sent_its_value_revokes_it() {
    leaves_nothing_behind(|tx, _| drop(waiting(tx.transfer(job(3)))));
}

#[test]
fn a_transfer_that_has_just_heard_its_outcome_can_be_dropped() {
    let (clock, q) = timed(4);
    let doomed = q.tx.try_send_tracked(job(1).lives(1)).unwrap();
    let _bystander = waiting_with_faulty_waker(doomed.settled());
    let mut transfer = waiting(q.tx.transfer(job(2).lives(1)));
    clock.jump(1);
    assert_eq!(panic_message(|| transfer.poll()), MESSAGE);
    drop(transfer);
    assert_eq!(q.tx.stats().ended(Fate::Expired), 2);
}

#[test]
fn a_dropped_offer_no_longer_keeps_the_queue_open() {
    let q = rig(4);
    q.send(job(1));
    let held = offer(&q.rx);
    let bystander = waiting_with_faulty_waker(q.rx.recv());
    assert_eq!(panic_message(|| drop(held)), MESSAGE);
    drop(bystander);
    drop(q.rx);
    assert!(q.tx.is_closed());
}

#[test]
fn a_dropped_stream_no_longer_keeps_the_queue_open() {
    let (clock, mut q) = timed(4);
    let doomed = q.tx.try_send_tracked(job(1).delay(2).lives(1)).unwrap();
    let _bystander = waiting_with_faulty_waker(doomed.settled());
    let poll = q.rx.poll_recv(&mut Context::from_waker(Waker::noop()));
    assert!(poll.is_pending());
    clock.jump(1);
    assert_eq!(panic_message(|| drop(q.rx)), MESSAGE);
    assert_eq!((q.tx.is_closed(), q.tx.receiver_count()), (true, 0));
}
