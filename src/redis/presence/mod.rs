//! Names that processes hold while they live, and conditions on them.

mod watcher;

use std::fmt;
use std::sync::Arc;

pub(super) use watcher::Watcher;

use super::Error;
use super::client::Client;
use super::heartbeat::Heartbeat;

/// Holds a name, from [`Namespace::hold`](super::Namespace::hold).
///
/// Dropping it gives the name up in the background. If the process dies or is cut off, the name
/// is given up within a [lease](super::Options::lease); after an outage it is held again.
#[must_use = "the name is given up when this is dropped"]
pub struct Presence {
    name: String,
    heartbeat: Heartbeat,
    /// Entries that are tied to the namespace last as long as any of its handles.
    client: Arc<Client>,
}

impl Presence {
    pub(super) async fn hold(client: &Arc<Client>, name: &str) -> Result<Self, Error> {
        let (key, _busy) = (client.keys().presence(name), client.life().admit().await?);
        let (heartbeat, first_beat) = Heartbeat::start(&client.keeper, &key);
        let gone = |_| Err(client.life().gone());
        first_beat.await.unwrap_or_else(gone)?;
        Ok(Self {
            name: name.into(),
            heartbeat,
            client: client.clone(),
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
        let gone = || Err(self.client.life().gone());
        self.heartbeat.stop().await.unwrap_or_else(gone)
    }
}

impl fmt::Debug for Presence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Presence")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
