//! What engines add to SPARQL.

/// What an IRI means to an engine that gives it a meaning of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ExtensionKind {
    /// A function, such as `geof:distance`.
    Function,
    /// A magic predicate, which computes its matches, such as `text:query`. Its subject and its
    /// object may be lists of arguments.
    Predicate,
    /// A magic predicate that tests the object of another triple pattern, such as `bif:contains`.
    /// In an expression it is a function.
    ObjectTest,
    /// The name of a SERVICE inside the server, such as `wikibase:around`.
    Service,
}
