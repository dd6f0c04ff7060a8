//! Handing the largest subtree that one member can answer to that member.

use std::collections::HashSet;
use std::sync::Arc;

use fedcore::algebra::{quad_variables, with_stack};
use fedcore::{Language, MemberId, Subquery};
use oxrdf::Variable;

use super::decompose_bgps::DecomposeBgps;
use super::estimate_sizes::EstimateSizes;
use super::limit_sorts::LimitSorts;
use super::order_joins::OrderJoins;
use super::prune_columns::PruneColumns;
use super::push_down_distinct::PushDownDistinct;
use super::push_down_filters::PushDownFilters;
use super::rule::{PlanRule, RuleContext, Traversal};
use crate::Access;
use crate::plan::{Operator, Plan, Subtree};

/// Servers overflow their stacks or time out on much larger queries.
const LARGEST_SUBTREE: usize = 200;
/// These plan a subtree as if no member took it, to learn its columns and its size.
const LOCAL_RULES: [&dyn PlanRule; 7] =
    [&DecomposeBgps, &PushDownFilters, &PruneColumns, &EstimateSizes, &OrderJoins, &PushDownDistinct, &LimitSorts];

/// Sends a member the largest part of the query that matches only its data, as that part was written.
///
/// A Cartesian product is not sent, since its operands are smaller than it is. A node that an
/// earlier rule has changed is not sent either, so this rule comes first.
#[derive(Debug, Clone, Copy, Default)]
pub struct PushDownSubtrees;

impl PlanRule for PushDownSubtrees {
    fn traversal(&self) -> Traversal {
        Traversal::TopDown
    }

    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let algebra = context.algebra(node)?;
        if is_conjunction(node) || is_large(node) {
            return None;
        }
        let EvaluationSite::Member(member) = evaluation_site(node, context) else { return None };
        let source = context.federation()[member].source();
        let subquery = Subquery::new(algebra.clone(), node.variables().to_vec());
        if !source.capabilities().language.contains(Language::Sparql) || !source.description().accepts(&subquery) {
            return None;
        }
        let (local_plan, bgps) = context.try_rules(node, &LOCAL_RULES);
        if local_plan.nodes().all(|part| is_probed(part)) || needs_keys_by_branch(node, &local_plan) {
            return None;
        }
        bgps.into_iter().for_each(|bgp| context.report(bgp));
        let mut access = context.access(Vec::new(), [member]);
        access.columns = local_plan.variables().to_vec();
        access.subtrees.push(Subtree::new(subquery.pattern, local_plan));
        Some(Plan::access(access))
    }
}

/// A subtree takes keys only for variables that all its rows bind. The branches of such a UNION are sent one
/// by one, so that each gets its own keys.
fn needs_keys_by_branch(node: &Plan, local_plan: &Plan) -> bool {
    matches!(node.operator(), Operator::Union(_)) && !local_plan.keyable().is_subset(local_plan.certain())
}

/// Whether the probe has brought all that the node itself is likely to ask for.
fn is_probed(node: &Plan) -> bool {
    match node.operator() {
        Operator::Access(access) => access.is_probed(),
        Operator::Closure { step, .. } => step.nodes().filter_map(|part| part.as_access()).all(has_walked_to_the_end),
        _ => true,
    }
}

fn has_walked_to_the_end(step: &Access) -> bool {
    step.targets.iter().all(|target| {
        let edges = || step.walked_edges(target).iter().flat_map(|edges| &edges.neighbours);
        let left: HashSet<_> = edges().map(|(node, _)| node).collect();
        edges().flat_map(|(_, reached)| reached).all(|node| node.is_literal() || left.contains(node))
    })
}

/// Where a subtree can be evaluated whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum EvaluationSite {
    /// It matches no member's data.
    Anyone,
    Member(MemberId),
    ThisEngine,
}

impl EvaluationSite {
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Anyone, only) | (only, Self::Anyone) => only,
            (a, b) if a == b => a,
            _ => Self::ThisEngine,
        }
    }
}

fn evaluation_site(node: &Arc<Plan>, context: &RuleContext<'_>) -> EvaluationSite {
    let operator = node.operator();
    if !is_sendable(operator, context) {
        return EvaluationSite::ThisEngine;
    }
    if let Operator::Bgp(quads) = operator {
        let candidates = quads.iter().flat_map(|quad| context.selection().candidates(quad));
        return candidates
            .map(|candidate| EvaluationSite::Member(candidate.member))
            .fold(EvaluationSite::Anyone, EvaluationSite::and);
    }
    let inputs = operator.inputs().into_iter().map(|input| with_stack(|| evaluation_site(input, context)));
    inputs.fold(EvaluationSite::Anyone, EvaluationSite::and)
}

fn is_sendable(operator: &Operator, context: &RuleContext<'_>) -> bool {
    match operator {
        Operator::Service { .. } | Operator::NamedSubquery { .. } => false,
        // A member may lack SPARQL 1.2 and LATERAL.
        Operator::Lateral { .. } | Operator::MatchTerm { .. } => false,
        Operator::Values { rows, .. } => !rows.iter().flatten().flatten().any(fedcore::rdf12::is_new_term),
        Operator::Bgp(quads) => is_connected(quads.iter().map(|quad| quad_variables([quad]).into()).collect()),
        Operator::Join { operands, filters } => {
            filters.iter().all(|filter| context.can_send(filter))
                && is_connected(operands.iter().map(|operand| Arc::clone(operand.variables())).collect())
        }
        // A member would also count the variables that stand for blank nodes.
        Operator::Group { aggregates, .. } => {
            !aggregates.iter().any(|count| count.function.is_none() && count.distinct)
        }
        _ => operator.formula().is_none_or(|formula| context.can_send(&formula.expression)),
    }
}

/// The decomposer sends these anyway, and in a better order.
fn is_conjunction(node: &Plan) -> bool {
    match node.operator() {
        Operator::Bgp(_) => true,
        Operator::Project { inner, .. } => is_conjunction(inner),
        Operator::Join { operands, .. } => matches!(operands.as_slice(), [only] if is_conjunction(only)),
        _ => false,
    }
}

fn is_large(node: &Arc<Plan>) -> bool {
    let weights = node.nodes().take(LARGEST_SUBTREE + 1).map(|part| match part.operator() {
        Operator::Bgp(quads) => quads.len(),
        // Long VALUES blocks go as keys, which are split into blocks.
        Operator::Values { rows, .. } => 1 + rows.len(),
        _ => 1,
    });
    weights.sum::<usize>() > LARGEST_SUBTREE
}

/// Whether the lists hang together by shared variables, so that their join is no Cartesian product.
fn is_connected(mut lists: Vec<Arc<[Variable]>>) -> bool {
    lists.retain(|list| !list.is_empty());
    let mut reached: HashSet<Variable> = lists.pop().iter().flat_map(|list| list.iter().cloned()).collect();
    while let Some(at) = lists.iter().rposition(|list| list.iter().any(|variable| reached.contains(variable))) {
        reached.extend(lists.remove(at).iter().cloned());
    }
    lists.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn a_count_goes_to_its_only_member() {
        insta::assert_snapshot!(
            effect(
                PushDownSubtrees,
                "SELECT * { ?who :name ?name { SELECT ?who (COUNT(*) AS ?n) { ?book :by ?who } GROUP BY ?who } }"
            )
            .unwrap()
        );
    }

    #[test]
    fn a_product_stays_here() {
        assert_eq!(effect(PushDownSubtrees, "SELECT (COUNT(*) AS ?n) { ?a :title ?b . ?c :year ?d }"), None);
    }

    #[test]
    fn data_of_two_members_stays_here() {
        assert_eq!(effect(PushDownSubtrees, "SELECT (COUNT(*) AS ?n) { ?offer :price ?price }"), None);
    }
}
