//! What is special to each SPARQL engine.
//!
//! A [`SparqlEndpoint`](crate::SparqlEndpoint) finds out which engine it talks to, and asks that
//! engine's [`SparqlDialect`] what it may send and how to read the answer. An engine that no
//! dialect recognises is [`Unknown`], and gets only what can be checked.
//!
//! ```
//! use fedsource::SparqlEndpoint;
//! use fedsource::dialect::{Evidence, Feature, Quirk, SparqlDialect, Support};
//!
//! struct Acme;
//!
//! impl SparqlDialect for Acme {
//!     fn name(&self) -> &str {
//!         "Acme"
//!     }
//!
//!     fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
//!         evidence.server_is("Acme")
//!     }
//!
//!     fn support(&self, feature: Feature) -> Support {
//!         if feature == Feature::Minus { Support::Wrong } else { Support::Right }
//!     }
//!
//!     fn quirks(&self) -> &[Quirk] {
//!         &[Quirk::TagCaseMatters]
//!     }
//! }
//!
//! let endpoint = SparqlEndpoint::new("https://example.org/sparql")?.with_known_engine(Acme);
//! # Ok::<_, fedcore::SourceError>(())
//! ```

mod behaviour;
mod blazegraph;
mod corese;
mod feature;
mod fedq;
pub mod filters;
mod generic;
mod interface;
mod jena;
mod neptune;
mod oxigraph;
mod qlever;
mod rdf4j;
mod rdflib;
mod response;
#[cfg(test)]
mod tests;
mod virtuoso;

use std::sync::Arc;

pub use behaviour::{Behaviour, Quirk, ResultFormat, RowCap};
pub use blazegraph::Blazegraph;
pub use corese::Corese;
pub use feature::{Feature, Support};
pub use fedq::Fedq;
pub use generic::{Standard, Unknown};
pub use interface::SparqlDialect;
pub(crate) use interface::find_extension;
pub use jena::Jena;
pub use neptune::Neptune;
pub use oxigraph::Oxigraph;
pub use qlever::QLever;
pub use rdf4j::{GraphDb, Rdf4j};
pub use rdflib::Rdflib;
pub use response::{Diagnosis, Evidence, ServerResponse};
pub use virtuoso::Virtuoso;

/// The dialects that every endpoint can recognise, in the order in which they are tried.
pub fn built_in() -> Vec<Arc<dyn SparqlDialect>> {
    vec![
        Arc::new(QLever),
        Arc::new(Oxigraph),
        Arc::new(Virtuoso),
        Arc::new(Blazegraph),
        Arc::new(Jena),
        Arc::new(GraphDb),
        Arc::new(Rdf4j),
        Arc::new(Corese),
        Arc::new(Rdflib),
        Arc::new(Fedq),
        Arc::new(Neptune),
    ]
}
