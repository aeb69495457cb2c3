//! The queue's mechanism: one lock over a [`State`], and the waits that poll it.

mod fates;
mod room;
mod shared;
mod state;
mod store;
mod waits;

pub(crate) use shared::Shared;
pub(crate) use state::{State, Supply, Watch};
pub(crate) use store::OfferKey;
pub(super) use waits::{CloseWait, Fill, SendWait, SlotWait, ValueWait};
