//! The timer's task, and the runtime that it lives in.

use std::panic::{self, Location};
use std::sync::mpsc;
use std::thread;

use revocable::queue::error::TransferError;
use revocable::queue::{self, Fate};
use tokio::runtime;

use crate::clock::{Clock, timed, with_deadlines};
use crate::rig::{NOTHING, Rig, UNBOUNDED, job, ms, untimed};
use crate::support::{offer, panic_message, waiting, woken};

#[test]
fn only_a_queue_with_deadlines_has_a_task() {
    let clock = Clock::new();
    let _entered = clock.enter();
    let _untimed = Rig::new(untimed(1));
    assert_eq!(clock.tasks(), 0);
    let timed = Rig::new(with_deadlines(untimed(9)));
    timed.fill([job(1).delay(5), job(2).lives(5)]);
    assert_eq!(clock.tasks(), 1);
}

#[test]
fn it_sleeps_while_there_is_no_deadline() {
    let (clock, q) = timed(UNBOUNDED);
    q.send(job(1));
    let idle = Clock::new();
    idle.pass(0);
    assert_eq!(clock.wake_ups_in(1 << 30), idle.wake_ups_in(1 << 30));
}

#[test]
fn it_ends_once_the_queue_has() {
    let (clock, q) = timed(UNBOUNDED);
    q.send(job(1).lives(1_000));
    drop(q.tx);
    assert_eq!(clock.tasks(), 1);
    q.rx.try_recv().unwrap();
    assert_eq!(clock.tasks(), 0);
}

#[test]
fn it_ends_with_the_last_consumer_though_a_permit_is_left() {
    let (clock, q) = timed(UNBOUNDED);
    q.fill([job(1), job(2).delay(1_000)]);
    let (_permit, offer) = (q.tx.try_reserve().unwrap(), offer(&q.rx));
    drop(q.rx);
    assert_eq!(clock.tasks(), 1);
    drop(offer);
    assert_eq!(q.bin.take(), [1, 2].map(|id| (id, Fate::Abandoned)));
    assert_eq!(clock.tasks(), 0);
}

#[test]
fn it_serves_a_permit_of_a_closed_queue() {
    let (clock, q) = timed(UNBOUNDED);
    let permit = q.tx.try_reserve().unwrap();
    q.rx.close();
    clock.pass(5);
    let recv = waiting(q.rx.recv());
    permit.send(job(1).delay(5));
    clock.pass(5);
    assert_eq!(woken(recv).unwrap().id, 1);
}

#[test]
fn an_earlier_deadline_cuts_its_sleep_short() {
    let (clock, q) = timed(UNBOUNDED);
    q.send(job(1).lives(1_000));
    clock.pass(1);
    q.send(job(2).lives(5));
    clock.pass(5);
    assert_eq!(q.bin.take(), [(2, Fate::Expired)]);
    clock.pass(994);
    assert_eq!(q.bin.take(), [(1, Fate::Expired)]);
}

#[test]
fn it_keeps_a_deadline_that_is_years_away() {
    const YEARS: u64 = 3 * 365 * 24 * 60 * 60 * 1_000;
    let (clock, q) = timed(UNBOUNDED);
    q.send(job(1).lives(YEARS));
    (0..2).for_each(|_| clock.pass(YEARS / 2 - 1));
    assert_eq!(q.bin.take(), []);
    clock.pass(2);
    assert_eq!(q.bin.take(), [(1, Fate::Expired)]);
}

#[test]
fn the_clock_is_the_building_runtimes_whoever_asks() {
    let ((clock, q), other) = (timed(UNBOUNDED), Clock::new());
    q.send(job(1).delay(60_000));
    other.pass(100_000);
    let entered = other.enter();
    assert_eq!(q.drain(), NOTHING);
    drop(entered);
    clock.jump(60_000);
    let taken = thread::scope(|scope| scope.spawn(|| q.drain()).join());
    assert_eq!(taken.unwrap(), [1]);
}

#[test]
fn plain_threads_wait_on_the_real_clock() {
    let runtime = runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_time()
        .build();
    let runtime = runtime.unwrap();
    let q = runtime.block_on(async { Rig::new(with_deadlines(untimed(1))) });
    q.send(job(1).delay(3_600_000).lives(2));
    let start = std::time::Instant::now();
    q.tx.blocking_send_timeout(job(2).delay(3), ms(30_000))
        .unwrap();
    assert_eq!(q.rx.blocking_recv_timeout(ms(30_000)).unwrap().id, 2);
    assert!(start.elapsed() >= ms(3));
}

#[test]
fn a_runtime_that_ends_first_closes_the_queue_and_abandons_what_is_delayed() {
    let (clock, q) = timed(4);
    q.fill([job(1).delay(5), job(2).delay(50)]);
    let transfer = waiting(q.tx.transfer(job(3).delay(50)));
    let permit = q.tx.try_reserve().unwrap();
    let send = waiting(q.tx.send(job(4)));
    clock.jump(5);
    drop(clock);

    assert_eq!(q.bin.take(), [(2, Fate::Abandoned)]);
    assert_eq!(
        woken(transfer),
        Err(TransferError::Closed(job(3).delay(50)))
    );
    assert!(woken(send).is_err());
    assert_eq!(q.drain(), [1]);
    let recv = waiting(q.rx.recv());
    permit.send(job(5).delay(1));
    assert_eq!(q.bin.take(), [(5, Fate::Abandoned)]);
    assert_eq!(woken(recv), None);
}

#[test]
fn so_does_one_that_never_ran_the_task_or_had_ended_already() {
    let clock = Clock::new();
    let handle = {
        let _entered = clock.enter();
        runtime::Handle::current()
    };
    let _entered = handle.enter();
    let (tx, rx) = with_deadlines(queue::builder()).build();
    tx.try_send(job(1).delay(5)).unwrap();
    let recv = waiting(rx.recv());
    drop(clock);
    assert_eq!(woken(recv), None);
    assert!(with_deadlines(queue::builder()).build().0.is_closed());
}

#[test]
fn without_timers_build_panics_at_the_callers_line() {
    let (report, files) = mpsc::channel();
    let (this_test, usual) = (thread::current().id(), panic::take_hook());
    panic::set_hook(Box::new(move |panic| {
        match thread::current().id() == this_test {
            true => _ = report.send(panic.location().map(Location::file) == Some(file!())),
            false => usual(panic),
        }
    }));

    panic_message(|| with_deadlines(queue::builder()).build());
    let runtime = runtime::Builder::new_current_thread().build().unwrap();
    let _entered = runtime.enter();
    let message = panic_message(|| with_deadlines(queue::builder()).build_keyed(|job| job.key));
    assert!(message.contains("timers are disabled"));
    assert_eq!(Vec::from_iter(files.try_iter()), [true; 2]);
}
