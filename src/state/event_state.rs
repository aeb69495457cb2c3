//! The documented face: a set of conditions, and the questions that it answers.

use std::fmt;
use std::sync::Arc;

use super::active::Active;
use super::board::Board;
use super::changes::Changes;
use super::condition::Condition;
use super::error::{Unreachable, WhileActiveError};
use super::levels::Goal;
use super::shared::Shared;
use super::turn::Turn;
use super::wait::WaitActive;

/// Subscribes to the sources of `conditions`, now, and tracks which are active.
///
/// Await the result for a single wait, or keep it and call [`all_active`](EventState::all_active)
/// as often as needed.
///
/// # Examples
///
/// ```
/// use futures::channel::mpsc;
/// use revocable::{Condition, event_state};
///
/// # futures::executor::block_on(async {
/// let (db, db_health) = mpsc::unbounded();
/// db.unbounded_send(true)?;
///
/// let active = event_state([
///     Condition::from_stream(db_health),
///     Condition::new().initially(|| true),
/// ])
/// .await?;
/// assert!(active.is_current());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// # }).unwrap();
/// ```
#[doc(alias = "eventState")]
pub fn event_state<'a>(conditions: impl IntoIterator<Item = Condition<'a>>) -> EventState {
    EventState::new(Arc::new(Shared::fixed(conditions)))
}

/// A set of [`Condition`]s that any number of tasks can wait on. Made by [`event_state`], or by a
/// [`Roster`](super::Roster) if the set changes.
///
/// Clones share one set. It spawns nothing, and unsubscribes when the last clone, wait and
/// [`Active`] is gone. An event costs the same however many conditions there are, and wakes only
/// the waiters whose answer it changes. A verdict costs a look at every watch.
///
/// A panic in a condition's stream, or in the closure of its watch, reaches whichever caller was
/// reading it. That condition is then inactive for good, and the rest carry on.
#[derive(Clone)]
#[must_use = "dropping the state unsubscribes; await it, or keep it to wait on"]
pub struct EventState {
    shared: Arc<Shared>,
}

impl EventState {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self { shared }
    }

    /// Waits until all conditions are active at the same instant.
    ///
    /// That instant is the poll at which the wait ends; a moment that is already over does not
    /// count. With no conditions it ends at once.
    ///
    /// # Errors
    ///
    /// [`Unreachable`] as soon as a condition is [inactive for good](Condition#when-sources-go-away),
    /// unless it is a member of a [`Roster`](super::Roster), and so could be removed.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses nothing: the conditions belong to the state, not to the wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::executor::block_on;
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let (db, cache) = (Flag::new(true), Flag::new(false));
    /// let wait = event_state([&db, &cache].map(Condition::from_flag)).all_active();
    /// let warmer = cache.clone();
    /// std::thread::spawn(move || warmer.set(true));
    /// assert!(block_on(wait).unwrap().is_current());
    /// ```
    pub fn all_active(&self) -> WaitActive {
        WaitActive::new(self.shared.clone(), Goal::All)
    }

    /// Waits until `count` or more conditions are active at the same instant: a quorum.
    ///
    /// Watches and streams are read one after another, so when several have changed since the last
    /// read, a short dip in the count can be missed, or seen where there was none. Flags and events
    /// always count in the order in which they happen.
    ///
    /// # Errors
    ///
    /// [`Unreachable`] as soon as fewer than `count` conditions could still be active, and at once
    /// if there are not that many. Never while a [`Roster`](super::Roster) could add more.
    ///
    /// # Cancel safety
    ///
    /// As for [`all_active`](Self::all_active).
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::executor::block_on;
    /// use revocable::{Condition, event_state};
    ///
    /// let replicas = event_state([true, false, true].map(|up| Condition::new().initially(move || up)));
    /// assert!(block_on(replicas.at_least(2)).is_ok());
    /// assert_eq!(block_on(replicas.at_least(3)).unwrap_err().names(), ["#1"]);
    /// ```
    #[doc(alias = "quorum")]
    pub fn at_least(&self, count: usize) -> WaitActive {
        WaitActive::new(self.shared.clone(), Goal::AtLeast(count))
    }

    /// Waits until all conditions have been active for `duration` on end.
    ///
    /// The clock starts when this wait first finds them active, and again after every drop,
    /// however short. For a quorum, write `at_least(k).stable_for(duration)`.
    ///
    /// # Errors
    ///
    /// As for [`all_active`](Self::all_active).
    ///
    /// # Panics
    ///
    /// The future panics if it has to start its clock outside a tokio runtime with timers enabled.
    ///
    /// # Cancel safety
    ///
    /// Cancelling loses the time counted so far. In a `select!` loop, make the wait once, outside.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{Condition, event_state};
    /// use tokio::time::{Duration, Instant};
    ///
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)]
    /// # async fn main() {
    /// let state = event_state([Condition::new().initially(|| true)]);
    /// let start = Instant::now();
    /// state.stable_for(Duration::from_secs(5)).await.unwrap();
    /// assert_eq!(start.elapsed().as_secs(), 5);
    /// # }
    /// ```
    #[cfg(feature = "tokio")]
    #[doc(alias = "debounce")]
    pub fn stable_for(&self, duration: std::time::Duration) -> WaitActive {
        self.all_active().stable_for(duration)
    }

    /// Waits until all conditions are active, then runs `work` for as long as they stay so.
    ///
    /// The conditions are checked before every poll of `work`, and a result that it has produced
    /// is never thrown away. With the `tokio` feature they are also checked whenever it awaits one
    /// of this crate's local queues, so a `recv` loop takes no job after a loss. Other work that is
    /// always ready should ask [`Active::is_current`] before each job.
    ///
    /// For a quorum, write `at_least(k).while_active(work)`.
    ///
    /// # Errors
    ///
    /// [`WhileActiveError::Lost`] on a loss, and [`WhileActiveError::Unreachable`] if the wait
    /// fails. Either way `work` has been dropped.
    ///
    /// # Cancel safety
    ///
    /// Cancelling drops `work`, as a loss does. To resume it later, pin it and pass `&mut work`.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::{channel::mpsc, executor::block_on, future};
    /// use revocable::{Condition, event_state};
    ///
    /// let (db, health) = mpsc::unbounded();
    /// let state = event_state([Condition::from_stream(health).named("db")]);
    /// db.unbounded_send(true).unwrap();
    /// assert_eq!(block_on(state.while_active(async { 7 })), Ok(7));
    ///
    /// let stopped = block_on(state.while_active(async {
    ///     db.unbounded_send(false).unwrap();
    ///     future::pending::<()>().await
    /// }));
    /// assert_eq!(stopped.unwrap_err().to_string(), "the work was stopped: condition db became inactive");
    /// ```
    pub fn while_active<F: IntoFuture>(
        &self,
        work: F,
    ) -> impl Future<Output = Result<F::Output, WhileActiveError>> + use<F> {
        self.all_active().guarding(work)
    }

    /// Follows whether all conditions are active, as a health endpoint does.
    ///
    /// The stream gives the status at its first poll, and from then on `true` and `false` in turn.
    /// Any number of drops between two polls are one `false`, and a rise that is over is not shown.
    /// Once a wait would be [`Unreachable`], it ends after a `false`. For a quorum, write
    /// `at_least(k).changes()`.
    ///
    /// # Cancel safety
    ///
    /// Cancelling `next` loses nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::executor::block_on_stream;
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let db = Flag::new(true);
    /// let mut health = block_on_stream(event_state([Condition::from_flag(&db)]).changes());
    /// assert_eq!(health.next(), Some(true));
    ///
    /// db.set(false);
    /// db.set(true);
    /// assert_eq!([health.next(), health.next()], [Some(false), Some(true)]);
    /// ```
    pub fn changes(&self) -> Changes {
        self.all_active().changes()
    }

    /// Tells whether all conditions are active now.
    ///
    /// Watches and streams are read first, as for [`inactive`](Self::inactive). If they cannot be
    /// read to their end, the answer is `false`.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let db = Flag::new(false);
    /// let state = event_state([Condition::from_flag(&db)]);
    /// assert!(!state.is_active());
    /// db.set(true);
    /// assert!(state.is_active());
    /// ```
    #[must_use]
    pub fn is_active(&self) -> bool {
        let is_active = |board: &Board| board.feeds.is_settled() && board.counts().all_active();
        self.shared.ask_now(Turn::of_call(), is_active)
    }

    /// How many conditions are active now: a quorum, asked without waiting.
    ///
    /// Watches and streams are read first, as for [`inactive`](Self::inactive). If they cannot be
    /// read to their end, the answer is 0.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let replicas = [true, false, true].map(Flag::new);
    /// assert_eq!(event_state(replicas.iter().map(Condition::from_flag)).active_count(), 2);
    /// ```
    #[must_use]
    pub fn active_count(&self) -> usize {
        let count = |board: &Board| match board.feeds.is_settled() {
            true => board.counts().active,
            false => 0,
        };
        self.shared.ask_now(Turn::of_call(), count)
    }

    /// The [names](Condition::named) of the conditions that are inactive now, in the order given.
    ///
    /// Watches and streams are read first. If another thread is reading them just then, this
    /// blocks until it is done, for a second at most. It reads about a million items at most, and
    /// past either limit it answers with what is known.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::state::Flag;
    /// use revocable::{Condition, event_state};
    ///
    /// let (db, cache) = (Flag::new(true), Flag::new(false));
    /// let state = event_state([
    ///     Condition::from_flag(&db).named("db"),
    ///     Condition::from_flag(&cache).named("cache"),
    /// ]);
    /// assert_eq!(state.inactive(), ["cache"]);
    /// ```
    #[must_use]
    pub fn inactive(&self) -> Vec<String> {
        self.shared.ask_now(Turn::of_call(), Board::inactive)
    }
}

/// Awaiting the state is [`all_active`](EventState::all_active).
impl IntoFuture for EventState {
    type Output = Result<Active, Unreachable>;
    type IntoFuture = WaitActive;

    fn into_future(self) -> WaitActive {
        self.all_active()
    }
}

/// Shows what is known, without reading watches and streams.
impl fmt::Debug for EventState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let board = &self.shared.board;
        let (counts, inactive) = board.with(|board, _| (board.counts(), board.inactive()));
        f.debug_struct("EventState")
            .field("conditions", &counts.members)
            .field("inactive", &inactive)
            .finish()
    }
}
