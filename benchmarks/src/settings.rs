//! What the command line and the environment ask for.

use std::env;
use std::time::Duration;

use regex_lite::Regex;

const FEWEST_ROUNDS: usize = 5;
const ROW_TIME: Duration = Duration::from_secs(2);

/// A row goes on until it has had both.
#[derive(Clone, Copy)]
pub(crate) struct Length {
    pub(crate) rounds: usize,
    pub(crate) time: Duration,
}

pub(crate) struct Settings {
    rows: Vec<Regex>,
    pub(crate) peers: Option<Vec<String>>,
    pub(crate) length: Length,
    pub(crate) only_list: bool,
}

impl Settings {
    pub(crate) fn read() -> Result<Self, String> {
        let patterns = env::args().skip(1).filter(|arg| !arg.starts_with("--"));
        let rows = patterns.map(|pattern| {
            Regex::new(&pattern).map_err(|error| format!("`{pattern}` is no pattern: {error}."))
        });
        let peers = variable("PEERS", "names", |names| {
            Some(names.split(',').map(|name| name.trim().into()).collect())
        })?;
        let time = variable("ROW_SECONDS", "a number of seconds", |seconds| {
            Duration::try_from_secs_f64(seconds.parse().ok()?).ok()
        })?;
        let rounds = variable("ROUNDS", "a positive whole number", |rounds| {
            rounds.parse().ok().filter(|&rounds| rounds > 0)
        })?;
        let (rounds, time) = match rounds {
            Some(rounds) => (rounds, Duration::ZERO),
            None => (FEWEST_ROUNDS, time.unwrap_or(ROW_TIME)),
        };
        Ok(Self {
            rows: rows.collect::<Result<_, _>>()?,
            peers,
            length: Length { rounds, time },
            only_list: env::args().any(|arg| arg == "--list"),
        })
    }

    pub(crate) fn wants_row(&self, name: &str) -> bool {
        self.rows.is_empty() || self.rows.iter().any(|pattern| pattern.is_match(name))
    }
}

fn variable<T>(
    name: &str,
    expected: &str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<Option<T>, String> {
    let check =
        |text: String| parse(&text).ok_or(format!("{name} must be {expected}, not `{text}`."));
    env::var(name).ok().map(check).transpose()
}
