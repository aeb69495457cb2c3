//! The queue's mechanism: one lock over a [`State`], an inbox in front of it, and the waits that
//! poll them.

mod discards;
mod fates;
mod fifo;
mod inbox;
mod lookouts;
mod pauses;
mod policy;
mod room;
mod shared;
mod state;
mod store;
#[cfg(feature = "tokio")]
mod timer;
mod visit;
mod waits;

pub(super) use fates::FateCell;
pub(crate) use fifo::OfferKey;
#[cfg(feature = "tokio")]
pub(super) use lookouts::Linger;
pub(super) use policy::{End, KeyRef, Rules};
pub(crate) use shared::Shared;
pub(crate) use state::{State, Supply, Watch};
#[cfg(feature = "tokio")]
pub(super) use timer::Timer;
pub(super) use waits::{CloseWait, SendWait, SlotWait, ValueWait};
