//! Which value is pending for each key, and which keys are being worked on.

use std::num::NonZeroU64;

use hashbrown::HashTable;

use super::key::Key;
use crate::collections::Id;

const RECORDS_KEPT: usize = 64;

/// Finds a key's record again without comparing keys, which is the user's code and may panic.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct KeyRef {
    hash: u64,
    serial: NonZeroU64,
}

pub(super) struct Record {
    key: Key,
    serial: NonZeroU64,
    pub(super) pending: Option<Id>,
    pub(super) is_guarded: bool,
}

impl Record {
    #[inline]
    pub(super) fn reference(&self) -> KeyRef {
        KeyRef {
            hash: self.key.hash,
            serial: self.serial,
        }
    }
}

/// A key has a record exactly while it has a pending value or a guard. A key that is forgotten is
/// returned if it has a destructor, to be dropped after the lock.
pub(super) struct KeyTable {
    records: HashTable<Record>,
    last_serial: NonZeroU64,
}

impl KeyTable {
    pub(super) fn new() -> Self {
        Self {
            records: HashTable::new(),
            last_serial: NonZeroU64::MIN,
        }
    }

    /// The only method that runs the user's `Eq`. Callers use it before they change anything.
    #[inline]
    pub(super) fn find(&self, hash: u64, is_it: impl Fn(&Key) -> bool) -> Option<&Record> {
        let is_it = |record: &Record| record.key.hash == hash && is_it(&record.key);
        self.records.find(hash, is_it)
    }

    #[inline]
    pub(super) fn get(&mut self, key: KeyRef) -> Option<&mut Record> {
        self.records
            .find_mut(key.hash, |record| record.serial == key.serial)
    }

    /// Makes `id` the key's pending value, and tells whether the key is guarded. `key` is taken
    /// only if `known` names no record.
    #[inline]
    pub(super) fn attach(
        &mut self,
        known: Option<KeyRef>,
        key: &mut Option<Key>,
        id: Id,
    ) -> (Option<KeyRef>, bool) {
        if let Some(record) = known.and_then(|known| self.get(known)) {
            record.pending = Some(id);
            return (known, record.is_guarded);
        }
        let Some(key) = key.take() else {
            return (None, false);
        };
        self.last_serial = self.last_serial.saturating_add(1);
        let record = Record {
            key,
            serial: self.last_serial,
            pending: Some(id),
            is_guarded: false,
        };
        let reference = record.reference();
        self.records
            .insert_unique(reference.hash, record, |record| record.key.hash);
        (Some(reference), false)
    }

    /// Applies `change`, and forgets the key if that leaves it unused.
    #[inline]
    pub(super) fn update(&mut self, key: KeyRef, change: impl FnOnce(&mut Record)) -> Option<Key> {
        let is_it = |record: &Record| record.serial == key.serial;
        let mut entry = self.records.find_entry(key.hash, is_it).ok()?;
        let record = entry.get_mut();
        change(record);
        if record.pending.is_some() || record.is_guarded {
            return None;
        }
        let (record, _) = entry.remove();
        let len = self.records.len().max(RECORDS_KEPT);
        // Not by `capacity`, which tombstones lower.
        if self.records.allocation_size() > 8 * len * size_of::<Record>() {
            self.records.shrink_to(2 * len, |record| record.key.hash);
        }
        Some(record.key).filter(Key::has_destructor)
    }
}
