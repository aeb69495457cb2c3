//! Without tokio there is no budget, and operations ask nobody's leave.

use std::sync::Arc;
use std::task::{Context, Poll};

use super::gate::Gate;

pub(crate) fn is_spent() -> bool {
    false
}

pub(crate) fn wake_after_yield(cx: &mut Context<'_>) {
    cx.waker().wake_by_ref();
}

pub(crate) fn poll_urgent(_: &mut Context<'_>) -> Poll<()> {
    Poll::Ready(())
}

pub(crate) fn exempt<R>(cx: &mut Context<'_>, poll: impl FnOnce(&mut Context<'_>) -> R) -> R {
    poll(cx)
}

pub(crate) fn rationed<R>(_: &mut usize, job: impl FnOnce() -> R) -> R {
    job()
}

pub(crate) fn gated<R>(_: Arc<dyn Gate>, job: impl FnOnce() -> R) -> R {
    job()
}
