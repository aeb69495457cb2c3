//! A sorted list that is cloned in O(1) and changed in O(log n), however many clones there are.
//!
//! An emit walks a clone with no lock held. A flat copy-on-write vector would be copied whole for
//! each change made meanwhile, so this is a tree, and a change copies only the path to one leaf.

use std::sync::Arc;

/// Sorts values, and names each for good.
pub(super) type Rank = i64;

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

    #[inline]
    pub(super) fn iter(&self) -> Iter<'_, V> {
        match self.0.as_deref() {
            None => Iter::over(&[], None),
            Some(Node::Leaf(values)) => Iter::over(values, None),
            Some(tree) => Iter::over(tree.leaf_after(Rank::MIN), Some(tree)),
        }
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

    /// The first leaf that reaches beyond `rank`, or nothing.
    fn leaf_after(&self, rank: Rank) -> &[(Rank, V)] {
        match self {
            Self::Leaf(values) => values,
            Self::Branch(children) => children
                .get(position(children, rank + 1))
                .map_or(&[], |(_, child)| child.leaf_after(rank)),
        }
    }
}

fn ranked<V: Clone>(node: Arc<Node<V>>) -> (Rank, Arc<Node<V>>) {
    (node.highest().expect("nodes are never empty"), node)
}

fn position<V>(items: &[(Rank, V)], rank: Rank) -> usize {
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

pub(super) struct Iter<'a, V> {
    /// What is left of the current leaf; empty only at the end.
    leaf: &'a [(Rank, V)],
    /// The root, if there is more than one leaf.
    tree: Option<&'a Node<V>>,
}

impl<'a, V> Iter<'a, V> {
    #[inline]
    fn over(leaf: &'a [(Rank, V)], tree: Option<&'a Node<V>>) -> Self {
        Self { leaf, tree }
    }

    #[inline]
    pub(super) fn next_rank(&self) -> Option<Rank> {
        self.leaf.first().map(|(rank, _)| *rank)
    }
}

impl<'a, V: Clone> Iterator for Iter<'a, V> {
    type Item = &'a V;

    #[inline]
    fn next(&mut self) -> Option<&'a V> {
        let ((rank, value), rest) = self.leaf.split_first()?;
        self.leaf = match self.tree {
            Some(tree) if rest.is_empty() => tree.leaf_after(*rank),
            _ => rest,
        };
        Some(value)
    }
}
