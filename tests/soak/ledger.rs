//! One byte for each value, recording how it ended and what the other side was told.

use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU8};

const TAKEN: u8 = 1;
const RETURNED: u8 = 2;
const DROPPED: u8 = 4;
const ENDINGS: u8 = TAKEN | RETURNED | DROPPED;
/// Its send, transfer or guard was dropped, which may drop the value.
const GIVEN_UP: u8 = 8;
/// Its transfer succeeded.
const SAID_TAKEN: u8 = 16;
/// Its transfer was told of a bulk revoke or an eviction.
const SAID_RETURNED: u8 = 32;

pub struct Ledger {
    /// Leaked, since zipped values cannot borrow.
    lines: &'static [Line],
    consumers_quit: AtomicBool,
}

#[derive(Default)]
pub struct Line(AtomicU8);

pub struct Value {
    pub line: &'static Line,
    ending: u8,
}

#[derive(Clone, Debug, Default)]
pub struct Totals {
    taken: u64,
    returned: u64,
    dropped: u64,
}

impl Ledger {
    pub fn new(values: usize) -> Self {
        Self {
            lines: Vec::from_iter((0..values).map(|_| Line::default())).leak(),
            consumers_quit: AtomicBool::new(false),
        }
    }

    pub fn values(&self, range: Range<usize>) -> impl Iterator<Item = Value> + Send {
        let ending = DROPPED;
        self.lines[range]
            .iter()
            .map(move |line| Value { line, ending })
    }

    /// Pending values may now be dropped with the last receiver.
    pub fn note_consumers_quit(&self) {
        self.consumers_quit.store(true, SeqCst);
    }

    pub fn audit(&self) -> Totals {
        let mut totals = Totals::default();
        let consumers_quit = self.consumers_quit.load(SeqCst);
        for (number, line) in self.lines.iter().enumerate() {
            let marks = line.0.load(SeqCst);
            let may_drop = consumers_quit || marks & GIVEN_UP > 0;
            match (marks & ENDINGS, marks & (SAID_TAKEN | SAID_RETURNED)) {
                (TAKEN, 0 | SAID_TAKEN) => totals.taken += 1,
                (RETURNED, 0 | SAID_RETURNED) => totals.returned += 1,
                (DROPPED, 0) if may_drop => totals.dropped += 1,
                _ => panic!("value {number} has the marks {marks:#08b}"),
            }
        }
        totals
    }
}

impl Line {
    pub fn given_up(&self) {
        self.0.fetch_or(GIVEN_UP, SeqCst);
    }

    pub fn said_taken(&self) {
        self.0.fetch_or(SAID_TAKEN, SeqCst);
    }

    pub fn said_returned(&self) {
        self.0.fetch_or(SAID_RETURNED, SeqCst);
    }
}

impl Value {
    pub fn is(&self, line: &Line) -> bool {
        std::ptr::eq(self.line, line)
    }

    pub fn taken(mut self) {
        self.ending = TAKEN;
    }

    pub fn returned(mut self) {
        self.ending = RETURNED;
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        let before = self.line.0.fetch_or(self.ending, SeqCst);
        assert_eq!(before & ENDINGS, 0, "a value ended twice");
    }
}

impl Totals {
    pub fn values(&self) -> u64 {
        self.taken + self.returned + self.dropped
    }

    pub fn add(&mut self, other: &Self) {
        self.taken += other.taken;
        self.returned += other.returned;
        self.dropped += other.dropped;
    }
}
