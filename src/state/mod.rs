//! Wait until several conditions are all active at once.

mod source;

pub use source::EventSource;
