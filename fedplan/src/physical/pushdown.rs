//! Handing the largest subtree that one member can answer to that member.

use std::sync::Arc;

use fedcore::algebra::{functions, is_volatile, quad_variables, with_stack};
use fedcore::{Language, MemberId, Subquery};
use spargebra::algebra::{Expression, Function};

use super::joins::common_variables;
use super::needs::is_connected;
use super::{Needed, Pass};
use crate::plan::Subtree;
use crate::{Access, Operator, Plan};

/// Servers overflow their stacks or time out on much larger queries.
const LARGEST_SUBTREE: usize = 200;

/// Who can evaluate a subtree whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Home {
    /// It matches no member's data.
    Anyone,
    Member(MemberId),
    /// Only this engine.
    Here,
}

impl Home {
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Anyone, home) | (home, Self::Anyone) => home,
            (a, b) if a == b => a,
            _ => Self::Here,
        }
    }
}

impl Pass<'_> {
    pub(super) fn push_down(&mut self, node: &Arc<Plan>, needed: &Needed) -> Option<Arc<Plan>> {
        let algebra = *self.logical.algebra.get(&node.id()).filter(|_| self.pushes_down)?;
        let Home::Member(member) = self.home(node) else { return None };
        let source = self.planner.federation[member].source();
        if !source.capabilities().language.contains(Language::Sparql)
            || is_conjunction(node)
            || is_large(node)
            || !source.accepts(&Subquery::new(algebra.clone(), node.variables().to_vec()))
        {
            return None;
        }
        self.pushes_down = false;
        let model = self.node(node, needed);
        self.pushes_down = true;
        if model.nodes().all(|part| is_answered(part)) {
            return Some(model);
        }
        let mut access = self.access(Vec::new(), [member]);
        access.subtrees.push(Subtree { algebra: algebra.clone(), model });
        Some(self.finish(access, needed))
    }

    /// Lets the member of a group join a neighbouring operand too, if it can answer that alone.
    pub(super) fn absorb(&self, operand: &Arc<Plan>, accesses: &mut [Access]) -> bool {
        let Operator::Access(pushed) = operand.operator() else { return false };
        let ([target], true) = (pushed.targets(), pushed.quads.is_empty() && pushed.is_repeatable()) else {
            return false;
        };
        let host = accesses.iter_mut().find(|access| {
            matches!(access.targets(), [own] if own.member == target.member)
                && !common_variables(operand, access).is_empty()
        });
        let Some(host) = host else { return false };
        let mut merged = host.clone();
        merged.subtrees.extend(pushed.subtrees.iter().cloned());
        self.is_accepted(&merged).then(|| *host = merged).is_some()
    }

    /// Whether all its members take it. They would get it in different orders, which is all the same here.
    pub(super) fn is_accepted(&self, access: &Access) -> bool {
        let Some(subquery) = access.targets().first().map(|target| access.subquery(target, &[])) else { return true };
        access.targets().iter().all(|target| self.planner.federation[target.member].source().accepts(&subquery))
    }

    /// Whether a member computes what we would. It has no base IRI of ours, and its fresh values
    /// would differ from one request to the next.
    pub(super) fn can_send(&self, expression: &Expression) -> bool {
        !is_volatile(expression)
            && functions(expression).all(|function| match function {
                Function::Iri => false,
                Function::Custom(name) => !self.planner.local_functions.contains(name),
                _ => true,
            })
    }

    fn home(&mut self, node: &Arc<Plan>) -> Home {
        if let Some(home) = self.homes.get(&node.id()) {
            return *home;
        }
        let operator = node.operator();
        let is_sendable = match operator {
            Operator::Service { .. } => false,
            Operator::Bgp(quads) => is_connected(quads.iter().map(|quad| quad_variables([quad]).into()).collect()),
            Operator::Join { operands, filters } => {
                filters.iter().all(|filter| self.can_send(filter))
                    && is_connected(operands.iter().map(|operand| Arc::clone(operand.variables())).collect())
            }
            // A member would also count the variables that stand for blank nodes.
            Operator::Group { aggregates, .. } => !aggregates.iter().any(|a| a.function.is_none() && a.distinct),
            _ => operator.formula().is_none_or(|formula| self.can_send(&formula.expression)),
        };
        let mut home = if is_sendable { Home::Anyone } else { Home::Here };
        if let Operator::Bgp(quads) = operator {
            let candidates = quads.iter().flat_map(|quad| self.planner.selection.candidates(quad));
            home = candidates.fold(home, |home, candidate| home.and(Home::Member(candidate.member)));
        }
        for input in operator.inputs() {
            home = home.and(with_stack(|| self.home(input)));
        }
        self.homes.insert(node.id(), home);
        home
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

/// Whether the probe has brought all that this operator would ask for.
pub(super) fn is_answered(plan: &Plan) -> bool {
    match plan.operator() {
        Operator::Access(access) => access.targets().iter().all(|target| access.known_rows(target).is_some()),
        _ => true,
    }
}
