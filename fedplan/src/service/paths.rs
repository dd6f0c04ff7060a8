//! The rules for property paths.

use std::collections::BTreeSet;

use fedcore::MemberId;
use fedcore::algebra::{in_scope_variables, join, with_stack};
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression as Path};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern, TriplePattern};

use super::error::Inexpressible;
use super::patterns::{Rewritten, ServiceRewriter, union};

impl ServiceRewriter<'_> {
    pub(super) fn path(
        &mut self,
        start: &TermPattern,
        path: &Path,
        end: &TermPattern,
        graphs: &[GraphNamePattern],
    ) -> Rewritten {
        let edge = |predicate| vec![TriplePattern { subject: start.clone(), predicate, object: end.clone() }];
        with_stack(|| match path {
            Path::NamedNode(predicate) => self.triples(edge(predicate.clone().into()), graphs),
            Path::Reverse(path) => self.path(end, path, start, graphs),
            Path::Sequence(first, second) => {
                let middle = self.names.fresh().into();
                Ok(join(self.path(start, first, &middle, graphs)?, self.path(&middle, second, end, graphs)?))
            }
            Path::Alternative(a, b) => {
                Ok(union(vec![self.path(start, a, end, graphs)?, self.path(start, b, end, graphs)?], Vec::new()))
            }
            Path::NegatedPropertySet(excluded) => {
                let predicate = self.names.fresh();
                let excluded = excluded.iter().map(|name| name.clone().into()).collect();
                let expr = Expression::Not(Box::new(Expression::In(Box::new(predicate.clone().into()), excluded)));
                Ok(GraphPattern::Filter { expr, inner: Box::new(self.triples(edge(predicate.into()), graphs)?) })
            }
            Path::ZeroOrOne(_) | Path::ZeroOrMore(_) | Path::OneOrMore(_) => self.whole(start, path, end, graphs),
        })
    }

    /// A path of unknown length goes whole to the one member that has all its steps.
    fn whole(&mut self, start: &TermPattern, path: &Path, end: &TermPattern, graphs: &[GraphNamePattern]) -> Rewritten {
        let is_open = [start, end].iter().all(|end| matches!(end, TermPattern::Variable(_)));
        let mut predicates = Vec::new();
        let may_be_empty = self.steps(path, &mut predicates);
        // Between two variables, a path of no step finds every node of every member.
        predicates.extend((is_open && may_be_empty).then(|| self.names.fresh().into()));
        let (subject, object) = (TermPattern::from(self.names.fresh()), TermPattern::from(self.names.fresh()));
        let step = |graph: &GraphNamePattern, predicate: &NamedNodePattern| QuadPattern {
            subject: subject.clone(),
            predicate: predicate.clone(),
            object: object.clone(),
            graph_name: graph.clone(),
        };
        let steps: Vec<QuadPattern> =
            graphs.iter().flat_map(|graph| predicates.iter().map(|p| step(graph, p))).collect();
        let candidates = steps.iter().flat_map(|step| self.selection.candidates(step));
        let mut members: BTreeSet<MemberId> = candidates.map(|candidate| candidate.member).collect();
        self.bgps.push(steps);

        let inner = GraphPattern::Path { subject: start.clone(), path: path.clone(), object: end.clone() };
        match (members.pop_first(), graphs) {
            (Some(_), _) if !members.is_empty() || graphs.len() > 1 => {
                Err(Inexpressible::Path(format!("{start} {path} {end}")))
            }
            (None, _) if may_be_empty && !is_open => Ok(no_step(start, end)),
            (None, _) => Ok(union(Vec::new(), in_scope_variables(&inner))),
            (Some(member), [GraphNamePattern::NamedNode(name)]) => {
                self.service(member, GraphPattern::Graph { name: name.clone().into(), inner: Box::new(inner) })
            }
            (Some(member), _) => self.service(member, inner),
        }
    }

    /// Collects the predicates that a path follows, and says whether it may take no step.
    fn steps(&self, path: &Path, predicates: &mut Vec<NamedNodePattern>) -> bool {
        with_stack(|| match path {
            Path::NamedNode(_) | Path::NegatedPropertySet(_) => {
                predicates.push(if let Path::NamedNode(name) = path {
                    name.clone().into()
                } else {
                    self.names.fresh().into()
                });
                false
            }
            Path::Reverse(inner) | Path::OneOrMore(inner) => self.steps(inner, predicates),
            Path::ZeroOrMore(inner) | Path::ZeroOrOne(inner) => {
                self.steps(inner, predicates);
                true
            }
            Path::Sequence(a, b) => self.steps(a, predicates) & self.steps(b, predicates),
            Path::Alternative(a, b) => self.steps(a, predicates) | self.steps(b, predicates),
        })
    }
}

/// The path of no step between two ends, of which one at least is a constant.
fn no_step(start: &TermPattern, end: &TermPattern) -> GraphPattern {
    match (start, end) {
        (TermPattern::Variable(variable), constant) | (constant, TermPattern::Variable(variable)) => {
            let value = oxrdf::Term::try_from(constant.clone()).ok().and_then(|term| term.try_into().ok());
            GraphPattern::Values { variables: vec![variable.clone()], bindings: vec![vec![value]] }
        }
        _ if start == end => GraphPattern::default(),
        _ => union(Vec::new(), Vec::new()),
    }
}
