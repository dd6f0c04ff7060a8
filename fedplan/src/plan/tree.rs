//! Reading a plan and walking through it.

use std::collections::BTreeSet;
use std::sync::Arc;

use fedcore::algebra::is_volatile;
use oxrdf::Variable;

use super::node::{Formula, Operator, Plan, PlanId};

impl Plan {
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
        &self.schema.variables
    }

    /// The variables that every solution binds.
    pub fn certain(&self) -> &BTreeSet<Variable> {
        &self.schema.certain
    }

    /// The variables whose values narrow its requests.
    pub fn keyable(&self) -> &BTreeSet<Variable> {
        &self.schema.keyable
    }

    /// Whether it reads the rows of an enclosing EXISTS, so that its solutions cannot be kept.
    pub fn is_correlated(&self) -> bool {
        self.schema.is_correlated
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

    /// Whether each evaluation gives the same solutions, so that several can be parts of one answer.
    pub fn is_repeatable(self: &Arc<Self>) -> bool {
        self.nodes().all(|node| match node.operator.meaning() {
            Operator::Access(access) => access.is_repeatable(),
            Operator::Slice { .. }
            | Operator::Group { .. }
            | Operator::SilentServiceJoin { .. }
            | Operator::Service { silent: true, .. } => false,
            other => other.formula().is_none_or(|formula| !is_volatile(&formula.expression)),
        })
    }

    /// Whether the two have a column in common.
    pub fn shares_variable(&self, other: &Self) -> bool {
        self.variables().iter().any(|variable| other.variables().contains(variable))
    }
}

macro_rules! inputs {
    ($operator:expr, $inputs:ident, $iter:ident $(, $mutable:tt)?) => {{
        let (mut inputs, formula) = match $operator {
            Self::Bgp(_) | Self::Access(_) | Self::Values { .. } | Self::Service { .. } | Self::Parameters { .. } => {
                (Vec::new(), None)
            }
            Self::Join { operands, .. } | Self::Union(operands) => (operands.$iter().collect(), None),
            Self::BindJoin { left, right } | Self::HashJoin { left, right } | Self::Minus { left, right, .. }
            | Self::Lateral { left, right, .. }
            | Self::SolveEquality { inner: left, domain: right, .. }
            | Self::PartialGroup { inner: left, blank_groups: right, .. }
            | Self::SilentServiceJoin { left, service: right, .. } => {
                (vec![left, right], None)
            }
            Self::DistributedJoin { patterns, .. } => (patterns.$iter().flatten().collect(), None),
            Self::LeftJoin { left, right, condition } => (vec![left, right], condition.$iter().next()),
            Self::Filter { inner, condition: formula } | Self::Extend { inner, value: formula, .. } => {
                (vec![inner], Some(formula))
            }
            Self::Closure { step: inner, .. }
            | Self::ZeroLength { nodes: inner, .. }
            | Self::MatchTerm { inner, .. }
            | Self::Project { inner, .. }
            | Self::Distinct(inner)
            | Self::NamedSubquery { inner, .. }
            | Self::Order { inner, .. }
            | Self::IncrementalSort { inner, .. }
            | Self::Slice { inner, .. } => (vec![inner], None),
            Self::Group { inner, groups, .. } => (std::iter::once(inner).chain(groups).collect(), None),
            Self::Extension(extension) => (extension.replaces.$inputs(), None),
        };
        let tests = formula.into_iter().flat_map(|formula| formula.exists.$iter());
        inputs.extend(tests.map(|test| &$($mutable)? test.pattern));
        inputs
    }};
}

impl Operator {
    /// The plans directly below it, with the patterns of its EXISTS last.
    pub fn inputs(&self) -> Vec<&Arc<Plan>> {
        inputs!(self, inputs, iter)
    }

    /// The same plans, so that they can be replaced.
    pub fn inputs_mut(&mut self) -> Vec<&mut Arc<Plan>> {
        inputs!(self, inputs_mut, iter_mut, mut)
    }

    /// Its condition or value.
    pub fn formula(&self) -> Option<&Formula> {
        match self {
            Self::LeftJoin { condition, .. } => condition.as_ref(),
            Self::Filter { condition: formula, .. } | Self::Extend { value: formula, .. } => Some(formula),
            Self::Extension(extension) => extension.replaces.formula(),
            _ => None,
        }
    }

    /// The operator itself, or the built-in one that an [extension](Self::Extension) replaces.
    pub fn meaning(&self) -> &Self {
        match self {
            Self::Extension(extension) => extension.replaces.meaning(),
            built_in => built_in,
        }
    }
}
