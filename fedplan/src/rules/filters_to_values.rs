//! A filter that lists terms as VALUES.

use std::sync::Arc;

use fedcore::Count;
use fedcore::algebra::quad_variables;
use indexmap::IndexSet;
use oxrdf::{Term, Variable};
use spargebra::algebra::Expression;
use spargebra::term::QuadPattern;

use super::rule::{PlanRule, RuleContext};
use crate::cost::LARGE_SCAN;
use crate::plan::{Equality, Operator, Plan};

/// A longer list costs a member much as a filter, however small the pattern is.
const LONG_LIST: usize = 32;

/// Replaces `FILTER(?x IN (:a, :b))`, and the same with `=` or `sameTerm`, by VALUES. A member then
/// looks the terms up, and does not test each row of a large pattern.
#[derive(Debug, Clone, Copy, Default)]
pub struct FiltersToValues;

impl PlanRule for FiltersToValues {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Join { operands, filters } = node.operator() else { return None };
        let mut joined = operands.clone();
        let mut remaining = Vec::new();
        for filter in filters {
            let is_worth_it = |(variable, terms): &(Variable, IndexSet<Term>)| {
                let is_in_conjunction = operands
                    .iter()
                    .any(|own| matches!(own.operator(), Operator::Bgp(_)) && own.certain().contains(variable));
                (terms.len() > LONG_LIST && is_in_conjunction) || is_only_in_large_patterns(variable, operands, context)
            };
            match listed_terms(filter).filter(is_worth_it) {
                Some((variable, terms)) => {
                    joined.push(Plan::values(vec![variable], terms.into_iter().map(|term| vec![Some(term)]).collect()))
                }
                None => remaining.push(filter.clone()),
            }
        }
        (remaining.len() < filters.len()).then(|| Plan::join(joined, remaining))
    }
}

/// The variable and the terms, if the condition holds just when the variable is one of them.
fn listed_terms(condition: &Expression) -> Option<(Variable, IndexSet<Term>)> {
    let mut tested = None;
    let mut terms = IndexSet::new();
    let mut open = vec![condition];
    while let Some(part) = open.pop() {
        let (variable, constants) = match part {
            Expression::Or(a, b) => {
                open.extend([&**b, a]);
                continue;
            }
            Expression::In(variable, constants) => (&**variable, constants.as_slice()),
            Expression::Equal(a, b) | Expression::SameTerm(a, b) if matches!(**a, Expression::Variable(_)) => {
                (&**a, std::slice::from_ref(&**b))
            }
            Expression::Equal(a, b) | Expression::SameTerm(a, b) => (&**b, std::slice::from_ref(&**a)),
            _ => return None,
        };
        let Expression::Variable(variable) = variable else { return None };
        if *tested.get_or_insert(variable) != variable {
            return None;
        }
        for constant in constants {
            let term: Term = match constant {
                Expression::NamedNode(iri) => iri.clone().into(),
                Expression::Literal(literal) => literal.clone().into(),
                _ => return None,
            };
            let is_identity = matches!(part, Expression::SameTerm(..)) || Equality::is_identity_for(&term);
            terms.insert(is_identity.then_some(term)?);
        }
    }
    Some((tested?.clone(), terms))
}

fn is_only_in_large_patterns(variable: &Variable, operands: &[Arc<Plan>], context: &RuleContext<'_>) -> bool {
    let quads = operands.iter().flat_map(|operand| match operand.operator() {
        Operator::Bgp(quads) => quads.as_slice(),
        _ => &[],
    });
    let is_large = |quad: &QuadPattern| {
        let mut counts = context.selection().candidates(quad).iter().map(|candidate| candidate.estimate.count);
        counts.any(|count| !matches!(count, Count::Exact(rows) | Count::About(rows) if rows as f64 <= LARGE_SCAN))
    };
    let mut with_variable = quads.filter(|quad| quad_variables([*quad]).contains(variable)).peekable();
    with_variable.peek().is_some() && with_variable.all(is_large)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn iris_and_strings_become_values() {
        insta::assert_snapshot!(
            effect(FiltersToValues, "SELECT * { ?thing :label ?text FILTER(?text IN ('a', 'b'@en) || :c = ?text) }")
                .unwrap()
        );
    }

    #[test]
    fn numbers_two_variables_and_small_patterns_keep_their_filter() {
        for filter in ["?text IN ('a', 1)", "?text = 'a' || ?thing = :a"] {
            assert_eq!(effect(FiltersToValues, &format!("SELECT * {{ ?thing :label ?text FILTER({filter}) }}")), None);
        }
        assert_eq!(effect(FiltersToValues, "SELECT * { ?book :title ?text FILTER(?text = 'a') }"), None);
    }
}
