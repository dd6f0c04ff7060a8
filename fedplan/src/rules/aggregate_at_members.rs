//! Partial aggregates at the members.

use std::sync::Arc;

use fedcore::algebra::{expression_variables, functions, is_volatile, or, with_stack};
use oxrdf::{Literal, Variable};
use spargebra::algebra::{AggregateFunction, Expression, Function};

use super::needs::{self, Needed};
use super::rule::{PlanRule, RuleContext};
use crate::plan::{Access, Aggregate, Operator, PartialAggregates, Plan};

/// Smaller groups save too little to pay for the check that members do not overlap.
const LEAST_ROWS_PER_GROUP: f64 = 3.0;

/// The values that a computed key is taken to have, as a language or a year does.
const COMPUTED_VALUES: f64 = 10.0;

/// Lets the members of a large access compute COUNT, SUM, AVG, MIN and MAX over their own rows.
/// The access may be below joins, which then handle one row for each group.
#[derive(Debug, Clone, Copy, Default)]
pub struct AggregateAtMembers;

impl PlanRule for AggregateAtMembers {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Group { inner, keys, aggregates, groups } = node.operator() else { return None };
        let mut ways = Vec::new();
        ways_to_accesses(inner, &mut Vec::new(), &mut ways);
        let candidates = ways.iter().flat_map(|way| Candidate::all(way, keys));
        let splits = candidates.filter_map(|candidate| AggregateSplit::new(candidate, aggregates, inner, context));
        let split = splits.max_by(|a, b| a.partial.rows_per_group.total_cmp(&b.partial.rows_per_group))?;

        let partial = Plan::new(Operator::PartialGroup {
            inner: split.partial.with_computed_keys(Arc::clone(split.candidate.access)),
            blank_groups: split
                .partial
                .with_computed_keys(blank_groups(split.candidate.access.as_access()?, &split.partial.keys)),
            partial: Arc::new(split.partial),
        });
        let inner = split.candidate.replaced(partial);
        let group = Plan::new(Operator::Group {
            inner,
            keys: keys.clone(),
            aggregates: split.combining,
            groups: groups.clone(),
        });
        let extend = |inner, (variable, value): (Variable, Expression)| Plan::extend(inner, variable, value);
        Some(Plan::project(split.averages.into_iter().fold(group, extend), node.variables().to_vec()))
    }
}

/// The ways down to the accesses of which each row counts the same as any other with the same needed variables.
fn ways_to_accesses<'a>(plan: &'a Arc<Plan>, way: &mut Vec<&'a Arc<Plan>>, found: &mut Vec<Vec<&'a Arc<Plan>>>) {
    let inputs = match plan.operator() {
        Operator::Access(_) => return found.push([way, &[plan][..]].concat()),
        other if other.formula().is_some_and(|formula| is_volatile(&formula.expression)) => return,
        Operator::Join { operands, .. } => operands.as_slice(),
        Operator::LeftJoin { left: inner, .. }
        | Operator::Minus { left: inner, .. }
        | Operator::Filter { inner, .. }
        | Operator::Extend { inner, .. } => std::slice::from_ref(inner),
        _ => return,
    };
    way.push(plan);
    inputs.iter().for_each(|input| with_stack(|| ways_to_accesses(input, way, found)));
    way.pop();
}

type ComputedKey = (Variable, Expression);

/// An access whose rows may be grouped by the variables that are needed above it.
struct Candidate<'a> {
    access: &'a Arc<Plan>,
    /// The nodes above it, from the top. A BIND that its members compute has its variable and its value here.
    above: Vec<(&'a Arc<Plan>, Option<ComputedKey>)>,
    needed: Needed,
}

impl<'a> Candidate<'a> {
    /// One in which members compute no key, and one in which they compute all that they might.
    fn all(way: &[&'a Arc<Plan>], keys: &[Variable]) -> Vec<Self> {
        let Some((&access, above)) = way.split_last() else { return Vec::new() };
        let candidate = |computes: bool| {
            let computed = |at: usize| computed_key(above[at], &way[at + 1..]).filter(|_| computes);
            let above: Vec<_> = (0..above.len()).map(|at| (above[at], computed(at))).collect();
            let kept = above.iter().filter(|(_, computed)| computed.is_none());
            let needed = kept.fold(keys.iter().cloned().collect(), |needed, (node, _)| needs::of_inputs(node, &needed));
            Self { access, above, needed }
        };
        let computing = Some(candidate(true)).filter(|own| own.computed().next().is_some());
        computing.into_iter().chain([candidate(false)]).collect()
    }

    fn computed(&self) -> impl Iterator<Item = &ComputedKey> {
        self.above.iter().flat_map(|(_, computed)| computed)
    }

    /// The top node with another plan in place of the access, and without the BINDs that this has taken over.
    fn replaced(&self, replacement: Arc<Plan>) -> Arc<Plan> {
        let rebuild = |(old, new): (&Arc<Plan>, Arc<Plan>), (node, computed): &(&'a Arc<Plan>, Option<_>)| {
            let mut operator = node.operator().clone();
            operator
                .inputs_mut()
                .into_iter()
                .filter(|input| input.id() == old.id())
                .for_each(|input| input.clone_from(&new));
            (*node, if computed.is_some() { new } else { Plan::new(operator) })
        };
        self.above.iter().rev().fold((self.access, replacement), rebuild).1
    }
}

/// The variable and the value of a BIND, if it means the same directly above the access at the end of `below`.
fn computed_key(node: &Plan, below: &[&Arc<Plan>]) -> Option<ComputedKey> {
    let Operator::Extend { inner, variable, value } = node.operator() else { return None };
    let read = expression_variables(&value.expression);
    // A built-in function gives no blank node, which could not be grouped by.
    let is_plain = matches!(value.expression, Expression::FunctionCall(..))
        && value.exists.is_empty()
        && !functions(&value.expression).any(|function| matches!(function, Function::Custom(_) | Function::Iri));
    let is_unseen = !inner.variables().contains(variable)
        && below.iter().all(|between| !needs::of_inputs(between, &Needed::new()).contains(variable));
    let is_decided = !read.is_empty() && read.is_subset(below.last()?.certain());
    (is_plain && is_unseen && is_decided).then(|| (variable.clone(), value.expression.clone()))
}

/// A group's aggregates, divided between the members of one access and this engine.
struct AggregateSplit<'a> {
    candidate: Candidate<'a>,
    partial: PartialAggregates,
    combining: Vec<Aggregate>,
    /// Each AVG, from a combined sum and count.
    averages: Vec<(Variable, Expression)>,
}

impl<'a> AggregateSplit<'a> {
    fn new(candidate: Candidate<'a>, aggregates: &[Aggregate], rows: &Plan, context: &RuleContext<'_>) -> Option<Self> {
        use AggregateFunction::{Avg, Count, Max, Min, Sum};
        let (plan, mut needed) = (candidate.access, candidate.needed.clone());
        let access =
            plan.as_access().filter(|access| access.is_conjunction() && plan.forecast(&[], 1.0).is_large_scan())?;
        let mut partial = PartialAggregates::new(Vec::new(), context.fresh_variable());
        partial.counts_rows_once = !aggregates.iter().all(Aggregate::ignores_repeats);
        partial.computed = candidate.computed().cloned().collect();
        let mut split = Self { candidate, partial, combining: Vec::new(), averages: Vec::new() };
        for aggregate in aggregates {
            let result = aggregate.variable.clone();
            let own =
                aggregate.arguments.first().filter(|argument| access.columns.contains(argument) && !aggregate.distinct);
            match (&aggregate.function, own) {
                (Some(function @ (Sum | Min | Max)), Some(argument)) => split.add(result, function, argument, context),
                (Some(Avg), Some(argument)) => {
                    let [sum, count] = [context.fresh_variable(), context.fresh_variable()];
                    split.add(sum.clone(), &Sum, argument, context);
                    split.add_count(count.clone());
                    split.averages.push((result, average(sum, count)));
                }
                _ if aggregate.ignores_repeats() => {
                    needed.extend(aggregate.arguments.iter().cloned());
                    split.combining.push(aggregate.clone());
                }
                (None | Some(Count), _)
                    if aggregate.arguments.iter().all(|argument| rows.certain().contains(argument)) =>
                {
                    split.add_count(result)
                }
                _ => return None,
            }
        }
        let partial = &mut split.partial;
        partial.keys = access.columns.iter().filter(|column| needed.contains(column)).cloned().collect();
        partial.rows_per_group = access.rows_per_value(&partial.keys);
        partial.rows_per_group /= COMPUTED_VALUES.powi(partial.computed.len() as i32);
        partial.keys.extend(partial.computed.iter().map(|(key, _)| key.clone()));
        let can_group = |target| {
            access.grouped(target, context.federation()[target.member].source().as_ref(), &[], partial).groups.is_some()
        };
        let saves_rows = partial.rows_per_group >= LEAST_ROWS_PER_GROUP
            && (partial.counts_rows_once || !partial.aggregates.is_empty());
        let takes_any_keys = access.targets.iter().all(|target| target.required.is_empty());
        (saves_rows && takes_any_keys && access.targets.iter().any(can_group)).then_some(split)
    }

    /// A sum of sums is the sum, and the same holds for MIN and MAX.
    fn add(&mut self, result: Variable, function: &AggregateFunction, argument: &Variable, context: &RuleContext<'_>) {
        let part = context.fresh_variable();
        self.partial.aggregates.push(Aggregate::new(part.clone(), Some((function.clone(), argument.clone()))));
        self.combining.push(Aggregate::new(result, Some((function.clone(), part))));
    }

    fn add_count(&mut self, result: Variable) {
        self.combining.push(Aggregate::new(result, Some((AggregateFunction::Sum, self.partial.count.clone()))));
    }
}

/// The average of no rows is zero.
fn average(sum: Variable, count: Variable) -> Expression {
    let [sum, count] = [sum, count].map(|variable| Box::new(Expression::from(variable)));
    let is_empty = Expression::Equal(count.clone(), Box::new(Literal::from(0).into()));
    Expression::If(Box::new(is_empty), sum.clone(), Box::new(Expression::Divide(sum, count)))
}

fn blank_groups(access: &Access, keys: &[Variable]) -> Arc<Plan> {
    let tests = keys.iter().filter(|key| access.columns.contains(key)).map(|key| match access.is_resource(key) {
        true => fedcore::algebra::call(Function::IsBlank, key.clone()),
        false => fedcore::rdf12::may_have_blank_node(key),
    });
    let Some(has_blank_key) = tests.reduce(or) else {
        return Plan::empty(access.columns.clone());
    };
    let mut filtered = access.clone();
    filtered.filters.push(has_blank_key);
    Plan::access(filtered)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn rows_are_counted_below_the_join_that_names_them() {
        let query = "SELECT ?name (COUNT(*) AS ?n) { ?thing :label ?kind . ?kind :name ?name } GROUP BY ?name";
        insta::assert_snapshot!(effect(AggregateAtMembers, query).unwrap());
    }

    #[test]
    fn an_average_is_a_sum_and_a_count() {
        insta::assert_snapshot!(
            effect(AggregateAtMembers, "SELECT (AVG(?text) AS ?mean) (MAX(?text) AS ?most) { ?thing :label ?text }")
                .unwrap()
        );
    }

    #[test]
    fn small_patterns_and_values_from_elsewhere_are_read() {
        assert_eq!(effect(AggregateAtMembers, "SELECT (COUNT(*) AS ?n) { ?offer :price ?price }"), None);
        assert_eq!(
            effect(AggregateAtMembers, "SELECT (SUM(?name) AS ?n) { ?thing :label ?kind . ?kind :name ?name }"),
            None
        );
        assert_eq!(effect(AggregateAtMembers, "SELECT (GROUP_CONCAT(?text) AS ?all) { ?thing :label ?text }"), None);
    }
}
