//! Keys for a SERVICE SILENT.

use std::sync::Arc;

use spargebra::term::NamedNodePattern;

use super::components::{components, filtered_join, replace};
use super::rule::{PlanRule, RuleContext};
use crate::plan::{Operator, Plan};

/// Evaluates a SERVICE SILENT after the patterns that narrow it, with all their values at once.
/// It then still answers for all rows, or fails for all.
#[derive(Debug, Clone, Copy, Default)]
pub struct BindSilentServices;

impl PlanRule for BindSilentServices {
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        match node.operator() {
            Operator::LeftJoin { left, right, condition: None } => {
                let service = not_silent(right).filter(|service| narrows(left, service))?;
                Some(Plan::new(Operator::SilentServiceJoin { left: Arc::clone(left), service, is_optional: true }))
            }
            Operator::Join { operands: before, filters } => {
                let mut operands = before.clone();
                for (silent, service) in before.iter().filter_map(|operand| Some((operand, not_silent(operand)?))) {
                    let others: Vec<Arc<Plan>> =
                        operands.iter().filter(|operand| not_silent(operand).is_none()).cloned().collect();
                    let mut parts =
                        components(&others).into_iter().map(|part| (filtered_join(part.clone(), filters), part));
                    let Some((left, mut replaced)) = parts.find(|(left, _)| narrows(left, &service)) else { continue };
                    replaced.push(Arc::clone(silent));
                    replace(
                        &mut operands,
                        &replaced,
                        Plan::new(Operator::SilentServiceJoin { left, service, is_optional: false }),
                    );
                }
                (operands.len() < before.len()).then(|| Plan::join(operands, filters.clone()))
            }
            _ => None,
        }
    }
}

/// The same clause without SILENT, if this is a silent one with a fixed name.
fn not_silent(plan: &Plan) -> Option<Arc<Plan>> {
    let Operator::Service { name: name @ NamedNodePattern::NamedNode(_), pattern, silent: true } = plan.operator()
    else {
        return None;
    };
    Some(Plan::new(Operator::Service { name: name.clone(), pattern: Arc::clone(pattern), silent: false }))
}

/// A large pattern had better get its keys from the service.
fn narrows(left: &Plan, service: &Plan) -> bool {
    let forecast = left.forecast(&[], 1.0);
    left.variables().iter().any(|variable| service.keyable().contains(variable))
        && !forecast.is_large_scan()
        && forecast.wait.is_finite()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn the_service_comes_between_the_small_and_the_large_pattern() {
        let query = "SELECT * { ?book :year ?year SERVICE SILENT :s { ?book :cites ?other } ?other :label ?text }";
        insta::assert_snapshot!(effect(BindSilentServices, query).unwrap());
    }

    #[test]
    fn a_large_pattern_gives_no_keys() {
        assert_eq!(
            effect(BindSilentServices, "SELECT * { ?book :label ?text SERVICE SILENT :s { ?book :cites ?other } }"),
            None
        );
    }
}
