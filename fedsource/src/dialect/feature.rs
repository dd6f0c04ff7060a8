//! The parts of SPARQL that an engine gets right or wrong.

/// A part of SPARQL beyond the join of triple patterns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Feature {
    /// `isIRI`, `isBlank`, `isLiteral`, `BOUND`, `STR`, `LANG`, `&&`, `||`, `!`, and `=` with an IRI.
    TermTests,
    /// `=`, `<` and `IN` on values.
    Comparisons,
    /// `sameTerm` and `DATATYPE`, which tell literals of equal value apart.
    TermIdentity,
    /// `+`, `-`, `*`, `/`, rounding and casts.
    Arithmetic,
    /// `CONTAINS`, `STRSTARTS`, `STRENDS`, `LANGMATCHES`, `LCASE`, `UCASE`, and `REGEX` with no flag but `i`.
    TextSearch,
    /// `CONCAT`, `REPLACE`, `STRBEFORE`, `STRAFTER`, `IF` and `COALESCE`.
    TextEditing,
    /// `STRLEN`, `SUBSTR` and `ENCODE_FOR_URI`, which count characters, also those beyond U+FFFF.
    CharacterPositions,
    /// `YEAR`, `MONTH` and `DAY`.
    DateParts,
    /// All other functions of the standard.
    OtherFunctions,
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
    /// The other aggregates, and HAVING.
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
