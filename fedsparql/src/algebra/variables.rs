//! Which variables a pattern binds and an expression reads.

use std::collections::{BTreeSet, HashSet};

use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::functions::subexpressions;
use super::walk::visit_subexpressions;
use super::{children, children_mut, expressions_mut, with_stack};
use crate::rdf12::nested_pattern_mut;

/// Returns the variables that a solution may bind, in order of appearance.
pub fn in_scope_variables(pattern: &GraphPattern) -> Vec<Variable> {
    let mut variables = Vec::new();
    let mut seen = HashSet::new();
    let mut add = |variable: &Variable| {
        if seen.insert(variable.clone()) {
            variables.push(variable.clone());
        }
    };
    let mut pending = vec![pattern];
    while let Some(pattern) = pending.pop() {
        match pattern {
            GraphPattern::Minus { left, .. } => pending.push(left),
            GraphPattern::Project { variables, .. } => variables.iter().for_each(&mut add),
            GraphPattern::Group { variables, aggregates, .. } => {
                variables.iter().chain(aggregates.iter().map(|(variable, _)| variable)).for_each(&mut add);
            }
            GraphPattern::Extend { variable, inner, .. }
            | GraphPattern::Graph { name: NamedNodePattern::Variable(variable), inner } => {
                add(variable);
                pending.push(inner);
            }
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Values { .. } => {
                pattern.on_in_scope_variable(&mut add);
            }
            _ => pending.extend(children(pattern).into_iter().rev()),
        }
    }
    variables
}

/// Returns the variables that every solution binds.
pub fn certain_variables(pattern: &GraphPattern) -> BTreeSet<Variable> {
    with_stack(|| match pattern {
        GraphPattern::Bgp { .. } | GraphPattern::Path { .. } => in_scope_variables(pattern).into_iter().collect(),
        GraphPattern::Values { variables, bindings } => {
            let is_full = |column: usize| bindings.iter().all(|row| row.get(column).is_some_and(Option::is_some));
            variables.iter().enumerate().filter(|(column, _)| is_full(*column)).map(|(_, v)| v.clone()).collect()
        }
        GraphPattern::Join { left, right } => {
            let mut certain = certain_variables(left);
            certain.extend(certain_variables(right));
            certain
        }
        GraphPattern::Union { left, right } => &certain_variables(left) & &certain_variables(right),
        GraphPattern::Project { inner, variables } | GraphPattern::Group { inner, variables, .. } => {
            certain_variables(inner).into_iter().filter(|variable| variables.contains(variable)).collect()
        }
        GraphPattern::Graph { name: NamedNodePattern::Variable(name), inner } => {
            certain_variables(inner).into_iter().chain([name.clone()]).collect()
        }
        GraphPattern::Extend { inner, variable, expression } => {
            let mut certain = certain_variables(inner);
            let never_fails = match expression {
                Expression::NamedNode(_) | Expression::Literal(_) => true,
                Expression::Variable(source) => certain.contains(source),
                _ => false,
            };
            certain.extend(never_fails.then(|| variable.clone()));
            certain
        }
        GraphPattern::Service { silent: true, .. } => BTreeSet::new(),
        _ => children(pattern).first().map(|first| certain_variables(first)).unwrap_or_default(),
    })
}

/// Returns the variables that an expression mentions, also inside EXISTS.
pub fn expression_variables(expression: &Expression) -> BTreeSet<Variable> {
    let mut variables = BTreeSet::new();
    for part in subexpressions(expression) {
        match part {
            Expression::Variable(variable) | Expression::Bound(variable) => _ = variables.insert(variable.clone()),
            Expression::Exists(pattern) => variables.extend(mentioned_variables(pattern)),
            _ => {}
        }
    }
    variables
}

/// Returns all variables that occur in a pattern, whatever their scope.
pub fn mentioned_variables(pattern: &GraphPattern) -> BTreeSet<Variable> {
    let mut variables = BTreeSet::new();
    rename_variables(&mut pattern.clone(), &mut |variable| _ = variables.insert(variable.clone()));
    variables
}

/// Calls `rename` on every occurrence of a variable, whatever its scope.
pub fn rename_variables(pattern: &mut GraphPattern, rename: &mut dyn FnMut(&mut Variable)) {
    let mut pending = vec![pattern];
    while let Some(pattern) = pending.pop() {
        rename_own(pattern, rename);
        for expression in expressions_mut(pattern).into_iter().rev() {
            visit_subexpressions(expression, |part| match part {
                Expression::Variable(variable) | Expression::Bound(variable) => rename(variable),
                Expression::Exists(inner) => with_stack(|| rename_variables(inner, rename)),
                _ => {}
            });
        }
        pending.extend(children_mut(pattern).into_iter().rev());
    }
}

/// Renames the variables that the operator itself holds, but not those in its children or
/// expressions.
fn rename_own(pattern: &mut GraphPattern, rename: &mut dyn FnMut(&mut Variable)) {
    fn term(term: &mut TermPattern, rename: &mut dyn FnMut(&mut Variable)) {
        if let TermPattern::Variable(variable) = term {
            rename(variable);
        } else if let Some(nested) = nested_pattern_mut(term) {
            triple(nested, rename);
        }
    }
    fn triple(triple: &mut TriplePattern, rename: &mut dyn FnMut(&mut Variable)) {
        term(&mut triple.subject, rename);
        if let NamedNodePattern::Variable(variable) = &mut triple.predicate {
            rename(variable);
        }
        term(&mut triple.object, rename);
    }
    match pattern {
        GraphPattern::Bgp { patterns } => patterns.iter_mut().for_each(|own| triple(own, rename)),
        GraphPattern::Path { subject, object, .. } => {
            term(subject, rename);
            term(object, rename);
        }
        GraphPattern::Extend { variable, .. }
        | GraphPattern::Graph { name: NamedNodePattern::Variable(variable), .. }
        | GraphPattern::Service { name: NamedNodePattern::Variable(variable), .. } => rename(variable),
        GraphPattern::Values { variables, .. } | GraphPattern::Project { variables, .. } => {
            variables.iter_mut().for_each(rename);
        }
        GraphPattern::Group { variables, aggregates, .. } => {
            variables.iter_mut().chain(aggregates.iter_mut().map(|(variable, _)| variable)).for_each(rename);
        }
        _ => {}
    }
}
