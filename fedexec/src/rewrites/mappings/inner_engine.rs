//! The engine that works inside a mapped member, on behalf of the one that was asked.

use std::time::Duration;

use fedcore::{Context, Source, SourceError, SourceErrorKind};
use fedsource::ProbeSelector;

use crate::engine::{Engine, outermost_executor};

/// An engine for one call. Its member has no name, so that errors name only the mapped one.
pub(super) fn engine_over(source: impl Source, context: &Context) -> Result<Engine, SourceError> {
    let mut builder = Engine::builder().selector(ProbeSelector::default().with_lifetime(Duration::ZERO));
    if let Some(executor) = outermost_executor(context) {
        builder = builder.executor(executor);
    }
    builder.member("", source).build().map_err(|error| SourceError::new(SourceErrorKind::Other, error))
}
