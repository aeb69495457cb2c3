//! What the processes share.

use std::time::Duration;

use revocable::redis::{Emitter, Error, Namespace, Options, Queue, Ticket};
use serde::{Deserialize, Serialize};

/// Short, so that the scene need not wait long for a death to be noticed.
const LEASE: Duration = Duration::from_secs(2);

pub struct Desk {
    pub namespace: Namespace,
    pub customers: Queue<String>,
    /// By their desk numbers.
    pub agents: Queue<u32>,
    /// A ticket is plain data, so it can travel in a queue too.
    pub tickets: Queue<Ticket<String>>,
    pub news: Emitter<Pair>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pair {
    pub customer: String,
    pub agent: u32,
    pub attempt: u64,
}

impl Desk {
    pub async fn connect(url: &str, name: &str) -> Result<Self, Error> {
        let namespace = Namespace::connect_with(url, name, Options::new().lease(LEASE)).await?;
        Ok(Self {
            customers: namespace.queue("customers"),
            agents: namespace.queue("agents"),
            tickets: namespace.queue("tickets"),
            news: namespace.emitter("news").await?,
            namespace,
        })
    }
}
