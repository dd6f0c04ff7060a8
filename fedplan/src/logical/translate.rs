//! The translation of graph patterns.

use std::collections::HashMap;
use std::sync::Arc;

use fedcore::algebra::{
    and, as_named_subquery, children, conjuncts, in_scope_variables, mentioned_variables, quad_variables, with_stack,
};
use fedcore::rdf12::{is_new_term_pattern, lateral, nested_pattern, term_variables};
use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern, TriplePattern};

use super::build::{self, decides, is_movable};
use super::scope::{Scope, unique};
use crate::{Operator, Plan, PlanId, PreparedQuery};

pub(super) struct Translator<'q> {
    pub(super) query: &'q PreparedQuery,
    pub(super) algebra: HashMap<PlanId, &'q GraphPattern>,
}

impl<'q> Translator<'q> {
    pub(super) fn new(query: &'q PreparedQuery) -> Self {
        Self { query, algebra: HashMap::new() }
    }

    pub(super) fn fresh(&self) -> Variable {
        self.query.names.fresh()
    }

    pub(super) fn pattern(&mut self, pattern: &'q GraphPattern, scope: &Scope) -> Arc<Plan> {
        let plan = with_stack(|| self.bare(pattern, scope));
        let plan = Self::partitioned(plan, scope);
        if scope.is_plain() && self.query.dataset.is_none() {
            self.algebra.insert(plan.id(), pattern);
        }
        plan
    }

    /// Gives a plan that does not depend on the graph or the row once for each of them.
    pub(super) fn partitioned(mut plan: Arc<Plan>, scope: &Scope) -> Arc<Plan> {
        for seed in scope.parameters.iter().chain(&scope.graph_names) {
            if seed.variables().first().is_some_and(|variable| !plan.certain().contains(variable)) {
                plan = build::join([Arc::clone(seed), plan]);
            }
        }
        plan
    }

    fn bare(&mut self, pattern: &'q GraphPattern, scope: &Scope) -> Arc<Plan> {
        if let Some((name, subquery)) = as_named_subquery(pattern) {
            // It is defined at the top of the query, so it sees neither an active graph nor an outer row.
            let inner = self.pattern(subquery, &Scope::new(self.query.dataset.as_ref()));
            return Plan::new(Operator::NamedSubquery { name: name.into(), inner });
        }
        match pattern {
            GraphPattern::Bgp { patterns } => build::join(patterns.iter().map(|triple| self.triple(triple, scope))),
            GraphPattern::Path { subject, path, object } => {
                // A constant end stays, since a path of no step may start at a term that is not in the graph.
                let has_nested_variables =
                    |end: &TermPattern| nested_pattern(end).is_some() && !term_variables(end).is_empty();
                self.matching([subject, object], has_nested_variables, |[start, end]| {
                    self.path(&start, path, &end, scope)
                })
            }
            GraphPattern::Values { variables, bindings } => {
                let cell = |row: &Vec<Option<_>>, at: usize| row.get(at).cloned().flatten().map(Into::into);
                let rows = bindings.iter().map(|row| (0..variables.len()).map(|at| cell(row, at)).collect());
                Plan::values(variables.clone(), rows.collect())
            }
            GraphPattern::Service { name, inner, silent } => {
                let pattern = Arc::new((**inner).clone());
                Plan::new(Operator::Service { name: name.clone(), pattern, silent: *silent })
            }
            GraphPattern::Join { .. } => {
                let scope = scope.beside(pattern);
                let operands = chain(pattern).into_iter().map(|operand| match operand {
                    GraphPattern::Values { .. } | GraphPattern::Service { .. } => self.bare(operand, &scope),
                    _ => self.pattern(operand, &scope),
                });
                build::join(operands.collect::<Vec<_>>())
            }
            GraphPattern::Union { .. } => Plan::union(chain(pattern).iter().map(|b| self.pattern(b, scope)).collect()),
            GraphPattern::LeftJoin { left, right, expression } => {
                self.optional(left, right, expression.as_ref(), scope)
            }
            GraphPattern::Minus { left, right } => {
                let on_right = in_scope_variables(right);
                let shared: Vec<_> = in_scope_variables(left).into_iter().filter(|v| on_right.contains(v)).collect();
                let kept = self.pattern(left, scope);
                if shared.is_empty() {
                    return kept;
                }
                let right = self.pattern(right, &scope.apart().beside(left));
                Plan::new(Operator::Minus { left: kept, right, shared })
            }
            GraphPattern::Filter { expr, inner } => {
                let plan = self.pattern(inner, scope);
                let scope = scope.apart().beside(inner);
                let (movable, others): (Vec<_>, Vec<_>) = conjuncts(expr).into_iter().partition(|own| is_movable(own));
                others.into_iter().fold(build::filter(plan, &movable), |inner, condition| {
                    let condition = self.formula(condition, &[&inner], &scope);
                    Plan::new(Operator::Filter { inner, condition })
                })
            }
            GraphPattern::Graph { name, inner } => self.graph(name, inner, scope),
            _ if let Some([left, right]) = lateral(pattern) => self.lateral(left, right, scope),
            _ => self.modifier(pattern, scope),
        }
    }

    /// The matches of one triple pattern in the active graph.
    pub(super) fn triple(&self, triple: &TriplePattern, scope: &Scope) -> Arc<Plan> {
        self.matching([&triple.subject, &triple.object], is_new_term_pattern, |[subject, object]| {
            Self::plain_triple(&TriplePattern { subject, predicate: triple.predicate.clone(), object }, scope)
        })
    }

    /// The plan for a pattern with two ends. A variable stands in for each end that `is_matched_here`.
    fn matching(
        &self,
        ends: [&TermPattern; 2],
        is_matched_here: impl Fn(&TermPattern) -> bool,
        plan: impl FnOnce([TermPattern; 2]) -> Arc<Plan>,
    ) -> Arc<Plan> {
        let mut matches = Vec::new();
        let plain_ends = ends.map(|end| {
            if !is_matched_here(end) {
                return end.clone();
            }
            let term = self.fresh();
            matches.push((term.clone(), end.clone()));
            term.into()
        });
        matches.into_iter().fold(plan(plain_ends), |inner, (term, pattern)| {
            let matched = Plan::new(Operator::MatchTerm { inner, term: term.clone(), pattern });
            let others = matched.variables().iter().filter(|own| **own != term).cloned().collect();
            Plan::project(matched, others)
        })
    }

    fn lateral(&mut self, left: &'q GraphPattern, right: &'q GraphPattern, scope: &Scope) -> Arc<Plan> {
        let rows = self.pattern(left, scope);
        let (tag, parameters, right) = self.correlated(right, &[&rows], &scope.apart().beside(left));
        Plan::new(Operator::Lateral { left: rows, right, tag, parameters })
    }

    fn plain_triple(triple: &TriplePattern, scope: &Scope) -> Arc<Plan> {
        let quad = |graph_name: &GraphNamePattern| QuadPattern {
            subject: triple.subject.clone(),
            predicate: triple.predicate.clone(),
            object: triple.object.clone(),
            graph_name: graph_name.clone(),
        };
        let mut each: Vec<_> = scope.graphs.iter().map(|graph| Plan::new(Operator::Bgp(vec![quad(graph)]))).collect();
        match each.len() {
            0 => Plan::empty(quad_variables([&quad(&GraphNamePattern::DefaultGraph)])),
            1 => each.swap_remove(0),
            _ => Plan::new(Operator::Distinct(Plan::union(each))),
        }
    }

    fn optional(
        &mut self,
        required: &'q GraphPattern,
        optional: &'q GraphPattern,
        condition: Option<&'q Expression>,
        scope: &Scope,
    ) -> Arc<Plan> {
        let left = self.pattern(required, scope);
        let scope = scope.apart().beside(required);
        let right = self.pattern(optional, &scope);
        let conditions = condition.into_iter().flat_map(conjuncts);
        let (own, others): (Vec<_>, Vec<_>) = conditions.partition(|own| is_movable(own) && decides(&right, own));
        let right = build::filter(right, &own);
        let formulas: Vec<_> = others.into_iter().map(|other| self.formula(other, &[&left, &right], &scope)).collect();
        let condition = formulas.into_iter().reduce(|mut all, next| {
            all.expression = and(all.expression, next.expression);
            all.exists.extend(next.exists);
            all
        });
        Plan::new(Operator::LeftJoin { left, right, condition })
    }

    fn graph(&mut self, name: &NamedNodePattern, inner: &'q GraphPattern, outer: &Scope) -> Arc<Plan> {
        let listed = self.query.dataset.as_ref().and_then(|dataset| dataset.named.as_deref()).map(unique);
        let mut scope = Scope { graphs: vec![name.clone().into()], graph_names: None, ..outer.apart() };
        match name {
            NamedNodePattern::NamedNode(name) => match listed {
                Some(listed) if !listed.contains(name) => Plan::empty(in_scope_variables(inner)),
                None if !matches_a_triple(inner) => {
                    let any = Plan::project(self.any_triple(&scope), Vec::new());
                    let exists = Operator::Slice { inner: any, start: 0, length: Some(1), partition: Vec::new() };
                    build::join([Plan::new(exists), self.pattern(inner, &scope)])
                }
                _ => self.pattern(inner, &scope),
            },
            NamedNodePattern::Variable(name) => {
                // Inside, the name is an ordinary variable, which may be unbound or bound otherwise.
                let is_mentioned = outer.parameters.is_some() || mentioned_variables(inner).contains(name);
                let graph = if is_mentioned { self.fresh() } else { name.clone() };
                scope.graphs = vec![graph.clone().into()];
                let names = match &listed {
                    Some(listed) => {
                        Plan::values(vec![graph.clone()], listed.iter().map(|g| vec![Some(g.clone().into())]).collect())
                    }
                    None => build::distinct(self.any_triple(&scope), vec![graph.clone()]),
                };
                scope.graph_names = Some(Arc::clone(&names));
                let plan = self.pattern(inner, &scope);
                let plan = if listed.is_some() { build::join([names, plan]) } else { plan };
                if is_mentioned { Plan::extend(plan, name.clone(), Expression::from(graph)) } else { plan }
            }
        }
    }

    fn any_triple(&self, scope: &Scope) -> Arc<Plan> {
        let (subject, predicate, object) = (self.fresh().into(), self.fresh().into(), self.fresh().into());
        self.triple(&TriplePattern { subject, predicate, object }, scope)
    }
}

/// The operands of nested joins, or the branches of nested unions.
fn chain(top: &GraphPattern) -> Vec<&GraphPattern> {
    let (mut open, mut links) = (vec![top], Vec::new());
    while let Some(pattern) = open.pop() {
        if std::mem::discriminant(pattern) == std::mem::discriminant(top) {
            open.extend(children(pattern).into_iter().rev());
        } else {
            links.push(pattern);
        }
    }
    links
}

/// Whether each solution matches a triple of the active graph, which proves that it exists.
fn matches_a_triple(pattern: &GraphPattern) -> bool {
    with_stack(|| match pattern {
        GraphPattern::Bgp { patterns } => !patterns.is_empty(),
        GraphPattern::Join { left, right } => matches_a_triple(left) || matches_a_triple(right),
        GraphPattern::Union { left, right } => matches_a_triple(left) && matches_a_triple(right),
        GraphPattern::Graph { .. } | GraphPattern::Service { .. } | GraphPattern::Group { .. } => false,
        _ => children(pattern).first().is_some_and(|first| matches_a_triple(first)),
    })
}
