//! Property paths, and their matches of length zero.

use std::collections::HashSet;

use fedcore::algebra::{
    children_mut, filter, in_scope_variables, may_be_empty, not, same_term, tested_patterns_mut, union, with_stack,
};
use oxrdf::Variable;
use spargebra::algebra::{GraphPattern, PropertyPathExpression as Path};
use spargebra::term::TermPattern;

use crate::endpoint::dialect::Feature;

pub(super) fn features(path: &Path) -> Vec<Feature> {
    let mut features = vec![Feature::Paths];
    let mut open = vec![path];
    while let Some(step) = open.pop() {
        match step {
            Path::NamedNode(_) => {}
            Path::NegatedPropertySet(_) => features.push(Feature::NegatedPaths),
            Path::Reverse(inner) | Path::OneOrMore(inner) => open.push(inner),
            Path::Sequence(a, b) | Path::Alternative(a, b) => open.extend([&**a, b]),
            Path::ZeroOrMore(inner) | Path::ZeroOrOne(inner) => {
                features.push(Feature::ZeroLengthPaths);
                open.push(inner);
            }
        }
    }
    features
}

/// Whether a row can come from a constant alone, which matches at length zero although no triple has it.
pub(super) fn starts_at_absent_term(pattern: &GraphPattern) -> bool {
    let mut is_found = false;
    visit_unanchored(&mut pattern.clone(), &HashSet::new(), &mut |_| is_found = true);
    is_found
}

/// Writes `:a :p* ?x` as `:a :p+ ?x` and the row for `:a` itself, which more engines get right.
pub(in crate::endpoint) fn spell_out_zero_length(pattern: &mut GraphPattern) {
    visit_unanchored(pattern, &HashSet::new(), &mut |part| {
        let GraphPattern::Path { subject, path: Path::ZeroOrMore(step), object } = &*part else { return };
        let ((TermPattern::NamedNode(start), TermPattern::Variable(end))
        | (TermPattern::Variable(end), TermPattern::NamedNode(start))) = (subject, object)
        else {
            return;
        };
        let longer = GraphPattern::Path {
            subject: subject.clone(),
            path: Path::OneOrMore(step.clone()),
            object: object.clone(),
        };
        let others = filter(longer, not(same_term(end.clone(), start.clone())));
        let itself =
            GraphPattern::Values { variables: vec![end.clone()], bindings: vec![vec![Some(start.clone().into())]] };
        *part = union(itself, others);
    });
}

/// Visits each path that can have length zero from a constant, unless its other end is `anchored`:
/// joined with a triple pattern, so that it is in the server's data anyway.
fn visit_unanchored(
    pattern: &mut GraphPattern,
    anchored: &HashSet<Variable>,
    visit: &mut dyn FnMut(&mut GraphPattern),
) {
    with_stack(|| match pattern {
        GraphPattern::Path { subject, path, object } => {
            let is_unanchored = match (&*subject, &*object) {
                (TermPattern::Variable(_), TermPattern::Variable(_)) => false,
                (TermPattern::Variable(end), _) | (_, TermPattern::Variable(end)) => !anchored.contains(end),
                _ => subject == object,
            };
            if is_unanchored && may_be_empty(path) {
                visit(pattern);
            }
        }
        GraphPattern::Join { .. } => {
            let mut operands = Vec::new();
            let mut open = vec![pattern];
            while let Some(part) = open.pop() {
                match part {
                    GraphPattern::Join { left, right } => open.extend([&mut **left, right]),
                    operand => operands.push(operand),
                }
            }
            let triples = operands.iter().filter(|operand| matches!(operand, GraphPattern::Bgp { .. }));
            let anchored = triples.flat_map(|operand| in_scope_variables(operand)).collect();
            operands.into_iter().for_each(|operand| visit_unanchored(operand, &anchored, visit));
        }
        _ => {
            tested_patterns_mut(pattern)
                .into_iter()
                .for_each(|tested| visit_unanchored(tested, &HashSet::new(), visit));
            children_mut(pattern).into_iter().for_each(|child| visit_unanchored(child, &HashSet::new(), visit));
        }
    });
}
