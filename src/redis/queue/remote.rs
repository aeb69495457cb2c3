//! How the queue scripts are called.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::Instant;

use crate::redis::Id;
use crate::redis::client::Client;
use crate::redis::connection::Listening;
use crate::redis::keys::QUEUE_KEYS;
use crate::redis::options::millis;
use crate::redis::script::{Repeat, Request, Script};

/// The most entries or rows in a request: the server does nothing else while a script runs.
pub(super) const MOST_PER_REQUEST: usize = 128;
/// The longest that a waiter relies on announcements alone.
pub(super) const LONGEST_SLEEP: Duration = Duration::from_secs(10);

/// One queue of one namespace.
pub(super) struct Remote {
    pub(super) client: Arc<Client>,
    pub(super) name: String,
    /// 1 for the dead letters of the queue called `name`, 2 for theirs.
    pub(super) depth: usize,
    /// What its keys and channels start with, and no other queue's.
    pub(super) prefix: String,
    keys: [String; QUEUE_KEYS.len()],
}

/// Numbers its calls. The server keeps its last answer, and gives it again to a repeat.
pub(super) struct Caller {
    pub(super) last_answer: String,
    producers: String,
    absent: String,
    number: u64,
}

impl Remote {
    pub(super) fn new(client: Arc<Client>, name: &str, depth: usize) -> Self {
        let prefix = client.keys().queue(name, depth);
        Self {
            keys: QUEUE_KEYS.map(|part| format!("{prefix}{part}")),
            name: name.into(),
            depth,
            prefix,
            client,
        }
    }

    pub(super) fn dead_letters(&self) -> Self {
        Self::new(self.client.clone(), &self.name, self.depth + 1)
    }

    /// For a script that is safe to repeat without the server's keeping its answer.
    pub(super) fn request(&self, script: &'static Script) -> Request {
        Caller::new(&self.client, Id::random()).request(script, &[self])
    }

    /// Rings `bell` whenever a script announces `news`.
    pub(super) fn ring(&self, news: &str, bell: &Arc<Notify>) -> Listening {
        let channel = self
            .client
            .keys()
            .channel(&format!("{}{news}", self.prefix));
        self.client.channels.ring(channel, bell)
    }
}

impl Caller {
    pub(super) fn new(client: &Client, id: Id) -> Self {
        Self {
            last_answer: client.keys().last_answer(id),
            producers: client.keys().producers(),
            absent: client.keys().absent(),
            number: 1,
        }
    }

    /// The keys and arguments that all queue scripts begin with.
    pub(super) fn request(&self, script: &'static Script, queues: &[&Remote]) -> Request {
        let client = &queues[0].client;
        let mut request = script.request(3 + queues.len() * QUEUE_KEYS.len());
        request.repeat = Repeat::Marked;
        let command = request.command.arg(&self.last_answer).arg(&self.producers);
        command.arg(&self.absent);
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

/// Wakes the `count` callers of one request. Many are woken from a task of its own, so that the
/// next request goes out before they run, and the server works while they do.
pub(super) fn wake_callers(count: usize, wake: impl FnOnce() + Send + 'static) {
    if count < MOST_PER_REQUEST / 2 {
        wake();
    } else {
        tokio::spawn(async move { wake() });
    }
}

/// A term that may be left out, as the scripts take it.
pub(super) fn or_none(term: Option<impl ToString>) -> String {
    term.map_or("-".into(), |term| term.to_string())
}
