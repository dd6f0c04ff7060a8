//! Disjoint sets of numbers.

/// Every number is in a set of its own until it is united with another.
#[derive(Default)]
pub(crate) struct Partition {
    parents: Vec<usize>,
}

impl Partition {
    /// The least number of the set.
    pub(crate) fn find(&mut self, mut item: usize) -> usize {
        while let Some(parent) = self.parents.get(item).copied().filter(|parent| *parent != item) {
            self.parents[item] = self.parents[parent];
            item = parent;
        }
        item
    }

    /// As [`find`](Self::find), without shortening the way for the next time.
    pub(crate) fn peek(&self, mut item: usize) -> usize {
        while let Some(parent) = self.parents.get(item).copied().filter(|parent| *parent != item) {
            item = parent;
        }
        item
    }

    /// Says whether they were apart.
    pub(crate) fn unite(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.parents.extend(self.parents.len()..=a.max(b));
        self.parents[a.max(b)] = a.min(b);
        a != b
    }
}
