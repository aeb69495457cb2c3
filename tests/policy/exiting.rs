//! A queue with deadlines in a thread-local's destructor, where a panic would abort the process.

use tokio::runtime::Handle;

use crate::clock::timed;
use crate::rig::{UNBOUNDED, job};
use crate::support::thread_exit;

#[test]
fn a_thread_can_send_before_and_after_tokio_has_left_it() {
    const HOUR: u64 = 3_600_000;
    let (_clock, q) = timed(UNBOUNDED);
    for (id, is_set_first) in [(1, true), (2, false)] {
        let tx = q.tx.clone();
        let use_tokio = || drop(Handle::try_current());
        let send = move || tx.try_send(job(id).lives(HOUR)).is_ok();
        assert!(thread_exit::run(is_set_first, || (), use_tokio, send));
    }
    assert_eq!(q.drain(), [1, 2]);
}
