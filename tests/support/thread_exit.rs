//! Running code in a thread-local's destructor.

use std::cell::Cell;
use std::sync::mpsc;
use std::thread;

use super::OnDrop;

thread_local!(static AT_EXIT: Cell<Option<OnDrop>> = const { Cell::new(None) });

/// Runs `before` and `body` on a new thread, and returns what `at_exit` gives as that thread ends.
///
/// Thread-locals are destroyed in an order that follows their first use, so tests try both:
/// `is_set_first` says whether the one that runs `at_exit` is used before those of `body`.
pub fn run<R: Send + 'static>(
    is_set_first: bool,
    before: impl FnOnce() + Send + 'static,
    body: impl FnOnce() + Send + 'static,
    at_exit: impl FnOnce() -> R + Send + Sync + 'static,
) -> R {
    let (report, reported) = mpsc::channel();
    let thread = thread::spawn(move || {
        before();
        if is_set_first {
            AT_EXIT.set(None);
        }
        body();
        AT_EXIT.set(Some(OnDrop::new(move || report.send(at_exit()).unwrap())));
    });
    thread.join().unwrap();
    reported.recv().expect("the destructor ran")
}
