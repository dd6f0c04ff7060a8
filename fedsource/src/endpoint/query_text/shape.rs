//! A subquery as a conjunction for the server and steps for us.

use fedcore::Subquery;
use fedcore::algebra::{
    as_conjunction, expression_variables, functions, is_extension, quad_variables, subexpressions, with_stack,
};
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};
use spargebra::term::QuadPattern;

use super::sharing::{LiteralVariables, tested_for_resource};
use super::steps::RowStep;

pub(super) struct Counts<'a> {
    pub(super) keys: &'a [Variable],
    /// Tests of a term's kind, which the server must apply before it counts.
    pub(super) kind_tests: Vec<&'a Expression>,
    /// The keys that the server computes after those tests.
    pub(super) computed: Vec<(&'a Variable, &'a Expression)>,
    pub(super) aggregates: &'a [(Variable, AggregateExpression)],
}

/// The fields stand in the order in which they are evaluated.
pub(in crate::endpoint) struct CheckableSubquery<'a> {
    pub(super) quads: Vec<QuadPattern>,
    /// The variables of the quads.
    pub(super) variables: Vec<Variable>,
    /// The variables of the subquery's keys.
    pub(super) bound: &'a [Variable],
    pub(super) counts: Option<Counts<'a>>,
    /// Filters and BINDs up to the last that calls an extension function, which only the server has.
    pub(super) remote_steps: Vec<RowStep<'a>>,
    pub(super) local_steps: Vec<RowStep<'a>>,
}

impl<'a> CheckableSubquery<'a> {
    pub(super) fn of(subquery: &'a Subquery) -> Option<Self> {
        let mut steps = Vec::new();
        let mut pattern = &subquery.pattern;
        loop {
            let (step, inner) = match pattern {
                GraphPattern::Filter { expr, inner } => (RowStep::Filter(expr), inner),
                GraphPattern::Extend { inner, variable, expression } => (RowStep::Extend(variable, expression), inner),
                GraphPattern::Project { inner, variables } => (RowStep::Project(variables), inner),
                GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => (RowStep::Distinct, inner),
                _ => break,
            };
            steps.push(step);
            pattern = inner;
        }
        let mut counts = None;
        if let GraphPattern::Group { inner, variables, aggregates } = pattern {
            pattern = inner;
            let mut computed = Vec::new();
            while let GraphPattern::Extend { inner, variable, expression } = pattern {
                computed.push((variable, expression));
                pattern = inner;
            }
            let mut kind_tests = Vec::new();
            while let GraphPattern::Filter { expr, inner } = pattern
                && (tested_for_resource(expr).is_some() || tested_for_literal(expr).is_some())
            {
                kind_tests.push(expr);
                pattern = inner;
            }
            counts = Some(Counts { keys: variables, kind_tests, computed, aggregates });
        }
        let mut quads = Vec::new();
        hoist(pattern, &mut quads, counts.is_none().then_some(&mut steps))?;
        steps.reverse();

        let is_remote = |step: &RowStep<'_>| step.expression().is_some_and(|value| functions(value).any(is_extension));
        let local_steps = steps.split_off(steps.iter().rposition(is_remote).map_or(0, |last| last + 1));
        let bound = subquery.bindings.as_ref().map_or(&[][..], |bindings| &bindings.variables);
        let variables = quad_variables(&quads);
        Some(Self { quads, variables, bound, counts, remote_steps: steps, local_steps }).filter(Self::is_sound)
    }

    fn is_sound(&self) -> bool {
        let steps = || self.remote_steps.iter().chain(&self.local_steps);
        let mut parts = steps().filter_map(|step| step.expression()).flat_map(subexpressions);
        let is_assigned = |key: &Variable| steps().any(|step| step.assigns(key));
        let is_count = |(_, aggregate): &(Variable, AggregateExpression)| match aggregate {
            AggregateExpression::CountSolutions { .. } => true,
            AggregateExpression::FunctionCall {
                name: AggregateFunction::Count, expr: Expression::Variable(v), ..
            } => self.variables.contains(v),
            AggregateExpression::FunctionCall { .. } => false,
        };
        let are_counts = |counts: &Counts<'_>| {
            !counts.aggregates.is_empty()
                && counts.aggregates.iter().all(is_count)
                && counts
                    .keys
                    .iter()
                    .all(|key| self.variables.contains(key) != counts.computed.iter().any(|(own, _)| *own == key))
                && self.bound.iter().all(|variable| counts.keys.contains(variable))
                && self.remote_steps.is_empty()
        };
        !parts.any(|part| matches!(part, Expression::Exists(_)))
            && self.remote_steps.iter().all(|step| step.expression().is_some())
            && self.bound.iter().all(|key| self.variables.contains(key) && !is_assigned(key))
            && self.counts.as_ref().is_none_or(are_counts)
    }

    /// The variables that the server must send.
    pub(super) fn selected(&self) -> Vec<Variable> {
        if let Some(counts) = &self.counts {
            return counts.keys.iter().chain(counts.aggregates.iter().map(|(variable, _)| variable)).cloned().collect();
        }
        let assigned = self.remote_steps.iter().filter_map(|step| match step {
            RowStep::Extend(variable, _) => Some(*variable),
            _ => None,
        });
        let is_needed = |variable: &&Variable| match &self.local_steps[..] {
            [RowStep::Project(kept), RowStep::Distinct, ..] => kept.contains(variable),
            _ => true,
        };
        self.variables.iter().chain(assigned).filter(is_needed).cloned().collect()
    }

    /// The conditions that are decided here, and that read only the conjunction's own variables.
    pub(super) fn conditions(&self) -> impl Iterator<Item = &'a Expression> {
        let own = self.local_steps.iter().filter(|_| self.counts.is_none());
        let leading = own.map_while(|step| if let RowStep::Filter(condition) = step { Some(*condition) } else { None });
        leading.filter(|condition| expression_variables(condition).iter().all(|read| self.variables.contains(read)))
    }

    /// Whether the server sends all rows of the conjunction that pass the filters, however few are left here.
    pub(super) fn only_filters(&self) -> bool {
        self.counts.is_none()
            && self.local_steps.iter().all(|step| matches!(step, RowStep::Filter(_) | RowStep::Project(_)))
    }
}

/// Collects the quads of a join, and moves the filters inside it to the top where they mean the same.
fn hoist<'a>(
    pattern: &'a GraphPattern,
    quads: &mut Vec<QuadPattern>,
    mut steps: Option<&mut Vec<RowStep<'a>>>,
) -> Option<()> {
    with_stack(|| {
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
                steps.filter(|_| is_closed)?.push(RowStep::Filter(expr));
            }
            _ => quads.extend(as_conjunction(pattern)?),
        }
        Some(())
    })
}

fn tested_for_literal(condition: &Expression) -> Option<&Expression> {
    if let Expression::FunctionCall(Function::IsLiteral, arguments) = condition { arguments.first() } else { None }
}

impl Counts<'_> {
    /// Whether each computed key is one of these functions, of a term that is known to be a literal.
    pub(super) fn only_computes(&self, functions: &[Function]) -> bool {
        let is_literal = |argument| self.kind_tests.iter().any(|test| tested_for_literal(test) == Some(argument));
        self.computed.iter().all(|(_, value)| match value {
            Expression::FunctionCall(function, arguments) => {
                functions.contains(function) && arguments.iter().all(is_literal)
            }
            _ => false,
        })
    }

    /// Whether the server would have to decide which literals are the same.
    pub(super) fn merge_literals(&self, literal_variables: &LiteralVariables) -> bool {
        let counted_once = self.aggregates.iter().filter_map(|(_, aggregate)| match aggregate {
            AggregateExpression::FunctionCall { expr: Expression::Variable(variable), distinct: true, .. } => {
                Some(variable)
            }
            _ => None,
        });
        self.keys.iter().chain(counted_once).any(|variable| literal_variables.contains(variable))
    }

    /// The same counts over rows that are distinct, and bind every variable.
    pub(super) fn of_rows(&self) -> Vec<(Variable, AggregateExpression)> {
        let simplified = |aggregate: &AggregateExpression| match aggregate {
            AggregateExpression::FunctionCall { distinct: true, .. } => aggregate.clone(),
            _ => AggregateExpression::CountSolutions { distinct: false },
        };
        self.aggregates.iter().map(|(name, aggregate)| (name.clone(), simplified(aggregate))).collect()
    }
}
