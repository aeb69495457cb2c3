//! Queues on the server.
//!
//! Callers talk to the server through three tasks, which send, claim and settle. Each has one
//! request out at a time, and puts into the next whatever gathered meanwhile. That keeps order,
//! shares a script's cost among concurrent callers, and lets a caller be dropped at any point.

mod claims;
mod delivery;
mod error;
mod handle;
mod leases;
mod remote;
mod sends;
mod ticket;
mod waiters;
mod zip;

pub use delivery::Delivery;
pub use error::{AckError, RecvError, RevokeError, SendError};
pub use handle::Queue;
pub use ticket::Ticket;
pub use zip::{LazyZip, Queues, lazy_zip};
