//! Apache Jena and its server, Fuseki.

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::interface::SparqlDialect;
use super::response::{Diagnosis, Evidence, ServerResponse};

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
            // `"1" + "2"` is `"12"`, and BOUND sees a value where VALUES has UNDEF.
            Arithmetic | Undef | OtherFunctions => Support::Wrong,
            _ => Support::Right,
        }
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
