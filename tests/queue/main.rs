//! The queue, through its public API.

#[path = "../support/mod.rs"]
mod support;

#[cfg(feature = "tokio")]
mod budget;
mod busy;
mod closing;
mod foreign_code;
mod large_values;
mod memory;
mod model;
mod offers;
mod permits;
mod receiving;
mod rivals;
mod scale;
mod sending;
mod sink;
mod stack;
mod threads;
mod tickets;
mod tokio_parity;
mod transfers;
mod types;
