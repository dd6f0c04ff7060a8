//! The operators of a plan.

use std::sync::Arc;

use fedcore::MemberId;
use oxrdf::{Term, Variable};
use spargebra::algebra::{AggregateFunction, Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, QuadPattern, TermPattern};

use super::{Access, Plan};

/// One step of a logical or physical plan.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum Operator {
    /// A conjunction whose members are not chosen yet. Only logical plans have it.
    Bgp(Vec<QuadPattern>),
    /// A subquery, answered by some members.
    Access(Arc<Access>),
    /// Rows given in the query.
    Values { variables: Vec<Variable>, rows: Arc<[Vec<Option<Term>>]> },
    /// A SERVICE clause.
    Service { name: NamedNodePattern, pattern: Arc<GraphPattern>, silent: bool },
    /// The rows that the enclosing EXISTS tests, each with its own value for the first variable.
    Parameters { variables: Vec<Variable>, certain: Vec<Variable> },
    /// A filtered join that is ordered while it runs, one [round](super::next_round) after another.
    Join { operands: Vec<Arc<Plan>>, filters: Vec<Expression> },
    /// A join that sends the left's values to the right as keys.
    BindJoin { left: Arc<Plan>, right: Arc<Plan> },
    /// A symmetric hash join.
    HashJoin { left: Arc<Plan>, right: Arc<Plan> },
    /// A join of `patterns`, each given as one access for each of its members. It may leave out the
    /// solutions that one of the `local` members has by itself.
    DistributedJoin { patterns: Vec<Vec<Arc<Plan>>>, local: Vec<MemberId> },
    /// OPTIONAL.
    LeftJoin { left: Arc<Plan>, right: Arc<Plan>, condition: Option<Formula> },
    /// MINUS. A row goes only if it and its partner both bind one of `shared`.
    Minus { left: Arc<Plan>, right: Arc<Plan>, shared: Vec<Variable> },
    /// UNION.
    Union(Vec<Arc<Plan>>),
    /// FILTER.
    Filter { inner: Arc<Plan>, condition: Formula },
    /// BIND. A row that binds the variable already stays only if the values agree.
    Extend { inner: Arc<Plan>, variable: Variable, value: Formula },
    /// Paths of one or more steps from `start` to `end`, within each `graph`. The solutions of
    /// `step` are the edges, `from` one node `to` another.
    Closure {
        start: TermPattern,
        end: TermPattern,
        graph: Option<Variable>,
        step: Arc<Plan>,
        from: Variable,
        to: Variable,
    },
    /// Paths of no step: each solution of `nodes`, which binds `start`, with `end` the same.
    /// Keys for a `trusted` variable are known to be nodes.
    ZeroLength { start: Variable, end: Variable, nodes: Arc<Plan>, trusted: Vec<Variable> },
    /// Projection.
    Project { inner: Arc<Plan>, variables: Vec<Variable> },
    /// DISTINCT.
    Distinct(Arc<Plan>),
    /// ORDER BY, of which no more than the `top` rows are read.
    Order { inner: Arc<Plan>, keys: Vec<SortKey>, top: Option<usize> },
    /// OFFSET and LIMIT, counted apart for each value of `partition`.
    Slice { inner: Arc<Plan>, start: usize, length: Option<usize>, partition: Vec<Variable> },
    /// GROUP BY. Each solution of `groups` is a group even if it has no row.
    Group { inner: Arc<Plan>, keys: Vec<Variable>, aggregates: Vec<Aggregate>, groups: Option<Arc<Plan>> },
}

/// An expression in which each EXISTS is replaced by a variable.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Formula {
    /// The expression.
    pub expression: Expression,
    /// The tests that bind those variables.
    pub exists: Vec<Exists>,
}

/// An EXISTS that is answered for many rows at once.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Exists {
    /// Gets the outcome.
    pub mark: Variable,
    /// Numbers the rows under test; every solution of `pattern` binds it.
    pub tag: Variable,
    /// The variables of those rows that the pattern reads.
    pub parameters: Vec<Variable>,
    /// The pattern, which reads the rows from [`Operator::Parameters`].
    pub pattern: Arc<Plan>,
}

/// One key of ORDER BY.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SortKey {
    /// The column.
    pub variable: Variable,
    /// Whether greater values come first.
    pub descending: bool,
}

/// One aggregate of a group.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Aggregate {
    /// Gets the result.
    pub variable: Variable,
    /// The function; `None` for `COUNT(*)`.
    pub function: Option<AggregateFunction>,
    /// The one column that the function reads, or those that tell rows apart for `COUNT(*)`.
    pub arguments: Vec<Variable>,
    /// Whether equal arguments count once.
    pub distinct: bool,
}

impl From<Expression> for Formula {
    fn from(expression: Expression) -> Self {
        Self { expression, exists: Vec::new() }
    }
}

macro_rules! inputs {
    ($operator:expr, $iter:ident $(, $mutable:tt)?) => {{
        let (mut inputs, formula) = match $operator {
            Self::Bgp(_) | Self::Access(_) | Self::Values { .. } | Self::Service { .. } | Self::Parameters { .. } => {
                (Vec::new(), None)
            }
            Self::Join { operands, .. } | Self::Union(operands) => (operands.$iter().collect(), None),
            Self::BindJoin { left, right } | Self::HashJoin { left, right } | Self::Minus { left, right, .. } => {
                (vec![left, right], None)
            }
            Self::DistributedJoin { patterns, .. } => (patterns.$iter().flatten().collect(), None),
            Self::LeftJoin { left, right, condition } => (vec![left, right], condition.$iter().next()),
            Self::Filter { inner, condition: formula } | Self::Extend { inner, value: formula, .. } => {
                (vec![inner], Some(formula))
            }
            Self::Closure { step: inner, .. }
            | Self::ZeroLength { nodes: inner, .. }
            | Self::Project { inner, .. }
            | Self::Distinct(inner)
            | Self::Order { inner, .. }
            | Self::Slice { inner, .. } => (vec![inner], None),
            Self::Group { inner, groups, .. } => (std::iter::once(inner).chain(groups).collect(), None),
        };
        let tests = formula.into_iter().flat_map(|formula| formula.exists.$iter());
        inputs.extend(tests.map(|test| &$($mutable)? test.pattern));
        inputs
    }};
}

impl Operator {
    /// The plans directly below it, with the patterns of its EXISTS last.
    pub fn inputs(&self) -> Vec<&Arc<Plan>> {
        inputs!(self, iter)
    }

    pub(crate) fn inputs_mut(&mut self) -> Vec<&mut Arc<Plan>> {
        inputs!(self, iter_mut, mut)
    }

    /// Its condition or value.
    pub fn formula(&self) -> Option<&Formula> {
        match self {
            Self::LeftJoin { condition, .. } => condition.as_ref(),
            Self::Filter { condition: formula, .. } | Self::Extend { value: formula, .. } => Some(formula),
            _ => None,
        }
    }
}
