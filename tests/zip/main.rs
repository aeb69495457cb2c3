//! Reading several queues together: `lazy_zip`, `get_all` and `lazy_merge`.

#[path = "../support/mod.rs"]
mod support;

mod by_hand;
mod merge;
mod model;
mod rows;
mod waking;
