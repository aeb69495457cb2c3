//! Where receivers wait for rows, and claimed rows wait to be picked up.
//!
//! A row stays here until the poll that returns it, so no future ever holds one.

use std::collections::VecDeque;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::Instant;

use super::remote::wake_callers;
use super::row::Row;
use crate::collections::{Id, Line};
use crate::redis::Error;
use crate::sync::{Mutex, WAITER_BYTES_KEPT, Wakes, budget};

/// How long a row waits for a receiver that was woken. A stream that lost a `select!` may never
/// come.
const HANDOVER: Duration = Duration::from_secs(1);

type Wakers = Line<Waker, WAITER_BYTES_KEPT>;

#[derive(Default)]
pub(super) struct Waiters {
    state: Mutex<State>,
    /// Tells the claiming task to [`survey`](Self::survey) again.
    pub(super) changed: Notify,
}

#[derive(Default)]
struct State {
    /// Woken one for each row.
    waiting: Wakers,
    /// The callers of `try_recv`, all woken after each claim.
    trying: Wakers,
    /// Every [`Wait`], woken or not.
    present: usize,
    /// With the time until which each is kept.
    ready: VecDeque<(Instant, Row)>,
    /// Claims are numbered, since only one that began after a wait can end it without a row.
    claims_begun: u64,
    last_dry_claim: u64,
    failure: Option<(u64, Error)>,
    /// What every receive fails with from now on.
    closed: Option<Error>,
}

/// What the claiming task has to do.
pub(super) struct Demand {
    pub(super) rows: usize,
    /// Somebody wants an answer even if it is "nothing".
    pub(super) urgent: bool,
    pub(super) handover_ends: Option<Instant>,
}

/// One receiver's wait for one row.
pub(super) struct Wait {
    waiters: Arc<Waiters>,
    patient: bool,
    after_claim: u64,
    place: Option<Id>,
}

impl Waiters {
    pub(super) fn wait(self: &Arc<Self>, patient: bool) -> Wait {
        let mut state = self.state.lock();
        state.present += 1;
        Wait {
            waiters: self.clone(),
            patient,
            after_claim: state.claims_begun,
            place: None,
        }
    }

    /// Gives up the rows that nobody is coming for. `None` once closed.
    pub(super) fn survey(&self) -> Option<Demand> {
        // Declared first, so that the rows are dropped after the lock.
        let _unwanted;
        let mut state = self.state.lock();
        let late = (state.ready.front()).is_some_and(|(until, _)| *until <= Instant::now());
        let kept = if late || state.closed.is_some() {
            0
        } else {
            state.present
        };
        let kept = kept.min(state.ready.len());
        _unwanted = state.ready.split_off(kept);
        state.closed.is_none().then(|| Demand {
            rows: state.waiting.len() + state.trying.len(),
            urgent: !state.trying.is_empty(),
            handover_ends: state.ready.front().map(|(until, _)| *until),
        })
    }

    pub(super) fn begin_claim(&self) {
        self.state.lock().claims_begun += 1;
    }

    /// `dry` says that the server had no further row.
    pub(super) fn supply(&self, rows: Vec<Row>, dry: bool) {
        let (count, until) = (rows.len(), Instant::now() + HANDOVER);
        let wakes = self.state.with(|state, wakes| {
            let for_waiting = count.saturating_sub(state.trying.len());
            state.ready.extend(rows.into_iter().map(|row| (until, row)));
            state.failure = None;
            if dry {
                state.last_dry_claim = state.claims_begun;
            }
            wake(&mut state.trying, usize::MAX, wakes);
            wake(&mut state.waiting, for_waiting, wakes);
            std::mem::take(wakes)
        });
        wake_callers(count, || drop(wakes));
    }

    pub(super) fn fail(&self, error: Error) {
        self.state.with(|state, wakes| {
            state.failure = Some((state.claims_begun, error));
            state.wake_all(wakes);
        });
    }

    /// The handles or the task have gone, or the namespace is closing.
    pub(super) fn close(&self, cause: Error) {
        self.state.with(|state, wakes| {
            state.closed.get_or_insert(cause);
            state.wake_all(wakes);
        });
        self.changed.notify_one();
    }
}

impl State {
    fn wake_all(&mut self, wakes: &mut Wakes) {
        wake(&mut self.trying, usize::MAX, wakes);
        wake(&mut self.waiting, usize::MAX, wakes);
    }

    fn line(&mut self, patient: bool) -> &mut Wakers {
        if patient {
            &mut self.waiting
        } else {
            &mut self.trying
        }
    }
}

fn wake(line: &mut Wakers, most: usize, wakes: &mut Wakes) {
    for (_, waker) in std::iter::from_fn(|| line.pop_front()).take(most) {
        wakes.wake(waker);
    }
}

impl Wait {
    /// Only a wait that is not patient ends with `None`.
    pub(super) fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<Row>, Error>> {
        // Once closed, every wait is ready at once.
        budget::poll(cx, |cx| self.poll_unbudgeted(cx))
    }

    fn poll_unbudgeted(&mut self, cx: &Context<'_>) -> Poll<Result<Option<Row>, Error>> {
        let mut joined = false;
        let outcome = self.waiters.state.with(|state, wakes| {
            let open = state.closed.is_none();
            let row = open.then(|| state.ready.pop_front()).flatten();
            let outcome = match (row, &state.closed, &state.failure) {
                (Some((_, row)), ..) => Ok(Some(row)),
                (_, Some(cause), _) => Err(cause.clone()),
                (.., Some((claim, error))) if *claim > self.after_claim => Err(error.clone()),
                _ if !self.patient && state.last_dry_claim > self.after_claim => Ok(None),
                _ => {
                    joined = register(state.line(self.patient), &mut self.place, cx, wakes);
                    return Poll::Pending;
                }
            };
            let line = state.line(self.patient);
            if let Some(waker) = self.place.take().and_then(|place| line.remove(place)) {
                wakes.discard(waker);
            }
            Poll::Ready(outcome)
        });
        if joined {
            self.waiters.changed.notify_one();
        }
        outcome
    }
}

/// Tells whether the waiter was off the line. One that was woken in vain gets its place back.
fn register(
    line: &mut Wakers,
    place: &mut Option<Id>,
    cx: &Context<'_>,
    wakes: &mut Wakes,
) -> bool {
    if let Some(stored) = place.and_then(|place| line.get_mut(place)) {
        wakes.refresh(stored, cx.waker());
        return false;
    }
    match *place {
        Some(place) => line.put_back(place, cx.waker().clone()),
        None => *place = Some(line.push_back(cx.waker().clone())),
    }
    true
}

impl Drop for Wait {
    fn drop(&mut self) {
        let surplus = self.waiters.state.with(|state, wakes| {
            state.present -= 1;
            match self
                .place
                .map(|place| state.line(self.patient).remove(place))
            {
                Some(Some(waker)) => wakes.discard(waker),
                // Woken, perhaps for a row, which now falls to the next in line.
                Some(None) if !state.ready.is_empty() => {
                    wake(&mut state.trying, usize::MAX, wakes);
                    wake(&mut state.waiting, 1, wakes);
                }
                _ => {}
            }
            state.ready.len() > state.present
        });
        if surplus {
            self.waiters.changed.notify_one();
        }
    }
}
