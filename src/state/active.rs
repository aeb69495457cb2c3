//! What a successful wait gives: a way to learn when it stops being true.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;

use super::Lost;
use super::levels::Spell;
use super::shared::{Shared, Waiter};
use crate::sync::budget;

/// Stands for one unbroken spell in which the conditions of a wait are active.
///
/// Once lost it stays lost, however short the drop was; wait again for a new one. After
/// [`at_least(k)`](super::EventState::at_least), it is lost when fewer than `k` are active,
/// whichever they are. It keeps the state subscribed.
///
/// # Examples
///
/// ```
/// use futures::{channel::mpsc, executor::block_on};
/// use revocable::{Condition, event_state};
///
/// let (db, health) = mpsc::unbounded();
/// let state = event_state([Condition::from_stream(health).named("db")]);
/// db.unbounded_send(true)?;
/// let active = block_on(state.all_active())?;
/// assert!(active.is_current());
///
/// db.unbounded_send(false)?;
/// db.unbounded_send(true)?;
/// assert!(!active.is_current());
/// assert_eq!(block_on(active.lost()).name(), "db");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Active {
    pub(super) shared: Arc<Shared>,
    pub(super) level: usize,
    pub(super) spell: Arc<Spell>,
}

impl Active {
    /// Waits until the spell is over, and tells which condition ended it.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing: a later call reports a loss that happened in between.
    pub fn lost(&self) -> impl Future<Output = Lost> + Send + Sync + Unpin + use<> {
        let mut waiter = Waiter::new(self.shared.clone(), self.level);
        let spell = self.spell.clone();
        poll_fn(move |cx| {
            budget::poll(cx, |cx| {
                waiter.ask(cx, |board| board.lost(&spell)).into_poll()
            })
        })
    }

    /// Tells whether the spell still lasts.
    ///
    /// Watches and streams are read first, as for [`inactive`](super::EventState::inactive). If
    /// they cannot be read to their end, the answer is `false` although nothing may be lost.
    #[must_use]
    pub fn is_current(&self) -> bool {
        let lasts = || self.spell.ended_by().is_none();
        lasts() && self.shared.ask_now(|board| board.is_settled() && lasts())
    }
}

impl fmt::Debug for Active {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lost = self.shared.board.lock().lost(&self.spell);
        f.debug_struct("Active")
            .field("at_least", &self.level)
            .field("lost", &lost)
            .finish()
    }
}
