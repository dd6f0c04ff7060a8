//! The patterns that a plan is likely to read whole, although they are large.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use fedcore::Federation;
use fedcore::algebra::with_stack;
use fedcore::sparql::write_pattern;
use oxrdf::Variable;
use spargebra::term::TermPattern;

use super::text::listed;
use crate::cost::LARGE_SCAN;
use crate::order::next_round;
use crate::plan::{Access, Operator, Plan};

/// Ordering a larger join takes longer than its warnings are worth.
const MOST_OPERANDS: usize = 64;
/// The keys that each operand of a join is taken to get.
const USUAL_KEYS: usize = 100;

/// A sentence for each such pattern.
pub(super) fn warnings(root: &Arc<Plan>, federation: &Federation) -> Vec<String> {
    let mut accesses = Vec::new();
    without_keys(root, &[], &mut accesses);
    let mut by_pattern: BTreeMap<String, (Vec<String>, f64)> = BTreeMap::new();
    for access in accesses {
        for target in access.targets.iter().filter(|target| !target.capabilities.local) {
            let (name, rows) = (federation[target.member].name().to_owned(), access.scanned_rows(target));
            if rows > LARGE_SCAN {
                let (members, total) =
                    by_pattern.entry(write_pattern(&access.subquery(target, &[]).pattern)).or_default();
                if !members.contains(&name) {
                    members.push(name);
                    *total += rows;
                }
            }
        }
    }
    let warning = |(pattern, (members, rows)): (String, (Vec<String>, f64))| {
        let size = if rows.is_finite() {
            format!("about {rows} rows")
        } else {
            "an unknown number of rows, which may be very large".to_owned()
        };
        match members.as_slice() {
            [only] => format!("{only} is asked for all of {pattern}, and reads {size}"),
            _ => format!("all of {pattern} is asked of {}, which read {size}", listed(&members)),
        }
    };
    by_pattern.into_iter().map(warning).collect()
}

/// Collects the accesses that get no keys, if the plan gets keys for `bound`.
fn without_keys<'a>(plan: &'a Plan, bound: &[Variable], found: &mut Vec<&'a Access>) {
    let mut bound: Vec<Variable> = bound.iter().filter(|variable| plan.keyable().contains(variable)).cloned().collect();
    let mut visit = |input: &'a Plan, bound: &[Variable]| with_stack(|| without_keys(input, bound, found));
    match plan.operator().meaning() {
        Operator::Access(access) if bound.is_empty() => found.push(access),
        Operator::Slice { inner, length: Some(_), .. } if !inner.reads_all_first() => {}
        Operator::Join { operands, .. } if operands.len() <= MOST_OPERANDS => {
            let mut waiting: Vec<&Arc<Plan>> = operands.iter().collect();
            loop {
                let plans: Vec<Arc<Plan>> = waiting.iter().copied().cloned().collect();
                let round = next_round(&plans, std::slice::from_ref(&bound), false, |_, _| USUAL_KEYS);
                let Some(step) = round.first() else { break };
                let operand = waiting.remove(step.operand);
                visit(operand, &bound);
                bound.extend(operand.variables().iter().cloned());
            }
        }
        Operator::Closure { start, end, step, from, .. } => {
            let is_free =
                |end: &TermPattern| matches!(end, TermPattern::Variable(variable) if !bound.contains(variable));
            visit(step, if is_free(start) && is_free(end) { &[] } else { std::slice::from_ref(from) });
        }
        Operator::ZeroLength { .. } if !bound.is_empty() => {}
        Operator::SolveEquality { inner, .. } | Operator::PartialGroup { inner, .. } => visit(inner, &bound),
        apart @ (Operator::Union(_) | Operator::HashJoin { .. }) => {
            apart.inputs().into_iter().for_each(|input| visit(input, &bound))
        }
        // Each input of the other operators gets its keys from those before it.
        other => {
            let mut bound = BTreeSet::from_iter(bound);
            for input in other.inputs() {
                visit(input, &Vec::from_iter(input.keyable() & &bound));
                bound.extend(input.variables().iter().cloned());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::Strategy;
    use crate::rules::fixtures::plan;

    fn warnings(query: &str) -> Vec<String> {
        plan(Strategy::adaptive(), query).1.warnings().to_vec()
    }

    #[test]
    fn a_large_pattern_without_keys_or_limit_is_named() {
        let warning = "books is asked for all of { ?thing <x:mass> ?mass . }, and reads an unknown number of rows, which may be very large";
        assert_eq!(warnings("SELECT * { ?thing :mass ?mass }"), [warning]);
        assert_eq!(warnings("SELECT * { ?offer :price ?price OPTIONAL { ?thing :mass ?mass } }"), [warning]);
    }

    #[test]
    fn keys_and_limits_make_it_cheap() {
        for query in [
            "SELECT * { ?thing :price ?price ; :mass ?mass OPTIONAL { ?thing :label ?text } }",
            "SELECT * { ?thing :label ?text } LIMIT 5",
            "SELECT * { :a :label+ ?text }",
        ] {
            assert_eq!(warnings(query), [""; 0], "{query}");
        }
    }
}
