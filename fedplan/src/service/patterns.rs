//! The rules for triple patterns, and the walk through all other operators.

use std::collections::HashMap;
use std::mem::take;

use fedcore::algebra::{
    children_mut, conjunction, expressions_mut, in_scope_variables, join, operands_mut, quad_variables, with_stack,
};
use fedcore::{Federation, MemberId, Selection};
use oxrdf::{BlankNode, NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern};
use spargebra::term::{GraphNamePattern, QuadPattern, TermPattern, TriplePattern};

use super::error::Inexpressible;
use crate::prepare::FreshVariables;
use crate::strategy::{Decomposer, InterfaceAware};
use crate::{Bgp, Decomposition};

pub(super) type Rewritten<T = GraphPattern> = Result<T, Inexpressible>;

/// The operators that one rewrite may visit.
const LARGEST_QUERY: usize = 200_000;

pub(super) struct ServiceRewriter<'a> {
    pub(super) federation: &'a Federation,
    pub(super) selection: &'a Selection,
    pub(super) names: FreshVariables,
    /// What FROM NAMED lists, if the query has a dataset.
    pub(super) named_graphs: Option<Vec<NamedNode>>,
    pub(super) bgps: Vec<Vec<QuadPattern>>,
    blank_nodes: HashMap<BlankNode, Variable>,
    visited: usize,
}

impl<'a> ServiceRewriter<'a> {
    /// The rewritten query, and the patterns that were looked up. Those do not depend on the selection.
    pub(super) fn run(
        query: &Query,
        federation: &'a Federation,
        selection: &'a Selection,
    ) -> Rewritten<(Query, Vec<Vec<QuadPattern>>)> {
        let mut query = query.clone();
        let (Query::Select { pattern, dataset, .. }
        | Query::Construct { pattern, dataset, .. }
        | Query::Ask { pattern, dataset, .. }) = &mut query
        else {
            return Err(Inexpressible::Describe);
        };
        let (graphs, named_graphs) = match dataset.take() {
            Some(dataset) => (unique(dataset.default).into_iter().map(Into::into).collect(), dataset.named.map(unique)),
            None => (vec![GraphNamePattern::DefaultGraph], None),
        };
        let (names, bgps, blank_nodes) = (FreshVariables::avoiding(pattern), Vec::new(), HashMap::new());
        let mut rewriter = Self { federation, selection, names, named_graphs, bgps, blank_nodes, visited: 0 };
        *pattern = rewriter.pattern(take(pattern), &graphs)?;
        Ok((query, rewriter.bgps))
    }

    /// `graphs` are those whose merge is the active graph.
    pub(super) fn pattern(&mut self, pattern: GraphPattern, graphs: &[GraphNamePattern]) -> Rewritten {
        self.visited += 1;
        if self.visited > LARGEST_QUERY {
            return Err(Inexpressible::TooLarge);
        }
        with_stack(|| match pattern {
            GraphPattern::Bgp { patterns } => self.triples(patterns, graphs),
            GraphPattern::Path { subject, path, object } => {
                let (start, end) = (self.term(subject), self.term(object));
                self.path(&start, &path, &end, graphs)
            }
            GraphPattern::Graph { name, inner } => self.graph(name, *inner),
            GraphPattern::Service { .. } => Ok(pattern),
            other => self.parts(other, graphs),
        })
    }

    fn parts(&mut self, mut pattern: GraphPattern, graphs: &[GraphNamePattern]) -> Rewritten {
        for child in children_mut(&mut pattern) {
            *child = self.pattern(take(child), graphs)?;
        }
        let mut open = expressions_mut(&mut pattern);
        while let Some(expression) = open.pop() {
            match expression {
                Expression::Exists(inner) => **inner = self.pattern(take(inner), graphs)?,
                _ => open.extend(operands_mut(expression)),
            }
        }
        // COUNT(DISTINCT *) must not see the variables that stand for blank nodes and steps.
        if let GraphPattern::Group { inner, aggregates, .. } = &mut pattern
            && aggregates.iter().any(|(_, one)| *one == AggregateExpression::CountSolutions { distinct: true })
        {
            let mut variables = in_scope_variables(inner);
            variables.retain(|variable| !self.names.is_fresh(variable));
            // SPARQL cannot project nothing, but it can project what nothing binds.
            variables.push(self.names.fresh());
            **inner = GraphPattern::Project { inner: take(inner), variables };
        }
        Ok(pattern)
    }

    pub(super) fn triples(&mut self, triples: Vec<TriplePattern>, graphs: &[GraphNamePattern]) -> Rewritten {
        let mut quads = Vec::new();
        for TriplePattern { subject, predicate, object } in triples {
            let (subject, object) = (self.term(subject), self.term(object));
            quads.push(QuadPattern { subject, predicate, object, graph_name: GraphNamePattern::DefaultGraph });
        }
        let within =
            |graph: &GraphNamePattern, quad: &QuadPattern| QuadPattern { graph_name: graph.clone(), ..quad.clone() };
        self.bgps.extend(graphs.iter().map(|graph| quads.iter().map(|quad| within(graph, quad)).collect()));
        let mut parts = Vec::new();
        if let [graph] = graphs {
            let quads: Vec<QuadPattern> = quads.iter().map(|quad| within(graph, quad)).collect();
            let bgp = Bgp::new(&quads, self.federation, self.selection);
            for part in InterfaceAware.decompose(&bgp, Decomposition::atomic(&bgp)).parts {
                let own: Vec<QuadPattern> = part.patterns.iter().map(|&at| quads[at].clone()).collect();
                let calls = part.members.iter().map(|&member| self.service(member, conjunction(&own)));
                parts.push(each_once(calls.collect::<Rewritten<_>>()?, quad_variables(&own)));
            }
        } else {
            for quad in &quads {
                let mut calls = Vec::new();
                for quad in graphs.iter().map(|graph| [within(graph, quad)]) {
                    for candidate in self.selection.candidates(&quad[0]) {
                        calls.push(self.service(candidate.member, conjunction(&quad))?);
                    }
                }
                parts.push(each_once(calls, quad_variables([quad])));
            }
        }
        Ok(parts.into_iter().fold(GraphPattern::default(), join))
    }

    pub(super) fn service(&self, member: MemberId, inner: GraphPattern) -> Rewritten {
        let member = &self.federation[member];
        let name = member.description().service_iri.ok_or_else(|| Inexpressible::Member(member.label()))?;
        Ok(GraphPattern::Service { name: name.into(), inner: Box::new(inner), silent: false })
    }

    fn term(&mut self, term: TermPattern) -> TermPattern {
        let TermPattern::BlankNode(node) = term else { return term };
        self.blank_nodes.entry(node).or_insert_with(|| self.names.fresh()).clone().into()
    }
}

/// Section 4.4.2: a triple that several members or graphs hold counts once.
fn each_once(calls: Vec<GraphPattern>, variables: Vec<Variable>) -> GraphPattern {
    if calls.len() < 2 {
        return union(calls, variables);
    }
    let inner = Box::new(union(calls, Vec::new()));
    GraphPattern::Distinct { inner: Box::new(GraphPattern::Project { inner, variables }) }
}

/// Without branches, no solution for these variables.
pub(super) fn union(branches: Vec<GraphPattern>, variables: Vec<Variable>) -> GraphPattern {
    let all = branches.into_iter().reduce(|a, b| GraphPattern::Union { left: Box::new(a), right: Box::new(b) });
    all.unwrap_or(GraphPattern::Values { variables, bindings: Vec::new() })
}

fn unique(mut names: Vec<NamedNode>) -> Vec<NamedNode> {
    names.sort();
    names.dedup();
    names
}
