//! Queues on the server.
//!
//! Callers talk to the server through three tasks, which send, claim and settle. Each has one
//! request out at a time, and puts into the next whatever gathered meanwhile. That keeps order,
//! shares a script's cost among concurrent callers, and lets a caller be dropped at any point.
//! A fourth renews leases, on the keeper's thread.

mod claims;
mod delivery;
mod error;
mod handle;
mod hold;
mod inbox;
mod leases;
mod remote;
mod row;
mod send_line;
mod sends;
mod stats;
mod ticket;
mod waiters;
mod zip;

pub use delivery::Delivery;
pub use error::{AckError, SendError};
pub use handle::Queue;
pub use row::RecvError;
pub use stats::Stats;
pub use ticket::{RevokeError, Ticket};
pub use zip::{LazyZip, Queues, lazy_zip};
