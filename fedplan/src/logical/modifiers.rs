//! The translation of BIND, aggregates, subqueries and solution modifiers.

use std::sync::Arc;

use fedcore::algebra::{in_scope_variables, subexpressions, visit_subexpressions};
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern, OrderExpression};

use super::build;
use super::scope::Scope;
use super::translate::Translator;
use crate::{Aggregate, Operator, Plan, SortKey};

impl<'q> Translator<'q> {
    pub(super) fn modifier(&mut self, pattern: &'q GraphPattern, scope: &Scope) -> Arc<Plan> {
        match pattern {
            GraphPattern::Extend { .. } => self.binds(pattern, scope),
            GraphPattern::Project { inner, variables } => {
                let inner = self.pattern(inner, &subquery_scope(scope, variables));
                rejoined(Plan::project(inner, [variables.clone(), scope.partition()].concat()), scope)
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                Plan::new(Operator::Distinct(self.pattern(inner, scope)))
            }
            GraphPattern::Slice { inner, start, length } => {
                let inner = self.pattern(inner, &scope.apart());
                Plan::new(Operator::Slice { inner, start: *start, length: *length, partition: scope.partition() })
            }
            GraphPattern::OrderBy { inner, expression } => {
                let mut inner = self.pattern(inner, scope);
                let keys = expression.iter().map(|order| {
                    let (OrderExpression::Asc(key) | OrderExpression::Desc(key)) = order;
                    let descending = matches!(order, OrderExpression::Desc(_));
                    SortKey { variable: self.column(&mut inner, key, scope), descending }
                });
                let keys = keys.collect();
                Plan::new(Operator::Order { inner, keys, top: None })
            }
            GraphPattern::Group { inner, variables, aggregates } => self.group(inner, variables, aggregates, scope),
            other => self.pattern(other, scope),
        }
    }

    /// A run of BINDs. `BNODE(label)` must give one node within a solution and another in the
    /// next, so the label is mixed with a value that each solution has for itself.
    fn binds(&mut self, top: &'q GraphPattern, scope: &Scope) -> Arc<Plan> {
        let (mut base, mut binds) = (top, Vec::new());
        while let GraphPattern::Extend { inner, variable, expression } = base {
            binds.push((variable, expression));
            base = inner;
        }
        let mut plan = self.pattern(base, scope);
        let is_labelled =
            |part: &Expression| matches!(part, Expression::FunctionCall(Function::BNode, l) if !l.is_empty());
        let salt = binds.iter().any(|(_, value)| subexpressions(value).any(is_labelled)).then(|| self.fresh());
        if let Some(salt) = &salt {
            plan = Plan::extend(plan, salt.clone(), Expression::FunctionCall(Function::StrUuid, Vec::new()));
        }
        let scope = scope.apart().beside(base);
        for (variable, expression) in binds.into_iter().rev() {
            let mut value = self.formula(expression, &[&plan], &scope);
            if let Some(salt) = &salt {
                salt_labels(&mut value.expression, salt);
            }
            plan = Plan::extend(plan, variable.clone(), value);
        }
        plan
    }

    fn group(
        &mut self,
        rows: &'q GraphPattern,
        keys: &[Variable],
        aggregates: &'q [(Variable, AggregateExpression)],
        scope: &Scope,
    ) -> Arc<Plan> {
        let mut inner = self.pattern(rows, &scope.apart());
        let aggregates = aggregates.iter().map(|(variable, aggregate)| {
            let (function, arguments, distinct) = match aggregate {
                AggregateExpression::CountSolutions { distinct } => {
                    let mut visible = if *distinct { in_scope_variables(rows) } else { Vec::new() };
                    visible.retain(|variable| !self.query.names.is_fresh(variable));
                    (None, visible, *distinct)
                }
                AggregateExpression::FunctionCall { name, expr, distinct } => {
                    (Some(name.clone()), vec![self.column(&mut inner, expr, scope)], *distinct)
                }
            };
            Aggregate { variable: variable.clone(), function, arguments, distinct }
        });
        let aggregates = aggregates.collect();
        let groups = keys.is_empty().then(|| Plan::project(Self::partitioned(build::unit(), scope), scope.partition()));
        let keys = [keys.to_vec(), scope.partition()].concat();
        rejoined(Plan::new(Operator::Group { inner, keys, aggregates, groups }), scope)
    }

    /// A column of `plan` that holds the value of an expression; it is added if need be.
    fn column(&mut self, plan: &mut Arc<Plan>, value: &'q Expression, scope: &Scope) -> Variable {
        if let Expression::Variable(variable) = value {
            return variable.clone();
        }
        let (variable, value) = (self.fresh(), self.formula(value, &[plan], &scope.apart()));
        *plan = Plan::extend(Arc::clone(plan), variable.clone(), value);
        variable
    }
}

/// A subquery sees only those values of the row under test that it projects.
fn subquery_scope(scope: &Scope, projected: &[Variable]) -> Scope {
    let partition = scope.partition();
    let is_seen = |variable: &&Variable| projected.contains(variable) || partition.contains(variable);
    let parameters = scope.parameters.as_ref().map(|all| {
        Plan::new(Operator::Parameters {
            variables: all.variables().iter().filter(is_seen).cloned().collect(),
            certain: all.certain().iter().filter(is_seen).cloned().collect(),
        })
    });
    Scope { parameters, ..scope.apart() }
}

/// Brings back the values of the row under test, which a projection or a group has dropped.
fn rejoined(plan: Arc<Plan>, scope: &Scope) -> Arc<Plan> {
    match &scope.parameters {
        Some(parameters) => build::join([Arc::clone(parameters), plan]),
        None => plan,
    }
}

fn salt_labels(expression: &mut Expression, salt: &Variable) {
    visit_subexpressions(expression, |expression| {
        if let Expression::FunctionCall(Function::BNode, label) = expression
            && let Some(text) = label.pop()
        {
            let salted = Expression::FunctionCall(Function::Concat, vec![salt.clone().into(), text]);
            label.push(Expression::FunctionCall(Function::Md5, vec![salted]));
        }
    });
}
