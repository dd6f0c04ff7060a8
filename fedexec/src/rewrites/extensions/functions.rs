//! The rule for extension functions that could not be sent along with a member's patterns.

use std::collections::HashSet;
use std::sync::Arc;

use fedcore::Language;
use fedcore::algebra::{functions, is_extension, operands_mut, with_stack};
use fedplan::{Operator, Plan, PlanRule, RuleContext};
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{Expression, Function};

use crate::operators::{RemoteFunction, extension};

/// Computes each call of a function that this engine lacks with a [`RemoteFunction`] below its FILTER or BIND.
pub(crate) struct CallFunctionsAtMembers {
    pub(crate) local_functions: HashSet<NamedNode>,
}

impl PlanRule for CallFunctionsAtMembers {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let is_remote = |expression: &Expression| functions(expression).any(|function| self.is_remote(function));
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
    fn is_remote(&self, function: &Function) -> bool {
        is_extension(function) && !matches!(function, Function::Custom(name) if self.local_functions.contains(name))
    }

    /// Replaces each call by a new column of `rows`.
    fn compute_calls(&self, expression: &mut Expression, rows: &mut Arc<Plan>, context: &RuleContext<'_>) {
        for operand in operands_mut(expression) {
            with_stack(|| self.compute_calls(operand, rows, context));
        }
        let Expression::FunctionCall(function, arguments) = expression else { return };
        let (Function::Custom(name), true) = (function.clone(), self.is_remote(function)) else { return };
        let mut bind = |value: Expression| {
            let variable = context.fresh_variable();
            *rows = Plan::new(Operator::Extend {
                inner: Arc::clone(rows),
                variable: variable.clone(),
                value: value.into(),
            });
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
