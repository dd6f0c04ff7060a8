//! A subquery as a pattern for a trusted engine, and steps for the expressions that it is not trusted with.

use std::collections::BTreeSet;

use fedcore::Subquery;
use fedcore::algebra::{
    certain_variables, children, children_mut, expression_variables, extend, filter, has_exists, in_scope_variables,
    is_volatile, project, with_stack,
};
use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};

use super::filters::{has_exact_values, make_exact, make_operator_exact, make_tests_exact, sent_filter};
use super::steps::RowStep;
use crate::endpoint::dialect::filters::Fidelity;
use crate::endpoint::engine::ServerEngine;

/// The steps turn the solutions of the pattern into those of the subquery.
pub(in crate::endpoint) struct SplitSubquery<'a> {
    pub(in crate::endpoint) pattern: GraphPattern,
    pub(super) local_steps: Vec<RowStep<'a>>,
}

impl<'a> SplitSubquery<'a> {
    pub(super) fn unchanged(pattern: &GraphPattern) -> Self {
        Self { pattern: pattern.clone(), local_steps: Vec::new() }
    }

    /// `None` if an operator rests on an expression that has no exact form.
    pub(super) fn of(subquery: &'a Subquery, engine: &ServerEngine) -> Option<Self> {
        let split = Self::of_pattern(&subquery.pattern, engine)?;
        let mut keys = subquery.bindings.iter().flat_map(|bindings| &bindings.variables);
        keys.all(|key| !split.local_steps.iter().any(|step| step.assigns(key))).then_some(split)
    }

    /// The variables that the server must send.
    pub(super) fn selected(&self, subquery: &Subquery) -> Vec<Variable> {
        let read = self.local_steps.iter().filter_map(|step| step.expression()).flat_map(expression_variables);
        let keys = subquery.bindings.iter().flat_map(|bindings| &bindings.variables);
        let needed: BTreeSet<Variable> = read.chain(subquery.variables.iter().chain(keys).cloned()).collect();
        in_scope_variables(&self.pattern).into_iter().filter(|variable| needed.contains(variable)).collect()
    }

    fn of_pattern(pattern: &'a GraphPattern, engine: &ServerEngine) -> Option<Self> {
        use GraphPattern::{Extend, Filter, Join, LeftJoin, Minus, Project};
        let below = |inner| Self::of_pattern(inner, engine);
        with_stack(|| match pattern {
            Filter { expr, inner } => below(inner)?.filtered(expr, inner, engine),
            Extend { inner, variable, expression } => match below(inner)? {
                split if split.local_steps.is_empty() && has_exact_values(pattern, engine) => {
                    Some(Self { pattern: extend(split.pattern, variable.clone(), expression.clone()), ..split })
                }
                split => split.followed_by(RowStep::Extend(variable, expression)),
            },
            Project { inner, variables } => match below(inner)? {
                split if split.local_steps.is_empty() => {
                    Some(Self { pattern: project(split.pattern, variables.clone()), ..split })
                }
                split => split.followed_by(RowStep::Project(variables)),
            },
            Join { .. } | LeftJoin { .. } | Minus { .. } => Self::of_join(pattern, engine),
            _ => Self::exact(pattern, engine),
        })
    }

    fn exact(pattern: &GraphPattern, engine: &ServerEngine) -> Option<Self> {
        let mut whole = Self::unchanged(pattern);
        make_exact(&mut whole.pattern, engine).map(|()| whole)
    }

    /// A filter on an operand whose rows are kept can wait until after the join.
    fn of_join(join: &'a GraphPattern, engine: &ServerEngine) -> Option<Self> {
        let mut pattern = match join {
            GraphPattern::Join { .. } => GraphPattern::Join { left: Box::default(), right: Box::default() },
            _ => join.clone(),
        };
        let mut local_steps = Vec::new();
        for (index, (sent, operand)) in children_mut(&mut pattern).into_iter().zip(children(join)).enumerate() {
            let is_kept = index == 0 || matches!(join, GraphPattern::Join { .. });
            let split = is_kept.then(|| Self::of_pattern(operand, engine)).flatten().filter(Self::can_wait);
            let split = split.or_else(|| Self::exact(operand, engine))?;
            *sent = split.pattern;
            local_steps.extend(split.local_steps);
        }
        make_operator_exact(&mut pattern, engine)?;
        Some(Self { pattern, local_steps })
    }

    fn can_wait(&self) -> bool {
        let is_closed = |condition| expression_variables(condition).is_subset(&certain_variables(&self.pattern));
        let can_wait =
            |step: &RowStep<'a>| matches!(*step, RowStep::Filter(own) if is_closed(own) && !is_volatile(own));
        self.local_steps.iter().all(can_wait)
    }

    fn filtered(mut self, condition: &'a Expression, rows: &GraphPattern, engine: &ServerEngine) -> Option<Self> {
        let has_all_variables = self.local_steps.iter().all(|step| matches!(step, RowStep::Filter(_)));
        let least = if has_exists(condition) { Fidelity::Exact } else { Fidelity::Superset };
        let Some(sent) = has_all_variables.then(|| sent_filter(condition, rows, least, engine)).flatten() else {
            return self.followed_by(RowStep::Filter(condition));
        };
        self.pattern = filter(self.pattern, sent.condition);
        make_tests_exact(&mut self.pattern, engine)?;
        if sent.fidelity == Fidelity::Exact { Some(self) } else { self.followed_by(RowStep::Filter(condition)) }
    }

    fn followed_by(mut self, step: RowStep<'a>) -> Option<Self> {
        self.local_steps.push(step);
        (!step.expression().is_some_and(has_exists)).then_some(self)
    }
}
