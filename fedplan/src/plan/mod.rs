//! Plans: trees of operators that know their columns and their likely cost.

mod access;
mod forecast;
mod operator;
mod rounds;
mod shape;
mod target;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use access::Subtree;
pub use access::{Access, BindPolicy};
pub use forecast::Forecast;
pub use operator::{Aggregate, Exists, Formula, Operator, SortKey};
use oxrdf::Variable;
pub use rounds::{Step, next_round};
pub use target::Target;
pub(crate) use target::likely_rows;

/// Tells a plan node from all others.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlanId(u64);

/// An operator, with what follows from it and its inputs.
///
/// A plan can be evaluated with *keys*: distinct values for some of its [keyable](Self::keyable)
/// variables. It then gives all its solutions that agree with a key, and maybe other rows, which
/// the join that sent the keys drops. That one idea carries bind joins through every operator.
#[derive(Debug)]
pub struct Plan {
    id: PlanId,
    operator: Operator,
    shape: shape::Shape,
}

impl Plan {
    pub(crate) fn new(operator: Operator) -> Arc<Self> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let id = PlanId(NEXT.fetch_add(1, Ordering::Relaxed));
        Arc::new(Self { id, shape: shape::Shape::of(&operator), operator })
    }

    /// Its identity.
    pub fn id(&self) -> PlanId {
        self.id
    }

    /// What it does.
    pub fn operator(&self) -> &Operator {
        &self.operator
    }

    /// Its columns: the variables that a solution may bind.
    pub fn variables(&self) -> &Arc<[Variable]> {
        &self.shape.variables
    }

    /// The variables that every solution binds.
    pub fn certain(&self) -> &BTreeSet<Variable> {
        &self.shape.certain
    }

    /// The variables whose values narrow its requests.
    pub fn keyable(&self) -> &BTreeSet<Variable> {
        &self.shape.keyable
    }

    /// Whether it reads the rows of an enclosing EXISTS, so that its solutions cannot be kept.
    pub fn is_correlated(&self) -> bool {
        self.shape.is_correlated
    }

    /// This node and all below it, parents first, with the patterns of EXISTS.
    pub fn nodes(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Self>> {
        let mut open = vec![self];
        std::iter::from_fn(move || {
            let next = open.pop()?;
            open.extend(next.operator.inputs().into_iter().rev());
            Some(next)
        })
    }

    pub(crate) fn shares_variable(&self, other: &Self) -> bool {
        self.variables().iter().any(|variable| other.variables().contains(variable))
    }
}
