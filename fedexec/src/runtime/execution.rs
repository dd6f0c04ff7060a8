//! The trait of an operator, and the execution through which operators call each other.

use std::collections::{HashMap, HashSet};
use std::future::ready;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_stream::try_stream;
use fedcore::expression::Evaluator;
use fedcore::{Context, Federation, MemberId, MemoryBudget};
use fedplan::{Plan, PlanId};
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use oxiri::Iri;
use tokio::time::Instant;

use super::confidential::ConfidentialNodes;
use super::input::Input;
use super::measurements::Measurements;
use super::streams::{SharedTask, lazy};
use crate::error::{Error, Result};
use crate::rows::{BATCH_ROWS, BufferedTable, TableStream, TermStore, lock};

/// An algorithm that gives the solutions of a plan node.
///
/// # Contract
///
/// - The stream gives each solution of the node as often as SPARQL says. With [keys](Input::keys) it
///   may leave out the solutions that agree with none.
/// - Its tables may have any columns. The execution drops those that the node lacks, and leaves the
///   missing ones unbound.
/// - Work happens as the stream is polled. A loop that may run for long calls
///   [`checkpoint`](super::checkpoint), so that timeouts and cancellation take effect.
/// - What grows with the data is counted against the [budget](Execution::budget).
///
/// This join reads its left input whole, and then streams the right one past it:
///
/// ```
/// use std::sync::Arc;
///
/// use fedexec::fedplan::Plan;
/// use fedexec::futures::{StreamExt, TryFutureExt, TryStreamExt, stream};
/// use fedexec::rows::{JoinIndex, TableStream};
/// use fedexec::runtime::{Execution, Input, PhysicalOperator};
///
/// struct HashJoin {
///     left: Arc<Plan>,
///     right: Arc<Plan>,
/// }
///
/// impl PhysicalOperator for HashJoin {
///     fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
///         let left = execution.collect(&self.left, input.for_all_rows());
///         let right = execution.evaluate(&self.right, input.without_limit());
///         let right_columns = Arc::clone(self.right.variables());
///         let joined = left.map_ok(move |left| {
///             let mut index = JoinIndex::new(left.table.clone(), &right_columns);
///             right.map_ok(move |table| {
///                 // The left rows count against the budget for as long as the closure holds them.
///                 let _counted = &left;
///                 let joined: Vec<_> = index.prepare(&table).join(&table).map(|(rows, _)| Ok(rows)).collect();
///                 stream::iter(joined)
///             })
///         });
///         joined.try_flatten_stream().try_flatten().boxed()
///     }
/// }
/// ```
///
/// A rule puts it into plans with [`extension`](crate::operators::extension).
pub trait PhysicalOperator: Send + Sync + 'static {
    /// The node's solutions. It may be called many times in one execution, also side by side.
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream;

    /// Called when the execution ends. An operator that keeps unfinished work between evaluations drops it here.
    fn close(&self) {}
}

/// The operator for each node of a plan.
pub(crate) type Operators = HashMap<PlanId, Box<dyn PhysicalOperator>>;

/// What an execution takes over from its query.
#[derive(Clone)]
pub(crate) struct ExecutionSettings {
    pub(crate) context: Context,
    pub(crate) store: Arc<TermStore>,
    pub(crate) base_iri: Option<Iri<String>>,
    /// The time that the query may take, and the instant at which that ends.
    pub(crate) timeout: Option<(Duration, Instant)>,
    /// Whether the reader of the answer neither keeps nor compares the ids in its tables.
    pub(crate) is_streamed: bool,
    /// The members whose failure is only reported.
    pub(crate) dispensable: HashSet<MemberId>,
    pub(crate) measurements: Option<Measurements>,
    /// Whether the links of a confidential member give names to things.
    pub(crate) has_confidential_names: bool,
}

impl ExecutionSettings {
    pub(crate) fn new(context: Context, store: Arc<TermStore>) -> Self {
        Self {
            context,
            store,
            base_iri: None,
            timeout: None,
            is_streamed: false,
            dispensable: HashSet::new(),
            measurements: None,
            has_confidential_names: false,
        }
    }

    /// The context for the requests of one node, which `explain --analyze` counts.
    pub(crate) fn context_for(&self, node: PlanId) -> Context {
        self.measurements
            .as_ref()
            .map_or_else(|| self.context.clone(), |measurements| measurements.counting(node, &self.context))
    }
}

/// One run of one plan: what its operators share. Clones are cheap, and refer to the same run.
#[derive(Clone)]
pub struct Execution {
    state: Arc<ExecutionState>,
    /// Under `explain --analyze`, the context whose requests count for the operator that was given this.
    measured_context: Option<Context>,
    /// The node of that operator. An operator that runs outside a plan has none.
    node: Option<PlanId>,
    has_confidential_keys: bool,
}

struct ExecutionState {
    federation: Federation,
    evaluator: Evaluator,
    settings: ExecutionSettings,
    operators: Operators,
    /// The nodes whose rows only pass through to the reader.
    streamed: HashSet<PlanId>,
    confidential: ConfidentialNodes,
    /// The solutions of plans that are read more than once without keys.
    cached: Mutex<HashMap<PlanId, SharedTask<Arc<BufferedTable>>>>,
}

impl Execution {
    pub(crate) fn new(
        federation: Federation,
        evaluator: Evaluator,
        operators: Operators,
        streamed: HashSet<PlanId>,
        confidential: ConfidentialNodes,
        settings: ExecutionSettings,
    ) -> Self {
        let evaluator = evaluator.with_base_iri(settings.base_iri.clone());
        let cached = Mutex::default();
        let state =
            Arc::new(ExecutionState { federation, evaluator, settings, operators, streamed, confidential, cached });
        Self { state, measured_context: None, node: None, has_confidential_keys: false }
    }

    /// The solutions of one of the operator's inputs, in tables with that plan's columns. Nothing
    /// happens before the stream is polled.
    pub fn evaluate(&self, plan: &Arc<Plan>, input: Input) -> TableStream {
        let execution = self.clone();
        let plan = Arc::clone(plan);
        let is_confidential = input.is_confidential() || self.holds_confidential_values();
        lazy(move || {
            let input = input.fitted_to(&plan).with_confidential(is_confidential);
            if input.is_repeated_without_keys() && !plan.is_correlated() {
                return execution.cached_rows(&plan);
            }
            execution.start(&plan, input)
        })
    }

    /// All those solutions in one table, which counts against the budget.
    pub fn collect(
        &self,
        plan: &Arc<Plan>,
        input: Input,
    ) -> impl Future<Output = Result<BufferedTable>> + Send + use<> {
        let rows = self.evaluate(plan, input);
        let variables = Arc::clone(plan.variables());
        let budget = self.budget().clone();
        async move { BufferedTable::collect(rows, variables, &budget).await }
    }

    /// Evaluates a plan for some keys ahead of its turn. The members' rows stay in their caches, so a later
    /// evaluation with some of these keys costs no request.
    ///
    /// # Errors
    ///
    /// If the plan fails.
    pub async fn prefetch(&self, plan: &Arc<Plan>, input: Input) -> Result<()> {
        self.evaluate(plan, input).try_for_each(|_| ready(Ok(()))).await
    }

    /// The query's terms.
    pub fn store(&self) -> &Arc<TermStore> {
        &self.state.settings.store
    }

    /// The query's memory budget.
    pub fn budget(&self) -> &MemoryBudget {
        &self.store().budget
    }

    /// Where requests are recorded, and where notices for the query's report go.
    pub fn context(&self) -> &Context {
        self.measured_context.as_ref().unwrap_or(&self.state.settings.context)
    }

    /// The members.
    pub fn federation(&self) -> &Federation {
        &self.state.federation
    }

    /// Whether the operator may hold values of a [confidential](fedcore::Member::with_confidential) member. The
    /// keys that it gives to its inputs then go to no public member, and neither does what it [asks](Self::ask).
    pub fn holds_confidential_values(&self) -> bool {
        let nodes = &self.state.confidential;
        self.has_confidential_keys || (nodes.has_rows() && self.node.is_none_or(|node| nodes.is_reader(node)))
    }

    /// Whether a plan may ask a confidential member.
    pub fn reads_confidential_member(&self, plan: &Plan) -> bool {
        self.state.confidential.is_reader(plan.id())
    }

    pub(super) fn confidential_rows_arrived(&self) {
        self.state.confidential.rows_arrived();
    }

    /// When the query times out. The engine then drops all streams, so an operator need not watch the clock.
    pub fn deadline(&self) -> Option<Instant> {
        self.state.settings.timeout.map(|(_, deadline)| deadline)
    }

    pub(super) fn timeout(&self) -> Option<Duration> {
        self.state.settings.timeout.map(|(limit, _)| limit)
    }

    pub(super) fn is_dispensable(&self, member: MemberId) -> bool {
        self.state.settings.dispensable.contains(&member)
    }

    pub(super) fn evaluator(&self) -> &Evaluator {
        &self.state.evaluator
    }

    /// Unfinished shared work refers to the execution, which would keep both alive.
    pub(crate) fn close(&self) {
        let cached = std::mem::take(&mut *lock(&self.state.cached));
        drop(cached);
        self.state.operators.values().for_each(|operator| operator.close());
    }

    fn start(&self, plan: &Arc<Plan>, input: Input) -> TableStream {
        let Some(operator) = self.state.operators.get(&plan.id()) else {
            let advice = "take its plans and conditions from what `extension` or `extension_from` gives to `build`";
            let error = Error::Unusable(format!(
                "an added operator has evaluated a plan that is not among its inputs; {advice}"
            ));
            return stream::iter([Err(error)]).boxed();
        };
        let variables = Arc::clone(plan.variables());
        let settings = &self.state.settings;
        let measured_context = settings.measurements.as_ref().map(|_| settings.context_for(plan.id()));
        let (node, has_confidential_keys) = (Some(plan.id()), input.is_confidential());
        let execution = Self { state: Arc::clone(&self.state), measured_context, node, has_confidential_keys };
        let input = input.with_streaming(self.state.streamed.contains(&plan.id()));
        let rows = operator.evaluate(&execution, input).try_filter(|table| ready(!table.is_empty()));
        let mut rows = rows.map_ok(move |table| table.into_columns(&variables)).boxed();
        if self.state.confidential.is_asker(plan.id()) {
            rows = rows.inspect_ok(move |_| execution.confidential_rows_arrived()).boxed();
        }
        match &self.state.settings.measurements {
            Some(measurements) => measurements.watching(plan.id(), rows),
            None => rows,
        }
    }

    /// Evaluates a plan once, however often it is read.
    fn cached_rows(&self, plan: &Arc<Plan>) -> TableStream {
        let start = || self.collect(plan, Input::for_cache()).map(|rows| rows.map(Arc::new)).boxed().shared();
        let task = lock(&self.state.cached).entry(plan.id()).or_insert_with(start).clone();
        Box::pin(try_stream! {
            let all = task.await?;
            for table in all.table.chunks(BATCH_ROWS) {
                yield table;
            }
        })
    }
}
