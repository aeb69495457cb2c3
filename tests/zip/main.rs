//! Reading several queues together: `lazy_zip`, `get_all` and `lazy_merge`.

#[path = "../support/mod.rs"]
mod support;

mod by_hand;
mod lanes;
mod matching;
mod matching_model;
mod merge;
mod model;
mod rows;
mod share;
mod waiting;
mod waking;
