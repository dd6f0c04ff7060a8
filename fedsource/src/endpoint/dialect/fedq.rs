//! Our own server.

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::interface::SparqlDialect;
use super::response::Evidence;

/// `fedq serve`, or another server that is built on this engine. It computes every value as we do.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fedq;

impl SparqlDialect for Fedq {
    fn name(&self) -> &str {
        "fedq"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.signature_is(20, "2")
    }

    fn support(&self, _: Feature) -> Support {
        Support::Right
    }

    fn quirks(&self) -> &[Quirk] {
        &[]
    }

    fn cause<'a>(&self, text: &'a str) -> Option<&'a str> {
        text.split_once("\"INCOMPLETE: ").map(|(_, cause)| cause)
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { row_cap: RowCap::Never, ..Behaviour::default() }
    }
}
