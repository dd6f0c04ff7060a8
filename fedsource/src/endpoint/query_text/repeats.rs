//! Patterns in which one variable stands twice.

use fedcore::algebra::{same_term, subpatterns};
use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, QuadPattern, TermPattern};

/// Whether a triple pattern or a path anywhere in the pattern has one variable in two places.
pub(in crate::endpoint) fn repeats_variable(pattern: &GraphPattern) -> bool {
    let are_one = |a: &TermPattern, b: &TermPattern| matches!(a, TermPattern::Variable(_)) && a == b;
    subpatterns(pattern).any(|part| match part {
        GraphPattern::Path { subject, object, .. } => are_one(subject, object),
        GraphPattern::Bgp { patterns } => patterns.iter().any(|triple| {
            let predicate = TermPattern::from(triple.predicate.clone());
            are_one(&triple.subject, &predicate)
                || are_one(&triple.subject, &triple.object)
                || are_one(&predicate, &triple.object)
        }),
        _ => false,
    })
}

/// Gives each repetition a variable of its own, named after `number`, and returns the conditions that tie them.
pub(super) fn separate_repeats(quad: &mut QuadPattern, number: usize) -> Vec<Expression> {
    let mut seen: Vec<Variable> = Vec::new();
    let mut conditions = Vec::new();
    let mut visit = |variable: &mut Variable| {
        if seen.contains(variable) {
            let copy = Variable::new_unchecked(format!("repeat {number} {}", seen.len()));
            conditions.push(same_term(variable.clone(), copy.clone()));
            *variable = copy;
        }
        seen.push(variable.clone());
    };
    if let TermPattern::Variable(variable) = &mut quad.subject {
        visit(variable);
    }
    if let NamedNodePattern::Variable(variable) = &mut quad.predicate {
        visit(variable);
    }
    if let TermPattern::Variable(variable) = &mut quad.object {
        visit(variable);
    }
    conditions
}
