//! Names that processes hold while they live, and conditions on them.

mod heartbeat;
mod watcher;

use std::fmt;
use std::sync::Arc;

pub(super) use heartbeat::Heartbeat;
pub(super) use watcher::Watcher;

use super::Error;
use super::namespace::Client;

/// Holds a name, from [`Namespace::hold`](super::Namespace::hold).
///
/// Dropping it gives the name up in the background. If the process dies or is cut off, the name
/// is given up within a [lease](super::Options::lease); after an outage it is held again.
#[must_use = "the name is given up when this is dropped"]
pub struct Presence {
    name: String,
    heartbeat: Heartbeat,
    /// Entries that are tied to the namespace last as long as any of its handles.
    _client: Arc<Client>,
}

impl Presence {
    pub(super) async fn hold(client: &Arc<Client>, name: &str) -> Result<Self, Error> {
        let (heartbeat, first_beat) = Heartbeat::start(client, client.keys().presence(name));
        let gone = |_| Err(Error::runtime_gone());
        first_beat.await.unwrap_or_else(gone)?;
        Ok(Self {
            name: name.into(),
            heartbeat,
            _client: client.clone(),
        })
    }

    /// Gives the name up as dropping does, but waits until that is done, as before an exit.
    ///
    /// # Errors
    ///
    /// If the server does not answer in time. The name then goes when its lease runs out.
    ///
    /// # Cancel safety
    ///
    /// The name is given up even if the future is dropped.
    pub async fn release(self) -> Result<(), Error> {
        self.heartbeat.stop().await
    }
}

impl fmt::Debug for Presence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Presence")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
