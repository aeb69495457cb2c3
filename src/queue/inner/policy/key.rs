//! A key with its type hidden, since the queue's handles do not name it.

use std::any::Any;
use std::panic::AssertUnwindSafe;

pub(crate) struct Key {
    pub(crate) hash: u64,
    value: Stored,
}

/// The usual ids need no allocation, and have no destructor to keep out of the lock.
enum Stored {
    U32(u32),
    U64(u64),
    I64(i64),
    Usize(usize),
    Boxed(AssertUnwindSafe<Box<dyn AnyKey>>),
}

trait AnyKey: Any + Send + Sync {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<K: Any + Eq + Send + Sync> AnyKey for K {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

impl Key {
    #[inline]
    pub(super) fn new(hash: u64, value: impl Any + Eq + Send + Sync) -> Self {
        let any: &dyn Any = &value;
        let number = (any.downcast_ref().copied().map(Stored::U32))
            .or_else(|| any.downcast_ref().copied().map(Stored::U64))
            .or_else(|| any.downcast_ref().copied().map(Stored::I64))
            .or_else(|| any.downcast_ref().copied().map(Stored::Usize));
        let value = number.unwrap_or_else(|| Stored::Boxed(AssertUnwindSafe(Box::new(value))));
        Self { hash, value }
    }

    #[inline]
    pub(super) fn has_destructor(&self) -> bool {
        matches!(self.value, Stored::Boxed(_))
    }

    #[inline]
    pub(super) fn as_any(&self) -> &dyn Any {
        match &self.value {
            Stored::U32(number) => number,
            Stored::U64(number) => number,
            Stored::I64(number) => number,
            Stored::Usize(number) => number,
            Stored::Boxed(key) => &*key.0,
        }
    }

    #[inline]
    pub(super) fn equals(&self, other: &Self) -> bool {
        match (&self.value, &other.value) {
            (Stored::U32(ours), Stored::U32(theirs)) => ours == theirs,
            (Stored::U64(ours), Stored::U64(theirs)) => ours == theirs,
            (Stored::I64(ours), Stored::I64(theirs)) => ours == theirs,
            (Stored::Usize(ours), Stored::Usize(theirs)) => ours == theirs,
            (Stored::Boxed(ours), _) => AnyKey::equals(&*ours.0, other.as_any()),
            _ => false,
        }
    }
}
