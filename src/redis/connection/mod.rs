//! The connections of a namespace, and how they are kept up.
//!
//! Subscriptions have a connection of their own, because the server cuts off a subscriber
//! whose output piles up, and a reply with large values would count as that.

mod channels;
mod link;
mod node;
mod route;
mod sentinels;
mod server;
mod session;
#[cfg(feature = "redis-tls")]
mod tls;
mod url;

pub(super) use channels::{Channels, Listening, Notice};
pub(super) use link::Link;
pub(super) use server::Server;
