//! The IRIs that are written in a query.

use fedcore::algebra::{children_mut, expressions_mut, operands_mut, with_stack};
use fedplan::PreparedQuery;
use oxrdf::NamedNode;
use spargebra::algebra::{Expression, Function, GraphPattern, PropertyPathExpression as Path};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

use super::classes::Classes;

type Visitor<'a> = &'a mut dyn FnMut(&mut NamedNode);

/// The IRIs of a query that stand for things.
pub(crate) fn constants_of(query: &PreparedQuery) -> Vec<NamedNode> {
    let mut constants = Vec::new();
    rewritten(query, &mut |name| constants.push(name.clone()));
    constants
}

/// The query with canonical names for those IRIs, which must have been resolved.
pub(crate) fn with_canonical_names(query: &PreparedQuery, classes: &Classes) -> PreparedQuery {
    rewritten(query, &mut |name| *name = classes.canonical(name))
}

fn rewritten(query: &PreparedQuery, visit: Visitor<'_>) -> PreparedQuery {
    let (mut pattern, mut dataset) = (query.pattern().clone(), query.dataset().cloned());
    in_pattern(&mut pattern, visit);
    if let Some(dataset) = &mut dataset {
        dataset.default.iter_mut().chain(dataset.named.iter_mut().flatten()).for_each(&mut *visit);
    }
    query.with_pattern(pattern).with_dataset(dataset)
}

fn in_pattern(pattern: &mut GraphPattern, visit: Visitor<'_>) {
    match pattern {
        // The body of a SERVICE is sent as it was written.
        GraphPattern::Service { .. } => return,
        GraphPattern::Bgp { patterns } => {
            for triple in patterns {
                in_term(&mut triple.subject, visit);
                in_term(&mut triple.object, visit);
                if let NamedNodePattern::NamedNode(name) = &mut triple.predicate {
                    visit(name);
                }
            }
        }
        GraphPattern::Path { subject, path, object } => {
            in_term(subject, visit);
            in_term(object, visit);
            in_path(path, visit);
        }
        GraphPattern::Graph { name: NamedNodePattern::NamedNode(name), .. } => visit(name),
        GraphPattern::Values { bindings, .. } => {
            for term in bindings.iter_mut().flatten().flatten() {
                if let GroundTerm::NamedNode(name) = term {
                    visit(name);
                }
            }
        }
        _ => {}
    }
    for expression in expressions_mut(pattern) {
        in_expression(expression, visit);
    }
    for child in children_mut(pattern) {
        with_stack(|| in_pattern(child, visit));
    }
}

fn in_term(term: &mut TermPattern, visit: Visitor<'_>) {
    if let TermPattern::NamedNode(name) = term {
        visit(name);
    }
}

fn in_path(path: &mut Path, visit: Visitor<'_>) {
    with_stack(|| match path {
        Path::NamedNode(name) => visit(name),
        Path::NegatedPropertySet(names) => names.iter_mut().for_each(visit),
        Path::Reverse(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) | Path::ZeroOrOne(inner) => {
            in_path(inner, visit);
        }
        Path::Sequence(a, b) | Path::Alternative(a, b) => {
            in_path(a, visit);
            in_path(b, visit);
        }
    });
}

fn in_expression(expression: &mut Expression, visit: Visitor<'_>) {
    match expression {
        Expression::NamedNode(name) => return visit(name),
        Expression::Exists(pattern) => return with_stack(|| in_pattern(pattern, visit)),
        _ => {}
    }
    // Literals keep their datatypes, so an IRI that is given as one or compared with one stays too.
    let makes_literal = matches!(expression, Expression::FunctionCall(Function::StrDt, _));
    let operands = operands_mut(expression);
    let is_datatype = |operand: &&mut Expression| matches!(operand, Expression::FunctionCall(Function::Datatype, _));
    let keeps_iris = makes_literal || operands.iter().any(is_datatype);
    for operand in operands {
        if !(keeps_iris && matches!(operand, Expression::NamedNode(_))) {
            with_stack(|| in_expression(operand, visit));
        }
    }
}
