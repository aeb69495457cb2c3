//! The `redis` feature, against `redis-server` processes that the tests start and stop.

mod bounds;
mod connect;
mod delivery;
mod emitter;
mod example;
mod faults;
mod format;
mod input;
mod ledger;
mod presence;
mod queue;
mod slow_link;
mod support;
#[cfg(feature = "redis-tls")]
mod tls;
mod traits;
mod worker;
mod zip;
