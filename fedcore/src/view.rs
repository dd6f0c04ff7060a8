//! Data that rules derive from other data.

use spargebra::Query;
use spargebra::term::QuadPattern;

/// What plans and warnings can tell of a [`Source`](crate::Source) that answers through rules.
pub trait View: Send + Sync {
    /// The rules that can make a match of `pattern`, a line of text each.
    fn rules_for(&self, pattern: &QuadPattern) -> Vec<String>;

    /// The part of a query that the rules cover, as a SELECT over the underlying data; `None` if
    /// they cover nothing.
    fn subquery(&self, query: &Query) -> Option<Query>;
}
