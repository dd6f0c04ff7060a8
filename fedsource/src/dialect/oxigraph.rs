//! Oxigraph.

use oxrdf::Literal;

use super::behaviour::{Behaviour, Quirk, ResultFormat, RowCap};
use super::feature::{Feature, Support};
use super::filters::forms::*;
use super::filters::{FilterEntry as Entry, FilterTable, Proof, TermKind, Test};
use super::interface::SparqlDialect;
use super::response::Evidence;

const FILTERS: FilterTable = FilterTable::new(super::filters::CANDIDATES, Proof::Sweep);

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
        if matches!(feature, Feature::Expressions | Feature::PathsFromAbsentTerms) {
            Support::Wrong
        } else {
            Support::Right
        }
    }

    fn filters(&self) -> FilterTable {
        FILTERS
    }

    fn quirks(&self) -> &[Quirk] {
        &[]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { format: ResultFormat::Tsv, row_cap: RowCap::Never, keeps_union_order: true, ..Behaviour::default() }
    }

    fn stored_form(&self, literal: &Literal) -> Option<Literal> {
        fedcore::value::canonical_form(literal)
    }
}
