//! A SPARQL query as a union of conjunctions, each with the bindings that were sent along.

use fedcore::algebra::{children, with_stack};
use oxrdf::{BlankNode, Term, Variable};
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};
use spargebra::term::{TermPattern, TriplePattern};

use super::LoggedQueryForm;
use crate::model::bgp::terms;
use crate::model::subquery::SubqueryPurpose;

/// If a join of unions would give more branches than this, its two sides are read separately.
const MAX_COMBINATIONS: usize = 1024;

/// The values that VALUES, FILTER or BIND give to some variables.
#[derive(Debug, Clone)]
pub(crate) struct BindingTable {
    pub(crate) variables: Vec<Variable>,
    pub(crate) rows: Vec<Vec<Option<Term>>>,
    /// Whether the rows are bindings. Engines write a constant as a single equality, and anything
    /// else is a block of bindings.
    pub(crate) holds_bindings: bool,
}

/// One branch of the union: a conjunction of triple patterns, with its bindings.
#[derive(Debug, Clone)]
pub(super) struct UnionBranch {
    pub(super) patterns: Vec<[TermPattern; 3]>,
    pub(super) tables: Vec<BindingTable>,
    pub(super) columns: Vec<BranchColumn>,
    pub(super) purpose: SubqueryPurpose,
    pub(super) limit: Option<usize>,
    pub(super) is_later_page: bool,
    pub(super) is_count: bool,
    pub(super) has_names: bool,
}

/// A variable of the answer that a branch can bind.
#[derive(Debug, Clone)]
pub(super) struct BranchColumn {
    pub(super) name: Variable,
    /// The variable of the patterns or tables whose values this column has.
    pub(super) shows: Variable,
    pub(super) is_certain: bool,
}

impl UnionBranch {
    pub(super) fn of_patterns(patterns: Vec<[TermPattern; 3]>) -> Self {
        let mut columns = Vec::new();
        for term in patterns.iter().flatten() {
            if let TermPattern::Variable(variable) = term {
                columns.push(BranchColumn { name: variable.clone(), shows: variable.clone(), is_certain: true });
            }
        }
        let tables = Vec::new();
        let purpose = SubqueryPurpose::Data;
        Self { patterns, tables, columns, purpose, limit: None, is_later_page: false, is_count: false, has_names: true }
    }

    fn show(&mut self, name: &Variable, shows: &Variable) {
        self.columns.push(BranchColumn { name: name.clone(), shows: shows.clone(), is_certain: false });
    }

    fn join(&mut self, other: &Self) {
        self.patterns.extend_from_slice(&other.patterns);
        self.tables.extend_from_slice(&other.tables);
        self.columns.extend_from_slice(&other.columns);
        self.is_later_page |= other.is_later_page;
    }
}

pub(super) fn branches(pattern: &GraphPattern, form: LoggedQueryForm) -> Vec<UnionBranch> {
    let mut branches = flatten(pattern);
    for branch in branches.iter_mut().filter(|_| form == LoggedQueryForm::Ask) {
        let is_ground = branch.patterns.iter().flatten().all(|term| Term::try_from(term.clone()).is_ok());
        branch.purpose = if is_ground { SubqueryPurpose::Check } else { SubqueryPurpose::Probe };
    }
    branches
}

fn flatten(pattern: &GraphPattern) -> Vec<UnionBranch> {
    with_stack(|| match pattern {
        GraphPattern::Bgp { patterns } => vec![UnionBranch::of_patterns(patterns.iter().map(terms).collect())],
        GraphPattern::Path { subject, path, object } => path_branches(subject, path, object),
        GraphPattern::Values { variables, bindings } => {
            let mut branch = UnionBranch::of_patterns(Vec::new());
            variables.iter().for_each(|variable| branch.show(variable, variable));
            let rows = bindings.iter().map(|row| row.iter().map(|term| term.clone().map(Term::from)).collect());
            branch.tables.push(BindingTable {
                variables: variables.clone(),
                rows: rows.collect(),
                holds_bindings: true,
            });
            vec![branch]
        }
        GraphPattern::Join { left, right } => product(flatten(left), flatten(right)),
        GraphPattern::LeftJoin { left, right, .. } | GraphPattern::Minus { left, right } => {
            let optional = each(right, |branch| branch.columns.iter_mut().for_each(|column| column.is_certain = false));
            product(flatten(left), optional)
        }
        GraphPattern::Filter { expr, inner } => {
            let mut tables = Vec::new();
            equalities(expr, &mut tables);
            each(inner, |branch| branch.tables.extend_from_slice(&tables))
        }
        GraphPattern::Extend { inner, variable, expression } => {
            each(inner, |branch| extend(branch, variable, expression))
        }
        GraphPattern::Graph { name: spargebra::term::NamedNodePattern::Variable(name), inner } => {
            each(inner, |branch| branch.show(name, name))
        }
        GraphPattern::Project { inner, variables } => {
            let variables: std::collections::HashSet<_> = variables.iter().collect();
            each(inner, |branch| branch.columns.retain(|column| variables.contains(&column.name)))
        }
        GraphPattern::Slice { inner, start, length } => each(inner, |branch| {
            branch.limit = branch.limit.or(*length);
            branch.is_later_page |= *start > 0;
        }),
        GraphPattern::Group { inner, variables, .. } => each(inner, |branch| {
            branch.columns.retain(|column| variables.contains(&column.name));
            branch.is_count = variables.is_empty();
            if variables.is_empty() && branch.patterns.len() == 1 {
                branch.purpose = SubqueryPurpose::Probe;
            }
        }),
        _ => children(pattern).into_iter().map(flatten).reduce(append).unwrap_or_default(),
    })
}

/// Spells a path out as triple patterns. A closure counts as one step, so that the path keeps its
/// predicates and both of its ends.
fn path_branches(subject: &TermPattern, path: &PropertyPathExpression, object: &TermPattern) -> Vec<UnionBranch> {
    let step = |predicate| vec![UnionBranch::of_patterns(vec![[subject.clone(), predicate, object.clone()]])];
    with_stack(|| match path {
        PropertyPathExpression::NamedNode(predicate) => step(predicate.clone().into()),
        PropertyPathExpression::NegatedPropertySet(_) => step(BlankNode::default().into()),
        PropertyPathExpression::Reverse(inner) => path_branches(object, inner, subject),
        PropertyPathExpression::Sequence(first, second) => {
            let middle = BlankNode::default().into();
            product(path_branches(subject, first, &middle), path_branches(&middle, second, object))
        }
        PropertyPathExpression::Alternative(left, right) => {
            append(path_branches(subject, left, object), path_branches(subject, right, object))
        }
        PropertyPathExpression::ZeroOrMore(inner)
        | PropertyPathExpression::OneOrMore(inner)
        | PropertyPathExpression::ZeroOrOne(inner) => path_branches(subject, inner, object),
    })
}

/// Returns the triple patterns of all the branches of a path.
pub(crate) fn path_steps(
    subject: &TermPattern,
    path: &PropertyPathExpression,
    object: &TermPattern,
) -> Vec<TriplePattern> {
    path_branches(subject, path, object).into_iter().flat_map(|branch| branch.patterns).map(triple).collect()
}

/// Makes a triple pattern of terms. A predicate that is neither an IRI nor a variable matches any.
pub(crate) fn triple([subject, predicate, object]: [TermPattern; 3]) -> TriplePattern {
    let predicate = match predicate {
        TermPattern::NamedNode(node) => node.into(),
        TermPattern::Variable(variable) => variable.into(),
        _ => Variable::new_unchecked("any").into(),
    };
    TriplePattern { subject, predicate, object }
}

fn append(mut left: Vec<UnionBranch>, right: Vec<UnionBranch>) -> Vec<UnionBranch> {
    left.extend(right);
    left
}

fn each(inner: &GraphPattern, change: impl FnMut(&mut UnionBranch)) -> Vec<UnionBranch> {
    let mut branches = flatten(inner);
    branches.iter_mut().for_each(change);
    branches
}

/// Whether `counts` counts the very union that it is joined with. That is how fedq guards the walks in its probes.
fn guards_walks(counts: &[UnionBranch], walks: &[UnionBranch]) -> bool {
    let is_count_of = |(count, walk): (&UnionBranch, &UnionBranch)| count.is_count && count.patterns == walk.patterns;
    walks.len() > 1 && counts.len() == walks.len() && counts.iter().zip(walks).all(is_count_of)
}

/// A walk repeats a shorter one, and shows only the matches of its last pattern. So it is a sample of those.
fn last_hop(mut walk: UnionBranch) -> UnionBranch {
    walk.patterns = walk.patterns.pop().into_iter().collect();
    walk
}

fn product(left: Vec<UnionBranch>, right: Vec<UnionBranch>) -> Vec<UnionBranch> {
    if guards_walks(&left, &right) {
        return right.into_iter().map(last_hop).collect();
    }
    let is_probe = |branch: &UnionBranch| branch.purpose == SubqueryPurpose::Probe;
    let is_large = left.len().min(right.len()) > 1 && left.len() * right.len() > MAX_COMBINATIONS;
    if is_large || left.iter().chain(&right).any(is_probe) {
        return append(left, right);
    }
    let pairs = left.iter().flat_map(|left| right.iter().map(move |right| (left, right)));
    pairs
        .map(|(left, right)| {
            let mut joined = left.clone();
            joined.join(right);
            joined
        })
        .collect()
}

fn extend(branch: &mut UnionBranch, variable: &Variable, expression: &Expression) {
    let source = match expression {
        Expression::Variable(source) => branch.columns.iter().find(|column| column.name == *source),
        _ => None,
    };
    match source {
        Some(source) => branch.columns.push(BranchColumn { name: variable.clone(), ..source.clone() }),
        None => branch.show(variable, variable),
    }
    if let Some(term) = constant(expression) {
        let rows = vec![vec![Some(term)]];
        branch.tables.push(BindingTable { variables: vec![variable.clone()], rows, holds_bindings: false });
    }
}

/// Collects the parts of a filter that allow only listed values.
fn equalities(expression: &Expression, tables: &mut Vec<BindingTable>) {
    if let Expression::And(left, right) = expression {
        with_stack(|| [left, right].into_iter().for_each(|side| equalities(side, tables)));
        return;
    }
    let Some(alternatives) = alternatives(expression) else { return };
    let mut variables: Vec<Variable> = Vec::new();
    for (variable, _) in alternatives.iter().flatten() {
        if !variables.contains(variable) {
            variables.push((*variable).clone());
        }
    }
    let row = |pairs: &Vec<(&Variable, Term)>| {
        let term = |variable| pairs.iter().find(|(equated, _)| *equated == variable).map(|(_, term)| term.clone());
        variables.iter().map(term).collect()
    };
    let rows: Vec<_> = alternatives.iter().map(row).collect();
    tables.push(BindingTable { variables, holds_bindings: rows.len() > 1, rows });
}

/// Returns an expression as a disjunction of conjunctions of `variable = term`, if it is one.
fn alternatives(expression: &Expression) -> Option<Vec<Vec<(&Variable, Term)>>> {
    with_stack(|| match expression {
        Expression::Or(left, right) => {
            let mut all = alternatives(left)?;
            all.extend(alternatives(right)?);
            Some(all)
        }
        Expression::And(left, right) => match (&alternatives(left)?[..], &alternatives(right)?[..]) {
            ([left], [right]) => Some(vec![[&left[..], right].concat()]),
            _ => None,
        },
        Expression::Equal(left, right) | Expression::SameTerm(left, right) => match (&**left, &**right) {
            (Expression::Variable(variable), other) | (other, Expression::Variable(variable)) => {
                Some(vec![vec![(variable, constant(other)?)]])
            }
            _ => None,
        },
        Expression::In(tested, list) => match &**tested {
            Expression::Variable(variable) => list.iter().map(|item| Some(vec![(variable, constant(item)?)])).collect(),
            _ => None,
        },
        _ => None,
    })
}

fn constant(expression: &Expression) -> Option<Term> {
    match expression {
        Expression::NamedNode(node) => Some(node.clone().into()),
        Expression::Literal(literal) => Some(literal.clone().into()),
        _ => None,
    }
}
