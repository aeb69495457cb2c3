//! A sorted list that is cloned in O(1) and changed in O(log n), however many clones there are.
//!
//! An emit walks a clone with no lock held. A flat copy-on-write vector would be copied whole for
//! each change made meanwhile, so this is a tree, and a change copies only the path to one leaf.
//!
//! It is our own because a short list is one slice, which an emit walks with no iterator to set
//! up. In the `emitter` benchmark, an emit to 1 or 10 listeners took about three times as long
//! over imbl 7's `OrdMap`, which brings ten crates, and over four times as long over rpds 1.2's
//! `RedBlackTreeMap`, which brings four. An `Arc<BTreeMap>` is copied whole, as a vector is.

use std::iter::successors;
use std::sync::Arc;

/// Sorts values, and names each for good.
pub(super) type Rank = i64;

/// No value has this rank.
pub(super) const BEFORE_ALL: Rank = Rank::MIN;

const WIDEST_NODE: usize = 32;

pub(super) struct List<V>(Option<Arc<Node<V>>>);

/// Never empty. Nodes are not merged: the height is bounded by the logarithm of all insertions.
#[derive(Clone)]
enum Node<V> {
    Leaf(Vec<(Rank, V)>),
    /// Each child stands under its highest rank.
    Branch(Vec<(Rank, Arc<Node<V>>)>),
}

impl<V> Default for List<V> {
    fn default() -> Self {
        Self(None)
    }
}

impl<V> Clone for List<V> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<V: Clone> List<V> {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub(super) fn insert(&mut self, rank: Rank, value: V) {
        let Some(root) = &mut self.0 else {
            self.0 = Some(Arc::new(Node::Leaf(vec![(rank, value)])));
            return;
        };
        if let Some(upper) = Arc::make_mut(root).insert(rank, value) {
            let halves = vec![ranked(Arc::clone(root)), ranked(Arc::new(upper))];
            *root = Arc::new(Node::Branch(halves));
        }
    }

    /// Drops no last clone of a value, so it can run under a lock.
    pub(super) fn remove(&mut self, rank: Rank) -> Option<V> {
        let root = self.0.as_mut()?;
        let value = Arc::make_mut(root).remove(rank);
        while let Node::Branch(children) = &**root
            && let [(_, only)] = &children[..]
        {
            *root = Arc::clone(only);
        }
        if root.highest().is_none() {
            self.0 = None;
        }
        value
    }

    /// Every value, if they fit in one leaf.
    #[inline]
    pub(super) fn as_slice(&self) -> Option<&[(Rank, V)]> {
        match self.0.as_deref() {
            None => Some(&[]),
            Some(Node::Leaf(values)) => Some(values),
            Some(Node::Branch(_)) => None,
        }
    }

    /// The values that follow `rank`, up to the end of a leaf. Empty only if none follows.
    pub(super) fn run_after(&self, rank: Rank) -> &[(Rank, V)] {
        self.0.as_ref().map_or(&[], |root| root.run_after(rank))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &V> {
        let runs = successors(Some(self.run_after(BEFORE_ALL)), |run| {
            run.last().map(|(rank, _)| self.run_after(*rank))
        });
        runs.flatten().map(|(_, value)| value)
    }
}

impl<V: Clone> Node<V> {
    fn highest(&self) -> Option<Rank> {
        match self {
            Self::Leaf(values) => values.last().map(|(rank, _)| *rank),
            Self::Branch(children) => children.last().map(|(rank, _)| *rank),
        }
    }

    /// Returns the upper half of this node if it grew too wide.
    fn insert(&mut self, rank: Rank, value: V) -> Option<Self> {
        match self {
            Self::Leaf(values) => {
                values.insert(position(values, rank), (rank, value));
                split(values).map(Self::Leaf)
            }
            Self::Branch(children) => {
                let index = position(children, rank).min(children.len() - 1);
                let (highest, child) = &mut children[index];
                let upper = Arc::make_mut(child).insert(rank, value);
                *highest = child.highest().unwrap_or(rank);
                children.insert(index + 1, ranked(Arc::new(upper?)));
                split(children).map(Self::Branch)
            }
        }
    }

    fn remove(&mut self, rank: Rank) -> Option<V> {
        match self {
            Self::Leaf(values) => {
                let index = values.binary_search_by_key(&rank, |(rank, _)| *rank);
                Some(take(values, index.ok()?))
            }
            Self::Branch(children) => {
                let index = position(children, rank);
                let (highest, child) = children.get_mut(index)?;
                let value = Arc::make_mut(child).remove(rank);
                match child.highest() {
                    Some(rank) => *highest = rank,
                    None => drop(take(children, index)),
                }
                value
            }
        }
    }

    fn run_after(&self, rank: Rank) -> &[(Rank, V)] {
        match self {
            Self::Leaf(values) => &values[position(values, rank + 1)..],
            Self::Branch(children) => children
                .get(position(children, rank + 1))
                .map_or(&[], |(_, child)| child.run_after(rank)),
        }
    }
}

fn ranked<V: Clone>(node: Arc<Node<V>>) -> (Rank, Arc<Node<V>>) {
    (node.highest().expect("nodes are never empty"), node)
}

/// How many items rank below `rank`.
pub(super) fn position<V>(items: &[(Rank, V)], rank: Rank) -> usize {
    items.partition_point(|(other, _)| *other < rank)
}

fn split<V>(items: &mut Vec<V>) -> Option<Vec<V>> {
    (items.len() > WIDEST_NODE).then(|| {
        let upper = items.split_off(items.len() / 2);
        items.shrink_to_fit();
        upper
    })
}

fn take<V>(items: &mut Vec<(Rank, V)>, index: usize) -> V {
    let (_, item) = items.remove(index);
    if items.len() < items.capacity() / 4 {
        items.shrink_to(items.len() * 2);
    }
    item
}
