//! The future of a wait, and what can be made of it: a longer wait, work to run, or a stream.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use super::active::Active;
use super::changes::Changes;
use super::error::{Unreachable, WhileActiveError};
use super::levels::Goal;
use super::rise::Rise;
use super::shared::Shared;
use super::waiter::Waiter;
use super::work::WhileActive;

/// The future of [`all_active`](super::EventState::all_active) and
/// [`at_least`](super::EventState::at_least). It borrows nothing, and keeps the state subscribed.
#[must_use = "futures do nothing unless they are awaited"]
pub struct WaitActive {
    rise: Rise,
}

impl WaitActive {
    pub(super) fn new(shared: Arc<Shared>, goal: Goal) -> Self {
        let rise = Rise::new(Waiter::new(shared, goal));
        Self { rise }
    }

    /// Makes this wait end only once its conditions have been active for `duration` on end.
    ///
    /// See [`EventState::stable_for`](super::EventState::stable_for), which this extends to quorums.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    /// use tokio::time::{Duration, Instant};
    ///
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)]
    /// # async fn main() {
    /// let replicas = [true, true, false].map(Flag::new);
    /// let quorum = event_state(replicas.iter().map(Condition::from_flag)).at_least(2);
    /// let start = Instant::now();
    /// quorum.stable_for(Duration::from_secs(5)).await.unwrap();
    /// assert_eq!(start.elapsed().as_secs(), 5);
    /// # }
    /// ```
    #[cfg(feature = "tokio")]
    pub fn stable_for(mut self, duration: std::time::Duration) -> Self {
        self.rise.hold_for(duration);
        self
    }

    /// Runs `work` once this wait has ended, and drops it on a loss.
    ///
    /// See [`EventState::while_active`](super::EventState::while_active), which this extends to
    /// quorums and stable waits. Here `work` runs in a `Box`, beside a future of its own size, so
    /// pass very large work already boxed.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::executor::block_on;
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let replicas = [true, true, false].map(Flag::new);
    /// let quorum = event_state(replicas.iter().map(Condition::from_flag)).at_least(2);
    /// assert_eq!(block_on(quorum.while_active(async { "written" })), Ok("written"));
    /// ```
    pub async fn while_active<F: IntoFuture>(self, work: F) -> Result<F::Output, WhileActiveError> {
        // An `async fn` keeps room for its argument, so awaiting in place would double its size.
        Box::pin(self.guarding(work)).await
    }

    pub(super) fn guarding<F: IntoFuture>(self, work: F) -> WhileActive<F, F::IntoFuture> {
        WhileActive::new(self.rise, work)
    }

    /// Follows whether this wait's goal is met.
    ///
    /// See [`EventState::changes`](super::EventState::changes), which this extends to quorums and
    /// stable waits. On a stable wait `true` comes once the conditions have held, and `false` at once.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::executor::block_on_stream;
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let replicas = [true, true, false].map(Flag::new);
    /// let quorum = event_state(replicas.iter().map(Condition::from_flag)).at_least(2);
    /// let mut health = block_on_stream(quorum.changes());
    /// assert_eq!(health.next(), Some(true));
    ///
    /// drop(replicas);
    /// assert_eq!(health.collect::<Vec<_>>(), [false]);
    /// ```
    pub fn changes(self) -> Changes {
        Changes::new(self.rise)
    }
}

impl Future for WaitActive {
    type Output = Result<Active, Unreachable>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.rise.poll(cx).map_ok(|spell| self.rise.active(spell))
    }
}

impl fmt::Debug for WaitActive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WaitActive")
            .field("at_least", &self.rise.waiter.needed())
            .finish_non_exhaustive()
    }
}
