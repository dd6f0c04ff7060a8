//! Apache Jena and its server, Fuseki.

use fedcore::ExtensionKind;
use oxrdf::NamedNodeRef;

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::filters::forms::*;
use super::filters::{FilterEntry as Entry, FilterTable, Proof, TermKind, Test};
use super::interface::SparqlDialect;
use super::response::{Diagnosis, Evidence, ServerResponse};

/// The first two need an index, and Jena does not say if it has none.
const EXTENSIONS: [(&str, ExtensionKind); 6] = [
    ("http://jena.apache.org/text#query", ExtensionKind::Predicate),
    ("http://jena.apache.org/spatial#", ExtensionKind::Predicate),
    ("http://jena.apache.org/ARQ/property#", ExtensionKind::Predicate),
    ("http://jena.apache.org/ARQ/list#", ExtensionKind::Predicate),
    ("http://jena.apache.org/ARQ/function#", ExtensionKind::Function),
    ("http://www.w3.org/2005/xpath-functions", ExtensionKind::Function),
];

const FILTERS: FilterTable = FilterTable::new(super::filters::CANDIDATES, Proof::Sweep);

/// Apache Jena, and its server Fuseki.
#[derive(Debug, Clone, Copy, Default)]
pub struct Jena;

impl SparqlDialect for Jena {
    fn name(&self) -> &str {
        "Jena"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.server_is("Apache Jena Fuseki") || evidence.server_is("Fuseki") || evidence.signature_is(24, "2.0e0")
    }

    fn support(&self, feature: Feature) -> Support {
        use Feature::*;
        match feature {
            // BOUND sees a value where VALUES has UNDEF.
            Expressions | Undef => Support::Wrong,
            _ => Support::Right,
        }
    }

    fn extension(&self, iri: NamedNodeRef<'_>) -> Option<ExtensionKind> {
        super::find_extension(iri, &EXTENSIONS)
    }

    fn filters(&self) -> FilterTable {
        FILTERS
    }

    fn quirks(&self) -> &[Quirk] {
        &[Quirk::TagCaseMatters]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { row_cap: RowCap::Round, keeps_union_order: true, ..Behaviour::default() }
    }

    fn diagnose(&self, response: &ServerResponse<'_>) -> Option<Diagnosis> {
        let before_answer = response.status == 503 && response.text.contains("timed out");
        (before_answer || response.text.contains("Query cancelled due to timeout")).then_some(Diagnosis::Timeout)
    }
}
