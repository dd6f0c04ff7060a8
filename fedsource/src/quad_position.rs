//! The positions of the terms in a quad, for code that holds a quad or a pattern as an array.

pub(crate) const SUBJECT: usize = 0;
pub(crate) const PREDICATE: usize = 1;
pub(crate) const OBJECT: usize = 2;
pub(crate) const GRAPH: usize = 3;
