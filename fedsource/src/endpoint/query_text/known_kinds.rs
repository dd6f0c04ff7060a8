//! What the shape of a pattern proves about the terms of a variable.

use fedcore::algebra::{children, with_stack};
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::endpoint) enum KnownKind {
    /// An IRI or a blank node.
    Resource,
    /// The result of COUNT.
    Count,
}

/// The kind that the variable has in every solution.
pub(in crate::endpoint) fn known_kind(pattern: &GraphPattern, variable: &Variable) -> Option<KnownKind> {
    use GraphPattern::*;
    with_stack(|| match pattern {
        Bgp { patterns } => {
            let is_resource = patterns.iter().any(|triple| {
                matches!(&triple.subject, TermPattern::Variable(own) if own == variable)
                    || matches!(&triple.predicate, NamedNodePattern::Variable(own) if own == variable)
            });
            is_resource.then_some(KnownKind::Resource)
        }
        Graph { name: NamedNodePattern::Variable(own), .. } if own == variable => Some(KnownKind::Resource),
        Join { left, right } => known_kind(left, variable).or_else(|| known_kind(right, variable)),
        Union { left, right } => known_kind(left, variable).filter(|kind| known_kind(right, variable) == Some(*kind)),
        Extend { inner, variable: own, expression: Expression::Variable(source) } if own == variable => {
            known_kind(inner, source)
        }
        Group { aggregates, .. } if aggregates.iter().any(|(own, value)| own == variable && is_count(value)) => {
            Some(KnownKind::Count)
        }
        Project { variables, .. } | Group { variables, .. } if !variables.contains(variable) => None,
        Service { .. } => None,
        _ => known_kind(children(pattern).first()?, variable),
    })
}

fn is_count(aggregate: &AggregateExpression) -> bool {
    matches!(
        aggregate,
        AggregateExpression::CountSolutions { .. }
            | AggregateExpression::FunctionCall { name: AggregateFunction::Count, .. }
    )
}
