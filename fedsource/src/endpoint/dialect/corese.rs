//! Corese.

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::filters::{FilterTable, KINDS_ON_THE_SPOT};
use super::interface::SparqlDialect;
use super::response::Evidence;

/// Corese. Too many of its operators and functions differ from the standard for any to be trusted.
#[derive(Debug, Clone, Copy, Default)]
pub struct Corese;

impl SparqlDialect for Corese {
    fn name(&self) -> &str {
        "Corese"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.signature_is(16, "2.0")
    }

    fn support(&self, _: Feature) -> Support {
        Support::Wrong
    }

    fn filters(&self) -> FilterTable {
        KINDS_ON_THE_SPOT
    }

    fn quirks(&self) -> &[Quirk] {
        use Quirk::*;
        &[RepeatsTriples, MatchesByValue, EchoesKeys, RefusesOddLiterals, MisreadsBackslashU]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { row_cap: RowCap::Round, ..Behaviour::default() }
    }
}
