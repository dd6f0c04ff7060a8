//! What a pattern needs an engine to get right.

use std::cell::RefCell;
use std::collections::BTreeSet;

use fedcore::algebra::{
    all_expressions, as_conjunction, certain_variables, children, expression_variables, expressions,
    in_scope_variables, subpatterns,
};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};

use super::filters::computes_all;
use super::paths;
use crate::endpoint::dialect::Feature;
use crate::endpoint::dialect::filters::{Fidelity, Proof};
use crate::endpoint::engine::{Ability, ServerEngine};

/// The operators and the filters that this engine would be trusted with, if it were sent the pattern.
pub(in crate::endpoint) fn abilities(pattern: &GraphPattern, engine: &ServerEngine) -> BTreeSet<Ability> {
    let abilities = RefCell::new(features(pattern).into_iter().map(Ability::Feature).collect::<BTreeSet<_>>());
    let table = engine.dialect().filters();
    if table.proof == Proof::OnTheSpot && !computes_all(engine) {
        let note = |index, _: &Expression| {
            abilities.borrow_mut().insert(Ability::Filter(index));
            true
        };
        subpatterns(pattern)
            .filter_map(condition_of)
            .for_each(|filter| _ = table.translate_by(filter, Fidelity::Superset, &note));
    }
    abilities.into_inner()
}

fn condition_of(operator: &GraphPattern) -> Option<&Expression> {
    match operator {
        GraphPattern::Filter { expr, .. } => Some(expr),
        GraphPattern::LeftJoin { expression, .. } => expression.as_ref(),
        _ => None,
    }
}

/// The operators that an engine must get right to answer the pattern.
pub(super) fn features(pattern: &GraphPattern) -> BTreeSet<Feature> {
    let mut features = BTreeSet::new();
    if all_expressions(pattern).any(|part| matches!(part, Expression::Exists(_))) {
        features.insert(Feature::Exists);
    }
    for part in subpatterns(pattern) {
        add_features_of_operator(part, &mut features);
        if has_nested_scope(part) {
            features.insert(Feature::NestedScopes);
        }
    }
    if features.contains(&Feature::ZeroLengthPaths) && paths::starts_at_absent_term(pattern) {
        features.insert(Feature::PathsFromAbsentTerms);
    }
    features
}

fn add_features_of_operator(operator: &GraphPattern, features: &mut BTreeSet<Feature>) {
    use GraphPattern::*;
    match operator {
        Bgp { .. } | Join { .. } | Service { .. } => {}
        Filter { inner, .. } => features.extend(matches!(**inner, Group { .. }).then_some(Feature::Aggregates)),
        Graph { .. } => features.extend(as_conjunction(operator).is_none().then_some(Feature::GraphScopes)),
        Path { path, .. } => features.extend(paths::features(path)),
        Minus { .. } => features.extend([Feature::Minus]),
        OrderBy { .. } => features.extend([Feature::Order]),
        Slice { .. } => features.extend([Feature::Slices]),
        Values { bindings, .. } if bindings.iter().flatten().any(Option::is_none) => features.extend([Feature::Undef]),
        Group { aggregates, .. } => {
            features.insert(Feature::Counts);
            for (_, aggregate) in aggregates {
                let AggregateExpression::FunctionCall { name, .. } = aggregate else { continue };
                features.extend((*name != AggregateFunction::Count).then_some(Feature::Aggregates));
                features
                    .extend(matches!(name, AggregateFunction::Min | AggregateFunction::Max).then_some(Feature::Order));
            }
        }
        _ => features.extend([Feature::Composition]),
    }
}

/// Whether the operator's result changes if an engine lets one operand see the values of another.
fn has_nested_scope(operator: &GraphPattern) -> bool {
    let own = expressions(operator);
    if !own.is_empty() && !matches!(operator, GraphPattern::Group { .. }) {
        let visible: Vec<_> = children(operator).into_iter().flat_map(in_scope_variables).collect();
        let mut read = own.into_iter().flat_map(fedcore::algebra::subexpressions).filter_map(|part| match part {
            Expression::Variable(variable) | Expression::Bound(variable) => Some(variable),
            _ => None,
        });
        if read.any(|variable| !visible.contains(variable)) {
            return true;
        }
    }
    let operands = match operator {
        GraphPattern::Join { left, right } => vec![left, right],
        GraphPattern::LeftJoin { right, .. } | GraphPattern::Minus { right, .. } => vec![right],
        _ => Vec::new(),
    };
    operands.into_iter().any(|operand| depends_on_unbound(operand))
}

/// Looks through the operators that belong to one group. The joins inside it answer for themselves.
fn depends_on_unbound(operand: &GraphPattern) -> bool {
    let mut open = vec![operand];
    while let Some(part) = open.pop() {
        match part {
            GraphPattern::LeftJoin { .. } | GraphPattern::Minus { .. } | GraphPattern::Extend { .. } => return true,
            GraphPattern::Filter { expr, inner }
                if !expression_variables(expr).is_subset(&certain_variables(inner)) =>
            {
                return true;
            }
            GraphPattern::Join { .. } => {}
            _ => open.extend(children(part)),
        }
    }
    false
}
