//! Which variables are worth carrying.

use std::collections::{BTreeSet, HashSet};

use fedcore::algebra::expression_variables;
use oxrdf::Variable;

use crate::plan::{Operator, Plan};

/// The variables that the operators above a node read.
pub(super) type Needed = BTreeSet<Variable>;

/// What an operator needs of its inputs, given what is needed of it.
pub(super) fn of_inputs(node: &Plan, needed: &Needed) -> Needed {
    let operator = node.operator().meaning();
    let mut below = needed.clone();
    match operator {
        Operator::Union(_) => return below,
        Operator::Project { variables, .. } => {
            below = variables.iter().filter(|variable| needed.contains(variable)).cloned().collect();
        }
        Operator::Distinct(inner) | Operator::ZeroLength { nodes: inner, .. } => {
            below.extend(inner.variables().iter().cloned());
        }
        Operator::Closure { from, to, graph, .. } => below = [from, to].into_iter().chain(graph).cloned().collect(),
        Operator::Join { filters, .. } => below.extend(filters.iter().flat_map(expression_variables)),
        Operator::SolveEquality { equality, .. } => {
            below.extend(expression_variables(&equality.known));
            below.insert(equality.variable.clone());
        }
        Operator::PartialGroup { inner, .. } | Operator::NamedSubquery { inner, .. } => {
            below = inner.variables().iter().cloned().collect()
        }
        Operator::Order { keys, .. } | Operator::IncrementalSort { keys, .. } => {
            below.extend(keys.iter().map(|key| key.variable.clone()))
        }
        Operator::Slice { partition, .. } => below.extend(partition.iter().cloned()),
        Operator::Lateral { tag, parameters, .. } => below.extend(parameters.iter().chain([tag]).cloned()),
        Operator::MatchTerm { term, pattern, .. } => {
            below.extend(fedcore::rdf12::term_variables(pattern));
            below.insert(term.clone());
        }
        Operator::Extend { variable, .. } => below.extend([variable.clone()]),
        Operator::Group { keys, aggregates, .. } => {
            below = keys.iter().chain(aggregates.iter().flat_map(|aggregate| &aggregate.arguments)).cloned().collect();
        }
        _ => {}
    }
    if let Some(formula) = operator.formula() {
        below.extend(expression_variables(&formula.expression));
        below.extend(formula.exists.iter().flat_map(|test| test.parameters.iter().chain([&test.tag])).cloned());
    }
    below.extend(shared(operator.inputs().into_iter().map(|input| input.variables().to_vec())));
    below
}

/// The variables that are in more than one of the lists.
fn shared(lists: impl Iterator<Item = Vec<Variable>>) -> Needed {
    let mut seen = HashSet::new();
    lists.flatten().filter(|variable| !seen.insert(variable.clone())).collect()
}
