//! The translation of expressions.

use std::collections::BTreeSet;
use std::sync::Arc;

use fedcore::algebra::{mentioned_variables, operands, operands_mut};
use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};

use super::scope::Scope;
use super::translate::Translator;
use crate::{Exists, Formula, Operator, Plan};

impl<'q> Translator<'q> {
    /// An expression over the joined rows of `inputs`.
    pub(super) fn formula(&mut self, expression: &'q Expression, inputs: &[&Arc<Plan>], scope: &Scope) -> Formula {
        let mut formula = Formula::from(expression.clone());
        let mut open = vec![(expression, &mut formula.expression)];
        while let Some((original, copy)) = open.pop() {
            let Expression::Exists(pattern) = original else {
                open.extend(operands(original).into_iter().zip(operands_mut(copy)));
                continue;
            };
            let mark = self.fresh();
            let (tag, parameters, pattern) = self.correlated(pattern, inputs, scope);
            *copy = mark.clone().into();
            formula.exists.push(Exists { mark, tag, parameters, pattern });
        }
        formula
    }

    /// A pattern that is evaluated for each of the joined rows of `inputs`. Returns the variable that numbers those
    /// rows, the variables that it reads of them, and its plan.
    pub(super) fn correlated(
        &mut self,
        pattern: &'q GraphPattern,
        inputs: &[&Arc<Plan>],
        scope: &Scope,
    ) -> (Variable, Vec<Variable>, Arc<Plan>) {
        let mut read = mentioned_variables(pattern);
        read.extend(scope.graph_variable().cloned());
        read.retain(|variable| inputs.iter().any(|input| input.variables().contains(variable)));
        let tag = self.fresh();
        let certain: BTreeSet<&Variable> = inputs.iter().flat_map(|input| input.certain()).collect();
        let variables: Vec<Variable> = [&tag].into_iter().chain(&read).cloned().collect();
        let certain = variables.iter().filter(|v| **v == tag || certain.contains(v)).cloned().collect();
        let parameters = Some(Plan::new(Operator::Parameters { variables, certain }));
        let plan = self.pattern(pattern, &Scope { parameters, ..scope.clone() });
        (tag, read.into_iter().collect(), plan)
    }
}
