//! Sending an OPTIONAL along with the group that it extends, where it stays inside each member.

use std::sync::Arc;

use oxrdf::Variable;

use super::Pass;
use super::locality::joins_locally;
use super::pushdown::is_answered;
use crate::plan::Subtree;
use crate::{Access, Operator, Plan};

/// `left OPTIONAL right` as one plan without a left join, if an access in `left` can take it.
pub(super) fn merge(pass: &Pass<'_>, left: &Arc<Plan>, right: &Arc<Plan>) -> Option<Arc<Plan>> {
    let Operator::Access(optional) = right.operator() else { return None };
    let is_group = optional.subtrees.is_empty() && optional.optionals.is_empty();
    if !is_group || is_answered(right) {
        return None;
    }
    let shared: Vec<Variable> = right.variables().iter().filter(|v| left.variables().contains(v)).cloned().collect();
    match left.operator() {
        Operator::Access(_) => extended(pass, left, right, optional, &shared),
        Operator::Join { operands, filters } => {
            // A filter below must go on seeing the optional's variables unbound.
            let read = filters.iter().flat_map(fedcore::algebra::expression_variables);
            if read.into_iter().any(|variable| right.variables().contains(&variable) && !shared.contains(&variable)) {
                return None;
            }
            let (at, host) = operands
                .iter()
                .enumerate()
                .find_map(|(at, host)| Some((at, extended(pass, host, right, optional, &shared)?)))?;
            let mut operands = operands.clone();
            operands[at] = host;
            Some(Plan::new(Operator::Join { operands, filters: filters.clone() }))
        }
        _ => None,
    }
}

fn extended(
    pass: &Pass<'_>,
    host: &Plan,
    right: &Arc<Plan>,
    optional: &Access,
    shared: &[Variable],
) -> Option<Arc<Plan>> {
    let Operator::Access(access) = host.operator() else { return None };
    let has_hidden_twin = optional.variables().iter().any(|v| !shared.contains(v) && access.variables().contains(v));
    let is_fit = shared.iter().all(|variable| host.certain().contains(variable))
        && !has_hidden_twin
        && !is_answered(host)
        && access.subtrees.is_empty()
        && access.targets().iter().all(|target| target.speaks_sparql())
        && joins_locally(access, optional, shared)
        && optional.targets().iter().all(|target| target.speaks_sparql());
    if !is_fit {
        return None;
    }
    let algebra = optional.subquery(optional.targets().first()?, shared).pattern;
    let mut merged = (**access).clone();
    merged.optionals.push(Subtree { algebra, model: Plan::new(Operator::Bgp(optional.quads.clone())) });
    merged.columns.extend(right.variables().iter().filter(|variable| !shared.contains(variable)).cloned());
    pass.is_accepted(&merged).then(|| Plan::new(Operator::Access(Arc::new(merged))))
}
