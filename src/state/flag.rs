//! A status that is set by hand.

use std::collections::BTreeMap;
use std::fmt;
use std::mem;
use std::sync::Arc;

use super::board::Board;
use super::status::Status;
use super::table::Number;
use crate::sync::{Mutex, MutexGuard, Wakes};

/// A status that is set by hand, for [`Condition::from_flag`](super::Condition::from_flag).
///
/// [`set`](Self::set) changes all its conditions at one instant, inside the call, so no drop is too
/// short to count. Clones are one flag, and once the last is gone its conditions are inactive for
/// good: a component that dies takes its readiness with it.
///
/// # Examples
///
/// ```
/// use revocable::state::Flag;
/// use revocable::{Condition, event_state};
///
/// let db = Flag::new(false);
/// let state = event_state([Condition::from_flag(&db).named("db")]);
/// assert_eq!(state.inactive(), ["db"]);
///
/// db.set(true);
/// assert!(db.get() && state.is_active());
///
/// drop(db);
/// assert!(!state.is_active());
/// ```
#[derive(Clone)]
pub struct Flag {
    owner: Arc<Owner>,
}

/// What the clones share and subscriptions do not, so that it is dropped with the last clone.
struct Owner(Arc<Mutex<Core>>);

/// The address of a board, and a condition on it.
type Key = (usize, Number);

/// Its lock is taken before those of boards.
struct Core {
    active: bool,
    conditions: Conditions,
}

/// In order of key. The first stands apart, so that the usual flag needs no tree.
#[derive(Default)]
struct Conditions {
    first: Option<(Key, Arc<Mutex<Board>>)>,
    rest: BTreeMap<Key, Arc<Mutex<Board>>>,
}

impl Conditions {
    fn insert(&mut self, key: Key, board: Arc<Mutex<Board>>) {
        let (key, board) = match &mut self.first {
            None => return self.first = Some((key, board)),
            Some(first) if key < first.0 => mem::replace(first, (key, board)),
            Some(_) => (key, board),
        };
        self.rest.insert(key, board);
    }

    fn remove(&mut self, key: Key) -> Option<Arc<Mutex<Board>>> {
        let Some((_, board)) = self.first.take_if(|first| first.0 == key) else {
            return self.rest.remove(&key);
        };
        self.first = self.rest.pop_first();
        Some(board)
    }

    fn iter(&self) -> impl Iterator<Item = (&Key, &Arc<Mutex<Board>>)> {
        let first = self.first.iter().map(|(key, board)| (key, board));
        first.chain(&self.rest)
    }
}

impl Flag {
    /// A flag that starts as `active`.
    pub fn new(active: bool) -> Self {
        let conditions = Conditions::default();
        let core = Mutex::new(Core { active, conditions });
        let owner = Arc::new(Owner(Arc::new(core)));
        Self { owner }
    }

    /// Sets the flag and every condition on it, and wakes the waiters whose answer that changes.
    ///
    /// Racing calls take effect one after the other, so the conditions always agree with
    /// [`get`](Self::get).
    ///
    /// # Examples
    ///
    /// ```
    /// let connected = revocable::state::Flag::new(false);
    /// connected.clone().set(true);
    /// assert!(connected.get());
    /// ```
    pub fn set(&self, active: bool) {
        self.core().with(|core, wakes| {
            core.active = active;
            core.update_all(wakes, |status| status.set(active));
        });
    }

    /// What the flag was last set to.
    #[must_use]
    pub fn get(&self) -> bool {
        self.core().lock().active
    }

    fn core(&self) -> &Arc<Mutex<Core>> {
        &self.owner.0
    }

    /// Gives a condition the flag's status, now and until the result is dropped.
    pub(super) fn subscribe(&self, board: &Arc<Mutex<Board>>, number: Number) -> Following {
        let key = (Arc::as_ptr(board).addr(), number);
        self.core().with(|core, wakes| {
            core.conditions.insert(key, board.clone());
            (board.lock()).update(number, wakes, |status| status.set(core.active));
        });
        let core = self.core().clone();
        Following { core, key }
    }
}

impl Core {
    /// No board is unlocked before all have changed, or a caller could learn of the change from
    /// one state and have it denied by another. Every flag locks them in order of address.
    fn update_all(&self, wakes: &mut Wakes, change: impl Fn(&mut Status)) {
        let mut changed = Vec::new();
        let mut latest: Option<(usize, MutexGuard<'_, Board>)> = None;
        for (&(address, number), board) in self.conditions.iter() {
            changed.extend(latest.take_if(|(locked, _)| *locked != address));
            let (_, board) = latest.get_or_insert_with(|| (address, board.lock()));
            board.update(number, wakes, &change);
        }
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.0
            .with(|core, wakes| core.update_all(wakes, Status::kill));
    }
}

pub(super) struct Following {
    core: Arc<Mutex<Core>>,
    key: Key,
}

impl Drop for Following {
    fn drop(&mut self) {
        let board = self.core.lock().conditions.remove(self.key);
        drop(board);
    }
}

/// A flag that starts inactive.
impl Default for Flag {
    fn default() -> Self {
        Self::new(false)
    }
}

impl fmt::Debug for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Flag").field(&self.get()).finish()
    }
}
