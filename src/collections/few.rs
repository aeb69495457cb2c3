//! A list that nearly always has one entry at most, and does not allocate for that one.

pub(crate) struct Few<T> {
    first: Option<T>,
    rest: Vec<Option<T>>,
}

impl<T> Default for Few<T> {
    fn default() -> Self {
        Self {
            first: None,
            rest: Vec::new(),
        }
    }
}

impl<T> Few<T> {
    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    pub(crate) fn push(&mut self, entry: T) {
        let entry = Some(entry);
        match self.first {
            None => self.first = entry,
            Some(_) => self.rest.push(entry),
        }
    }

    /// Lends `each` every entry to take, oldest first, and gives back the memory.
    #[inline]
    pub(crate) fn empty_into(&mut self, mut each: impl FnMut(&mut Option<T>)) {
        if self.first.is_some() {
            each(&mut self.first);
            std::mem::take(&mut self.rest).iter_mut().for_each(each);
        }
    }
}
