//! The translation of DESCRIBE.

use std::sync::Arc;

use fedcore::algebra::same_term;
use oxrdf::Variable;
use spargebra::algebra::{Expression, Function};
use spargebra::term::TriplePattern;

use super::build;
use super::scope::Scope;
use super::translate::Translator;
use crate::{Operator, Plan};

impl Translator<'_> {
    /// The triples about each value that `solutions` binds, and about the blank nodes that these
    /// lead to, in the columns `triple`.
    pub(super) fn describe(&self, solutions: &Arc<Plan>, triple: &[Variable], scope: &Scope) -> Arc<Plan> {
        let (subject, resource, column) = (&triple[0], self.fresh(), self.fresh());
        let edge = |subject: &Variable, predicate: &Variable, object: &Variable| {
            let (subject, predicate, object) =
                (subject.clone().into(), predicate.clone().into(), object.clone().into());
            self.triple(&TriplePattern { subject, predicate, object }, scope)
        };
        let (from, to) = (self.fresh(), self.fresh());
        let is_blank = Expression::FunctionCall(Function::IsBlank, vec![to.clone().into()]);
        let step = build::filter(edge(&from, &self.fresh(), &to), &[&is_blank]);
        let (start, end) = (resource.clone().into(), subject.clone().into());
        let blank_nodes = Plan::new(Operator::Closure { start, end, graph: None, step, from, to });
        let nodes = Plan::empty(vec![resource.clone()]);
        let trusted = vec![resource.clone()];
        let itself = Plan::new(Operator::ZeroLength { start: resource.clone(), end: subject.clone(), nodes, trusted });

        let resources = build::distinct(unpivot(solutions, &column, &resource), vec![resource.clone()]);
        let right = Plan::union(vec![itself, blank_nodes]);
        let subjects = build::distinct(Plan::new(Operator::BindJoin { left: resources, right }), vec![subject.clone()]);
        build::join([subjects, edge(subject, &triple[1], &triple[2])])
    }
}

/// One row for each bound cell of `solutions`, with the cell in `value`.
fn unpivot(solutions: &Arc<Plan>, column: &Variable, value: &Variable) -> Arc<Plan> {
    let names: Vec<_> = solutions.variables().iter().map(|v| (v, oxrdf::Literal::from(v.as_str()))).collect();
    let columns =
        Plan::values(vec![column.clone()], names.iter().map(|(_, name)| vec![Some(name.clone().into())]).collect());
    let unbound = || Box::new(Expression::Coalesce(Vec::new()));
    let cells = names.into_iter().map(|(variable, name)| {
        let is_chosen = same_term(column.clone(), name);
        Expression::If(Box::new(is_chosen), Box::new(variable.clone().into()), unbound())
    });
    let rows = build::join([Arc::clone(solutions), columns]);
    let rows = Plan::extend(rows, value.clone(), Expression::Coalesce(cells.collect()));
    build::filter(rows, &[&Expression::Bound(value.clone())])
}
