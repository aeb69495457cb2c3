//! Those who arrive from plain threads or from tokio: blocking calls, the sink, and `mpsc`.

#[path = "../support/mod.rs"]
mod support;

mod blocking;
mod destructors;
mod face;
mod handles;
mod sink;

/// One program, under each of the two imports.
mod under_tokio {
    use tokio::sync::mpsc;
    include!("program.rs");
}

#[allow(unused_mut, reason = "only tokio's receivers need it")]
mod under_revocable {
    use revocable::mpsc;
    include!("program.rs");
}
