//! How an engine is put together.

use std::sync::Arc;
use std::time::Duration;

use fedcore::sparql::QueryParser;
use fedcore::{Context, Federation, Member, Observer, Source, SourceError};
use fedplan::strategy::{CardinalityEstimator, Decomposer, JoinOrderer, Lookahead, OperatorChoice, Pruner};
use fedplan::{CostModel, PlanRule, Strategy};
use fedsource::{ProbeSelector, ReplicaSelector, SourceSelector};
use oxrdf::{NamedNode, Term, Variable};

use super::parts::{EngineParts, OnError};
use super::query::Engine;
use crate::error::Error;
use crate::executor::Executor;
use crate::rewrites::extensions::CallFunctionsAtMembers;
use crate::rewrites::identity::SameAs;
use crate::services::ServicePolicy;

impl Engine {
    /// Starts to describe an engine.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }
}

/// Describes an [`Engine`].
#[must_use]
pub struct EngineBuilder {
    members: Vec<Member>,
    added_rules: Vec<Arc<dyn PlanRule>>,
    parts: EngineParts,
}

impl Default for EngineBuilder {
    fn default() -> Self {
        let parts = EngineParts {
            executor: Executor::new(Federation::default()),
            parser: QueryParser::new(),
            selector: Arc::new(ProbeSelector::default()),
            replica_selector: None,
            strategy: Strategy::default(),
            on_error: OnError::default(),
            timeout: None,
            observers: Vec::new(),
            same_as: None,
            provenance: None,
            latencies: Arc::default(),
        };
        Self { members: Vec::new(), added_rules: Vec::new(), parts }
    }
}

impl EngineBuilder {
    /// Adds a source under a name.
    pub fn member(self, name: impl Into<String>, source: impl Source) -> Self {
        self.members([Member::new(name, source)])
    }

    /// Adds members, which may declare fragments.
    pub fn members(mut self, members: impl IntoIterator<Item = Member>) -> Self {
        self.members.extend(members);
        self
    }

    /// Sets the parser of query texts, with its base IRI, prefixes and limits.
    pub fn parser(mut self, parser: QueryParser) -> Self {
        self.parts.parser = parser;
        self
    }

    /// Sets what a member's failure does. The default is to fail.
    pub fn on_error(mut self, on_error: OnError) -> Self {
        self.parts.on_error = on_error;
        self
    }

    /// Limits the time from a query's start to its last row. There is no limit by default.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.parts.timeout = Some(timeout);
        self
    }

    /// Limits the bytes that one query holds in terms, hash tables and sorts. The default is 2 GiB.
    pub fn memory_budget(mut self, bytes: usize) -> Self {
        self.parts.executor.memory_budget = bytes;
        self
    }

    /// Adds a function that queries call by its IRI. It is never sent to a member, and it must
    /// give equal values for equal arguments; `None` is an error in SPARQL's sense.
    pub fn function(
        mut self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        self.parts.executor = self.parts.executor.with_function(name, function);
        self
    }

    /// Sets which IRIs a SERVICE clause may name. The default is any.
    pub fn service_policy(mut self, policy: ServicePolicy) -> Self {
        self.parts.executor.services.policy = policy;
        self
    }

    /// Sets how a SERVICE that is no member becomes a source. The default is a plain endpoint.
    pub fn service_connector(
        mut self,
        connect: impl Fn(&NamedNode) -> Result<Arc<dyn Source>, SourceError> + Send + Sync + 'static,
    ) -> Self {
        self.parts.executor.services.connector = Some(Arc::new(connect));
        self
    }

    /// Answers as if all IRIs that name one thing were one IRI. It is off by default.
    pub fn same_as(mut self, same_as: SameAs) -> Self {
        self.parts.same_as = Some(Arc::new(same_as));
        self
    }

    /// Adds a column to the answer of each SELECT query, with the [`Provenance`](crate::Provenance)
    /// of each row as a string. [`Engine::select_with_provenance`] gives it as a typed value instead.
    pub fn provenance(mut self, column: Variable) -> Self {
        self.parts.provenance = Some(column);
        self
    }

    /// Adds an observer of every query's requests.
    pub fn observer(mut self, observer: Arc<dyn Observer>) -> Self {
        self.parts.observers.push(observer);
        self
    }

    /// Replaces source selection. The default is a [`ProbeSelector`]. If members declare fragments,
    /// a [`ReplicaSelector`] is put around it.
    pub fn selector(mut self, selector: impl SourceSelector) -> Self {
        self.parts.selector = Arc::new(selector);
        self
    }

    /// Replaces all stages of planning, and the built-in rules. The default is [`Strategy::adaptive`].
    pub fn strategy(mut self, strategy: Strategy) -> Self {
        self.parts.strategy = strategy;
        self
    }

    /// Replaces the strategy's lookahead.
    pub fn lookahead(self, lookahead: impl Lookahead) -> Self {
        self.stage(|strategy| strategy.with_lookahead(lookahead))
    }

    /// Replaces the strategy's pruner.
    pub fn pruner(self, pruner: impl Pruner) -> Self {
        self.stage(|strategy| strategy.with_pruner(pruner))
    }

    /// Replaces the strategy's decomposer.
    pub fn decomposer(self, decomposer: impl Decomposer) -> Self {
        self.stage(|strategy| strategy.with_decomposer(decomposer))
    }

    /// Replaces the strategy's cardinality estimator.
    pub fn estimator(self, estimator: impl CardinalityEstimator) -> Self {
        self.stage(|strategy| strategy.with_estimator(estimator))
    }

    /// Replaces the strategy's join orderer.
    pub fn orderer(self, orderer: impl JoinOrderer) -> Self {
        self.stage(|strategy| strategy.with_orderer(orderer))
    }

    /// Replaces the strategy's operator choice.
    pub fn operator_choice(self, operators: impl OperatorChoice) -> Self {
        self.stage(|strategy| strategy.with_operator_choice(operators))
    }

    /// Adds a rule after the strategy's own, where it sees the finished plan. [`Strategy`] has other
    /// places for it.
    pub fn rule(mut self, rule: impl PlanRule) -> Self {
        self.added_rules.push(Arc::new(rule));
        self
    }

    /// Replaces the strategy's cost model.
    pub fn cost_model(self, cost_model: impl CostModel) -> Self {
        self.stage(|strategy| strategy.with_cost_model(cost_model))
    }

    /// An engine for one call of a source that has this member inside. It has the caller's budget and functions.
    pub(crate) fn nested(
        member: &Member,
        selector: Arc<dyn SourceSelector>,
        context: &Context,
    ) -> Result<Engine, SourceError> {
        let mut builder = Self::default().members([member.clone()]).service_policy(ServicePolicy::MembersOnly);
        builder.parts.selector = selector;
        builder.parts.executor.shared_budget = context.budget().cloned();
        builder.parts.executor.evaluator = context.functions();
        builder.build().map_err(crate::nested::source_error)
    }

    /// Makes the engine. No member is contacted yet.
    ///
    /// # Errors
    ///
    /// If two members have the same name, or the [`SameAs`] settings cannot be used.
    pub fn build(mut self) -> Result<Engine, Error> {
        self.parts.replica_selector = Some(Arc::new(ReplicaSelector::new(Arc::clone(&self.parts.selector))));
        self.added_rules.push(Arc::new(CallFunctionsAtMembers));
        let rules = [self.parts.strategy.rules(), &self.added_rules].concat();
        self.parts.strategy = self.parts.strategy.with_rules(rules);
        let members = self.members.into_iter().map(|member| self.parts.prepared(member));
        Ok(Engine(Arc::new(self.parts.with_members(members)?)))
    }

    fn stage(mut self, replace: impl FnOnce(Strategy) -> Strategy) -> Self {
        self.parts.strategy = replace(self.parts.strategy);
        self
    }
}

impl std::fmt::Debug for EngineBuilder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("EngineBuilder").field("members", &self.members).finish_non_exhaustive()
    }
}
