//! The engines that work inside a mapped member, on behalf of the one that was asked.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use fedcore::{Context, Source, SourceError, SourceErrorKind};
use fedsource::ProbeSelector;

use crate::run::Store;
use crate::{Engine, Executor};
use fedcore::MemoryBudget;

/// The functions and the memory budget of a run's outermost engine.
#[derive(Default)]
struct Host(OnceLock<Executor>);

/// The store of a new query. The mapped members of its run share its budget.
pub(in crate::engine) fn host(executor: &Executor, context: &Context) -> Arc<Store> {
    let budget = executor.shared_budget.clone().unwrap_or_else(|| MemoryBudget::new(executor.memory_budget));
    context.scratch::<Host>().0.get_or_init(|| Executor { shared_budget: Some(budget.clone()), ..executor.clone() });
    Store::within(budget)
}

/// An engine for one call. Its member has no name, so that errors name only the mapped one.
pub(crate) fn engine_over(source: impl Source, context: &Context) -> Result<Engine, SourceError> {
    let mut builder = Engine::builder().selector(ProbeSelector::default().with_lifetime(Duration::ZERO));
    if let Some(executor) = context.scratch::<Host>().0.get() {
        builder.parts.executor = executor.clone();
    }
    builder.member("", source).build().map_err(|error| SourceError::new(SourceErrorKind::Other, error))
}
