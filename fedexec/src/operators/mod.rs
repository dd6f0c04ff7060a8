//! The operators. Each takes a plan node and an [`Input`], and gives a stream of tables.

mod distributed;
mod flow;
mod group;
mod joins;
mod modifiers;
mod order;
mod paths;
mod rounds;
mod time_slice;

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Operator, Plan};
pub(crate) use flow::collect;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
pub(crate) use modifiers::bind_or_check;
use oxrdf::Variable;
pub(crate) use time_slice::checkpoint;

use crate::access::{access, service};
use crate::error::Error;
use crate::run::{Rows, Run, lock};
use crate::table::{BATCH_ROWS, Table};

/// What an operator is told by the one above it.
#[derive(Clone, Default)]
pub(crate) struct Input {
    /// Distinct rows without unbound cells; see [`Plan`].
    pub(crate) keys: Option<Arc<Table>>,
    /// Whether the plan may be evaluated again in this run.
    pub(crate) is_repeated: bool,
    /// Whether the plan is evaluated for a memo: once without keys, but maybe also with them.
    pub(crate) is_memoized: bool,
    /// No more rows than this are read.
    pub(crate) limit: Option<usize>,
    /// About so many rows are read.
    pub(crate) demand: Option<usize>,
    /// The rows that the enclosing EXISTS tests.
    pub(crate) parameters: Option<Arc<Table>>,
    /// Plans that will be asked with keys from these rows, and gain a round if asked early.
    pub(crate) followers: Vec<Arc<Plan>>,
}

impl Input {
    /// For the input of an operator that may drop rows.
    fn unlimited(&self) -> Self {
        Self { limit: None, ..self.clone() }
    }

    /// For the input of an operator that reads all rows.
    fn exhaustive(&self) -> Self {
        Self { limit: None, demand: None, followers: Vec::new(), ..self.clone() }
    }

    /// For a plan that is asked for the partners of some rows, maybe one batch of many.
    fn keyed_by(&self, rows: &Table, plan: &Plan) -> Self {
        let mut variables = rows.bound_variables();
        variables.retain(|variable| plan.keyable().contains(variable));
        Self { keys: keys(rows, &variables), is_repeated: true, ..self.exhaustive() }
    }

    fn narrowed_for(mut self, plan: &Plan) -> Self {
        if let Some(all) = self.keys.take_if(|keys| keys.variables().iter().any(|v| !plan.keyable().contains(v))) {
            let usable: Vec<Variable> =
                all.variables().iter().filter(|v| plan.keyable().contains(v)).cloned().collect();
            self.keys = keys(&all, &usable);
        }
        self.limit.take_if(|_| self.keys.is_some());
        self
    }
}

fn keys(rows: &Table, variables: &[Variable]) -> Option<Arc<Table>> {
    (!variables.is_empty()).then(|| Arc::new(rows.distinct(variables)))
}

/// The solutions of a plan, with its columns. Nothing happens before the stream is polled.
pub(crate) fn evaluate(run: &Arc<Run>, plan: &Arc<Plan>, input: Input) -> Rows {
    let (run, plan) = (Arc::clone(run), Arc::clone(plan));
    flow::lazy(move || {
        let input = input.narrowed_for(&plan);
        if let Some(rows) = foreseen(&run, &plan, &input) {
            return rows;
        }
        if input.keys.is_none() && input.is_repeated && !plan.is_correlated() {
            return memoized(&run, &plan);
        }
        let variables = Arc::clone(plan.variables());
        let rows = operator(&run, &plan, input).try_filter(|table| std::future::ready(!table.is_empty()));
        let rows = rows.map_ok(move |table| table.into_columns(&variables)).boxed();
        match &run.profile {
            Some(profile) => profile.watching(plan.id(), rows),
            None => rows,
        }
    })
}

fn operator(run: &Arc<Run>, plan: &Arc<Plan>, input: Input) -> Rows {
    let once = |table| stream::iter([table]).boxed();
    match plan.operator() {
        Operator::Access(leaf) => access(run, plan, leaf.needs_deduplication(), &input),
        Operator::Service { name, pattern, silent } => service(run, plan, (name, pattern, *silent), input),
        Operator::Values { variables, rows } => {
            once(run.store.table(variables.as_slice(), rows.iter().flatten().cloned(), rows.len()))
        }
        Operator::Parameters { .. } => once(Ok(input.parameters.as_deref().cloned().unwrap_or_default())),
        Operator::Join { operands, filters } => rounds::join(run, operands, filters, input),
        Operator::BindJoin { left, right } => joins::dependent(run, left, right, joins::Kind::Inner, input),
        Operator::LeftJoin { left, right, condition } => {
            joins::dependent(run, left, right, joins::Kind::Optional(condition.clone()), input)
        }
        Operator::Minus { left, right, shared } => {
            joins::dependent(run, left, right, joins::Kind::Minus(shared.clone()), input)
        }
        Operator::HashJoin { left, right } => joins::symmetric(run, left, right, &input),
        Operator::DistributedJoin { patterns, local } => distributed::join(run, patterns, local, input),
        Operator::Union(branches) => {
            let input = Input { followers: Vec::new(), ..input };
            stream::select_all(branches.iter().map(|branch| evaluate(run, branch, input.clone()))).boxed()
        }
        Operator::Filter { inner, condition } => modifiers::filter(run, inner, condition, &input),
        Operator::Extend { inner, variable, value } => modifiers::extend(run, inner, variable, value, input),
        Operator::Project { inner, .. } => evaluate(run, inner, Input { followers: Vec::new(), ..input }),
        Operator::Distinct(inner) => modifiers::distinct(run, inner, &input),
        Operator::Slice { inner, start, length, partition } => {
            modifiers::slice(run, inner, *start, *length, partition, &input)
        }
        Operator::Order { inner, keys, top } => order::order(run, inner, keys, *top, &input),
        Operator::Group { inner, keys, aggregates, groups } => {
            group::group(run, inner, keys, aggregates, groups.as_ref(), &input)
        }
        Operator::Closure { start, end, graph, step, from, to } => {
            paths::closure(run, [start, end], graph.as_ref(), step, [from, to], &input)
        }
        Operator::ZeroLength { start, end, nodes, trusted } => {
            paths::zero_length(run, [start, end], nodes, trusted, &input)
        }
        _ => once(Err(Error::Unusable("the plan has an operator that cannot run; is it a logical plan?".into()))),
    }
}

/// Evaluates a plan once, however often it is read.
fn memoized(run: &Arc<Run>, plan: &Arc<Plan>) -> Rows {
    let start = || {
        let (rows, variables) =
            (evaluate(run, plan, Input { is_memoized: true, ..Input::default() }), Arc::clone(plan.variables()));
        let budget = run.store.budget.clone();
        async move { collect(rows, variables, &budget).await.map(Arc::new) }.boxed().shared()
    };
    let task = lock(&run.memos).entry(plan.id()).or_insert_with(start).clone();
    Box::pin(try_stream! {
        let all = task.await?;
        for table in all.table.chunks(BATCH_ROWS) {
            yield table;
        }
    })
}

/// The rows that asking a plan ahead of its turn found, if they cover these keys.
fn foreseen(run: &Run, plan: &Plan, input: &Input) -> Option<Rows> {
    let foreseen = lock(&run.foreseen);
    let (keys, (asked, rows)) = (input.keys.as_ref()?, foreseen.get(&plan.id())?);
    let is_covered = asked.semi_join(keys).len() == keys.len();
    is_covered.then(|| stream::iter([Ok(rows.table.clone())]).boxed())
}
