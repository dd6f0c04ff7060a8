//! Eclipse RDF4J, and GraphDB, which is built on it.

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::interface::SparqlDialect;
use super::response::{Diagnosis, Evidence, ServerResponse};

/// Eclipse RDF4J and GraphDB.
///
/// GraphDB ends a query that times out with a short, well-formed answer. The missing end row shows that.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rdf4j;

impl SparqlDialect for Rdf4j {
    fn name(&self) -> &str {
        "RDF4J"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.server_is("GraphDB") || evidence.signature_is(24, "2.0")
    }

    fn support(&self, feature: Feature) -> Support {
        use Feature::*;
        match feature {
            TermTests | Comparisons | TextSearch | TextEditing | DateParts => Support::Right,
            Composition | Paths | Minus | Counts | Aggregates | Order | Slices => Support::Right,
            _ => Support::Wrong,
        }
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
