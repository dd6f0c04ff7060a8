//! The adaptive join: operands travel in rounds, chosen from the real rows so far.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use async_stream::try_stream;
use fedcore::algebra::expression_variables;
use fedplan::{CostModel, Formula, NetworkCosts, Plan, Step, next_round_by};
use futures::future::{try_join, try_join_all};
use futures::{StreamExt, TryFutureExt, TryStreamExt, stream};
use oxrdf::Variable;
use spargebra::algebra::Expression;

use super::competition::{Start, compete};
use super::partners::parts_with_keys;
use crate::error::Result;
use crate::rows::{BufferedTable, JoinIndex, Table, TableStream, UNBOUND};
use crate::runtime::{Demand, Execution, Input, PhysicalOperator, checkpoint, for_each_chunk, in_chunks, lazy};

/// The most rows of a Cartesian product that is made early, for the sake of its keys.
const LARGEST_PRODUCT: usize = 100_000;
/// An upcoming plan is prefetched only if its work takes no longer than this many times the round itself.
const PREFETCH_SLACK: f64 = 2.0;
/// Each competing start reads about as many rows as the winner, so no more than this many compete.
const MOST_STARTS: usize = 4;

/// A join of any number of plans that is ordered while it runs.
///
/// It works in *rounds*. From the real number of keys so far, it forecasts the time of each operand.
/// It then evaluates the cheapest, together with all that end within a round trip of it.
#[derive(Debug, Clone)]
pub struct AdaptiveJoin {
    operands: Vec<Arc<Plan>>,
    filters: Vec<Arc<JoinFilter>>,
    cost_model: Arc<dyn CostModel>,
}

#[derive(Debug)]
struct JoinFilter {
    condition: Formula,
    variables: BTreeSet<Variable>,
}

impl AdaptiveJoin {
    /// The join of some plans.
    pub fn new(operands: Vec<Arc<Plan>>) -> Self {
        Self { operands, filters: Vec::new(), cost_model: Arc::new(NetworkCosts) }
    }

    /// Adds conditions without EXISTS. Each is applied as soon as its variables are known.
    #[must_use]
    pub fn with_filters(mut self, filters: impl IntoIterator<Item = Expression>) -> Self {
        let prepared =
            |filter: Expression| JoinFilter { variables: expression_variables(&filter), condition: filter.into() };
        self.filters.extend(filters.into_iter().map(prepared).map(Arc::new));
        self
    }

    /// Sets the model that prices the rows which an operand hands on. Requests are priced by the
    /// model of each [target](fedplan::Target).
    #[must_use]
    pub fn with_cost_model(self, cost_model: Arc<dyn CostModel>) -> Self {
        Self { cost_model, ..self }
    }
}

impl PhysicalOperator for AdaptiveJoin {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let Self { operands, filters, cost_model } = self.clone();
        let tables = input.keys().cloned().into_iter().collect();
        let input = input.without_limit().with_keys(None);
        RunningJoin { execution: execution.clone(), input, tables, operands, filters, cost_model }.advance()
    }
}

/// A join in progress. It stands for the join of its tables and operands, filtered.
///
/// When a step gives more rows than one round should carry, each chunk goes on with a copy.
#[derive(Clone)]
struct RunningJoin {
    execution: Execution,
    input: Input,
    tables: Vec<Arc<Table>>,
    operands: Vec<Arc<Plan>>,
    filters: Vec<Arc<JoinFilter>>,
    cost_model: Arc<dyn CostModel>,
}

impl RunningJoin {
    fn advance(mut self) -> TableStream {
        lazy(move || {
            if self.filters.is_empty() {
                return self.next_step();
            }
            let filtered = async move { self.apply_filters().await.map(|()| self.next_step()) };
            filtered.try_flatten_stream().boxed()
        })
    }

    fn next_step(mut self) -> TableStream {
        if self.tables.iter().any(|table| table.is_empty()) {
            return stream::empty().boxed();
        }
        match self.next_pair() {
            Some(pair) => self.join_tables(pair),
            None if self.operands.is_empty() => {
                stream::iter([Ok(self.tables.pop().map_or_else(Table::unit, Arc::unwrap_or_clone))]).boxed()
            }
            None => match self.split_by_keys() {
                Some(parts) => stream::select_all(parts.into_iter().map(Self::advance)).boxed(),
                None => self.round(),
            },
        }
    }

    /// One join for each kind of row in a table, if an operand gets keys only so.
    fn split_by_keys(&self) -> Option<Vec<Self>> {
        let bound: Vec<Variable> = self.tables.iter().flat_map(|table| table.bound_variables()).collect();
        let lacks_keys = |operand: &&Arc<Plan>| !bound.iter().any(|variable| operand.keyable().contains(variable));
        let (at, parts) = self.operands.iter().filter(lacks_keys).find_map(|operand| {
            self.tables.iter().enumerate().find_map(|(at, table)| Some((at, parts_with_keys(table, operand)?)))
        })?;
        let with_part = |part| {
            let mut join = Self { input: self.input.clone().repeated(), ..self.clone() };
            join.tables[at] = Arc::new(part);
            join
        };
        Some(parts.into_iter().map(with_part).collect())
    }

    /// Goes on with each chunk of `rows` as one more table.
    fn continue_with(self, rows: TableStream) -> TableStream {
        let demand = self.input.demand();
        let is_last = self.operands.is_empty();
        let next = move |chunk| self.advance_with(chunk);
        if is_last { merge_ready(rows).map_ok(next).try_flatten().boxed() } else { for_each_chunk(rows, demand, next) }
    }

    fn advance_with(&self, chunk: Table) -> TableStream {
        let mut rest = self.clone();
        rest.input = rest.input.repeated();
        rest.tables.push(Arc::new(chunk));
        rest.advance()
    }

    /// Applies each filter whose variables a table has settled.
    async fn apply_filters(&mut self) -> Result<()> {
        if self.tables.is_empty() && !self.filters.is_empty() && self.operands.is_empty() {
            self.tables.push(Arc::new(Table::unit()));
        }
        for filter in std::mem::take(&mut self.filters) {
            match (0..self.tables.len())
                .find(|&at| filter.variables.iter().all(|variable| self.is_settled(at, variable)))
            {
                Some(at) => {
                    let holds = self.execution.holds(&filter.condition, &self.tables[at]).await?;
                    self.tables[at] = Arc::new(self.tables[at].filter(|row| holds[row]));
                }
                None => self.filters.push(filter),
            }
        }
        Ok(())
    }

    /// Whether no later step changes a variable's value in the rows of one table.
    fn is_settled(&self, at: usize, variable: &Variable) -> bool {
        let tables =
            self.tables.iter().enumerate().filter(|(other, _)| *other != at).map(|(_, table)| table.variables());
        let mut others = tables.chain(self.operands.iter().map(|operand| operand.variables()));
        self.tables[at].values(variable).all(|id| id != UNBOUND) || !others.any(|o| o.contains(variable))
    }

    /// The smallest two tables that share a variable; at the end, the smallest two of all.
    fn next_pair(&self) -> Option<(usize, usize)> {
        let mut by_size: Vec<usize> = (0..self.tables.len()).collect();
        by_size.sort_by_key(|&at| self.tables[at].len());
        let mut owners = HashMap::<&Variable, usize>::new();
        let connected = by_size.iter().find_map(|&at| {
            let mut first_owners =
                self.tables[at].variables().iter().map(|variable| *owners.entry(variable).or_insert(at));
            first_owners.find(|&owner| owner != at).map(|owner| [owner, at])
        });
        let last = || by_size.first_chunk().copied().filter(|_| self.operands.is_empty());
        let [a, b] = connected.or_else(last).or_else(|| self.pair_for_branches(&by_size))?;
        Some((a.min(b), a.max(b)))
    }

    /// Two small tables with keys for different branches of a UNION. An operand gets the keys of only one table.
    fn pair_for_branches(&self, by_size: &[usize]) -> Option<[usize; 2]> {
        self.operands.iter().find_map(|operand| {
            let of_branches = operand.keyable() - operand.certain();
            let has_keys = |at: &usize| self.tables[*at].variables().iter().any(|own| of_branches.contains(own));
            let mut with_keys = by_size.iter().copied().filter(has_keys);
            let [a, b] = [with_keys.next()?, with_keys.next()?];
            (self.tables[a].len().saturating_mul(self.tables[b].len()) <= LARGEST_PRODUCT).then_some([a, b])
        })
    }

    fn join_tables(mut self, (first, second): (usize, usize)) -> TableStream {
        let (b, a) = (self.tables.remove(second), self.tables.remove(first));
        let (small, large) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        self.continue_with(Box::pin(try_stream! {
            let mut index = JoinIndex::new(Arc::unwrap_or_clone(small), large.variables());
            for (joined, _) in index.prepare(&large).join(&large) {
                checkpoint().await;
                yield joined;
            }
        }))
    }

    /// Evaluates some operands side by side. The largest streams; the others are read whole.
    fn round(mut self) -> TableStream {
        let bound: Vec<Vec<Variable>> = self.tables.iter().map(|table| table.bound_variables()).collect();
        let mut keys = KeyCache { tables: self.tables.clone(), made: HashMap::new() };
        let mut steps = self.next_steps(&bound, &mut keys);
        if let [guess] = steps.as_slice()
            && let Some(starts) = self.competing_starts(guess)
        {
            return compete(starts);
        }
        steps.sort_by(|a, b| a.forecast.rows.total_cmp(&b.forecast.rows));
        let is_last = steps.len() == self.operands.len();
        let prefetches = if is_last { self.prefetches(&steps, &bound, &mut keys) } else { Vec::new() };

        let mut inputs: Vec<(Arc<Plan>, Input)> = steps
            .iter()
            .map(|step| (Arc::clone(&self.operands[step.operand]), self.input_for(step, &mut keys)))
            .collect();
        let Some((largest, input)) = inputs.pop() else { return stream::empty().boxed() };
        let mut streamed = self.execution.evaluate(&largest, input.with_demand(self.input.demand()));
        let mut place = 0..;
        self.operands.retain(|_| place.next().is_some_and(|at| steps.iter().all(|step| step.operand != at)));
        if inputs.is_empty() && prefetches.is_empty() {
            return self.continue_with(streamed);
        }
        Box::pin(try_stream! {
            let execution = self.execution.clone();
            let read = |(plan, input): (Arc<Plan>, Input)| execution.collect(&plan, input);
            let early = try_join_all(prefetches.iter().map(|(plan, input)| execution.prefetch(plan, input.clone())));
            let others = try_join(try_join_all(inputs.into_iter().map(read)), early);
            streamed = in_chunks(streamed, self.input.demand());
            let ((mut held, _), first): ((Vec<BufferedTable>, _), _) = try_join(others, streamed.try_next()).await?;
            self.tables.extend(held.iter_mut().map(|held| Arc::new(std::mem::take(&mut held.table))));
            if first.is_some() && self.tables.iter().all(|table| !table.is_empty()) {
                let mut rows = self.continue_with(stream::iter(first.map(Ok)).chain(streamed).boxed());
                while let Some(table) = rows.try_next().await? {
                    yield table;
                }
            }
        })
    }

    /// Public members can get keys only until a confidential one has sent rows, so they go first where they can.
    fn next_steps(&mut self, bound: &[Vec<Variable>], keys: &mut KeyCache) -> Vec<Step> {
        let is_confidential = |operand: &Arc<Plan>| self.execution.reads_confidential_member(operand);
        self.operands.sort_by_key(is_confidential);
        let public = &self.operands[..self.operands.partition_point(|operand| !is_confidential(operand))];
        let mut among = |operands| {
            let reads_all = self.input.demand() == Demand::All;
            next_round_by(self.cost_model.as_ref(), operands, bound, reads_all, |table, own| keys.of(table, own).len())
        };
        if public.len() < self.operands.len() && !self.execution.holds_confidential_values() {
            let steps = among(public);
            if steps.first().is_some_and(|best| !best.forecast.is_large_scan() && best.forecast.wait.is_finite()) {
                return steps;
            }
        }
        among(&self.operands)
    }

    /// The ways to begin, if few rows are wanted and the first step is only a guess among patterns of unknown size.
    fn competing_starts(&self, guess: &Step) -> Option<Vec<Start>> {
        let is_first_step = self.tables.is_empty() && self.input.is_only_evaluation();
        if !is_first_step || self.input.demand() == Demand::All || guess.forecast.scanned.is_finite() {
            return None;
        }
        // A start that loses is asked again with keys, so it must give the same rows each time.
        let is_repeatable = |at: usize| self.operands[at].as_access().is_some_and(|access| access.is_repeatable());
        // Behind a filter, a member may scan for long before it sends a row.
        let is_unfiltered_conjunction = |at: usize| {
            self.operands[at].as_access().is_some_and(|access| access.is_conjunction() && access.filters.is_empty())
        };
        let seconds = |at: usize| self.operands[at].forecast(&[], 1.0).seconds();
        let mut others: Vec<usize> = (0..self.operands.len())
            .filter(|&at| at != guess.operand && is_unfiltered_conjunction(at) && seconds(at).is_finite())
            .collect();
        if others.is_empty() || !is_repeatable(guess.operand) {
            return None;
        }
        others.sort_by(|&a, &b| seconds(a).total_cmp(&seconds(b)));
        Some([guess.operand].into_iter().chain(others).take(MOST_STARTS).map(|at| self.start_from(at)).collect())
    }

    fn start_from(&self, operand: usize) -> Start {
        let demand = self.input.demand();
        let mut rest = self.clone();
        let first = rest.operands.remove(operand);
        let rows = self.execution.evaluate(&first, self.input.for_all_rows().with_demand(demand).also_with_keys());
        Start { chunks: in_chunks(rows, demand), join: Box::new(move |chunk| rest.advance_with(chunk)) }
    }

    fn input_for(&self, step: &Step, keys: &mut KeyCache) -> Input {
        let keys = step.keys.as_ref().map(|(table, variables)| keys.of(*table, variables));
        let input = self.input.for_all_rows();
        if keys.is_some() { input.with_keys(keys).repeated() } else { input }
    }

    /// The OPTIONAL and MINUS parts above whose keys are known already, and which cost little.
    fn prefetches(&self, round: &[Step], bound: &[Vec<Variable>], keys: &mut KeyCache) -> Vec<(Arc<Plan>, Input)> {
        let seconds = round.iter().map(|step| step.forecast.seconds()).fold(0.0, f64::max);
        let waits = round.iter().any(|step| step.forecast.wait > 0.0);
        let early = self.input.upcoming().iter().filter(|_| waits).filter_map(|plan| {
            let step =
                next_round_by(self.cost_model.as_ref(), std::slice::from_ref(plan), bound, false, |t, variables| {
                    keys.of(t, variables).len()
                })
                .pop()?;
            let (_, variables) = step.keys.as_ref()?;
            let is_awaited =
                |v: &Variable| !variables.contains(v) && self.operands.iter().any(|o| o.certain().contains(v));
            let is_ready = !plan.keyable().iter().any(is_awaited) && step.forecast.work <= seconds * PREFETCH_SLACK;
            is_ready.then(|| (Arc::clone(plan), self.input_for(&step, keys)))
        });
        early.collect()
    }
}

/// The distinct values of some variables of some tables, each made once.
struct KeyCache {
    tables: Vec<Arc<Table>>,
    made: HashMap<(usize, Vec<Variable>), Arc<Table>>,
}

impl KeyCache {
    fn of(&mut self, table: usize, variables: &[Variable]) -> Arc<Table> {
        let make = || Arc::new(self.tables[table].distinct(variables));
        Arc::clone(self.made.entry((table, variables.to_vec())).or_insert_with(make))
    }
}

/// Merges the tables that are ready, since each one costs a pass over the other tables.
fn merge_ready(rows: TableStream) -> TableStream {
    let merge = |tables: Vec<Table>| {
        let all = tables.into_iter().reduce(|mut all, next| {
            all.append(&next);
            all
        });
        all.unwrap_or_default()
    };
    rows.try_ready_chunks(64).map_ok(merge).map_err(|error| error.1).boxed()
}
