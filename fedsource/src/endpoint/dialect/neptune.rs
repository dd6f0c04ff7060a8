//! Amazon Neptune.

use super::interface::SparqlDialect;
use super::response::{Diagnosis, ServerResponse};

/// Amazon Neptune. Only its errors are known, so it is otherwise treated as an [unknown](super::Unknown) engine.
#[derive(Debug, Clone, Copy, Default)]
pub struct Neptune;

impl SparqlDialect for Neptune {
    fn name(&self) -> &str {
        "Neptune"
    }

    fn diagnose(&self, response: &ServerResponse<'_>) -> Option<Diagnosis> {
        match response.text {
            text if text.contains("TimeLimitExceededException") => Some(Diagnosis::Timeout),
            text if text.contains("MemoryLimitExceededException") => Some(Diagnosis::OutOfMemory),
            _ => None,
        }
    }
}
