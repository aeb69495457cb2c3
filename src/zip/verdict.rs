//! What can be done with a row that has been seen.

/// What a [`matching`](super::LazyZip::matching) zip is to do with the row that it has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Match {
    /// Take the whole row.
    Take,
    /// Leave it, and ask again when it changes.
    Wait,
    /// End the value at this position as [`Unmatched`](crate::queue::Fate::Unmatched), and go on
    /// with the row that results.
    Discard(usize),
}
