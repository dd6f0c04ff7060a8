//! The adaptive join: operands travel in rounds, chosen from the real rows so far.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use async_stream::try_stream;
use fedcore::algebra::expression_variables;
use fedplan::{Formula, Plan, Step, next_round};
use futures::future::{try_join, try_join_all};
use futures::{StreamExt, TryFutureExt, TryStreamExt, stream};
use oxrdf::Variable;
use spargebra::algebra::Expression;

use super::flow::{collect, each_chunk, gather, lazy};
use super::{Input, checkpoint, evaluate};
use crate::error::Result;
use crate::expression;
use crate::run::{Held, Rows, Run, lock};
use crate::table::{Matcher, RowSet, Table};

/// A follower is asked early only if it takes no longer than this many times the round itself.
const FOLLOWER_SLACK: f64 = 2.0;

/// A join in progress. It stands for the join of its tables and operands, filtered.
///
/// When a step gives more rows than one round should carry, each chunk goes on with a copy.
#[derive(Clone)]
struct State {
    run: Arc<Run>,
    input: Input,
    tables: Vec<Arc<Table>>,
    operands: Vec<Arc<Plan>>,
    filters: Vec<Arc<(Formula, BTreeSet<Variable>)>>,
}

pub(super) fn join(run: &Arc<Run>, operands: &[Arc<Plan>], filters: &[Expression], mut input: Input) -> Rows {
    let filters =
        filters.iter().map(|filter| Arc::new((filter.clone().into(), expression_variables(filter)))).collect();
    let tables = input.keys.take().into_iter().collect();
    State { run: Arc::clone(run), input: input.unlimited(), tables, operands: operands.to_vec(), filters }.advance()
}

impl State {
    fn advance(mut self) -> Rows {
        lazy(move || {
            if self.filters.is_empty() {
                return self.next_step();
            }
            let filtered = async move { self.apply_filters().await.map(|()| self.next_step()) };
            filtered.try_flatten_stream().boxed()
        })
    }

    fn next_step(mut self) -> Rows {
        if self.tables.iter().any(|table| table.is_empty()) {
            return stream::empty().boxed();
        }
        match self.next_pair() {
            Some(pair) => self.join_tables(pair),
            None if self.operands.is_empty() => {
                stream::iter([Ok(self.tables.pop().map_or_else(Table::unit, Arc::unwrap_or_clone))]).boxed()
            }
            None => self.round(),
        }
    }

    /// Goes on with each chunk of `rows` as one more table.
    fn go_on(self, rows: Rows) -> Rows {
        let (demand, is_last) = (self.input.demand, self.operands.is_empty());
        let next = move |chunk: Table| {
            let mut state = self.clone();
            state.input.is_repeated = true;
            state.tables.push(Arc::new(chunk));
            state.advance()
        };
        if is_last { at_hand(rows).map_ok(next).try_flatten().boxed() } else { each_chunk(rows, demand, next) }
    }

    /// Applies each filter whose variables a table has settled.
    async fn apply_filters(&mut self) -> Result<()> {
        if self.tables.is_empty() && !self.filters.is_empty() && self.operands.is_empty() {
            self.tables.push(Arc::new(Table::unit()));
        }
        for filter in std::mem::take(&mut self.filters) {
            let (formula, read) = &*filter;
            match (0..self.tables.len()).find(|&at| read.iter().all(|variable| self.is_settled(at, variable))) {
                Some(at) => {
                    let holds = expression::test(&self.run, formula, &self.tables[at]).await?;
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
        self.tables[at].values(variable).all(|id| id != crate::terms::UNBOUND) || !others.any(|o| o.contains(variable))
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
        let [a, b] = connected.or_else(|| by_size.first_chunk().copied().filter(|_| self.operands.is_empty()))?;
        Some((a.min(b), a.max(b)))
    }

    fn join_tables(mut self, (first, second): (usize, usize)) -> Rows {
        let (b, a) = (self.tables.remove(second), self.tables.remove(first));
        let (small, large) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        self.go_on(Box::pin(try_stream! {
            let mut matcher = Matcher::new(Arc::unwrap_or_clone(small), large.variables());
            for (joined, _) in matcher.prepare(&large).join(&large) {
                checkpoint().await;
                yield joined;
            }
        }))
    }

    /// Evaluates some operands side by side. The largest streams; the others are read whole.
    fn round(mut self) -> Rows {
        let bound: Vec<Vec<Variable>> = self.tables.iter().map(|table| table.bound_variables()).collect();
        let mut keys = Keys { tables: self.tables.clone(), made: HashMap::new() };
        let mut steps = next_round(&self.operands, &bound, self.input.demand.is_none(), |table, variables| {
            keys.of(table, variables).len()
        });
        steps.sort_by(|a, b| a.forecast.rows.total_cmp(&b.forecast.rows));
        let is_last = steps.len() == self.operands.len();
        let followers = if is_last { self.followers(&steps, &bound, &mut keys) } else { Vec::new() };

        let mut inputs: Vec<(Arc<Plan>, Input)> = steps
            .iter()
            .map(|step| (Arc::clone(&self.operands[step.operand]), self.input_for(step, &mut keys)))
            .collect();
        let Some((largest, mut input)) = inputs.pop() else { return stream::empty().boxed() };
        input.demand = self.input.demand;
        let mut streamed = evaluate(&self.run, &largest, input);
        let mut place = 0..;
        self.operands.retain(|_| place.next().is_some_and(|at| steps.iter().all(|step| step.operand != at)));
        if inputs.is_empty() && followers.is_empty() {
            return self.go_on(streamed);
        }
        Box::pin(try_stream! {
            let run = Arc::clone(&self.run);
            let read = |(plan, input): (Arc<Plan>, Input)| {
                collect(evaluate(&run, &plan, input), Arc::clone(plan.variables()), &run.store.budget)
            };
            let early = try_join_all(followers.into_iter().map(|(plan, input)| foresee(&run, plan, input)));
            let others = try_join(try_join_all(inputs.into_iter().map(read)), early);
            streamed = gather(streamed, self.input.demand);
            let ((mut held, _), first): ((Vec<Held>, _), _) = try_join(others, streamed.try_next()).await?;
            self.tables.extend(held.iter_mut().map(|held| Arc::new(std::mem::take(&mut held.table))));
            if first.is_some() && self.tables.iter().all(|table| !table.is_empty()) {
                let mut rows = self.go_on(stream::iter(first.map(Ok)).chain(streamed).boxed());
                while let Some(table) = rows.try_next().await? {
                    yield table;
                }
            }
        })
    }

    fn input_for(&self, step: &Step, keys: &mut Keys) -> Input {
        let keys = step.keys.as_ref().map(|(table, variables)| keys.of(*table, variables));
        Input { is_repeated: self.input.is_repeated || keys.is_some(), keys, ..self.input.exhaustive() }
    }

    /// The OPTIONAL and MINUS parts above whose keys are known already, and which cost little.
    fn followers(&self, round: &[Step], bound: &[Vec<Variable>], keys: &mut Keys) -> Vec<(Arc<Plan>, Input)> {
        let seconds = round.iter().map(|step| step.forecast.seconds()).fold(0.0, f64::max);
        let waits = round.iter().any(|step| step.forecast.wait > 0.0);
        let early = self.input.followers.iter().filter(|_| waits).filter_map(|plan| {
            let step = next_round(std::slice::from_ref(plan), bound, false, |t, variables| keys.of(t, variables).len())
                .pop()?;
            let (_, variables) = step.keys.as_ref()?;
            let is_awaited =
                |v: &Variable| !variables.contains(v) && self.operands.iter().any(|o| o.certain().contains(v));
            let is_ready = !plan.keyable().iter().any(is_awaited) && step.forecast.work <= seconds * FOLLOWER_SLACK;
            is_ready.then(|| (Arc::clone(plan), self.input_for(&step, keys)))
        });
        early.collect()
    }
}

/// The distinct values of some variables of some tables, each made once.
struct Keys {
    tables: Vec<Arc<Table>>,
    made: HashMap<(usize, Vec<Variable>), Arc<Table>>,
}

impl Keys {
    fn of(&mut self, table: usize, variables: &[Variable]) -> Arc<Table> {
        let make = || Arc::new(self.tables[table].distinct(variables));
        Arc::clone(self.made.entry((table, variables.to_vec())).or_insert_with(make))
    }
}

async fn foresee(run: &Arc<Run>, plan: Arc<Plan>, input: Input) -> Result<()> {
    let Some(keys) = input.keys.as_deref().map(RowSet::of) else { return Ok(()) };
    let rows = collect(evaluate(run, &plan, input), Arc::clone(plan.variables()), &run.store.budget).await?;
    lock(&run.foreseen).insert(plan.id(), (keys, Arc::new(rows)));
    Ok(())
}

/// Merges the tables that are ready, since each one costs a pass over the other tables.
fn at_hand(rows: Rows) -> Rows {
    let merge = |tables: Vec<Table>| {
        let all = tables.into_iter().reduce(|mut all, next| {
            all.append(&next);
            all
        });
        all.unwrap_or_default()
    };
    rows.try_ready_chunks(64).map_ok(merge).map_err(|error| error.1).boxed()
}
