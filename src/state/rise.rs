//! The wait for a goal to be met and, if so asked, to have held for a time.

#[cfg(feature = "tokio")]
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
#[cfg(feature = "tokio")]
use std::time::Duration;

use super::active::Active;
use super::error::Unreachable;
use super::levels::Spell;
use super::waiter::{Answer, IfNotYet, Waiter};
use crate::sync::budget;

type Outcome = Result<Arc<Spell>, Unreachable>;

/// It may be asked again after it has ended, for the next rise.
pub(super) struct Rise {
    pub(super) waiter: Waiter,
    #[cfg(feature = "tokio")]
    hold: Duration,
    /// The spell that is being timed, and when it will have lasted long enough.
    #[cfg(feature = "tokio")]
    trial: Option<(Arc<Spell>, Pin<Box<tokio::time::Sleep>>)>,
}

impl Rise {
    pub(super) fn new(waiter: Waiter) -> Self {
        Self {
            waiter,
            #[cfg(feature = "tokio")]
            hold: Duration::ZERO,
            #[cfg(feature = "tokio")]
            trial: None,
        }
    }

    pub(super) fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Outcome> {
        budget::poll(cx, |cx| self.ask(cx, IfNotYet::Sleep).into_poll())
    }

    pub(super) fn active(&self, spell: Arc<Spell>) -> Active {
        Active {
            shared: self.waiter.shared.clone(),
            goal: self.waiter.goal,
            spell,
        }
    }

    #[cfg(not(feature = "tokio"))]
    pub(super) fn ask(&mut self, cx: &mut Context<'_>, if_not_yet: IfNotYet) -> Answer<Outcome> {
        self.waiter.ask_reached(cx, if_not_yet)
    }
}

#[cfg(feature = "tokio")]
impl Rise {
    pub(super) fn hold_for(&mut self, duration: Duration) {
        self.hold = duration;
        self.trial = None;
    }

    pub(super) fn ask(&mut self, cx: &mut Context<'_>, if_not_yet: IfNotYet) -> Answer<Outcome> {
        loop {
            let Some((spell, timer)) = &mut self.trial else {
                match self.waiter.ask_reached(cx, if_not_yet) {
                    Answer::Verdict(Ok(spell)) if !self.hold.is_zero() => {
                        self.trial = Some((spell, Box::pin(tokio::time::sleep(self.hold))));
                        continue;
                    }
                    answer => return answer,
                }
            };
            // The timer first, so that the spell is seen to last at or after its deadline.
            let long_enough = timer.as_mut().poll(cx).is_ready();
            let if_it_lasts = match long_enough {
                true => IfNotYet::Act,
                false => IfNotYet::Sleep,
            };
            match self.waiter.ask_lost(cx, spell, if_it_lasts) {
                Answer::Verdict(_) => self.trial = None,
                Answer::NotYet if long_enough => {
                    self.waiter.leave();
                    return Answer::Verdict(Ok(spell.clone()));
                }
                Answer::NotYet => return Answer::NotYet,
                Answer::Unsettled => return Answer::Unsettled,
            }
        }
    }
}
