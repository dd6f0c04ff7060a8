//! Sending an OPTIONAL along with the group that it extends.

use std::sync::Arc;

use fedcore::algebra::expression_variables;
use oxrdf::Variable;

use super::locality::joins_locally;
use super::rule::{PlanRule, RuleContext};
use crate::plan::{Access, Operator, Plan, Subtree, Target};

/// Replaces a left join by an access with an OPTIONAL, where a row's partners can only be in the
/// member that has the row. That saves a round of requests.
#[derive(Debug, Clone, Copy, Default)]
pub struct MergeOptionals;

impl PlanRule for MergeOptionals {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::LeftJoin { left, right, condition: None } = node.operator() else { return None };
        let optional = right.as_access().filter(|access| access.is_conjunction() && !access.is_probed())?;
        let (shared, added): (Vec<Variable>, Vec<Variable>) =
            optional.columns.iter().cloned().partition(|variable| left.variables().contains(variable));
        let merged = |host: &Plan| merged(host, optional, &shared, &added).filter(|access| context.is_accepted(access));
        match left.operator() {
            Operator::Access(_) => merged(left).map(Plan::access),
            Operator::Join { operands, filters } => {
                // A filter below must go on seeing the optional's variables unbound.
                if filters.iter().flat_map(expression_variables).any(|variable| added.contains(&variable)) {
                    return None;
                }
                let (index, host) =
                    operands.iter().enumerate().find_map(|(index, host)| Some((index, merged(host)?)))?;
                let mut operands = operands.clone();
                operands[index] = Plan::access(host);
                Some(Plan::join(operands, filters.clone()))
            }
            _ => None,
        }
    }
}

fn merged(host: &Plan, optional: &Access, shared: &[Variable], added: &[Variable]) -> Option<Access> {
    let access = host.as_access()?;
    let own = access.variables();
    // Two variables that are no columns are unrelated, even if they have the same name.
    let has_name_clash =
        optional.variables().iter().any(|variable| !shared.contains(variable) && own.contains(variable));
    let is_fit = shared.iter().all(|variable| host.certain().contains(variable))
        && !has_name_clash
        && !access.is_probed()
        && !access.is_distinct
        && access.subtrees.is_empty()
        && access.targets.iter().chain(&optional.targets).all(Target::speaks_sparql)
        && joins_locally(access, optional, shared);
    if !is_fit {
        return None;
    }
    let algebra = optional.subquery(optional.targets.first()?, shared).pattern;
    let mut merged = access.clone();
    merged.optionals.push(Subtree::new(algebra, Plan::new(Operator::Bgp(optional.quads.clone()))));
    merged.columns.extend_from_slice(added);
    Some(merged)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn an_optional_on_the_same_subject_goes_along() {
        insta::assert_snapshot!(
            effect(MergeOptionals, "SELECT * { ?offer :price ?price OPTIONAL { ?offer :stock ?book } }").unwrap()
        );
    }

    #[test]
    fn an_optional_of_another_member_stays() {
        assert_eq!(effect(MergeOptionals, "SELECT * { ?book :by ?who OPTIONAL { ?who :name ?name } }"), None);
    }
}
