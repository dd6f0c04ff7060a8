//! rdflib, as `rdflib-endpoint` serves it.

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::filters::{FilterTable, KINDS_ON_THE_SPOT};
use super::interface::SparqlDialect;
use super::response::Evidence;

/// rdflib. Too many of its comparisons, functions and aggregates differ from the standard for any to be trusted.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rdflib;

impl SparqlDialect for Rdflib {
    fn name(&self) -> &str {
        "rdflib"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.signature_is(28, "2.0")
    }

    fn support(&self, _: Feature) -> Support {
        Support::Wrong
    }

    fn filters(&self) -> FilterTable {
        KINDS_ON_THE_SPOT
    }

    fn quirks(&self) -> &[Quirk] {
        use Quirk::*;
        &[RepeatsTriples, TypedStringsDiffer, EchoesKeys, RefusesOddLiterals, MisreadsBackslashU]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { row_cap: RowCap::Round, ..Behaviour::default() }
    }

    /// The server decodes a form twice, which turns `%41` into `A`.
    fn escape_query(&self, query: &str) -> Option<String> {
        query.contains('%').then(|| query.replace('%', "\\U00000025"))
    }
}
