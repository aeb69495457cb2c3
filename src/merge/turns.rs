//! Which inputs of a merge have news, in the order in which it came.

use std::iter;
use std::sync::Arc;
use std::task::{Wake, Waker};

use crate::collections::Line;
use crate::sync::{Mutex, WAITER_BYTES_KEPT};

/// Inputs are numbered as they are added.
pub(super) type Lane = u64;

/// Shared with each input's waker.
#[derive(Default)]
pub(super) struct Turns(Arc<Mutex<Board>>);

#[derive(Default)]
struct Board {
    due: Line<Lane, WAITER_BYTES_KEPT>,
    task: Option<Waker>,
}

impl Turns {
    /// A waker that makes `lane` due, and wakes the task.
    pub(super) fn waker(&self, lane: Lane) -> Waker {
        let board = Arc::clone(&self.0);
        Arc::new(Rejoin { board, lane }).into()
    }

    /// The open lane whose turn it is, once `served` has gone to the back. If there is none, `task`
    /// is woken when there is.
    pub(super) fn next(
        &self,
        served: Option<Lane>,
        task: Option<&Waker>,
        is_open: impl FnMut(&Lane) -> bool,
    ) -> Option<Lane> {
        self.0.with(|board, wakes| {
            if let Some(lane) = served {
                board.due.push_back(lane);
            }
            let next = iter::from_fn(|| Some(board.due.pop_front()?.1)).find(is_open);
            if let (None, Some(task)) = (next, task) {
                wakes.refresh(board.task.get_or_insert_with(|| task.clone()), task);
            }
            next
        })
    }

    /// Makes `lane` due without waking the task, which is the caller.
    pub(super) fn put_back(&self, lane: Lane) {
        self.0.lock().due.push_back(lane);
    }
}

struct Rejoin {
    board: Arc<Mutex<Board>>,
    lane: Lane,
}

impl Wake for Rejoin {
    fn wake(self: Arc<Self>) {
        self.board.with(|board, wakes| {
            board.due.push_back(self.lane);
            if let Some(task) = board.task.take() {
                wakes.wake(task);
            }
        });
    }
}
