//! The Lua scripts, each put together from its header, the shared parts and its own file.
//!
//! With a `#!lua` header the server refuses a script before it starts, never halfway. Only a
//! send adds data, so every other script may run on a full server.
//!
//! A script makes its functions and tables anew at each call, which costs more than the commands
//! of a small request. So the three busiest try the commonest case first, in a file of `plain/`
//! that makes few. That either does all and returns, or changes nothing and leaves its
//! `repeat … until true` by a `break`.

use std::borrow::Cow;
use std::sync::OnceLock;

use redis::{Arg, Cmd};

pub(super) struct Script {
    pub(super) source: &'static str,
    hash: OnceLock<String>,
}

macro_rules! script {
    ($header:literal: $($file:ident $(/ $inner:ident)?)+) => {
        Script {
            source: concat!($header, "\n", $(include_str!(concat!("lua/", stringify!($file), $("/", stringify!($inner),)? ".lua"))),+),
            hash: OnceLock::new(),
        }
    };
}

pub(super) static OPEN: Script = script!("#!lua flags=allow-oom": open);
pub(super) static EVICTION: Script = script!("#!lua flags=allow-oom": eviction);
pub(super) static SEND: Script = script!(
    "#!lua":
    clock call answer plain/send receipts entry finish holders sweep audit send
);
pub(super) static CLAIM: Script = script!(
    "#!lua flags=allow-oom":
    clock call answer plain/claim receipts entry finish sweep audit limit claim
);
pub(super) static SETTLE: Script = script!(
    "#!lua flags=allow-oom":
    clock call answer receipts plain/settle entry finish limit settle
);
pub(super) static RENEW: Script = script!("#!lua flags=allow-oom": clock call entry limit renew);
pub(super) static TICKET: Script =
    script!("#!lua flags=allow-oom": clock call answer receipts entry finish ticket);
pub(super) static STATS: Script =
    script!("#!lua flags=allow-oom": clock call receipts entry finish sweep audit stats);
pub(super) static PURGE: Script =
    script!("#!lua flags=allow-oom": clock call answer receipts entry finish sweep purge);
pub(super) static HEARTBEAT: Script = script!("#!lua flags=allow-oom": clock holders heartbeat);
pub(super) static PRESENCE: Script = script!("#!lua flags=no-writes": clock presence);

/// A command, to which the caller adds its keys and arguments.
#[derive(Clone)]
pub(super) struct Request {
    pub(super) command: Cmd,
    pub(super) script: Option<&'static Script>,
    pub(super) repeat: Repeat,
}

/// What is done about a try that went unanswered.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Repeat {
    /// Running it twice would not be the same as running it once.
    Never,
    AsItIs,
    /// With the last argument `again`, which tells a script that another try may yet arrive.
    Marked,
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
            repeat: Repeat::AsItIs,
        }
    }

    /// A call with one key that needs no loading, for checking a connection.
    pub(super) fn with_source(&self, key: &str) -> Cmd {
        let mut command = redis::cmd("EVAL");
        command.arg(self.source).arg(1).arg(key);
        command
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

    pub(super) fn plain(command: &str) -> Self {
        Self {
            command: redis::cmd(command),
            script: None,
            repeat: Repeat::AsItIs,
        }
    }

    /// A command that a replica or another shard would accept by itself. As part of a script that
    /// may write to `key`, it is refused anywhere but on the primary.
    pub(super) fn on_primary(key: &str, command: &str) -> Self {
        // Hardly longer than its hash, and a burst never has to wait for it to be loaded.
        let source = "#!lua flags=allow-oom\nreturn redis.call(unpack(ARGV))";
        let mut request = Self::plain("EVAL");
        request.command.arg(source).arg(1).arg(key).arg(command);
        request
    }

    pub(super) fn for_try(&self, after_unanswered: bool) -> Cow<'_, Cmd> {
        let mut command = Cow::Borrowed(&self.command);
        if after_unanswered && self.repeat == Repeat::Marked {
            command.to_mut().arg("again");
        }
        command
    }

    /// For a request that repeats an earlier one, which went unanswered.
    pub(super) fn mark_as_repeat(&mut self) {
        self.command = self.for_try(true).into_owned();
        self.repeat = Repeat::AsItIs;
    }
}
