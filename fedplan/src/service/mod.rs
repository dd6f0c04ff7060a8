//! A query over a federation as standard SPARQL with SERVICE clauses, after section 4.4 of Macina.

mod graphs;
mod paths;
mod patterns;

use fedcore::{Federation, Selection};
use spargebra::Query;
use spargebra::term::QuadPattern;

use patterns::Rewriter;

/// Rewrites a query so that any SPARQL engine answers it over the federation.
///
/// Each triple pattern becomes the distinct union of one SERVICE clause for each of its members,
/// and exclusive groups stay together. An engine cannot compare the blank nodes of two SERVICE
/// calls, so the result is the federation's only where no blank node has to be.
#[derive(Debug, Clone)]
pub struct ServiceRewrite<'q> {
    query: &'q Query,
    bgps: Vec<Vec<QuadPattern>>,
}

/// What SERVICE clauses cannot say.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Inexpressible {
    /// The query needs this member, which has no [`service_iri`](fedcore::Source::service_iri).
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
    /// Nested GRAPH clauses multiply the query too often.
    #[error("the query with SERVICE clauses would be too large")]
    TooLarge,
}

impl<'q> ServiceRewrite<'q> {
    /// Prepares the rewrite.
    ///
    /// # Errors
    ///
    /// If the query cannot be expressed, whatever its members.
    pub fn new(query: &'q Query) -> Result<Self, Inexpressible> {
        let (federation, selection) = (Federation::default(), Selection::default());
        let (_, bgps) = Rewriter::run(query, &federation, &selection)?;
        Ok(Self { query, bgps })
    }

    /// The conjunctions that sources must be selected for.
    pub fn bgps(&self) -> &[Vec<QuadPattern>] {
        &self.bgps
    }

    /// The query with SERVICE clauses. `selection` covers the [`bgps`](Self::bgps).
    ///
    /// # Errors
    ///
    /// If a selected member is no endpoint, or a path may lead across members.
    pub fn finish(&self, federation: &Federation, selection: &Selection) -> Result<Query, Inexpressible> {
        Rewriter::run(self.query, federation, selection).map(|(query, _)| query)
    }
}
