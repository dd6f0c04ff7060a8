//! Oxigraph.

use oxrdf::Literal;

use super::behaviour::{Behaviour, Quirk, ResultFormat, RowCap};
use super::feature::{Feature, Support};
use super::interface::SparqlDialect;
use super::response::Evidence;

/// Oxigraph, and other servers that are built on its evaluator.
#[derive(Debug, Clone, Copy, Default)]
pub struct Oxigraph;

impl SparqlDialect for Oxigraph {
    fn name(&self) -> &str {
        "Oxigraph"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.server_is("Oxigraph") || evidence.signature_is(18, "2")
    }

    fn support(&self, feature: Feature) -> Support {
        if feature == Feature::PathsFromAbsentTerms { Support::Wrong } else { Support::Right }
    }

    fn quirks(&self) -> &[Quirk] {
        &[]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { format: ResultFormat::Tsv, row_cap: RowCap::Never, keeps_union_order: true, ..Behaviour::default() }
    }

    fn stored_form(&self, literal: &Literal) -> Option<Literal> {
        fedcore::expression::canonical_form(literal)
    }
}
