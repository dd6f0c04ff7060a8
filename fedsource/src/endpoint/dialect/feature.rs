//! The parts of SPARQL that an engine gets right or wrong.

/// A part of SPARQL beyond the join of triple patterns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Feature {
    /// Every function and operator on every value, as `fedsparql` computes it, and its order of terms. An
    /// engine that lacks this is sent only the expressions that its [filter table](super::filters) lists.
    Expressions,
    /// UNION, BIND, VALUES, DISTINCT, subqueries, and an OPTIONAL that is not nested.
    Composition,
    /// An OPTIONAL inside another operand, or an expression that reads a variable from outside its group.
    NestedScopes,
    /// UNDEF in VALUES.
    Undef,
    /// MINUS.
    Minus,
    /// EXISTS and NOT EXISTS.
    Exists,
    /// GRAPH around more than triple patterns.
    GraphScopes,
    /// Property paths with `/`, `|`, `^` and `+`.
    Paths,
    /// Property paths with `!`.
    NegatedPaths,
    /// Property paths with `*` or `?`.
    ZeroLengthPaths,
    /// A path of length zero from a term that the server's data need not hold.
    PathsFromAbsentTerms,
    /// COUNT and GROUP BY.
    Counts,
    /// SUM, MIN, MAX, SAMPLE and HAVING.
    Aggregates,
    /// ORDER BY, MIN and MAX, with IRIs in the order of their code points.
    Order,
    /// LIMIT and OFFSET.
    Slices,
}

/// What is known of a [`Feature`] on one engine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Support {
    /// It may be sent.
    Right,
    /// It is evaluated here instead.
    Wrong,
    /// It is sent only if the server passes a test on the spot.
    Untested,
}
