//! The trait for sources whose data is derived from other data by mapping rules.

use spargebra::Query;
use spargebra::term::QuadPattern;

/// The mapping rules of a [`Source`](crate::Source) that answers through such rules. The engine
/// uses it to describe the source in plans and warnings.
///
/// # Example
///
/// ```
/// use fedcore::View;
/// use fedcore::sparql::parse_query;
/// use fedcore::spargebra::Query;
/// use fedcore::spargebra::term::QuadPattern;
///
/// /// A view with one rule, which copies every triple unchanged.
/// struct CopyAll;
///
/// impl View for CopyAll {
///     fn rules_for(&self, _pattern: &QuadPattern) -> Vec<String> {
///         vec!["?s ?p ?o <- ?s ?p ?o".to_owned()]
///     }
///
///     fn subquery(&self, query: &Query) -> Option<Query> {
///         matches!(query, Query::Select { .. }).then(|| query.clone())
///     }
/// }
///
/// let query = parse_query("SELECT * { ?s ?p ?o }")?;
/// assert_eq!(CopyAll.subquery(&query), Some(query));
/// # Ok::<_, fedcore::sparql::QueryError>(())
/// ```
pub trait View: Send + Sync {
    /// Returns the rules that can produce a match of `pattern`, each as one line of text.
    fn rules_for(&self, pattern: &QuadPattern) -> Vec<String>;

    /// Returns the part of a query that the rules cover, as a SELECT over the underlying data, or
    /// `None` if they cover nothing.
    fn subquery(&self, query: &Query) -> Option<Query>;
}
