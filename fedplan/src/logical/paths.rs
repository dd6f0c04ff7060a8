//! The translation of property paths.

use std::sync::Arc;

use fedcore::algebra::{may_be_empty, with_stack};
use oxrdf::{Term, Variable};
use spargebra::algebra::{Expression, PropertyPathExpression as Path};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::build;
use super::scope::Scope;
use super::translate::Translator;
use crate::{Operator, Plan};

impl Translator<'_> {
    pub(super) fn path(&self, start: &TermPattern, path: &Path, end: &TermPattern, scope: &Scope) -> Arc<Plan> {
        let edge = |predicate: NamedNodePattern| {
            self.triple(&TriplePattern { subject: start.clone(), predicate, object: end.clone() }, scope)
        };
        let or_no_step = |steps: Arc<Plan>| {
            let both = Plan::union(vec![self.zero_length(start, end, scope), steps]);
            build::distinct(both, columns(&[start, end], scope))
        };
        with_stack(|| match path {
            Path::NamedNode(predicate) => edge(predicate.clone().into()),
            Path::Reverse(path) => self.path(end, path, start, scope),
            Path::Sequence(first, second) => {
                let middle = self.fresh();
                let mut scope = scope.clone();
                // A path that takes a step proves that its ends are nodes.
                if !may_be_empty(first) || !may_be_empty(second) {
                    scope.nodes.insert(middle.clone());
                }
                let middle = middle.into();
                build::join([self.path(start, first, &middle, &scope), self.path(&middle, second, end, &scope)])
            }
            Path::Alternative(a, b) => {
                Plan::union(vec![self.path(start, a, end, scope), self.path(start, b, end, scope)])
            }
            Path::NegatedPropertySet(excluded) => {
                let predicate = self.fresh();
                let excluded = excluded.iter().map(|name| name.clone().into()).collect();
                let is_excluded = Expression::In(Box::new(predicate.clone().into()), excluded);
                build::filter(edge(predicate.into()), &[&Expression::Not(Box::new(is_excluded))])
            }
            Path::ZeroOrOne(step) => or_no_step(self.path(start, step, end, scope)),
            Path::ZeroOrMore(step) => or_no_step(self.closure(start, step, end, scope)),
            Path::OneOrMore(step) => self.closure(start, step, end, scope),
        })
    }

    fn closure(&self, start: &TermPattern, step: &Path, end: &TermPattern, scope: &Scope) -> Arc<Plan> {
        let (from, to) = (self.fresh(), self.fresh());
        let mut inner = scope.apart();
        // From a constant, a step of no length leads to that constant, node or not.
        if constant(start).or(constant(end)).is_some() {
            inner.nodes.extend([from.clone(), to.clone()]);
        }
        let step = self.path(&from.clone().into(), step, &to.clone().into(), &inner);
        let graph = scope.graph_variable().cloned();
        Plan::new(Operator::Closure { start: start.clone(), end: end.clone(), graph, step, from, to })
    }

    fn zero_length(&self, start: &TermPattern, end: &TermPattern, scope: &Scope) -> Arc<Plan> {
        let in_each_graph = |plan| build::join(scope.graph_names.iter().cloned().chain([plan]));
        match (start, end) {
            (TermPattern::Variable(start), TermPattern::Variable(end)) => {
                let (node, other) = (TermPattern::from(start.clone()), TermPattern::from(self.fresh()));
                let predicate = NamedNodePattern::from(self.fresh());
                let indexes = [(&node, &other), (&other, &node)].map(|(subject, object)| {
                    let (subject, predicate, object) = (subject.clone(), predicate.clone(), object.clone());
                    build::distinct(
                        self.triple(&TriplePattern { subject, predicate, object }, scope),
                        columns(&[&node], scope),
                    )
                });
                let nodes = Plan::new(Operator::Distinct(Plan::union(indexes.into())));
                let is_trusted = |variable: &&Variable| scope.nodes.contains(variable) && scope.graph_names.is_none();
                let trusted = [start, end].into_iter().filter(is_trusted).cloned().collect();
                Plan::new(Operator::ZeroLength { start: start.clone(), end: end.clone(), nodes, trusted })
            }
            (TermPattern::Variable(variable), term) | (term, TermPattern::Variable(variable)) => {
                in_each_graph(Plan::values(vec![variable.clone()], vec![vec![constant(term)]]))
            }
            _ if start == end => in_each_graph(build::unit()),
            _ => Plan::empty(columns(&[], scope)),
        }
    }
}

fn constant(term: &TermPattern) -> Option<Term> {
    Term::try_from(term.clone()).ok()
}

/// The variables among `ends`, and that of the active graph.
fn columns(ends: &[&TermPattern], scope: &Scope) -> Vec<Variable> {
    let variables = ends.iter().filter_map(|end| match end {
        TermPattern::Variable(variable) => Some(variable),
        _ => None,
    });
    variables.chain(scope.graph_variable()).cloned().collect()
}
