//! A queue with deadlines in a thread-local's destructor, where a panic would abort the process.

use std::cell::Cell;
use std::sync::mpsc;
use std::thread;

use tokio::runtime::Handle;

use crate::clock::timed;
use crate::rig::{UNBOUNDED, job};
use crate::support::OnDrop;

thread_local!(static AT_EXIT: Cell<Option<OnDrop>> = const { Cell::new(None) });

/// Thread-locals are destroyed in an order that follows their first use, so both orders are tried.
#[test]
fn a_thread_can_send_before_and_after_tokio_has_left_it() {
    const HOUR: u64 = 3_600_000;
    let (_clock, q) = timed(UNBOUNDED);
    for (id, is_set_first) in [(1, true), (2, false)] {
        let (tx, (report, reported)) = (q.tx.clone(), mpsc::channel());
        let send = move || _ = report.send(tx.try_send(job(id).lives(HOUR)).is_ok());
        let thread = thread::spawn(move || {
            if is_set_first {
                AT_EXIT.set(None);
            }
            drop(Handle::try_current());
            AT_EXIT.set(Some(OnDrop::new(send)));
        });
        thread.join().unwrap();
        assert_eq!(reported.recv(), Ok(true));
    }
    assert_eq!(q.drain(), [1, 2]);
}
