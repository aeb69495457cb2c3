//! A wait's status as a stream.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};

use super::levels::Spell;
use super::rise::Rise;
use super::waiter::{Answer, IfNotYet};
use crate::sync::budget;

/// The stream of [`changes`](super::EventState::changes). It borrows nothing, and keeps the state
/// subscribed.
#[must_use = "streams do nothing unless they are polled"]
pub struct Changes {
    rise: Rise,
    shown: Shown,
}

enum Shown {
    Nothing,
    Inactive,
    Active(Arc<Spell>),
    End,
}

impl Changes {
    pub(super) fn new(rise: Rise) -> Self {
        let shown = Shown::Nothing;
        Self { rise, shown }
    }

    fn poll_first(&mut self, cx: &mut Context<'_>) -> Poll<Shown> {
        budget::poll(cx, |cx| match self.rise.ask(cx, IfNotYet::Act) {
            Answer::Verdict(Ok(spell)) => Poll::Ready(Shown::Active(spell)),
            Answer::Verdict(Err(_)) | Answer::NotYet => Poll::Ready(Shown::Inactive),
            Answer::Unsettled => Poll::Pending,
        })
    }
}

impl Stream for Changes {
    type Item = bool;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<bool>> {
        let this = self.get_mut();
        this.shown = match &this.shown {
            Shown::Nothing => ready!(this.poll_first(cx)),
            Shown::Inactive => ready!(this.rise.poll(cx)).map_or(Shown::End, Shown::Active),
            Shown::Active(spell) => {
                ready!(this.rise.waiter.poll_lost(cx, spell, &mut IfNotYet::Sleep));
                Shown::Inactive
            }
            Shown::End => Shown::End,
        };
        let is_active = matches!(this.shown, Shown::Active(_));
        Poll::Ready((!this.is_terminated()).then_some(is_active))
    }
}

impl FusedStream for Changes {
    fn is_terminated(&self) -> bool {
        matches!(self.shown, Shown::End)
    }
}

impl fmt::Debug for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Changes")
            .field("at_least", &self.rise.waiter.needed())
            .finish_non_exhaustive()
    }
}
