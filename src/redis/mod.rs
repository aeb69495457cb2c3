//! Revocable queues, zips, presence and events across processes, on a Redis server.
//!
//! Everything starts from a [`Namespace`]:
//!
//! | In one process | Across processes |
//! |---|---|
//! | [`queue`](crate::queue) | [`Namespace::queue`]: values arrive as a [`Delivery`], to be acked |
//! | [`lazy_zip`](crate::lazy_zip) | [`lazy_zip`] |
//! | A [`Condition`](crate::Condition) | [`Namespace::hold`] here, [`Namespace::condition`] there |
//! | [`Emitter`](crate::Emitter) | [`Namespace::emitter`] |
//!
//! The server must be Redis 7.0 or later, and must not evict keys. Delivery is at least once.
//! `docs/redis.md` has the promises and their limits, and `docs/redis-operations.md` has Cluster,
//! Sentinel, permissions and upgrades.
//!
//! ```
#![doc = crate::redis::example!(start)]
//! use revocable::redis::{Namespace, RevokeError};
//!
//! let namespace = Namespace::connect(url, "shop").await?;
//! let jobs = namespace.queue::<String>("jobs");
//! let first = jobs.send("wrap".into()).await?;
//! let second = jobs.send("ship".into()).await?;
//!
//! assert_eq!(jobs.revoke(&first).await?, "wrap");
//! let job = jobs.recv().await?;
//! assert_eq!(jobs.revoke(&second).await, Err(RevokeError::Taken));
//! assert_eq!(job.ack().await?, "ship");
#![doc = crate::redis::example!(end)]
//! ```

mod client;
mod connection;
mod emitter;
mod error;
mod heartbeat;
mod id;
mod keeper;
mod keys;
mod life;
mod namespace;
mod options;
mod payload;
mod presence;
mod queue;
mod script;

pub use emitter::{Emitter, Missed};
pub use error::{DecodeError, Error, ErrorKind};
pub use id::Id;
pub use namespace::Namespace;
pub use options::Options;
pub use presence::Presence;
pub use queue::{
    AckError, Delivery, LazyZip, Queue, Queues, RecvError, RevokeError, SendError, Stats, Ticket,
    lazy_zip,
};

/// The hidden lines of an example, which give it a server of its own as `url` and `namespace`.
macro_rules! example {
    (start) => {
        concat!(
            "# mod test { include!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/tests/redis/support/manual.rs\")); }\n",
            "# test::run(async |url, namespace| {",
        )
    };
    (end) => {
        "# Ok(()) });"
    };
}
use example;
