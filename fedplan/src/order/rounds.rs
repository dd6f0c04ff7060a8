//! Which operands of a join travel next.

use std::sync::Arc;

use oxrdf::Variable;
use spargebra::term::{QuadPattern, TermPattern};

use crate::cost::{CostModel, Forecast, NetworkCosts};
use crate::plan::{Operator, Plan, Target};

/// An operand that no rows reach yet is fetched ahead only if it is this small.
const SMALL: f64 = 500.0;
/// Before so many rows are fetched, it pays to work out what each choice does to the later rounds.
const LARGE: f64 = 2000.0;
/// Looking ahead takes time in the cube of the operands, so it is done for no more than these.
const MOST_LOOKED_AHEAD: usize = 10;
/// A step of up to so many round trips is not worth holding back on a small chance of fewer keys.
const FEW_ROUND_TRIPS: f64 = 4.0;
/// A step that is read whole even for this share of its keys would gain little from losing some.
const MUCH_FEWER_KEYS: f64 = 0.25;

/// One operand of a round.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Its place among the operands.
    pub operand: usize,
    /// The table whose values it gets as keys, and the variables of those keys.
    pub keys: Option<(usize, Vec<Variable>)>,
    /// What that is likely to cost.
    pub forecast: Forecast,
}

impl Step {
    fn cost(&self, model: &dyn CostModel) -> f64 {
        self.forecast.seconds() + self.forecast.rows * model.downstream_row()
    }
}

/// The operands to evaluate side by side, the best first: the cheapest one, and those that end
/// at most a round trip after it. Dearer ones wait, since the next rows may give them better keys.
///
/// The rows so far are some tables that share no variable. `bound` has the variables that each
/// binds in all its rows, and `count_keys` counts a table's distinct values of some of them.
/// `reads_all` is false under a LIMIT, where few of the keys may ever be sent.
pub fn next_round(
    operands: &[Arc<Plan>],
    bound: &[Vec<Variable>],
    reads_all: bool,
    count_keys: impl FnMut(usize, &[Variable]) -> usize,
) -> Vec<Step> {
    next_round_by(&NetworkCosts, operands, bound, reads_all, count_keys)
}

/// As [`next_round`], with another price for the rows that an operand hands on.
pub fn next_round_by(
    model: &dyn CostModel,
    operands: &[Arc<Plan>],
    bound: &[Vec<Variable>],
    reads_all: bool,
    mut count_keys: impl FnMut(usize, &[Variable]) -> usize,
) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for (operand, plan) in operands.iter().enumerate() {
        let keyed = bound.iter().enumerate().filter_map(|(table, variables)| {
            let variables: Vec<Variable> = variables.iter().filter(|v| plan.keyable().contains(v)).cloned().collect();
            (!variables.is_empty()).then(|| {
                let forecast = plan.forecast(&variables, count_keys(table, &variables) as f64);
                Step { operand, keys: Some((table, variables)), forecast }
            })
        });
        let best = keyed.min_by(|a, b| a.cost(model).total_cmp(&b.cost(model)));
        steps.push(best.unwrap_or_else(|| Step { operand, keys: None, forecast: plan.forecast(&[], 1.0) }));
    }
    steps.sort_by(|a, b| a.cost(model).total_cmp(&b.cost(model)));
    // The cost of a pattern whose size is not known is only a guess, so it waits for keys if it can.
    let is_bounded = |step: &Step| step.forecast.scanned.is_finite() && step.cost(model).is_finite();
    if steps.iter().any(is_bounded) {
        steps.retain(is_bounded);
    }
    if steps.first().is_some_and(|best| best.forecast.rows > LARGE) && steps.len() <= MOST_LOOKED_AHEAD {
        let totals: Vec<f64> = steps.iter().map(|step| step.cost(model) + rest(model, step, operands, bound)).collect();
        let best = (0..steps.len()).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        steps[..=best].rotate_right(1);
    }
    let Some(best) = steps.first().cloned() else { return steps };
    let deadline = best.cost(model) + best.forecast.round_trip;
    let (mut round, later): (Vec<Step>, Vec<Step>) = steps.into_iter().partition(|step| {
        let is_worth_it = step.keys.is_some() || (step.forecast.rows <= SMALL && !step.forecast.is_large_scan());
        step.operand == best.operand
            || (step.cost(model) <= deadline && step.cost(model).is_finite() && is_worth_it)
            || (reads_all && is_fetched_anyway(step, &best, operands))
    });
    // A lookup would get much the same keys after other lookups, so it waits for them only if it has much to gain.
    if reads_all && best.forecast.round_trip > 0.0 && round.iter().all(|step| is_lookup(step, operands)) {
        let short = best.cost(model) + FEW_ROUND_TRIPS * best.forecast.round_trip;
        for step in later.into_iter().filter(|step| is_lookup(step, operands) && step.cost(model).is_finite()) {
            if step.cost(model) <= short || is_read_whole_with_fewer_keys(&step, operands, &mut count_keys) {
                round.push(step);
            }
        }
    }
    defer_steps_at_saturated_member(&mut round, operands, bound);
    round
}

fn is_read_whole_with_fewer_keys(
    step: &Step,
    operands: &[Arc<Plan>],
    mut count_keys: impl FnMut(usize, &[Variable]) -> usize,
) -> bool {
    step.keys.as_ref().is_some_and(|(table, variables)| {
        let fewer_keys = count_keys(*table, variables) as f64 * MUCH_FEWER_KEYS;
        operands[step.operand].forecast(variables, fewer_keys).seconds() >= step.forecast.seconds() * 0.99
    })
}

/// Steps that each fill all the places of one member take as long side by side as one after the other. So if
/// one of them joins two tables, and is thus likely to drop rows, the others wait for what it leaves.
fn defer_steps_at_saturated_member(round: &mut Vec<Step>, operands: &[Arc<Plan>], bound: &[Vec<Variable>]) {
    let filled_member = |step: &Step| {
        let targets = &operands[step.operand].as_access()?.targets;
        let slowest = targets.iter().min_by_key(|target| target.capabilities.block_size)?;
        (step.keys.is_some() && step.forecast.wait > step.forecast.round_trip).then_some(slowest.member)
    };
    let joins_tables = |step: &&Step| {
        let own = operands[step.operand].variables();
        bound.iter().filter(|table| table.iter().any(|variable| own.contains(variable))).count() > 1
    };
    let first = round.iter().filter(joins_tables).find_map(|step| Some((step.operand, filled_member(step)?)));
    if let Some((operand, member)) = first {
        round.retain(|step| step.operand == operand || filled_member(step) != Some(member));
    }
}

/// Whether a step only follows properties forwards from its keys. Most keys have them, and have few values for
/// them, so it neither drops nor adds many rows.
fn is_lookup(step: &Step, operands: &[Arc<Plan>]) -> bool {
    let (Some((_, keyed)), Some(access)) = (&step.keys, operands[step.operand].as_access()) else { return false };
    let is_reached = |subject: &TermPattern| {
        matches!(subject, TermPattern::Variable(variable) if keyed.contains(variable))
            || access.quads.iter().any(|other| other.object == *subject)
    };
    let is_property = |quad: &QuadPattern| {
        is_reached(&quad.subject) && matches!(&quad.object, TermPattern::Variable(object) if !keyed.contains(object))
    };
    access.subtrees.is_empty() && access.filters.is_empty() && access.quads.iter().all(is_property)
}

/// Whether `best` will give a step so many keys that its whole pattern will be read instead. That
/// read can start now. Nothing would stop it, so both sizes must be known from full counts.
fn is_fetched_anyway(step: &Step, best: &Step, operands: &[Arc<Plan>]) -> bool {
    let is_counted = |plan: &Plan| match plan.operator() {
        Operator::Access(access) => access.filters.is_empty() && access.targets.iter().all(Target::is_counted),
        _ => false,
    };
    let (plan, first) = (&operands[step.operand], &operands[best.operand]);
    step.keys.is_none()
        && best.forecast.rows > LARGE
        && [plan, first].into_iter().all(|plan| is_counted(plan))
        && plan.shares_variable(first)
        && plan.forecast(first.variables(), best.forecast.rows).seconds() >= step.forecast.seconds() * 0.99
}

/// The seconds that the other operands take after `first`, each with the rows of the last as keys.
fn rest(model: &dyn CostModel, first: &Step, operands: &[Arc<Plan>], tables: &[Vec<Variable>]) -> f64 {
    let mut bound = operands[first.operand].variables().to_vec();
    bound.extend(first.keys.iter().flat_map(|(table, _)| &tables[*table]).cloned());
    let mut open: Vec<usize> = (0..operands.len()).filter(|&operand| operand != first.operand).collect();
    let (mut rows, mut seconds) = (first.forecast.rows, 0.0);
    loop {
        let steps = open.iter().map(|&operand| Step {
            operand,
            keys: None,
            forecast: operands[operand].forecast(&bound, rows),
        });
        let Some(next) = steps.min_by(|a, b| a.cost(model).total_cmp(&b.cost(model))) else { return seconds };
        open.retain(|&operand| operand != next.operand);
        bound.extend(operands[next.operand].variables().iter().cloned());
        (rows, seconds) = (next.forecast.rows.max(1.0), seconds + next.cost(model));
    }
}

#[cfg(test)]
mod tests {
    use fedcore::{Capabilities, Count, Estimate, Language, MemberId};
    use oxrdf::NamedNode;
    use spargebra::term::GraphNamePattern;

    use super::*;
    use crate::plan::Access;

    /// `subject :p object` with so many rows, at one member. A name that starts with a colon is a constant.
    fn pattern(subject: &str, object: &str, member: usize, language: Language, rows: u64) -> Arc<Plan> {
        let term = |name: &str| match name.strip_prefix(':') {
            Some(name) => TermPattern::from(NamedNode::new_unchecked(format!("x:{name}"))),
            None => Variable::new_unchecked(name).into(),
        };
        let predicate = NamedNode::new_unchecked("x:p").into();
        let graph_name = GraphNamePattern::DefaultGraph;
        let quad = QuadPattern { subject: term(subject), predicate, object: term(object), graph_name };
        let mut target = Target::new(MemberId(member), Capabilities::new(language));
        target.estimates = vec![Estimate::new(Count::Exact(rows))];
        target.rows = rows as f64;
        Plan::access(Access::new(vec![quad], [target]))
    }

    /// The operands of the next round, after a table for each of these variables with so many values.
    fn round(operands: &[Arc<Plan>], tables: &[(&str, usize)], reads_all: bool) -> Vec<usize> {
        let bound: Vec<_> = tables.iter().map(|(name, _)| vec![Variable::new_unchecked(*name)]).collect();
        let steps = next_round(operands, &bound, reads_all, |table, _| tables[table].1);
        let mut chosen: Vec<usize> = steps.iter().map(|step| step.operand).collect();
        chosen.sort_unstable();
        chosen
    }

    #[test]
    fn a_step_of_a_few_round_trips_waits_for_a_selective_one_but_not_for_a_lookup() {
        let slow = pattern("a", "tag", 1, Language::TriplePattern, 100_000);
        let lookup = pattern("a", "name", 0, Language::Sparql, 100_000);
        let selective = pattern("a", ":class", 0, Language::Sparql, 100_000);
        assert_eq!(round(&[Arc::clone(&lookup), Arc::clone(&slow)], &[("a", 24)], true), [0, 1]);
        assert_eq!(round(&[selective, Arc::clone(&slow)], &[("a", 24)], true), [0]);
        assert_eq!(round(&[Arc::clone(&lookup), Arc::clone(&slow)], &[("a", 24)], false), [0]);
        assert_eq!(round(&[lookup, slow], &[("a", 200)], true), [0]);
    }

    #[test]
    fn a_step_towards_subjects_waits_for_better_keys_even_behind_a_lookup() {
        let lookup = pattern("a", "name", 0, Language::Sparql, 100_000);
        let towards_subjects = pattern("instance", "a", 1, Language::TriplePattern, 100_000);
        assert_eq!(round(&[lookup, towards_subjects], &[("a", 24)], true), [0]);
    }

    #[test]
    fn at_a_full_member_the_step_that_joins_two_tables_goes_alone() {
        let joining = pattern("a", "b", 0, Language::TriplePattern, 100_000);
        let tables = [("a", 20), ("b", 500)];
        let same_member = pattern("a", "name", 0, Language::TriplePattern, 100_000);
        assert_eq!(round(&[same_member, Arc::clone(&joining)], &tables, true), [1]);
        let other_member = pattern("a", "name", 1, Language::TriplePattern, 100_000);
        assert_eq!(round(&[other_member, joining], &tables, true), [0, 1]);
    }
}
