//! The names of keys and channels, format version 1. docs/redis-format.md describes them.

use std::fmt::Write;

use super::Id;

pub(super) const FORMAT_VERSION: &str = "1";

/// A queue's keys, in the order in which the scripts take them.
pub(super) const QUEUE_KEYS: [&str; 9] = [
    "waiting",
    "states",
    "values",
    "deadlines",
    "tied",
    "receipts",
    "counter",
    "delayed",
    "charges",
];

#[derive(Clone)]
pub(super) struct Keys {
    pub(super) format: String,
    pub(super) database: i64,
    prefix: String,
}

impl Keys {
    pub(super) fn new(namespace: &str, database: i64) -> Self {
        let namespace = escape(namespace);
        Self {
            format: format!("revocable:format:{{{namespace}}}"),
            database,
            prefix: format!("revocable:v{FORMAT_VERSION}:{{{namespace}}}:"),
        }
    }

    pub(super) fn producers(&self) -> String {
        format!("{}producers", self.prefix)
    }

    pub(super) fn last_answer(&self, caller: Id) -> String {
        format!("{}answer:{caller}", self.prefix)
    }

    /// No script leaves this key behind.
    pub(super) fn absent(&self) -> String {
        format!("{}absent", self.prefix)
    }

    /// The start of a queue's keys and channels. A `depth` of 1 is its dead letters, 2 is theirs.
    /// No name has a `:` once it is escaped, so none can pass for those.
    pub(super) fn queue(&self, name: &str, depth: usize) -> String {
        let (name, dead) = (escape(name), "dead:".repeat(depth));
        format!("{}queue:{name}:{dead}", self.prefix)
    }

    pub(super) fn presence(&self, name: &str) -> String {
        format!("{}presence:{}", self.prefix, escape(name))
    }

    pub(super) fn events_channel(&self, name: &str) -> String {
        self.channel(&format!("{}events:{}", self.prefix, escape(name)))
    }

    /// All databases of a server share its channels, so the name has to tell them apart.
    pub(super) fn channel(&self, key: &str) -> String {
        format!("{key}@{}", self.database)
    }
}

/// Percent-encodes whatever could act as a separator, a hash tag or a pattern.
fn escape(name: &str) -> String {
    let mut escaped = String::with_capacity(name.len());
    for character in name.chars() {
        if character.is_ascii_alphanumeric() || !character.is_ascii() || "-_.".contains(character) {
            escaped.push(character);
        } else {
            write!(escaped, "%{:02X}", character as u8).expect("a string takes any text");
        }
    }
    escaped
}
