//! Blocking calls in a thread-local's destructor, where a panic would abort the process.

use std::cell::Cell;
use std::thread;
use std::time::Duration;

use revocable::queue::{self, error::RecvTimeoutError};
use tokio::runtime::{Builder, EnterGuard, Handle};

use crate::blocking::CONSUMERS;
use crate::support::{send_all, thread_exit};

thread_local! {
    static ENTERED: Cell<Option<EnterGuard<'static>>> = const { Cell::new(None) };
}

/// Makes every blocking call, and parks for real.
fn block_in_every_way() -> Vec<u32> {
    let (tx, rx) = queue::unbounded();
    let mut received = Vec::new();
    for consumer in CONSUMERS {
        let mut recv = consumer(rx.clone());
        let timed_out = recv(Some(Duration::from_millis(1)));
        assert_eq!(timed_out, Err(RecvTimeoutError::Timeout));
        tx.blocking_send(1).unwrap();
        tx.blocking_send_timeout(2, Duration::MAX).unwrap();
        received.extend([recv(None).unwrap(), recv(Some(Duration::MAX)).unwrap()]);
    }
    send_all(&tx, [3]);
    rx.blocking_recv_many(&mut received, 8);
    thread::spawn(move || tx.try_send(4));
    received.extend(rx.blocking_iter());
    received
}

fn assert_blocks_at_exit(before: impl Fn() + Send + Copy + 'static, enter: Option<&Handle>) {
    for is_set_first in [true, false] {
        let enter = enter.cloned();
        let at_exit = move || {
            // tokio itself cannot be entered once its own thread-local is gone.
            let is_gone = Handle::try_current().is_err_and(|e| e.is_thread_local_destroyed());
            let _entered = enter.as_ref().filter(|_| !is_gone).map(Handle::enter);
            block_in_every_way()
        };
        let body = || drop(block_in_every_way());
        let received = thread_exit::run(is_set_first, before, body, at_exit);
        let expected = [&[1, 2].repeat(CONSUMERS.len())[..], &[3, 4]].concat();
        assert_eq!(received, expected);
    }
}

#[test]
fn with_no_runtime() {
    assert_blocks_at_exit(|| (), None);
}

#[test]
fn with_a_runtime_entered_throughout() {
    let runtime = Builder::new_current_thread().build().unwrap();
    let handle: &'static Handle = Box::leak(Box::new(runtime.handle().clone()));
    assert_blocks_at_exit(
        move || {
            let guard = handle.enter();
            ENTERED.set(Some(guard));
        },
        None,
    );
}

#[test]
fn with_a_runtime_entered_by_the_destructor() {
    let runtime = Builder::new_current_thread().build().unwrap();
    assert_blocks_at_exit(|| drop(Handle::try_current()), Some(runtime.handle()));
}
