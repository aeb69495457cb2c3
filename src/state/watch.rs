//! A tokio watch as a feed.

use std::pin::Pin;
use std::task::Context;

use futures_core::Stream;
use futures_util::{StreamExt, stream};
use tokio::sync::watch::Receiver;

use super::feed::{Readable, Reading, Rest, Watch};
use crate::sync::budget;

/// One for the change that is being read, one to wait anew, and one to spare.
const POLLS_TO_WAIT_ANEW: usize = 3;

struct TokioWatch<T, F> {
    receiver: Receiver<T>,
    is_active: F,
    /// Waits on a receiver of its own, since one that waits cannot be asked `has_changed`.
    changes: Pin<Box<dyn Stream<Item = ()> + Send>>,
}

pub(super) fn readable<T: Send + Sync + 'static>(
    mut receiver: Receiver<T>,
    is_active: impl FnMut(&T) -> bool + Send + 'static,
) -> Readable {
    let changes = stream::unfold(receiver.clone(), |mut receiver| async move {
        receiver.changed().await.ok()?;
        Some(((), receiver))
    });
    receiver.mark_changed();
    Readable::Watch(Box::new(TokioWatch {
        receiver,
        is_active,
        changes: Box::pin(changes.fuse()),
    }))
}

impl<T: Send + Sync, F: FnMut(&T) -> bool + Send> Watch for TokioWatch<T, F> {
    /// The value is read last, so that a verdict can follow before a busy watch changes again.
    fn read(&mut self, cx: &mut Context<'_>) -> Reading {
        let waits = budget::exempt(cx, |cx| {
            (0..POLLS_TO_WAIT_ANEW).any(|_| self.changes.poll_next_unpin(cx).is_pending())
        });
        let changed = self.receiver.has_changed();
        let rest = match (&changed, waits) {
            (Err(_closed), _) => Rest::End,
            (Ok(_), true) => Rest::Nothing,
            (Ok(_), false) => Rest::Unread,
        };
        // The last value of a closed watch can still set a latch.
        let value = (changed.unwrap_or(true)).then(|| self.receiver.borrow_and_update());
        let value = value.filter(|value| value.has_changed());
        let active = value.map(|value| (self.is_active)(&value));
        Reading { active, rest }
    }

    fn has_changed(&self) -> bool {
        self.receiver.has_changed().unwrap_or(true)
    }
}
