//! The rule for extension functions that could not be sent along with a member's patterns.

use std::collections::HashMap;
use std::sync::Arc;

use fedcore::algebra::{all_expressions, functions, is_extension, operands_mut, with_stack};
use fedcore::expression::Evaluator;
use fedcore::{Federation, Language};
use fedplan::{Operator, Plan, PlanRule, RuleContext};
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use crate::operators::{RemoteFunction, extension};

/// Computes each call of a function that this engine lacks with a [`RemoteFunction`] below its FILTER or BIND.
pub(crate) struct CallFunctionsAtMembers;

impl PlanRule for CallFunctionsAtMembers {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let is_remote =
            |expression: &Expression| functions(expression).any(|function| Self::is_remote(function, context));
        let has_call = match node.operator() {
            Operator::Join { filters, .. } => filters.iter().any(is_remote),
            other => other.formula().is_some_and(|formula| is_remote(&formula.expression)),
        };
        let mut members = context.federation().iter();
        if !has_call || !members.any(|(_, member)| member.capabilities().language == Language::Sparql) {
            return None;
        }
        let mut operator = node.operator().clone();
        match &mut operator {
            Operator::Join { operands, filters } => {
                let (mut remote, local): (Vec<_>, Vec<_>) = filters.drain(..).partition(is_remote);
                let mut rows = Plan::join(std::mem::take(operands), local);
                remote.iter_mut().for_each(|filter| self.compute_calls(filter, &mut rows, context));
                (*operands, *filters) = (vec![rows], remote);
            }
            Operator::Filter { inner, condition: formula } | Operator::Extend { inner, value: formula, .. }
                if formula.exists.is_empty() =>
            {
                self.compute_calls(&mut formula.expression, inner, context);
            }
            _ => return None,
        }
        Some(Plan::project(Plan::new(operator), node.variables().to_vec()))
    }
}

impl CallFunctionsAtMembers {
    fn is_remote(function: &Function, context: &RuleContext<'_>) -> bool {
        is_extension(function) && !matches!(function, Function::Custom(name) if context.is_local_function(name))
    }

    /// Replaces each call by a new column of `rows`.
    fn compute_calls(&self, expression: &mut Expression, rows: &mut Arc<Plan>, context: &RuleContext<'_>) {
        for operand in operands_mut(expression) {
            with_stack(|| self.compute_calls(operand, rows, context));
        }
        let Expression::FunctionCall(function, arguments) = expression else { return };
        let (Function::Custom(name), true) = (function.clone(), Self::is_remote(function, context)) else { return };
        let mut bind = |value: Expression| {
            let variable = context.fresh_variable();
            *rows = Plan::extend(Arc::clone(rows), variable.clone(), value);
            variable
        };
        let columns: Vec<Variable> = arguments.drain(..).map(&mut bind).collect();
        let call = columns.iter().cloned().map(Expression::from).collect();
        let result = bind(Expression::FunctionCall(function.clone(), call));
        *expression = result.clone().into();
        let build = move |inputs: &[Arc<Plan>]| {
            RemoteFunction::new(Arc::clone(&inputs[0]), name.clone(), columns.clone(), result.clone())
        };
        *rows = extension("RemoteFunction", rows, build);
    }
}

/// The extension functions of a pattern that the evaluator has built in, and that no member is known to have.
pub(crate) fn functions_computed_here(pattern: &GraphPattern, federation: &Federation) -> Vec<NamedNode> {
    let mut is_built_in = HashMap::<&NamedNode, bool>::new();
    for part in all_expressions(pattern) {
        if let Expression::FunctionCall(Function::Custom(name), arguments) = part {
            *is_built_in.entry(name).or_insert(true) &= Evaluator::has_extension(name, arguments.len());
        }
    }
    let has_holder =
        |name: &NamedNode| federation.iter().any(|(_, own)| own.description().extension(name.as_ref()).is_some());
    is_built_in
        .into_iter()
        .filter(|(name, is_built_in)| *is_built_in && !has_holder(name))
        .map(|(name, _)| name.clone())
        .collect()
}
