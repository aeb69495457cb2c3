//! What a queue with a policy has in place of the plain line.

mod key;
mod keys;
mod lists;
mod order;
mod rules;
mod schedule;
mod terms;
mod time;

pub(super) use key::Key;
pub(crate) use keys::KeyRef;
pub(crate) use rules::Rules;
pub(super) use schedule::{Rival, Schedule};
pub(crate) use terms::{End, Terms};
pub(super) use time::Clock;
#[cfg(feature = "tokio")]
pub(super) use {terms::Nanos, terms::nanos};
