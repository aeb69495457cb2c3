//! What a state keeps for each condition, found by the condition's number.

use hashbrown::HashTable;

/// Conditions are numbered in the order in which they come. No number is given twice, so a
/// listener or a waker that outlives its condition finds nothing.
pub(super) type Number = u64;

/// A table this small is not worth shrinking.
const ENTRIES_KEPT: usize = 32;

/// Every operation costs O(1) amortized, and the memory follows the entries.
pub(super) struct Table<T>(HashTable<(Number, T)>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(HashTable::new())
    }
}

/// The numbers are our own, so spreading them is all that a hash has to do. Runs of eight stay side
/// by side, since members tend to come and go in order. The low bits choose the place, and the top
/// ones tell neighbours apart.
fn hash(number: Number) -> u64 {
    const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
    let run = (number / 8).wrapping_mul(SPREAD) >> 32;
    (run * 8 + number % 8) | (number.wrapping_mul(SPREAD) >> 57 << 57)
}

impl<T> Table<T> {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// `number` must not be in the table.
    pub(super) fn insert(&mut self, number: Number, value: T) {
        self.0
            .insert_unique(hash(number), (number, value), |entry| hash(entry.0));
    }

    pub(super) fn get(&self, number: Number) -> Option<&T> {
        let entry = self.0.find(hash(number), |entry| entry.0 == number)?;
        Some(&entry.1)
    }

    pub(super) fn get_mut(&mut self, number: Number) -> Option<&mut T> {
        let entry = self.0.find_mut(hash(number), |entry| entry.0 == number)?;
        Some(&mut entry.1)
    }

    pub(super) fn remove(&mut self, number: Number) -> Option<T> {
        let entry = self.0.find_entry(hash(number), |entry| entry.0 == number);
        let ((_, value), _) = entry.ok()?.remove();
        // `capacity` leaves out the places of removed entries, and so cannot tell the size.
        let wanted = self.len().max(ENTRIES_KEPT);
        if self.0.allocation_size() > 8 * wanted * size_of::<(Number, T)>() {
            self.0.shrink_to(2 * wanted, |entry| hash(entry.0));
        }
        Some(value)
    }

    /// In no particular order.
    pub(super) fn iter(&self) -> impl Iterator<Item = (Number, &T)> {
        self.0.iter().map(|(number, value)| (*number, value))
    }
}
