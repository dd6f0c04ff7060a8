//! The rules for GRAPH.

use fedcore::algebra::{children, expressions, in_scope_variables, join, rename_variables, subexpressions, with_stack};
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TriplePattern};

use super::error::Inexpressible;
use super::patterns::{Rewritten, ServiceRewriter, union};

impl ServiceRewriter<'_> {
    pub(super) fn graph(&mut self, name: NamedNodePattern, inner: GraphPattern) -> Rewritten {
        match (name, self.named_graphs.clone()) {
            (NamedNodePattern::NamedNode(name), None) if !is_made_of_triples(&inner) => {
                let exists = self.exists(&name)?;
                Ok(join(exists, self.pattern(inner, &[name.into()])?))
            }
            (NamedNodePattern::NamedNode(name), Some(listed)) if !listed.contains(&name) => {
                Ok(union(Vec::new(), in_scope_variables(&inner)))
            }
            (NamedNodePattern::NamedNode(name), _) => self.pattern(inner, &[name.into()]),
            (NamedNodePattern::Variable(name), Some(listed)) => {
                let mut branches = Vec::new();
                for graph in listed {
                    let bindings = vec![vec![Some(graph.clone().into())]];
                    let values = GraphPattern::Values { variables: vec![name.clone()], bindings };
                    branches.push(join(self.pattern(inner.clone(), &[graph.into()])?, values));
                }
                Ok(union(branches, [in_scope_variables(&inner), vec![name]].concat()))
            }
            (NamedNodePattern::Variable(name), None) if can_carry(&name, &inner) => self.pattern(inner, &[name.into()]),
            (NamedNodePattern::Variable(name), None) => Err(Inexpressible::Graphs(name)),
        }
    }

    /// One empty solution if some member has the graph.
    fn exists(&mut self, graph: &NamedNode) -> Rewritten {
        let [subject, predicate, object] = [(); 3].map(|()| self.names.fresh());
        let any = TriplePattern { subject: subject.into(), predicate: predicate.into(), object: object.into() };
        let expr = Expression::Exists(Box::new(self.triples(vec![any], &[graph.clone().into()])?));
        Ok(GraphPattern::Filter { expr, inner: Box::default() })
    }
}

/// Whether moving `GRAPH ?name` down to each triple pattern keeps the meaning.
fn can_carry(name: &Variable, pattern: &GraphPattern) -> bool {
    let mut is_mentioned = false;
    rename_variables(&mut pattern.clone(), &mut |variable| is_mentioned |= variable == name);
    is_made_of_triples(pattern) && (!is_mentioned || matches!(pattern, GraphPattern::Bgp { .. }))
}

/// Whether every part matches a triple of the active graph, and none compares whole solutions.
fn is_made_of_triples(pattern: &GraphPattern) -> bool {
    let mut parts = expressions(pattern).into_iter().flat_map(subexpressions);
    !parts.any(|part| matches!(part, Expression::Exists(_)))
        && with_stack(|| match pattern {
            GraphPattern::Bgp { patterns } => !patterns.is_empty(),
            GraphPattern::Join { .. }
            | GraphPattern::Union { .. }
            | GraphPattern::LeftJoin { .. }
            | GraphPattern::Filter { .. }
            | GraphPattern::Extend { .. } => children(pattern).into_iter().all(is_made_of_triples),
            _ => false,
        })
}
