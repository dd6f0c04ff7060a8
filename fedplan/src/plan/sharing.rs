//! Nodes that stand in several places of one plan.
//!
//! Such a node is evaluated by one operator, which can keep its rows. But a rule that finds a node by its
//! identity would take all its places for one. So a rule sees a tree, in which each further place has a
//! copy, and the copies that it has left alone are shared again afterwards.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use fedcore::algebra::with_stack;

use super::node::{Plan, PlanId};

/// A plan in which no node stands twice.
pub(crate) struct PlanTree {
    pub(crate) root: Arc<Plan>,
    /// The node of the plan for each one that was made for the tree.
    originals: HashMap<PlanId, Arc<Plan>>,
}

impl PlanTree {
    pub(crate) fn of(plan: &Arc<Plan>) -> Self {
        let mut originals = HashMap::new();
        Self { root: unshared(plan, &mut HashSet::new(), &mut originals), originals }
    }

    /// A rewrite of the tree, with the nodes of the plan wherever it has changed nothing.
    pub(crate) fn shared_again(&self, rewritten: &Arc<Plan>) -> Arc<Plan> {
        match self.originals.get(&rewritten.id) {
            Some(original) => Arc::clone(original),
            None if self.originals.is_empty() => Arc::clone(rewritten),
            None => with_inputs(rewritten, |input| self.shared_again(input)),
        }
    }
}

fn unshared(node: &Arc<Plan>, seen: &mut HashSet<PlanId>, originals: &mut HashMap<PlanId, Arc<Plan>>) -> Arc<Plan> {
    let mut own = with_inputs(node, |input| unshared(input, seen, originals));
    if !seen.insert(node.id) {
        own = Plan::new(own.operator.clone());
    }
    if !Arc::ptr_eq(&own, node) {
        originals.insert(own.id, Arc::clone(node));
    }
    own
}

/// The node with an equivalent of each input. It keeps its identity.
fn with_inputs(node: &Arc<Plan>, mut equivalent: impl FnMut(&Arc<Plan>) -> Arc<Plan>) -> Arc<Plan> {
    let before = node.operator.inputs();
    let after: Vec<Arc<Plan>> = before.iter().map(|input| with_stack(|| equivalent(input))).collect();
    if before.into_iter().zip(&after).all(|(old, new)| Arc::ptr_eq(old, new)) {
        return Arc::clone(node);
    }
    let mut operator = node.operator.clone();
    operator.inputs_mut().into_iter().zip(after).for_each(|(input, new)| *input = new);
    Arc::new(Plan { id: node.id, operator, schema: node.schema.clone() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn distinct_nodes(plan: &Arc<Plan>) -> usize {
        plan.nodes().map(|node| node.id()).collect::<HashSet<_>>().len()
    }

    #[test]
    fn each_place_has_its_own_node_until_the_rule_is_done() {
        let shared = Plan::project(Plan::empty(Vec::new()), Vec::new());
        let plan = Plan::union(vec![Arc::clone(&shared), Arc::clone(&shared), shared]);
        let tree = PlanTree::of(&plan);
        assert_eq!((distinct_nodes(&plan), distinct_nodes(&tree.root)), (3, 7));
        assert!(Arc::ptr_eq(&tree.shared_again(&tree.root), &plan));
        let last_two = Plan::union(tree.root.operator().inputs().into_iter().skip(1).cloned().collect());
        assert_eq!(distinct_nodes(&tree.shared_again(&last_two)), 3);
    }
}
