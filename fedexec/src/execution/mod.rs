//! Running a physical plan.

mod profile;
mod services;

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use async_stream::try_stream;
use fedcore::expression::Evaluator;
use fedcore::{Context, Federation};
use fedplan::PhysicalPlan;
use futures::TryStreamExt;
use oxrdf::{NamedNode, Term};
pub(crate) use profile::Profile;
pub(crate) use services::Connector;
pub use services::ServicePolicy;

use crate::Solutions;
use crate::operators::{Input, evaluate};
use crate::run::{Rows, RunGuard, Setting, Store};

const DEFAULT_MEMORY_BUDGET: usize = 2 << 30;

/// The last stage of an [`Engine`](crate::Engine), for those who select and plan by themselves.
#[derive(Clone)]
pub struct Executor {
    pub(crate) federation: Federation,
    pub(crate) memory_budget: usize,
    /// Inside a mapped member, the budget of the query that it works for.
    pub(crate) shared_budget: Option<fedcore::MemoryBudget>,
    pub(crate) evaluator: Evaluator,
    pub(crate) service_policy: ServicePolicy,
    pub(crate) connector: Option<Connector>,
}

impl Executor {
    /// Runs plans that were made for this federation.
    pub fn new(federation: Federation) -> Self {
        Self {
            federation,
            memory_budget: DEFAULT_MEMORY_BUDGET,
            shared_budget: None,
            evaluator: Evaluator::new(),
            service_policy: ServicePolicy::default(),
            connector: None,
        }
    }

    /// As [`EngineBuilder::memory_budget`](crate::EngineBuilder::memory_budget).
    #[must_use]
    pub fn with_memory_budget(self, bytes: usize) -> Self {
        Self { memory_budget: bytes, ..self }
    }

    /// As [`EngineBuilder::function`](crate::EngineBuilder::function).
    #[must_use]
    pub fn with_function(
        mut self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        self.evaluator = self.evaluator.with_function(name, function);
        self
    }

    /// As [`EngineBuilder::service_policy`](crate::EngineBuilder::service_policy).
    #[must_use]
    pub fn with_service_policy(self, service_policy: ServicePolicy) -> Self {
        Self { service_policy, ..self }
    }

    /// The plan's solutions. The first failure of a member ends them.
    pub fn execute(&self, plan: &PhysicalPlan, context: &Context) -> Solutions {
        let store = Store::new(self.memory_budget);
        let setting =
            Setting { context: context.clone(), store, base_iri: None, dispensable: HashSet::new(), profile: None };
        let rows = self.rows(plan, setting.clone(), Input::default());
        Solutions::new(plan.variables.as_slice().into(), rows, &setting)
    }

    /// Tables with the columns of the answer.
    pub(crate) fn rows(&self, plan: &PhysicalPlan, setting: Setting, input: Input) -> Rows {
        let (guard, variables) = (RunGuard::new(self, &plan.root, setting), Arc::from(plan.variables.as_slice()));
        let mut rows = evaluate(&guard.0, &plan.root, input);
        Box::pin(try_stream! {
            let _guard = guard;
            while let Some(table) = rows.try_next().await? {
                yield table.into_columns(&variables);
            }
        })
    }
}

impl fmt::Debug for Executor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Executor").field("federation", &self.federation).finish_non_exhaustive()
    }
}
