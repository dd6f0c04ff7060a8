//! A query over a federation as standard SPARQL with SERVICE clauses, after section 4.4 of Macina.

mod error;
mod graphs;
mod paths;
mod patterns;

pub use error::Inexpressible;
use fedcore::{Federation, Selection};
use patterns::ServiceRewriter;
use spargebra::Query;
use spargebra::term::QuadPattern;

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

impl<'q> ServiceRewrite<'q> {
    /// Prepares the rewrite.
    ///
    /// # Errors
    ///
    /// If the query cannot be expressed, whatever its members.
    pub fn new(query: &'q Query) -> Result<Self, Inexpressible> {
        if fedcore::rdf12::is_used_in(fedcore::algebra::query_pattern_mut(&mut query.clone())) {
            return Err(Inexpressible::Sparql12);
        }
        let (federation, selection) = (Federation::default(), Selection::default());
        let (_, bgps) = ServiceRewriter::run(query, &federation, &selection)?;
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
        ServiceRewriter::run(self.query, federation, selection).map(|(query, _)| query)
    }
}
