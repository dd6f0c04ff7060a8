//! From a plan to a stream of rows.

use std::fmt;
use std::sync::Arc;

use async_stream::try_stream;
use fedcore::expression::Evaluator;
use fedcore::rdf12::{change_blank_nodes, has_blank_node};
use fedcore::{
    BatchStream, Capabilities, Context, Federation, Language, Member, MemoryBudget, Source, Subquery, TaggedBatchStream,
};
use fedplan::{CostModel, LogicalPlan, NetworkCosts, Operator, PhysicalPlan, Plan, Planner, PreparedQuery};
use fedsource::{DownloadIfCheaper, ProbeSelector, SelectionRequest, SourceSelector};
use futures::{StreamExt, TryStreamExt};
use oxrdf::{NamedNode, Term, Variable};
use spargebra::Query;

use crate::error::Result;
use crate::nested;
use crate::operators::operators_for;
use crate::remote::MemberConnections;
use crate::results::{QueryEnd, Solutions};
use crate::rows::{LabelScope, TableStream, TermStore};
use crate::runtime::{ConfidentialNodes, Execution, ExecutionSettings, Input, PhysicalOperator, streamed_nodes};
use crate::services::Services;

const DEFAULT_MEMORY_BUDGET: usize = 2 << 30;

/// The last stage of an [`Engine`](crate::Engine), for those who select and plan by themselves.
#[derive(Clone)]
pub struct Executor {
    pub(crate) federation: Federation,
    pub(crate) memory_budget: usize,
    /// For a query that works on behalf of another, the budget of that other one.
    pub(crate) shared_budget: Option<MemoryBudget>,
    pub(crate) evaluator: Evaluator,
    pub(crate) services: Services,
}

impl Executor {
    /// Runs plans that were made for this federation.
    pub fn new(federation: Federation) -> Self {
        Self {
            federation,
            memory_budget: DEFAULT_MEMORY_BUDGET,
            shared_budget: None,
            evaluator: Evaluator::new(),
            services: Services::default(),
        }
    }

    /// As [`EngineBuilder::function`](crate::EngineBuilder::function).
    #[must_use]
    pub fn with_function(
        self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        Self { evaluator: self.evaluator.with_function(name, function), ..self }
    }

    /// The plan's solutions. The first failure of a member ends them.
    pub fn execute(&self, plan: &PhysicalPlan, context: &Context) -> Solutions {
        let mut settings = ExecutionSettings::new(context.clone(), self.new_store());
        settings.is_streamed = true;
        let rows = self.rows(plan, settings.clone(), Input::default());
        Solutions::new(plan.variables.as_slice().into(), rows, &settings, QueryEnd::new(context.clone()))
    }

    /// The solutions of one operator, which may evaluate the `inputs`. The answer has all their columns.
    ///
    /// [`BindJoin`](crate::operators::BindJoin) has an example.
    pub fn execute_operator(
        &self,
        operator: impl PhysicalOperator,
        inputs: &[Arc<Plan>],
        context: &Context,
    ) -> Solutions {
        let settings = ExecutionSettings::new(context.clone(), self.new_store());
        let variables = Arc::clone(Plan::union(inputs.to_vec()).variables());
        let execution = self.start(inputs, &(Arc::new(NetworkCosts) as _), settings.clone());
        let rows =
            run(execution, Arc::clone(&variables), move |execution| operator.evaluate(execution, Input::default()));
        Solutions::new(variables, rows, &settings, QueryEnd::new(context.clone()))
    }

    pub(crate) fn new_store(&self) -> Arc<TermStore> {
        TermStore::new(self.shared_budget.clone().unwrap_or_else(|| MemoryBudget::new(self.memory_budget)))
    }

    /// Tables with the columns of the answer.
    pub(crate) fn rows(&self, plan: &PhysicalPlan, settings: ExecutionSettings, input: Input) -> TableStream {
        let root = Arc::clone(&plan.root);
        let execution = self.start(std::slice::from_ref(&root), &plan.cost_model, settings);
        run(execution, plan.variables.as_slice().into(), move |execution| execution.evaluate(&root, input))
    }

    fn start(
        &self,
        roots: &[Arc<Plan>],
        cost_model: &Arc<dyn CostModel>,
        settings: ExecutionSettings,
    ) -> Result<CloseOnDrop> {
        let federation = Federation::new(self.federation.iter().map(|(_, member)| for_one_query(member)))?;
        let confidential = ConfidentialNodes::of(roots, &federation, &self.services, settings.has_confidential_names);
        let mut connections = MemberConnections::new(federation.clone(), Arc::clone(&settings.store));
        connections.services = self.services.clone();
        connections.reads_triple_terms = roots.iter().flat_map(Plan::nodes).any(|node| reads_triple_terms(node));
        connections.dispensable.clone_from(&settings.dispensable);
        let inner = Self { shared_budget: Some(settings.store.budget.clone()), ..self.clone() };
        connections.local_evaluator = Some(Arc::new(move |source| Arc::new(LocalEvaluation::over(source, &inner))));
        let operators = operators_for(roots, &Arc::new(connections), cost_model, &settings)?;
        let streamed = roots.iter().filter(|_| settings.is_streamed).flat_map(streamed_nodes).collect();
        Ok(CloseOnDrop(Execution::new(federation, self.evaluator.clone(), operators, streamed, confidential, settings)))
    }
}

impl fmt::Debug for Executor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Executor").field("federation", &self.federation).finish_non_exhaustive()
    }
}

/// Whether an operator makes triple terms or looks into them.
fn reads_triple_terms(node: &Plan) -> bool {
    let has_call = |expression| fedcore::algebra::functions(expression).any(fedcore::rdf12::is_triple_function);
    match node.operator().meaning() {
        Operator::MatchTerm { .. } => true,
        Operator::Join { filters, .. } => filters.iter().any(has_call),
        other => other.formula().is_some_and(|formula| has_call(&formula.expression)),
    }
}

/// A fragments server gets a wrapper that counts this query's requests against its pages.
fn for_one_query(member: &Member) -> Member {
    let is_paged = !member.capabilities().language.contains(Language::Bgp) && member.capabilities().page_size.is_some();
    // A mapped member has its own engine inside, which does this for the server behind it.
    let is_server = || member.description().server.is_some() && member.description().view.is_none();
    if is_paged && is_server() {
        member.with_source(DownloadIfCheaper::new(Arc::clone(member.source())))
    } else {
        member.clone()
    }
}

/// The rows of the top operator, in a stream that owns the execution.
fn run(
    execution: Result<CloseOnDrop>,
    variables: Arc<[Variable]>,
    top: impl FnOnce(&Execution) -> TableStream + Send + 'static,
) -> TableStream {
    Box::pin(try_stream! {
        let execution = execution?;
        let mut rows = top(&execution.0);
        while let Some(table) = rows.try_next().await? {
            yield table.into_columns(&variables);
        }
    })
}

struct CloseOnDrop(Execution);

impl Drop for CloseOnDrop {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// A source that takes any subquery. It evaluates here whatever its one member does not take.
struct LocalEvaluation(Executor);

impl LocalEvaluation {
    /// The member has no name, so that errors name only the one that it stands for.
    fn over(source: Arc<dyn Source>, executor: &Executor) -> Self {
        let federation = Federation::new([Member::new("", source)]).unwrap_or_default();
        Self(Executor { federation, ..executor.clone() })
    }
}

impl Source for LocalEvaluation {
    fn capabilities(&self) -> Capabilities {
        nested::capabilities(&self.0.federation)
    }

    fn evaluate(&self, mut subquery: Subquery, context: &Context) -> BatchStream {
        // Stable labels must be those of the member outside too, and inside they have the number of its connection.
        let has_stable_labels = self.capabilities().stable_blank_nodes;
        for term in subquery.bindings.iter_mut().flat_map(|keys| keys.rows.iter_mut().flatten()) {
            change_blank_nodes(term, |node| *node = LabelScope::Connection(0).qualify(node));
        }
        let with_own_labels = move |mut batch: fedcore::Batch| {
            for term in batch.cells_mut().iter_mut().flatten().filter(|term| has_stable_labels && has_blank_node(term))
            {
                if let Some(own) = LabelScope::unqualify(term, 0) {
                    *term = own;
                }
            }
            batch
        };
        let executor = self.0.clone();
        let settings = ExecutionSettings::new(context.clone(), executor.new_store());
        nested::evaluate(subquery, Arc::clone(&settings.store), move |query: Query, input| async move {
            let query = PreparedQuery::new(&query);
            let logical = LogicalPlan::new(&query);
            let bgps = logical.bgps();
            let request = SelectionRequest::new(&executor.federation, &bgps, &settings.context);
            let selection = ProbeSelector::default().select(&request).await?;
            let planner = Planner::new(&executor.federation, &selection);
            let plan = planner.with_local_functions(executor.evaluator.functions().cloned()).plan(&logical);
            Ok(executor.rows(&plan, settings.clone(), input))
        })
        .map_ok(with_own_labels)
        .boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        nested::evaluate_together(self, subqueries, context)
    }
}
