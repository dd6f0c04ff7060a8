//! The two dialects that describe no particular engine.

use super::behaviour::Quirk;
use super::feature::{Feature, Support};
use super::interface::SparqlDialect;

/// An engine that no dialect recognises. It is taken to have every common fault.
#[derive(Debug, Clone, Copy, Default)]
pub struct Unknown;

impl SparqlDialect for Unknown {
    fn name(&self) -> &str {
        "unknown"
    }
}

/// An engine that follows the standard in everything. Its answers are taken as they come.
#[derive(Debug, Clone, Copy, Default)]
pub struct Standard;

impl SparqlDialect for Standard {
    fn name(&self) -> &str {
        "standard"
    }

    fn support(&self, _: Feature) -> Support {
        Support::Right
    }

    fn quirks(&self) -> &[Quirk] {
        &[]
    }
}
