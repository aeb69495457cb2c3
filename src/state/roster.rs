//! A state whose conditions come and go.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};

use super::attach::Subscription;
use super::board::{Board, Membership};
use super::condition::Condition;
use super::event_state::EventState;
use super::shared::Shared;
use super::table::Number;
use super::turn::Turn;
use crate::sync::Mutex;

/// A set of [`Condition`]s that changes while it is waited on: connections, shards, plug-ins.
///
/// Its [`state`](Self::state) is an ordinary [`EventState`] over whoever is a member now. Clones
/// are one roster. Members outlive it, and neither they nor a state keep it alive.
///
/// | Wait | Means | Is [`Unreachable`](super::Unreachable) |
/// |---|---|---|
/// | `all_active()` | All current members. Adding an inactive one is a loss, and removing the last inactive one ends the wait. **An empty roster is all active**: to need somebody, use `at_least(1)`. | Never, since whoever is in the way can be removed. |
/// | `at_least(k)` | `k` active members, whichever they are. | Once the last `Roster` is gone and too few members are left that could be active. |
///
/// # Examples
///
/// ```
/// use futures::executor::block_on;
/// use revocable::Condition;
/// use revocable::state::{Flag, Roster};
///
/// let (up, roster) = (Flag::new(true), Roster::new());
/// let old = roster.add(Condition::from_flag(&up).named("old"));
/// let served = block_on(roster.state().at_least(1))?;
///
/// let new = roster.add(Condition::from_flag(&up).named("new"));
/// drop(old);
/// assert!(served.is_current());
///
/// drop(new);
/// assert_eq!(block_on(served.lost()).name(), "new");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Roster {
    owner: Arc<Owner>,
}

/// What the clones share and states do not, so that it is dropped with the last clone.
struct Owner(Arc<Shared>);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.board.with(Board::close);
    }
}

impl Roster {
    /// A roster with no members.
    pub fn new() -> Self {
        let owner = Arc::new(Owner(Arc::new(Shared::new(Membership::Open))));
        Self { owner }
    }

    /// The state over whoever is a member, now and later.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::{Condition, state::Roster};
    ///
    /// let shards = Roster::new();
    /// let state = shards.state();
    /// let _late = shards.add(Condition::new().named("shard 9"));
    /// assert_eq!(state.inactive(), ["shard 9"]);
    /// ```
    pub fn state(&self) -> EventState {
        EventState::new(self.owner.0.clone())
    }

    /// Subscribes to the sources of `condition`, and makes it a member until the result is dropped.
    ///
    /// It joins with its true status, so one that is active from the start is no loss. One with no
    /// name goes by a number, `#0`, `#1` and so on: every `add` takes the next.
    ///
    /// It counts after whatever watches and streams already hold, its own included. So they are
    /// read first, within the limits of [`inactive`](EventState::inactive), and a panic in one
    /// reaches the caller and adds nobody.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::Condition;
    /// use revocable::state::{Flag, Roster};
    ///
    /// let (connected, feeds) = (Flag::new(false), Roster::new());
    /// let member = feeds.add(Condition::from_flag(&connected));
    /// assert_eq!(feeds.state().inactive(), ["#0"]);
    ///
    /// drop(member);
    /// assert!(feeds.state().is_active());
    /// ```
    pub fn add(&self, condition: Condition<'_>) -> Member {
        let shared = &self.owner.0;
        let mut attachment = shared.enrol(condition);
        let number = attachment.number;
        // Made first, so that a panic in what follows removes the condition again.
        let member = Member {
            shared: Arc::downgrade(shared),
            number,
            subscriptions: Mutex::new(Vec::new()),
        };
        let mut subscriptions = Vec::new();
        for activates in [false, true] {
            attachment.subscribe(activates, &mut subscriptions);
        }
        attachment.start(&mut subscriptions);
        *member.subscriptions.lock() = subscriptions;
        shared.catch_up(
            Turn::of_call(),
            |board| board.join_needs_confirming(number),
            |board, wakes| board.join(number, wakes),
        );
        member
    }
}

impl Default for Roster {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Roster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Roster").field(&self.state()).finish()
    }
}

/// A condition's place on a [`Roster`]. Dropping it removes the condition, and unsubscribes.
///
/// The removal counts after whatever watches and streams already hold, so they are read first, as
/// for [`Roster::add`]. One that panics then is inactive for good, and the panic goes no further.
#[must_use = "dropping a member removes it from its roster"]
pub struct Member {
    shared: Weak<Shared>,
    number: Number,
    /// Dropped after the removal, which their end would otherwise precede as a death. The lock
    /// makes them `Sync`.
    subscriptions: Mutex<Vec<Subscription>>,
}

impl Drop for Member {
    fn drop(&mut self) {
        let Some(shared) = self.shared.upgrade() else {
            return;
        };
        let remove = || {
            shared.catch_up(
                Turn::of_call(),
                |board| board.removal_needs_confirming(self.number),
                |board, wakes| board.remove(self.number, wakes),
            )
        };
        // A panic that left a destructor could abort the process. Each uses up a feed or a waker.
        while catch_unwind(AssertUnwindSafe(remove)).is_err() {}
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Member")
            .field("number", &self.number)
            .finish_non_exhaustive()
    }
}
