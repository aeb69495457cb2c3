//! What a successful wait gives: a way to learn when it stops being true.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;

use super::error::Lost;
use super::levels::{Goal, Spell};
use super::shared::Shared;
use super::turn::Turn;
use super::waiter::{IfNotYet, Waiter};
use crate::sync::budget::Gate;

/// Stands for one unbroken spell in which the conditions of a wait are active.
///
/// Once lost it stays lost, however short the drop was; wait again for a new one. After
/// [`at_least(k)`](super::EventState::at_least), it is lost when fewer than `k` are active,
/// whichever they are. It keeps the state subscribed.
///
/// # Examples
///
/// ```
/// use futures::executor::block_on;
/// use revocable::state::Flag;
/// use revocable::{Condition, event_state};
///
/// let db = Flag::new(true);
/// let state = event_state([Condition::from_flag(&db).named("db")]);
/// let active = block_on(state.all_active())?;
/// assert!(active.is_current());
///
/// db.set(false);
/// db.set(true);
/// assert!(!active.is_current());
/// assert_eq!(block_on(active.lost()).name(), "db");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Active {
    pub(super) shared: Arc<Shared>,
    pub(super) goal: Goal,
    pub(super) spell: Arc<Spell>,
}

impl Active {
    /// Waits until the spell is over, and tells which condition ended it.
    ///
    /// A loss is reported even if another branch of a `select!` has used up the task's budget.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing: a later call reports a loss that happened in between.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::executor::block_on;
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let lease = Flag::new(true);
    /// let term = block_on(event_state([Condition::from_flag(&lease).named("lease")]).all_active())?;
    /// std::thread::spawn(move || lease.set(false));
    /// assert_eq!(block_on(term.lost()).name(), "lease");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn lost(&self) -> impl Future<Output = Lost> + Send + Sync + Unpin + use<> {
        let mut waiter = Waiter::new(self.shared.clone(), self.goal);
        let spell = self.spell.clone();
        // A `select!` that makes this anew each time round takes `Pending` for leave to go on.
        let mut if_not_yet = IfNotYet::Act;
        poll_fn(move |cx| waiter.poll_lost(cx, &spell, &mut if_not_yet))
    }

    /// Tells whether the spell still lasts.
    ///
    /// Watches and streams are read first, as for [`inactive`](super::EventState::inactive). If
    /// they cannot be read to their end, the answer is `false` although nothing may be lost.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::executor::block_on;
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let lease = Flag::new(true);
    /// let term = block_on(event_state([Condition::from_flag(&lease)]).all_active())?;
    /// let mut jobs_done = 0;
    /// while term.is_current() {
    ///     jobs_done += 1;
    ///     lease.set(jobs_done < 3);
    /// }
    /// assert_eq!(jobs_done, 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn is_current(&self) -> bool {
        self.is_confirmed(Turn::of_call)
    }

    fn is_confirmed(&self, turn: fn() -> Turn) -> bool {
        let (shared, spell) = (&self.shared, &self.spell);
        if spell.lasts() && shared.feeds_enrolled() > 0 {
            return shared.ask_now(turn(), |board| board.feeds.is_settled() && spell.lasts());
        }
        spell.lasts()
    }
}

impl Gate for Active {
    fn is_open(&self) -> bool {
        self.is_confirmed(Turn::of_task)
    }
}

impl fmt::Debug for Active {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let needed = self.shared.board.lock().needed(self.goal);
        f.debug_struct("Active")
            .field("at_least", &needed)
            .field("lost", &self.spell.lost())
            .finish()
    }
}
