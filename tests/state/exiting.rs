//! A state that is asked in a thread-local's destructor, where a panic would abort the process.

use std::cell::Cell;
use std::sync::mpsc::{self, Sender};
use std::thread;

use revocable::event_state;
use revocable::state::EventState;
use tokio::runtime::{Builder, Handle};

use crate::support::stream;

struct AsksWhenDropped(EventState, Sender<bool>);

impl Drop for AsksWhenDropped {
    fn drop(&mut self) {
        let _ = self.1.send(self.0.is_active());
    }
}

thread_local!(static AT_EXIT: Cell<Option<AsksWhenDropped>> = const { Cell::new(None) });

/// Thread-locals are destroyed in an order that follows their first use, so both orders are tried.
#[test]
fn a_thread_reads_a_stream_from_a_runtime_before_and_after_tokio_has_left_it() {
    let runtime = Builder::new_current_thread().build().unwrap();
    for is_set_first in [true, false] {
        let ((reporter, condition), (answer, answered)) = (stream(), mpsc::channel());
        let state = runtime.block_on(async { event_state([condition]) });
        reporter.send([true]);
        let thread = thread::spawn(move || {
            if is_set_first {
                AT_EXIT.set(None);
            }
            drop(Handle::try_current());
            AT_EXIT.set(Some(AsksWhenDropped(state, answer)));
        });
        thread.join().unwrap();
        assert_eq!(answered.recv(), Ok(true));
    }
}
