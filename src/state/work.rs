//! Work that runs only between a rise and its loss.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::AcqRel, Ordering::Acquire};
use std::task::{Context, Poll, Wake, Waker, ready};

use pin_project_lite::pin_project;

use super::active::Active;
use super::error::{Lost, WhileActiveError};
use super::rise::Rise;
use super::waiter::{Answer, IfNotYet, Waiter};
use crate::sync::budget;

/// Up to here, a look at every watch is too cheap to be worth avoiding.
const FEW_FEEDS: usize = 16;

pin_project! {
    /// An `async fn` would keep room for the work both as its argument and as what it awaits.
    #[project = Stage]
    pub(super) enum WhileActive<F, Running> {
        Waiting { rise: Rise, work: Option<F> },
        Working { guard: Guard, #[pin] work: Running },
        Over,
    }
}

impl<F: IntoFuture> WhileActive<F, F::IntoFuture> {
    pub(super) fn new(rise: Rise, work: F) -> Self {
        let work = Some(work);
        Self::Waiting { rise, work }
    }

    /// Apart from `poll`, so that the copies that moving makes are not on the stack while it runs.
    #[inline(never)]
    fn start(mut self: Pin<&mut Self>, active: Active) {
        if let Stage::Waiting { work, .. } = self.as_mut().project()
            && let Some(work) = work.take()
        {
            self.set(Self::Working {
                guard: Guard::new(active),
                work: work.into_future(),
            });
        }
    }

    #[inline(never)]
    fn end(mut self: Pin<&mut Self>) {
        self.set(Self::Over);
    }
}

impl<F: IntoFuture> Future for WhileActive<F, F::IntoFuture> {
    type Output = Result<F::Output, WhileActiveError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let outcome = loop {
            match self.as_mut().project() {
                Stage::Waiting { rise, .. } => match ready!(rise.poll(cx)) {
                    Ok(spell) => {
                        let active = rise.active(spell);
                        self.as_mut().start(active);
                    }
                    Err(error) => break Err(WhileActiveError::Unreachable(error)),
                },
                Stage::Working { guard, work } => {
                    break ready!(guard.poll(cx, work)).map_err(WhileActiveError::Lost);
                }
                Stage::Over => panic!("`while_active` was polled after it had ended"),
            }
        };
        self.end();
        Poll::Ready(outcome)
    }
}

/// Polls work only while a spell is seen to last.
pub(super) struct Guard {
    waiter: Waiter,
    active: Arc<Active>,
    alarm: Option<Arc<Alarm>>,
}

impl Guard {
    fn new(active: Active) -> Self {
        Self {
            waiter: Waiter::new(active.shared.clone(), active.goal),
            active: Arc::new(active),
            alarm: None,
        }
    }

    fn poll<F: Future>(
        &mut self,
        cx: &mut Context<'_>,
        work: Pin<&mut F>,
    ) -> Poll<Result<F::Output, Lost>> {
        if self.active.shared.feeds_enrolled() > FEW_FEEDS {
            self.alarm.take_if(|old| !old.task.will_wake(cx.waker()));
            self.alarm.get_or_insert_with(|| Alarm::rung(cx.waker()));
        }
        let if_it_lasts = match &self.alarm {
            Some(alarm) if !alarm.has_rung.load(Acquire) => IfNotYet::Sleep,
            _ => IfNotYet::Act,
        };
        match self.waiter.ask_lost(cx, &self.active.spell, if_it_lasts) {
            Answer::Verdict(lost) => return Poll::Ready(Err(lost)),
            Answer::NotYet if if_it_lasts == IfNotYet::Act => {}
            Answer::NotYet | Answer::Unsettled => return Poll::Pending,
        }
        let outcome = budget::gated(self.active.clone(), || match &self.alarm {
            Some(alarm) => work.poll(&mut Context::from_waker(&alarm.reset())),
            None => work.poll(cx),
        });
        outcome.map(Ok)
    }
}

/// Tells the work's own wake-ups from those for a feed's news, which then cost no poll of the work
/// and so no look at every watch.
struct Alarm {
    task: Waker,
    has_rung: AtomicBool,
}

impl Alarm {
    fn rung(task: &Waker) -> Arc<Self> {
        let (task, has_rung) = (task.clone(), AtomicBool::new(true));
        Arc::new(Self { task, has_rung })
    }

    /// A swap, so that the work sees whatever came before a wake-up that this erases.
    fn reset(self: &Arc<Self>) -> Waker {
        self.has_rung.swap(false, AcqRel);
        self.clone().into()
    }
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.has_rung.swap(true, AcqRel);
        self.task.wake_by_ref();
    }
}
