//! How the queue scripts are called.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use crate::redis::Id;
use crate::redis::namespace::Client;
use crate::redis::options::millis;
use crate::redis::script::{Request, Script};

/// The most entries or rows in a request: the server does nothing else while a script runs.
pub(super) const MOST_PER_REQUEST: usize = 128;
/// The longest that a waiter relies on announcements alone.
const LONGEST_SLEEP: Duration = Duration::from_secs(10);

/// One queue of one namespace.
pub(super) struct Remote {
    pub(super) client: Arc<Client>,
    pub(super) name: String,
    keys: [String; 7],
}

/// Numbers its calls. The server keeps its last answer, and gives it again to a repeat.
pub(super) struct Caller {
    pub(super) last_answer: String,
    producers: String,
    number: u64,
}

impl Remote {
    pub(super) fn new(client: Arc<Client>, name: &str) -> Self {
        Self {
            keys: client.keys().queue(name),
            name: name.into(),
            client,
        }
    }
}

impl Caller {
    pub(super) fn new(client: &Client, id: Id) -> Self {
        Self {
            last_answer: client.keys().last_answer(id),
            producers: client.keys().producers(),
            number: 1,
        }
    }

    /// The keys and arguments that all queue scripts begin with.
    pub(super) fn request(&self, script: &'static Script, queues: &[&Remote]) -> Request {
        let client = &queues[0].client;
        let mut request = script.request(2 + queues.len() * queues[0].keys.len());
        let command = request.command.arg(&self.last_answer).arg(&self.producers);
        for queue in queues {
            command.arg(&queue.keys[..]);
        }
        command.arg(self.number);
        command.arg(millis(client.options().receipt_life()));
        command.arg(millis(client.options().lease));
        command.arg(client.keys().database);
        request
    }

    /// From here on, requests are new calls and not repeats.
    pub(super) fn advance(&mut self) {
        self.number += 1;
    }
}

/// When to ask again, given a script's milliseconds until the next deadline (-1 for none).
pub(super) fn next_look(wait: i64) -> Instant {
    let wait = u64::try_from(wait).map_or(LONGEST_SLEEP, Duration::from_millis);
    Instant::now() + wait.min(LONGEST_SLEEP)
}
