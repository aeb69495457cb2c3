//! Ways to combine iterators.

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

/// The items of an iterator that may not be there. `flatten` would have room for three of it, and
/// nested a few deep, that takes tens of kilobytes.
pub(crate) fn if_any<I: Iterator>(mut items: Option<I>) -> impl Iterator<Item = I::Item> {
    std::iter::from_fn(move || items.as_mut()?.next())
}
