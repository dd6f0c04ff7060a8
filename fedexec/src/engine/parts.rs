//! What an engine is made of.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use fedcore::sparql::QueryParser;
use fedcore::{Context, MemberId, Observer};
use fedplan::Strategy;
use fedsource::SourceSelector;
use oxrdf::Variable;

use crate::executor::Executor;
use crate::rewrites::identity::SameAs;
use crate::rows::TermStore;

/// What a query does when a member fails.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnError {
    /// It ends with that error.
    #[default]
    Fail,
    /// It goes on without the member, and its report says so.
    Partial,
}

pub(super) struct EngineParts {
    pub(super) executor: Executor,
    pub(super) parser: QueryParser,
    pub(super) selector: Arc<dyn SourceSelector>,
    pub(super) strategy: Strategy,
    pub(super) on_error: OnError,
    pub(super) timeout: Option<Duration>,
    pub(super) observers: Vec<Arc<dyn Observer>>,
    pub(super) same_as: Option<Arc<SameAs>>,
    /// The column that names each row's members.
    pub(super) provenance: Option<Variable>,
    /// The round trips that earlier queries have measured.
    pub(super) latencies: Mutex<HashMap<MemberId, Duration>>,
}

/// The executor of the engine that the user has asked, with that query's budget.
#[derive(Default)]
struct OutermostExecutor(OnceLock<Executor>);

impl EngineParts {
    /// The store of a new query. The mapped members that work for it share its budget and its functions.
    pub(super) fn new_store(&self, context: &Context) -> Arc<TermStore> {
        let store = self.executor.new_store();
        let shared = || Executor { shared_budget: Some(store.budget.clone()), ..self.executor.clone() };
        context.scratch::<OutermostExecutor>().0.get_or_init(shared);
        store
    }
}

/// `None` if the call comes from no engine.
pub(crate) fn outermost_executor(context: &Context) -> Option<Executor> {
    context.scratch::<OutermostExecutor>().0.get().cloned()
}
