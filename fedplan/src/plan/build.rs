//! Making plan nodes.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fedcore::algebra::with_stack;
use oxrdf::{Term, Variable};
use spargebra::algebra::Expression;

use super::node::{Access, Formula, Operator, Plan, PlanId, Schema};

impl Plan {
    /// A node for any operator.
    pub fn new(operator: Operator) -> Arc<Self> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let id = PlanId(NEXT.fetch_add(1, Ordering::Relaxed));
        Arc::new(Self { id, schema: Schema::of(&operator), operator })
    }

    /// A leaf that asks members. If it has none to ask, it is [`empty`](Self::empty).
    pub fn access(access: Access) -> Arc<Self> {
        if access.targets.is_empty() {
            Self::empty(access.columns)
        } else {
            Self::new(Operator::Access(Arc::new(access)))
        }
    }

    /// These rows.
    pub fn values(variables: Vec<Variable>, rows: Vec<Vec<Option<Term>>>) -> Arc<Self> {
        Self::new(Operator::Values { variables, rows: rows.into() })
    }

    /// No solution.
    pub fn empty(variables: Vec<Variable>) -> Arc<Self> {
        Self::values(variables, Vec::new())
    }

    /// The filtered join of some plans. One plan without filters stands for itself.
    pub fn join(mut operands: Vec<Arc<Self>>, filters: Vec<Expression>) -> Arc<Self> {
        match operands.len() {
            1 if filters.is_empty() => operands.swap_remove(0),
            _ => Self::new(Operator::Join { operands, filters }),
        }
    }

    /// The union of some plans. One plan stands for itself.
    pub fn union(mut branches: Vec<Arc<Self>>) -> Arc<Self> {
        match branches.len() {
            1 => branches.swap_remove(0),
            _ => Self::new(Operator::Union(branches)),
        }
    }

    /// A plan with only these columns.
    pub fn project(inner: Arc<Self>, variables: Vec<Variable>) -> Arc<Self> {
        Self::new(Operator::Project { inner, variables })
    }

    /// A plan with a value for one more variable.
    pub fn extend(inner: Arc<Self>, variable: Variable, value: impl Into<Formula>) -> Arc<Self> {
        Self::new(Operator::Extend { inner, variable, value: value.into() })
    }

    /// A plan with the same solutions that shares no node with this one, so that each has operators of its own.
    #[must_use]
    pub fn copied(&self) -> Arc<Self> {
        let mut operator = self.operator.clone();
        operator.inputs_mut().into_iter().for_each(|input| *input = with_stack(|| input.copied()));
        Self::new(operator)
    }

    /// The access that this node is, if it is one.
    pub fn as_access(&self) -> Option<&Access> {
        match &self.operator {
            Operator::Access(access) => Some(access),
            _ => None,
        }
    }
}
