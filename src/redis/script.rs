//! The Lua scripts, each put together from its header, the shared parts and its own file.
//!
//! With a `#!lua` header the server refuses a script before it starts, never halfway. Only a
//! send adds data, so every other script may run on a full server.

use std::sync::OnceLock;

use redis::{Arg, Cmd};

pub(super) struct Script {
    pub(super) source: &'static str,
    hash: OnceLock<String>,
}

macro_rules! script {
    ($header:literal, $($file:literal),+) => {
        Script {
            source: concat!($header, "\n", $(include_str!(concat!("lua/", $file, ".lua"))),+),
            hash: OnceLock::new(),
        }
    };
}

pub(super) static OPEN: Script = script!("#!lua flags=allow-oom", "open");
pub(super) static SEND: Script = script!("#!lua", "clock", "queue", "send");
pub(super) static CLAIM: Script = script!("#!lua flags=allow-oom", "clock", "queue", "claim");
pub(super) static SETTLE: Script = script!("#!lua flags=allow-oom", "clock", "queue", "settle");
pub(super) static TICKET: Script = script!("#!lua flags=allow-oom", "clock", "queue", "ticket");
pub(super) static LEN: Script = script!("#!lua flags=allow-oom", "clock", "queue", "len");
pub(super) static HEARTBEAT: Script = script!("#!lua flags=allow-oom", "clock", "heartbeat");
pub(super) static PRESENCE: Script = script!("#!lua flags=no-writes", "clock", "presence");

/// A command, to which the caller adds its keys and arguments.
pub(super) struct Request {
    pub(super) command: Cmd,
    pub(super) script: Option<&'static Script>,
    /// Whether running it twice is the same as running it once.
    pub(super) repeatable: bool,
}

impl Script {
    pub(super) fn request(&'static self, key_count: usize) -> Request {
        let hash = || redis::Script::new(self.source).get_hash().to_owned();
        let mut command = Cmd::with_capacity(32, 1024);
        command.arg("EVALSHA").arg(self.hash.get_or_init(hash));
        command.arg(key_count);
        Request {
            command,
            script: Some(self),
            repeatable: true,
        }
    }
}

impl Request {
    pub(super) fn bytes(&self) -> usize {
        let len = |arg: Arg<&[u8]>| match arg {
            Arg::Simple(bytes) => bytes.len(),
            _ => 0,
        };
        self.command.args_iter().map(len).sum()
    }

    pub(super) fn plain(command: &str, repeatable: bool) -> Self {
        Self {
            command: redis::cmd(command),
            script: None,
            repeatable,
        }
    }
}
