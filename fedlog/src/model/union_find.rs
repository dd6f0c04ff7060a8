//! A union-find structure over numbers.

/// Every number is in a set of its own until it is united with another.
#[derive(Default)]
pub(crate) struct UnionFind {
    parents: Vec<usize>,
}

impl UnionFind {
    /// Returns the smallest number in the set that contains `item`.
    pub(crate) fn find(&mut self, mut item: usize) -> usize {
        while let Some(parent) = self.parents.get(item).copied().filter(|parent| *parent != item) {
            self.parents[item] = self.parents[parent];
            item = parent;
        }
        item
    }

    /// Does the same as [`find`](Self::find), but without path compression.
    pub(crate) fn peek(&self, mut item: usize) -> usize {
        while let Some(parent) = self.parents.get(item).copied().filter(|parent| *parent != item) {
            item = parent;
        }
        item
    }

    /// Merges two sets, and returns whether they were separate.
    pub(crate) fn unite(&mut self, a: usize, b: usize) -> bool {
        let a = self.find(a);
        let b = self.find(b);
        self.parents.extend(self.parents.len()..=a.max(b));
        self.parents[a.max(b)] = a.min(b);
        a != b
    }
}
