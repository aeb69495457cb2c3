//! Turns what a person types into commands.

use std::{fmt, io};

use tokio_util::bytes::BytesMut;
use tokio_util::codec::{AnyDelimiterCodec, Decoder};

pub const HELP: &str = "Type one of: customer NAME, agent NAME, help, quit";
const MAX_LINE_BYTES: usize = 200;
/// A byte-order mark and a zero-width space, which editors and web pages slip into pasted text.
const INVISIBLE: [char; 2] = ['\u{feff}', '\u{200b}'];

pub enum Role {
    Customer,
    Agent,
}

pub enum Command {
    Join(Role, String),
    Help,
    Quit,
}

pub enum BadLine {
    TooLong,
    NotUtf8,
    ControlCharacter,
    NoName,
    Unknown(String),
}

impl fmt::Display for BadLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLong => write!(f, "that line is longer than {MAX_LINE_BYTES} bytes."),
            Self::NotUtf8 => write!(f, "that line is not UTF-8 text."),
            Self::ControlCharacter => write!(f, "that line has a control character in it."),
            Self::NoName => write!(f, "a name is missing. {HELP}"),
            Self::Unknown(line) => write!(f, "\"{line}\" is not a command. {HELP}"),
        }
    }
}

/// A blank line is `None`.
fn parse(line: &[u8]) -> Option<Result<Command, BadLine>> {
    let Ok(line) = str::from_utf8(line) else {
        return Some(Err(BadLine::NotUtf8));
    };
    // A name is shown on other people's terminals, which would obey an escape sequence in it.
    if line.contains(|c: char| c.is_control() && !c.is_whitespace()) {
        return Some(Err(BadLine::ControlCharacter));
    }
    let line = line.replace(INVISIBLE, "");
    let words: Vec<_> = line.split_whitespace().collect();
    let (verb, name) = words.split_first()?;
    Some(match (verb.to_lowercase().as_str(), name) {
        ("customer" | "agent", []) => Err(BadLine::NoName),
        ("customer", _) => Ok(Command::Join(Role::Customer, name.join(" "))),
        ("agent", _) => Ok(Command::Join(Role::Agent, name.join(" "))),
        ("help", []) => Ok(Command::Help),
        ("quit", []) => Ok(Command::Quit),
        _ => Err(BadLine::Unknown(words.join(" "))),
    })
}

/// A bad line is an item here and not an error, which would end the stream of lines.
pub struct Commands(AnyDelimiterCodec);

impl Commands {
    pub fn new() -> Self {
        // Blank lines are skipped, so splitting at both makes LF, CRLF and CR all work.
        let ends = b"\r\n".to_vec();
        Self(AnyDelimiterCodec::new_with_max_length(
            ends,
            Vec::new(),
            MAX_LINE_BYTES,
        ))
    }
}

impl Decoder for Commands {
    type Item = Result<Command, BadLine>;
    type Error = io::Error;

    fn decode(&mut self, input: &mut BytesMut) -> io::Result<Option<Self::Item>> {
        let mut lines = std::iter::from_fn(|| self.0.decode(input).transpose());
        Ok(lines.find_map(|line| line.map_or(Some(Err(BadLine::TooLong)), |line| parse(&line))))
    }

    fn decode_eof(&mut self, input: &mut BytesMut) -> io::Result<Option<Self::Item>> {
        // The last line may lack its end.
        input.extend_from_slice(b"\n");
        self.decode(input)
    }
}
