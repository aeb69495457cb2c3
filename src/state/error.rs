//! Why a wait failed, or why an active spell ended.

use std::cmp::Ordering;
use std::error::Error;
use std::fmt;
use std::sync::Arc;

use super::table::Number;

/// A message lists this many names, and counts the rest.
const NAMES_SHOWN: usize = 8;

/// A wait can never succeed: too few conditions are left that could still be active.
///
/// # Examples
///
/// ```
/// use futures::{executor::block_on, stream};
/// use revocable::{Condition, event_state};
///
/// let state = event_state([Condition::from_stream(stream::empty()).named("db")]);
/// let error = block_on(state.all_active()).unwrap_err();
/// assert_eq!(error.names(), ["db"]);
/// assert_eq!(error.to_string(), "1 of 1 conditions must be active, but these are inactive for good: db");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unreachable {
    needed: usize,
    conditions: usize,
    names: Arc<[String]>,
}

impl Unreachable {
    pub(super) fn new(needed: usize, conditions: usize, names: Arc<[String]>) -> Self {
        Self {
            needed,
            conditions,
            names,
        }
    }

    /// The conditions that are inactive for good, in the order in which they were given.
    ///
    /// It can be empty only if the wait asked for more conditions than there are.
    pub fn names(&self) -> &[String] {
        &self.names
    }
}

impl fmt::Display for Unreachable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (needed, conditions) = (self.needed, self.conditions);
        if needed > conditions {
            return write!(
                f,
                "a quorum of {needed} is more than the number of conditions, {conditions}"
            );
        }
        let (shown, rest) = self.names.split_at(self.names.len().min(NAMES_SHOWN));
        write!(
            f,
            "{needed} of {conditions} conditions must be active, but these are inactive for good: {}",
            shown.join(", ")
        )?;
        match rest.len() {
            0 => Ok(()),
            more => write!(f, " and {more} more"),
        }
    }
}

impl Error for Unreachable {}

/// What a condition goes by.
pub(super) struct Name {
    number: Number,
    given: Option<Arc<str>>,
}

impl Name {
    pub(super) fn new(number: Number, given: Option<Arc<str>>) -> Self {
        Self { number, given }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.given {
            Some(given) => f.write_str(given),
            None => write!(f, "#{}", self.number),
        }
    }
}

/// What a condition did to end a spell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Dropped,
    Added,
    Removed,
}

impl Cause {
    pub(super) fn from_members(before: usize, after: usize) -> Self {
        match after.cmp(&before) {
            Ordering::Equal => Self::Dropped,
            Ordering::Greater => Self::Added,
            Ordering::Less => Self::Removed,
        }
    }
}

/// The conditions were active, and then too few were. See [`Active::lost`](super::Active::lost).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lost {
    name: String,
    cause: Cause,
}

impl Lost {
    pub(super) fn new(name: &Name, cause: Cause) -> Self {
        let name = name.to_string();
        Self { name, cause }
    }

    /// The condition whose drop was the loss, or the member of a [`Roster`](super::Roster) whose
    /// coming or going was. It may be active again by now.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for Lost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.cause {
            Cause::Dropped => "became inactive",
            Cause::Added => "was added while inactive",
            Cause::Removed => "was removed",
        };
        write!(f, "condition {} {what}", self.name)
    }
}

impl Error for Lost {}

/// Why [`while_active`](super::EventState::while_active) dropped its work unfinished.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WhileActiveError {
    /// The work never started, and trying again is of no use.
    Unreachable(Unreachable),
    /// The work was stopped by a loss. Another try waits for the conditions to come back.
    Lost(Lost),
}

impl fmt::Display for WhileActiveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreachable(cause) => write!(f, "the work never started: {cause}"),
            Self::Lost(cause) => write!(f, "the work was stopped: {cause}"),
        }
    }
}

impl Error for WhileActiveError {}
