//! The `redis` feature, against `redis-server` processes that the tests start and stop.

mod access;
mod bounds;
mod close;
mod cluster;
mod connect;
mod delivery;
mod emitter;
mod example;
mod failover;
mod faults;
mod format;
mod input;
mod ledger;
mod manual;
mod orphans;
mod plain;
mod poison;
mod presence;
mod queue;
mod renewal;
mod schedule;
mod scripts;
mod sentinel;
mod slow_link;
mod support;
#[cfg(feature = "redis-tls")]
mod tls;
mod traits;
mod upgrade;
mod worker;
mod zip;
