//! Partial aggregates at the members.

use std::sync::Arc;

use fedcore::algebra::{is_volatile, with_stack};
use oxrdf::{Literal, Variable};
use spargebra::algebra::{AggregateFunction, Expression, Function};

use super::needs::{self, Needed};
use super::rule::{PlanRule, RuleContext};
use crate::plan::{Access, Aggregate, Operator, PartialAggregates, Plan};

/// Smaller groups save too little to pay for the check that members do not overlap.
const LEAST_ROWS_PER_GROUP: f64 = 3.0;

/// Lets the members of a large access compute COUNT, SUM, AVG, MIN and MAX over their own rows.
/// The access may be below joins, which then handle one row for each group.
#[derive(Debug, Clone, Copy, Default)]
pub struct AggregateAtMembers;

impl PlanRule for AggregateAtMembers {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Group { inner, keys, aggregates, groups } = node.operator() else { return None };
        let mut candidates = Vec::new();
        accesses_below(inner, keys.iter().cloned().collect(), &mut candidates);
        let splits = candidates
            .into_iter()
            .filter_map(|(access, needed)| AggregateSplit::new(access, needed, aggregates, inner, context));
        let split = splits.max_by(|a, b| a.partial.rows_per_group.total_cmp(&b.partial.rows_per_group))?;

        let blank_groups = blank_groups(split.access.as_access()?, &split.partial.keys);
        let partial = Plan::new(Operator::PartialGroup {
            inner: Arc::clone(split.access),
            blank_groups,
            partial: Arc::new(split.partial),
        });
        let inner = replaced(inner, split.access, &partial);
        let group = Plan::new(Operator::Group {
            inner,
            keys: keys.clone(),
            aggregates: split.combining,
            groups: groups.clone(),
        });
        let extend = |inner, (variable, value): (Variable, Expression)| {
            Plan::new(Operator::Extend { inner, variable, value: value.into() })
        };
        Some(Plan::project(split.averages.into_iter().fold(group, extend), node.variables().to_vec()))
    }
}

/// The accesses of which each row counts the same as any other with the same needed variables.
fn accesses_below<'a>(plan: &'a Arc<Plan>, needed: Needed, found: &mut Vec<(&'a Arc<Plan>, Needed)>) {
    let inputs = match plan.operator() {
        Operator::Access(_) => return found.push((plan, needed)),
        other if other.formula().is_some_and(|formula| is_volatile(&formula.expression)) => return,
        Operator::Join { operands, .. } => operands.as_slice(),
        Operator::LeftJoin { left: inner, .. }
        | Operator::Minus { left: inner, .. }
        | Operator::Filter { inner, .. }
        | Operator::Extend { inner, .. } => std::slice::from_ref(inner),
        _ => return,
    };
    let needed = needs::of_inputs(plan, &needed);
    inputs.iter().for_each(|input| with_stack(|| accesses_below(input, needed.clone(), found)));
}

/// A group's aggregates, divided between the members of one access and this engine.
struct AggregateSplit<'a> {
    access: &'a Arc<Plan>,
    partial: PartialAggregates,
    combining: Vec<Aggregate>,
    /// Each AVG, from a combined sum and count.
    averages: Vec<(Variable, Expression)>,
}

impl<'a> AggregateSplit<'a> {
    fn new(
        plan: &'a Arc<Plan>,
        mut needed: Needed,
        aggregates: &[Aggregate],
        rows: &Plan,
        context: &RuleContext<'_>,
    ) -> Option<Self> {
        use AggregateFunction::{Avg, Count, Max, Min, Sum};
        let access =
            plan.as_access().filter(|access| access.is_conjunction() && plan.forecast(&[], 1.0).is_large_scan())?;
        let mut partial = PartialAggregates::new(Vec::new(), context.fresh_variable());
        partial.counts_rows_once = !aggregates.iter().all(Aggregate::ignores_repeats);
        let mut split = Self { access: plan, partial, combining: Vec::new(), averages: Vec::new() };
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
    let tests = keys.iter().map(|key| Expression::FunctionCall(Function::IsBlank, vec![key.clone().into()]));
    let Some(has_blank_key) = tests.reduce(|a, b| Expression::Or(Box::new(a), Box::new(b))) else {
        return Plan::empty(access.columns.clone());
    };
    let mut filtered = access.clone();
    filtered.filters.push(has_blank_key);
    Plan::access(filtered)
}

fn replaced(plan: &Arc<Plan>, old: &Plan, new: &Arc<Plan>) -> Arc<Plan> {
    if plan.id() == old.id() {
        return Arc::clone(new);
    }
    let mut operator = plan.operator().clone();
    let leads_to_old = |input: &&mut Arc<Plan>| input.nodes().any(|node| node.id() == old.id());
    match operator.inputs_mut().into_iter().find(leads_to_old) {
        Some(input) => *input = with_stack(|| replaced(input, old, new)),
        None => return Arc::clone(plan),
    }
    Plan::new(operator)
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
