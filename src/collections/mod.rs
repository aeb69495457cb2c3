//! The containers that values and waiters stand in. They know nothing of locks or tasks.

mod blocks;
mod line;
mod ring;

pub(crate) use line::Line;
pub(crate) use ring::Id;
