//! The subqueries that can be solved from known edges: a join with filters, and OPTIONALs of that kind.

use fedcore::algebra::{
    certain_variables, expression_variables, functions, in_scope_variables, is_extension, is_volatile, subexpressions,
    subpatterns,
};
use fedcore::{Hop, Subquery};
use oxrdf::{NamedNode, Term, Variable};
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};
use spargebra::term::{NamedNodePattern, TermPattern};

/// Choosing the order of a join takes time in the square of its patterns, so a larger one is sent.
const LARGEST: usize = 32;

pub(super) struct Shape<'a> {
    /// Each variable's place here is its *slot*.
    pub(super) variables: Vec<Variable>,
    pub(super) required: Group<'a>,
    pub(super) optionals: Vec<Group<'a>>,
    /// Whether rows with equal columns count once.
    pub(super) is_distinct: bool,
}

/// A join, with filters that read only its own variables.
#[derive(Default)]
pub(super) struct Group<'a> {
    /// The two ways in which each triple pattern or path can be followed.
    pub(super) patterns: Vec<[Step; 2]>,
    pub(super) filters: Vec<&'a Expression>,
}

pub(super) struct Step {
    pub(super) from: End,
    pub(super) hop: Hop,
    pub(super) to: End,
    /// Whether it is a path of one or more hops.
    pub(super) repeats: bool,
}

pub(super) enum End {
    Constant(Term),
    Slot(usize),
}

impl<'a> Shape<'a> {
    pub(super) fn of(subquery: &'a Subquery) -> Option<Self> {
        if subquery.as_written || subpatterns(&subquery.pattern).nth(LARGEST).is_some() {
            return None;
        }
        let (mut pattern, is_distinct) = match &subquery.pattern {
            GraphPattern::Distinct { inner } => match &**inner {
                GraphPattern::Project { inner, variables } if *variables == subquery.variables => (&**inner, true),
                _ => return None,
            },
            other => (other, false),
        };
        let variables = in_scope_variables(pattern);
        let mut optionals = Vec::new();
        while let GraphPattern::LeftJoin { left, right, expression: None } = pattern {
            optionals.insert(0, Group::of(right, &variables)?);
            pattern = left;
        }
        // Keys are put in before the OPTIONALs are joined, which is right only for the variables before them.
        let certain = certain_variables(pattern);
        let mut keyed = subquery.bindings.iter().flat_map(|bindings| &bindings.variables);
        let required = Group::of(pattern, &variables)?;
        keyed.all(|variable| certain.contains(variable)).then_some(Self { variables, required, optionals, is_distinct })
    }
}

impl<'a> Group<'a> {
    fn of(pattern: &'a GraphPattern, variables: &[Variable]) -> Option<Self> {
        let mut group = Self::default();
        let mut open = vec![pattern];
        while let Some(part) = open.pop() {
            match part {
                GraphPattern::Join { left, right } => open.extend([&**right, &**left]),
                GraphPattern::Filter { expr, inner } if can_decide(expr, inner) => {
                    group.filters.push(expr);
                    open.push(inner);
                }
                GraphPattern::Bgp { patterns } => {
                    for triple in patterns {
                        let NamedNodePattern::NamedNode(predicate) = &triple.predicate else { return None };
                        group.patterns.push(steps(&triple.subject, predicate, &triple.object, variables)?);
                    }
                }
                GraphPattern::Path { subject, path: PropertyPathExpression::OneOrMore(step), object } => {
                    let PropertyPathExpression::NamedNode(predicate) = &**step else { return None };
                    let both = steps(subject, predicate, object, variables)?;
                    group.patterns.push(both.map(|step| Step { repeats: true, ..step }));
                }
                _ => return None,
            }
        }
        (1..=LARGEST).contains(&group.patterns.len()).then_some(group)
    }
}

/// Whether a filter has the same outcome here as at the member, also after the rest of its group is joined.
fn can_decide(condition: &Expression, filtered: &GraphPattern) -> bool {
    let certain = certain_variables(filtered);
    expression_variables(condition).iter().all(|variable| certain.contains(variable))
        && !is_volatile(condition)
        && !functions(condition).any(is_extension)
        && !subexpressions(condition).any(|part| matches!(part, Expression::Exists(_)))
}

fn steps(
    subject: &TermPattern,
    predicate: &NamedNode,
    object: &TermPattern,
    variables: &[Variable],
) -> Option<[Step; 2]> {
    let end = |term: &TermPattern| match term {
        TermPattern::Variable(variable) => variables.iter().position(|own| own == variable).map(End::Slot),
        TermPattern::NamedNode(iri) => Some(End::Constant(iri.clone().into())),
        TermPattern::Literal(literal) => Some(End::Constant(literal.clone().into())),
        _ => None,
    };
    let step = |(from, hop, to)| Some(Step { from: end(from)?, hop, to: end(to)?, repeats: false });
    let [forward, backward] = Hop::along(subject, predicate, object).map(step);
    Some([forward?, backward?])
}
