//! A subquery as a conjunction for the server and steps for us.

use fedcore::Subquery;
use fedcore::algebra::{as_conjunction, expression_variables, operands, quad_variables};
use oxrdf::vocab::rdf;
use oxrdf::{Literal, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};
use spargebra::term::{QuadPattern, TermPattern};

use super::matches_by_value;

const CASTS: &str = "http://www.w3.org/2001/XMLSchema#";

/// What happens to each row of the server's answer.
pub(super) enum Step<'a> {
    Filter(&'a Expression),
    Extend(&'a Variable, &'a Expression),
    Project(&'a [Variable]),
    /// Rows that are equal here count once.
    Distinct,
}

pub(super) struct Counts<'a> {
    pub(super) keys: &'a [Variable],
    pub(super) aggregates: &'a [(Variable, AggregateExpression)],
    /// Only so many rows are counted.
    pub(super) sample: Option<usize>,
}

pub(super) struct Shape<'a> {
    /// With variables in place of the `constants`.
    pub(super) quads: Vec<QuadPattern>,
    /// The pattern's own variables.
    pub(super) variables: Vec<Variable>,
    pub(super) constants: Vec<(Variable, Literal)>,
    pub(super) bound: &'a [Variable],
    pub(super) counts: Option<Counts<'a>>,
    /// In order.
    pub(super) steps: Vec<Step<'a>>,
}

impl<'a> Shape<'a> {
    pub(super) fn of(subquery: &'a Subquery) -> Option<Self> {
        let (mut pattern, mut steps) = (&subquery.pattern, Vec::new());
        loop {
            let (step, inner) = match pattern {
                GraphPattern::Filter { expr, inner } => (Step::Filter(if_local(expr)?), inner),
                GraphPattern::Extend { inner, variable, expression } => {
                    (Step::Extend(variable, if_local(expression)?), inner)
                }
                GraphPattern::Project { inner, variables } => (Step::Project(variables), inner),
                GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => (Step::Distinct, inner),
                _ => break,
            };
            steps.push(step);
            pattern = inner;
        }
        let mut counts = None;
        if let GraphPattern::Group { inner, variables, aggregates } = pattern {
            let sample;
            (pattern, sample) = match &**inner {
                GraphPattern::Slice { inner, start: 0, length } => (&**inner, *length),
                other => (other, None),
            };
            counts = Some(Counts { keys: variables, aggregates, sample });
        }
        let mut quads = Vec::new();
        hoist(pattern, &mut quads, counts.is_none().then_some(&mut steps))?;
        steps.reverse();
        let (variables, mut constants) = (quad_variables(&quads), Vec::new());
        for quad in &mut quads {
            if let TermPattern::Literal(literal) = &quad.object
                && literal.language().is_none()
            {
                let variable = Variable::new_unchecked(format!("constant {}", constants.len()));
                constants.push((variable.clone(), literal.clone()));
                quad.object = variable.into();
            }
        }
        let bound = subquery.bindings.as_ref().map_or(&[][..], |bindings| &bindings.variables);
        Some(Self { quads, variables, constants, bound, counts, steps }).filter(Self::is_sound)
    }

    fn is_sound(&self) -> bool {
        let is_assigned =
            |v: &Variable| self.steps.iter().any(|step| matches!(step, Step::Extend(name, _) if *name == v));
        let counts_rightly = |counts: &Counts<'_>| {
            let is_count = |(_, aggregate): &(_, AggregateExpression)| match aggregate {
                AggregateExpression::CountSolutions { .. } => true,
                AggregateExpression::FunctionCall {
                    name: AggregateFunction::Count,
                    expr: Expression::Variable(v),
                    distinct,
                } => self.variables.contains(v) && (!distinct || counts.sample.is_some() || self.is_resource(v)),
                AggregateExpression::FunctionCall { .. } => false,
            };
            !counts.aggregates.is_empty()
                && counts.aggregates.iter().all(is_count)
                && counts.keys.iter().all(|key| self.is_resource(key))
                && self.bound.iter().all(|variable| counts.keys.contains(variable) && counts.sample.is_none())
                && !self.constants.iter().any(|(_, literal)| matches_by_value(literal))
        };
        self.bound.iter().all(|variable| self.variables.contains(variable) && !is_assigned(variable))
            && self.counts.as_ref().is_none_or(counts_rightly)
    }

    /// Whether the variable's values are no literals, whose identity Virtuoso gets wrong.
    pub(super) fn is_resource(&self, variable: &Variable) -> bool {
        let is_it = |term: &TermPattern| matches!(term, TermPattern::Variable(found) if found == variable);
        let is_class = |quad: &QuadPattern| is_it(&quad.object) && quad.predicate == rdf::TYPE.into_owned().into();
        self.variables.contains(variable)
            && (self.quads.iter().any(|quad| is_it(&quad.subject) || is_class(quad))
                || !self.quads.iter().any(|quad| is_it(&quad.object)))
    }

    /// The variables that the server must send.
    pub(super) fn selected(&self) -> Vec<Variable> {
        if let Some(counts) = &self.counts {
            return counts.keys.iter().chain(counts.aggregates.iter().map(|(variable, _)| variable)).cloned().collect();
        }
        let checked = self.constants.iter().filter(|(_, literal)| matches_by_value(literal));
        let is_needed = |variable: &&Variable| match &self.steps[..] {
            [Step::Project(kept), Step::Distinct, ..] => kept.contains(variable),
            _ => true,
        };
        self.variables.iter().filter(is_needed).chain(checked.map(|(variable, _)| variable)).cloned().collect()
    }

    /// The conditions that apply to the conjunction itself.
    pub(super) fn conditions(&self) -> impl Iterator<Item = &'a Expression> {
        let own = self.steps.iter().filter(|_| self.counts.is_none());
        own.map_while(|step| if let Step::Filter(condition) = step { Some(*condition) } else { None })
    }
}

/// Collects the quads of a join, and moves the filters inside it to the top where they mean the same.
fn hoist<'a>(
    pattern: &'a GraphPattern,
    quads: &mut Vec<QuadPattern>,
    mut steps: Option<&mut Vec<Step<'a>>>,
) -> Option<()> {
    fedcore::algebra::with_stack(|| {
        match pattern {
            GraphPattern::Join { left, right } => {
                hoist(left, quads, steps.as_deref_mut())?;
                hoist(right, quads, steps)?;
            }
            GraphPattern::Filter { expr, inner } => {
                let start = quads.len();
                hoist(inner, quads, steps.as_deref_mut())?;
                let bound = quad_variables(&quads[start..]);
                let is_closed = expression_variables(expr).iter().all(|variable| bound.contains(variable));
                steps.filter(|_| is_closed)?.push(Step::Filter(if_local(expr)?));
            }
            _ => quads.extend(as_conjunction(pattern)?),
        }
        Some(())
    })
}

/// The expression, unless it needs the server's data or one of its own functions.
fn if_local(expression: &Expression) -> Option<&Expression> {
    let mut open = vec![expression];
    while let Some(part) = open.pop() {
        match part {
            Expression::Exists(_) => return None,
            Expression::FunctionCall(Function::Custom(name), _) if !name.as_str().starts_with(CASTS) => return None,
            _ => open.extend(operands(part)),
        }
    }
    Some(expression)
}
