//! Eclipse RDF4J, and GraphDB, which is built on it.

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::filters::forms::*;
use super::filters::{FilterEntry as Entry, FilterTable, Proof, TermKind, Test};
use super::interface::SparqlDialect;
use super::response::{Diagnosis, Evidence, ServerResponse};

const FILTERS: FilterTable = FilterTable::new(super::filters::CANDIDATES, Proof::Sweep);

/// Eclipse RDF4J.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rdf4j;

impl SparqlDialect for Rdf4j {
    fn name(&self) -> &str {
        "RDF4J"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.signature_is(24, "2.0")
    }

    fn support(&self, feature: Feature) -> Support {
        use Feature::*;
        match feature {
            Composition | Paths | Minus | Counts | Aggregates | Order | Slices => Support::Right,
            _ => Support::Wrong,
        }
    }

    fn filters(&self) -> FilterTable {
        FILTERS
    }

    fn quirks(&self) -> &[Quirk] {
        &[Quirk::RepeatsTriples, Quirk::TagCaseMatters]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { row_cap: RowCap::Round, keeps_union_order: true, ..Behaviour::default() }
    }

    fn diagnose(&self, response: &ServerResponse<'_>) -> Option<Diagnosis> {
        let says = |words| response.text.contains(words);
        (says("Query evaluation took too long") || says("QueryInterruptedException")).then_some(Diagnosis::Timeout)
    }
}

/// GraphDB. It has the operators of RDF4J, but stores and indexes values in its own way, so its filters are tested.
///
/// It ends a query that times out with a short, well-formed answer. The missing end row shows that.
#[derive(Debug, Clone, Copy, Default)]
pub struct GraphDb;

impl SparqlDialect for GraphDb {
    fn name(&self) -> &str {
        "GraphDB"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.server_is("GraphDB")
    }

    fn support(&self, feature: Feature) -> Support {
        Rdf4j.support(feature)
    }

    fn quirks(&self) -> &[Quirk] {
        Rdf4j.quirks()
    }

    fn behaviour(&self) -> Behaviour {
        Rdf4j.behaviour()
    }
}
