//! Why a query has no form with SERVICE clauses.

/// What SERVICE clauses cannot say.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Inexpressible {
    /// The query needs this member, which has no [`service_iri`](fedcore::Description::service_iri).
    #[error("member {0} is no plain SPARQL endpoint, so a SERVICE clause cannot ask it")]
    Member(String),
    /// A path with `*`, `+` or `?` may lead from one member or graph to another.
    #[error("the path {0} may lead across members or graphs, which SERVICE clauses cannot follow")]
    Path(String),
    /// The pattern in `GRAPH ?g` would have to be repeated for each graph.
    #[error("GRAPH {0} must be written out for each graph; list the graphs with FROM NAMED")]
    Graphs(oxrdf::Variable),
    /// DESCRIBE reads the data of the engine that runs it.
    #[error("DESCRIBE does not reach into SERVICE clauses; use CONSTRUCT")]
    Describe,
    /// A member may lack SPARQL 1.2 and LATERAL.
    #[error("SERVICE clauses would send SPARQL 1.2 or LATERAL to members that may lack them")]
    Sparql12,
    /// Nested GRAPH clauses multiply the query too often.
    #[error("the query with SERVICE clauses would be too large")]
    TooLarge,
}
