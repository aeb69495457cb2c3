//! A state that is asked in a thread-local's destructor, where a panic would abort the process.

use revocable::event_state;
use tokio::runtime::{Builder, Handle};

use crate::queue_support::thread_exit;
use crate::support::stream;

#[test]
fn a_thread_reads_a_stream_from_a_runtime_before_and_after_tokio_has_left_it() {
    let runtime = Builder::new_current_thread().build().unwrap();
    for is_set_first in [true, false] {
        let (reporter, condition) = stream();
        let state = runtime.block_on(async { event_state([condition]) });
        reporter.send([true]);
        let use_tokio = || drop(Handle::try_current());
        let is_active = move || state.is_active();
        assert!(thread_exit::run(is_set_first, || (), use_tokio, is_active));
    }
}
