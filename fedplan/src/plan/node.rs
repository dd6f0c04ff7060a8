//! Plans as plain data. These types hold each other, so they stand in one file; the files beside
//! it work out their columns, subqueries and costs.

use std::any::Any;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use fedcore::MemberId;
use oxrdf::vocab::xsd;
use oxrdf::{Term, Variable};
use spargebra::algebra::{AggregateFunction, Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, QuadPattern, TermPattern};

use super::target::Target;

/// Tells a plan node from all others.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlanId(pub(super) u64);

/// An operator, with what follows from it and its inputs. Make one with [`Plan::new`].
///
/// A plan can be evaluated with *keys*: distinct values for some of its [keyable](Self::keyable)
/// variables. It then gives all its solutions that agree with a key, and maybe other rows, which
/// the join that sent the keys drops. That one idea carries bind joins through every operator.
#[derive(Debug)]
pub struct Plan {
    pub(super) id: PlanId,
    pub(super) operator: Operator,
    pub(super) schema: Schema,
}

/// What is known of a plan's columns.
#[derive(Debug, Clone, Default)]
pub(super) struct Schema {
    pub(super) variables: Arc<[Variable]>,
    pub(super) certain: BTreeSet<Variable>,
    pub(super) keyable: BTreeSet<Variable>,
    pub(super) is_correlated: bool,
}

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
    /// The rows that the enclosing EXISTS or LATERAL is evaluated for, each with its own value for the first variable.
    Parameters { variables: Vec<Variable>, certain: Vec<Variable> },
    /// A filtered join that is ordered while it runs, one [round](crate::next_round) after another.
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
    /// LATERAL. `right` reads the rows of `left` from [`Parameters`](Self::Parameters), as far as their
    /// `parameters` go, and each of its solutions has the number of its row in `tag`.
    Lateral { left: Arc<Plan>, right: Arc<Plan>, tag: Variable, parameters: Vec<Variable> },
    /// The solutions of `inner` in which `term` matches a triple term or a literal with a base direction, with
    /// the variables of that `pattern`. Such terms reach members only as keys.
    MatchTerm { inner: Arc<Plan>, term: Variable, pattern: TermPattern },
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
    /// A subquery that is evaluated once, however many nodes of the plan have its `name`.
    NamedSubquery { name: Arc<str>, inner: Arc<Plan> },
    /// GROUP BY. Each solution of `groups` is a group even if it has no row.
    Group { inner: Arc<Plan>, keys: Vec<Variable>, aggregates: Vec<Aggregate>, groups: Option<Arc<Plan>> },
    /// Each solution of `inner`, once for each term of `domain` for which an equality holds. It may
    /// give other terms too, so the equality is tested again above.
    SolveEquality { inner: Arc<Plan>, domain: Arc<Plan>, equality: Arc<Equality> },
    /// ORDER BY whose first rows come after little work. Each solution of `inner` has its value for
    /// the first key from `values`, and no more than the `top` rows are read.
    IncrementalSort { inner: Arc<Plan>, keys: Vec<SortKey>, top: Option<usize>, values: Arc<Access> },
    /// Rows that each stand for some rows of the access `inner`, and that a GROUP BY above combines.
    /// `blank_groups` has the rows of `inner` with a blank node in a key.
    PartialGroup { inner: Arc<Plan>, blank_groups: Arc<Plan>, partial: Arc<PartialAggregates> },
    /// A join, or an OPTIONAL, with a SERVICE that is asked once for all keys. If it fails, it
    /// counts as one empty row, as under SERVICE SILENT.
    SilentServiceJoin { left: Arc<Plan>, service: Arc<Plan>, is_optional: bool },
    /// An operator that is defined outside this crate.
    Extension(Extension),
}

/// A user's implementation of an operator. `fedexec::operators::extension` makes one.
#[derive(Clone)]
#[non_exhaustive]
pub struct Extension {
    /// The name that `explain` shows.
    pub name: &'static str,
    /// The operator whose solutions it gives. The node has that operator's inputs, columns and forecast.
    pub replaces: Box<Operator>,
    /// What the executor needs to run it. The planner never looks inside.
    pub implementation: Arc<dyn Any + Send + Sync>,
}

impl Extension {
    /// An extension with these fields.
    pub fn new(name: &'static str, replaces: Operator, implementation: Arc<dyn Any + Send + Sync>) -> Self {
        Self { name, replaces: Box::new(replaces), implementation }
    }
}

impl fmt::Debug for Extension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Extension").field("name", &self.name).field("replaces", &self.replaces).finish_non_exhaustive()
    }
}

/// One subquery and the members that answer it. A row that several of them give counts once.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Access {
    /// The triple patterns that are joined.
    pub quads: Vec<QuadPattern>,
    /// Larger parts of the query that are joined with them.
    pub subtrees: Vec<Subtree>,
    /// Conditions on that join. Only targets that speak SPARQL get them.
    pub filters: Vec<Expression>,
    /// Parts that are left-joined to the rest, in order.
    pub optionals: Vec<Subtree>,
    /// The members that are asked.
    pub targets: Vec<Target>,
    /// The variables that the rest of the plan reads.
    pub columns: Vec<Variable>,
    /// Whether rows with equal columns count once.
    pub is_distinct: bool,
    /// What it does with keys.
    pub policy: BindPolicy,
}

/// A part of the query that one member evaluates whole.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Subtree {
    /// What the member is sent.
    pub algebra: GraphPattern,
    /// How it would be evaluated here, which tells its variables and its size.
    pub local_plan: Arc<Plan>,
}

impl Subtree {
    /// A subtree with these fields.
    pub fn new(algebra: GraphPattern, local_plan: Arc<Plan>) -> Self {
        Self { algebra, local_plan }
    }
}

/// What an access does with keys.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BindPolicy {
    /// For each member, send them or fetch all its rows, whichever looks faster at that moment.
    #[default]
    Adaptive,
    /// Always send them, in blocks of each target's size, each block in a request of its own.
    Always,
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

/// A condition `unknown = known`, which is to be solved for one variable.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Equality {
    /// The variable.
    pub variable: Variable,
    /// The side that reads this variable, and no other.
    pub unknown: Expression,
    /// The side that does not read it.
    pub known: Expression,
    /// Whether members may be asked to compute the unknown side.
    pub is_sendable: bool,
    /// Whether the condition is `sameTerm`, and not `=`.
    pub is_same_term: bool,
}

impl Equality {
    /// An equality that members may compute.
    pub fn new(variable: Variable, unknown: Expression, known: Expression) -> Self {
        Self { variable, unknown, known, is_sendable: true, is_same_term: false }
    }

    /// Whether `=` holds between this term and no other. It is false for numbers, dates and the like.
    pub fn is_identity_for(term: &Term) -> bool {
        if let Some([.., object]) = fedcore::rdf12::triple_parts(term.as_ref()) {
            return Self::is_identity_for(&object.into_owned());
        }
        let Term::Literal(literal) = term else { return true };
        literal.datatype() == xsd::STRING
            || !literal.datatype().as_str().starts_with("http://www.w3.org/2001/XMLSchema#")
    }
}

/// What each row of an [`Operator::PartialGroup`] says about the rows that it stands for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PartialAggregates {
    /// The variables on which they all agree.
    pub keys: Vec<Variable>,
    /// Those of the keys that are computed from the rows of the access, with their values.
    pub computed: Vec<(Variable, Expression)>,
    /// Gets their number.
    pub count: Variable,
    /// Their SUM, MIN or MAX of other variables.
    pub aggregates: Vec<Aggregate>,
    /// Whether a row that several members hold must count once. MIN and MAX do not need that.
    pub counts_rows_once: bool,
    /// A guess at the rows in a group.
    pub rows_per_group: f64,
}

impl PartialAggregates {
    /// Counts alone.
    pub fn new(keys: Vec<Variable>, count: Variable) -> Self {
        Self { keys, computed: Vec::new(), count, aggregates: Vec::new(), counts_rows_once: true, rows_per_group: 1.0 }
    }

    /// A plan's rows with the computed keys.
    pub fn with_computed_keys(&self, rows: Arc<Plan>) -> Arc<Plan> {
        self.computed.iter().cloned().fold(rows, |rows, (key, value)| Plan::extend(rows, key, value))
    }

    /// The keys, the count, and the results of the aggregates.
    pub fn columns(&self) -> Vec<Variable> {
        let results = self.aggregates.iter().map(|aggregate| &aggregate.variable);
        self.keys.iter().chain([&self.count]).chain(results).cloned().collect()
    }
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

impl Aggregate {
    /// A function of one column, or `COUNT(*)` without one. Equal values count as often as they come.
    pub fn new(variable: Variable, function: Option<(AggregateFunction, Variable)>) -> Self {
        let (function, argument) = function.unzip();
        Self { variable, function, arguments: argument.into_iter().collect(), distinct: false }
    }

    /// Whether its result stays the same if a row comes more often.
    pub fn ignores_repeats(&self) -> bool {
        use AggregateFunction::{Max, Min, Sample};
        self.distinct || matches!(self.function, Some(Min | Max | Sample))
    }
}

impl From<Expression> for Formula {
    fn from(expression: Expression) -> Self {
        Self { expression, exists: Vec::new() }
    }
}
