//! Two sorted iterators read as one.

/// Both must be sorted by `key`. On a tie `left` comes first.
pub(crate) fn merge_by_key<T, K: Ord>(
    left: impl Iterator<Item = T>,
    right: impl Iterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> impl Iterator<Item = T> {
    let (mut left, mut right) = (left.peekable(), right.peekable());
    std::iter::from_fn(move || match (left.peek(), right.peek()) {
        (Some(first), Some(second)) if key(second) < key(first) => right.next(),
        (Some(_), _) => left.next(),
        (None, _) => right.next(),
    })
}
