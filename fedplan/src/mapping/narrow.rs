//! Pushing constants and keys into a rule's body.

use std::mem::take;

use fedcore::algebra::{
    certain_variables, extend, filter, in_scope_variables, mentioned_variables, same_term, with_stack,
};
use oxrdf::{Literal, NamedNode, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use super::patterns::nothing;

/// The solutions in which a variable has this value. It stays bound only if the body reads it.
pub(super) fn fixed(mut body: GraphPattern, variable: &Variable, value: &GroundTerm) -> GraphPattern {
    if let GroundTerm::NamedNode(iri) = value {
        expect_iris(&mut body, variable, &[iri]);
    }
    let mut bare = body.clone();
    fix(&mut bare, variable, value, false);
    if !mentioned_variables(&bare).contains(variable) {
        return bare;
    }
    fix(&mut body, variable, value, true);
    body
}

fn fix(pattern: &mut GraphPattern, variable: &Variable, value: &GroundTerm, keeps_variable: bool) {
    let is_certain = certain_variables(pattern).contains(variable);
    let parts = match pattern {
        _ if !is_certain => Vec::new(),
        GraphPattern::Bgp { patterns } => {
            let triples = patterns.iter().map(|triple| substituted(triple, variable, value)).collect();
            *pattern = match triples {
                Some(patterns) if keeps_variable => {
                    extend(GraphPattern::Bgp { patterns }, variable.clone(), fedcore::rdf12::constant(value.clone()))
                }
                Some(patterns) => GraphPattern::Bgp { patterns },
                None => nothing(in_scope_variables(pattern)),
            };
            return;
        }
        GraphPattern::Join { left, right } | GraphPattern::Union { left, right } => vec![left, right],
        GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::Graph { inner, .. }
        | GraphPattern::Project { inner, .. }
        | GraphPattern::Group { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::LeftJoin { left: inner, .. }
        | GraphPattern::Minus { left: inner, .. } => vec![inner],
        _ => Vec::new(),
    };
    let mut is_fixed = false;
    for part in parts.into_iter().filter(|part| certain_variables(part).contains(variable)) {
        with_stack(|| fix(part, variable, value, keeps_variable));
        is_fixed = true;
    }
    if is_fixed {
        return;
    }
    *pattern = if is_certain {
        // A path must not get the constant itself: with no step, it would match one that is no node.
        let values =
            GraphPattern::Values { variables: vec![variable.clone()], bindings: vec![vec![Some(value.clone())]] };
        GraphPattern::Join { left: Box::new(values), right: Box::new(take(pattern)) }
    } else {
        filter(take(pattern), same_term(variable.clone(), fedcore::rdf12::constant(value.clone())))
    };
}

/// `None` if that puts a literal where no triple has one.
fn substituted(triple: &TriplePattern, variable: &Variable, value: &GroundTerm) -> Option<TriplePattern> {
    let mut triple = triple.clone();
    let is_it = |term: &TermPattern| matches!(term, TermPattern::Variable(own) if own == variable);
    let iri = || match value {
        GroundTerm::NamedNode(iri) => Some(iri.clone()),
        _ => None,
    };
    if is_it(&triple.subject) {
        triple.subject = iri()?.into();
    }
    if matches!(&triple.predicate, NamedNodePattern::Variable(own) if own == variable) {
        triple.predicate = iri()?.into();
    }
    if is_it(&triple.object) {
        triple.object = oxrdf::Term::from(value.clone()).into();
    }
    Some(triple)
}

/// Where the body makes a variable with `IRI(text)`, and only these IRIs are wanted, tests the
/// text. A member can do that, whereas `IRI()` is never sent: it depends on a base IRI.
pub(super) fn expect_iris(mut body: &mut GraphPattern, variable: &Variable, iris: &[&NamedNode]) {
    loop {
        match body {
            GraphPattern::Extend { inner, variable: made, expression } if made == variable => {
                if let Expression::FunctionCall(Function::Iri, text) = expression {
                    let text = Expression::FunctionCall(Function::Str, text.clone());
                    let wanted = iris.iter().map(|iri| Literal::from(iri.as_str()).into()).collect();
                    **inner = filter(take(inner), Expression::In(Box::new(text), wanted));
                }
                return;
            }
            GraphPattern::Extend { inner, .. } | GraphPattern::Filter { inner, .. } => body = inner,
            _ => return,
        }
    }
}
