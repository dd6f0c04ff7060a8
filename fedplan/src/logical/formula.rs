//! The translation of expressions.

use std::collections::BTreeSet;
use std::sync::Arc;

use fedcore::algebra::{expression_variables, operands, operands_mut};
use oxrdf::Variable;
use spargebra::algebra::Expression;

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
            let mut read = expression_variables(original);
            read.extend(scope.graph_variable().cloned());
            read.retain(|variable| inputs.iter().any(|input| input.variables().contains(variable)));
            let (mark, tag) = (self.fresh(), self.fresh());
            let certain: BTreeSet<&Variable> = inputs.iter().flat_map(|input| input.certain()).collect();
            let variables: Vec<Variable> = [&tag].into_iter().chain(&read).cloned().collect();
            let certain = variables.iter().filter(|v| **v == tag || certain.contains(v)).cloned().collect();
            let parameters = Some(Plan::new(Operator::Parameters { variables, certain }));
            let pattern = self.pattern(pattern, &Scope { parameters, ..scope.clone() });
            *copy = mark.clone().into();
            formula.exists.push(Exists { mark, tag, parameters: read.into_iter().collect(), pattern });
        }
        formula
    }
}
