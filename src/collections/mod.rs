//! The containers that values and waiters stand in. They know nothing of locks or tasks.

mod blocks;
mod few;
mod iterators;
mod line;
mod ring;
mod sorted;
mod table;

pub(crate) use few::Few;
pub(crate) use iterators::{if_any, merge_by_key};
pub(crate) use line::Line;
pub(crate) use ring::{Id, Tail};
pub(crate) use sorted::LazySorted;
pub(crate) use table::IdTable;
