//! Counts operations against tokio's budget, and against the limits of the scopes they run in.
//!
//! An operation tests one counter. All else is in [`charge`], which it reaches once in 16 times,
//! or every time inside a gate, where the counter is kept high on purpose.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use tokio::task::{self, coop};

use super::gate::Gate;

/// tokio gives a task 128 units a turn, so it yields after about 2,000 operations.
const OPERATIONS_PER_UNIT: u32 = 16;
/// How much urgent news a task may have once its budget is spent.
const OVERDRAFT_LIMIT: u32 = 64;
/// Code that is refused this often in one poll is not going to yield, as in a nested `block_on`.
const REFUSALS_PER_GATE: u32 = 1024;

thread_local! {
    static UNCHARGED: Cell<u32> = const { Cell::new(0) };
    /// What `UNCHARGED` counts from.
    static FLOOR: Cell<u32> = const { Cell::new(0) };
    /// A charge has been refused since the last one that was granted.
    static REFUSED: Cell<bool> = const { Cell::new(false) };
    /// The last task to have urgent news beyond its budget, and how much since the last grant.
    static OVERDRAFT: Cell<(Option<task::Id>, u32)> = const { Cell::new((None, 0)) };
    static RATION: Cell<Option<usize>> = const { Cell::new(None) };
    static GATES: Cell<Vec<Arc<dyn Gate>>> = const { Cell::new(Vec::new()) };
    static REFUSALS_LEFT: Cell<u32> = const { Cell::new(0) };
}

#[inline]
pub(super) fn count() {
    UNCHARGED.set(UNCHARGED.get() + 1);
}

#[inline]
pub(super) fn poll_proceed(cx: &mut Context<'_>) -> Poll<()> {
    if UNCHARGED.get() < OPERATIONS_PER_UNIT {
        Poll::Ready(())
    } else {
        charge(cx)
    }
}

#[cold]
fn charge(cx: &mut Context<'_>) -> Poll<()> {
    if FLOOR.get() > 0 && RATION.get().is_none() && is_refused_by_a_gate() {
        return yield_now(cx);
    }
    pay_if_due(cx)
}

/// A refused charge stays due, so the other branches of a `select!` yield as well.
fn pay_if_due(cx: &mut Context<'_>) -> Poll<()> {
    if UNCHARGED.get() < FLOOR.get() + OPERATIONS_PER_UNIT {
        return Poll::Ready(());
    }
    match RATION.get() {
        None => {}
        Some(0) => return yield_now(cx),
        Some(left) => RATION.set(Some(left.saturating_sub(OPERATIONS_PER_UNIT as usize))),
    }
    // tokio puts the wake-up of a refused future off. That suits the first, which spent the
    // budget and must go behind its siblings. But `FuturesUnordered` takes such a future for
    // idle, and would poll all the others in vain every turn, so they wake themselves.
    if is_spent() && REFUSED.replace(true) {
        return yield_now(cx);
    }
    ready!(coop::poll_proceed(cx)).made_progress();
    UNCHARGED.set(FLOOR.get());
    REFUSED.set(false);
    OVERDRAFT.set((None, 0));
    Poll::Ready(())
}

fn yield_now(cx: &Context<'_>) -> Poll<()> {
    cx.waker().wake_by_ref();
    Poll::Pending
}

pub(crate) fn is_spent() -> bool {
    !coop::has_budget_remaining()
}

/// The budget must be spent.
pub(crate) fn wake_after_yield(cx: &mut Context<'_>) {
    let refusal = coop::poll_proceed(cx);
    debug_assert!(refusal.is_pending());
}

/// Leave to report news that must not wait for a sibling's busy loop to end. Only a task that has
/// such news over and over is made to yield.
pub(crate) fn poll_urgent(cx: &mut Context<'_>) -> Poll<()> {
    if !is_spent() {
        OVERDRAFT.set((None, 0));
        return pay_if_due(cx).map(|()| count());
    }
    let (task, (last_task, overdraft)) = (task::try_id(), OVERDRAFT.get());
    let overdraft = if task == last_task { overdraft } else { 0 };
    if overdraft == OVERDRAFT_LIMIT {
        return yield_now(cx);
    }
    OVERDRAFT.set((task, overdraft + 1));
    Poll::Ready(())
}

/// Runs its closure when dropped, so that a panic leaves the thread as it found it.
struct Restore<F: FnMut()>(F);

impl<F: FnMut()> Drop for Restore<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// Runs `poll` outside the budget. What was due before is still due afterwards.
pub(crate) fn exempt<R>(cx: &mut Context<'_>, poll: impl FnOnce(&mut Context<'_>) -> R) -> R {
    let uncharged = UNCHARGED.replace(FLOOR.get());
    let (refused, overdraft) = (REFUSED.get(), OVERDRAFT.get());
    let _restore = Restore(|| {
        UNCHARGED.set(uncharged);
        REFUSED.set(refused);
        OVERDRAFT.set(overdraft);
    });
    let mut poll = Some(poll);
    let once = poll_fn(|cx| poll.take().map_or(Poll::Pending, |poll| poll(cx).into()));
    match pin!(coop::unconstrained(once)).poll(cx) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => unreachable!("the first poll runs the closure"),
    }
}

/// Runs `job`, in which about `left` operations may complete, and lowers that by as many as do.
/// Any more wake their waker and are `Pending`. Gates do not apply, since they read by this.
pub(crate) fn rationed<R>(left: &mut usize, job: impl FnOnce() -> R) -> R {
    let outer = RATION.replace(Some(*left));
    let _restore = Restore(|| *left = RATION.replace(outer).unwrap_or(0));
    job()
}

/// Runs `job`, in which an operation that finds `gate` shut wakes its waker and is `Pending`.
pub(crate) fn gated<R>(gate: Arc<dyn Gate>, job: impl FnOnce() -> R) -> R {
    with_gates(|gates| gates.push(gate));
    let refusals_left = REFUSALS_LEFT.replace(REFUSALS_PER_GATE);
    let floor = set_floor(OPERATIONS_PER_UNIT);
    let _restore = Restore(|| {
        set_floor(floor);
        REFUSALS_LEFT.set(refusals_left);
        drop(with_gates(Vec::pop));
    });
    job()
}

/// Gives the floor that it replaces.
fn set_floor(floor: u32) -> u32 {
    let old = FLOOR.replace(floor);
    UNCHARGED.set(UNCHARGED.get() + floor - old);
    old
}

fn is_refused_by_a_gate() -> bool {
    let is_shut = |gates: &mut Vec<Arc<dyn Gate>>| !gates.iter().all(|gate| gate.is_open());
    let is_refused = REFUSALS_LEFT.get() > 0 && with_gates(is_shut);
    REFUSALS_LEFT.set(REFUSALS_LEFT.get().saturating_sub(is_refused.into()));
    is_refused
}

/// Whatever `job` calls finds no gates, and neither does a thread that is exiting.
fn with_gates<R>(job: impl FnOnce(&mut Vec<Arc<dyn Gate>>) -> R) -> R {
    struct Lent(Vec<Arc<dyn Gate>>);

    impl Drop for Lent {
        fn drop(&mut self) {
            let _ = GATES.try_with(|gates| gates.set(std::mem::take(&mut self.0)));
        }
    }

    job(&mut Lent(GATES.try_with(Cell::take).unwrap_or_default()).0)
}
