//! Magic predicates, and the services inside a server, as SERVICE clauses for the members that have them.

use std::mem::take;

use fedcore::algebra::{
    children_mut, extend, in_scope_variables, join, project, subpatterns, tested_patterns_mut, union, with_stack,
};
use fedcore::{ExtensionKind, Federation};
use fedplan::PreparedQuery;
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use crate::error::{Error, Result};
use crate::extension_kind::kind_of;

/// Rewrites one query. The members' engines must have been recognised.
pub(crate) struct ExtensionRouter<'a> {
    query: &'a PreparedQuery,
    federation: &'a Federation,
    /// The magic predicates and services that no member has. They stay in the query.
    pub(crate) unknown: Vec<NamedNode>,
}

/// An extension with the patterns that it needs, and the URLs of the members that have it.
struct ExtensionCall {
    name: NamedNode,
    body: GraphPattern,
    holders: Vec<NamedNode>,
}

impl<'a> ExtensionRouter<'a> {
    /// `None` if the query has nothing that some engine takes for a magic predicate or a service of its own.
    pub(crate) fn for_query(query: &'a PreparedQuery, federation: &'a Federation) -> Option<Self> {
        let router = Self { query, federation, unknown: Vec::new() };
        subpatterns(query.pattern()).any(|part| router.is_extended(part)).then_some(router)
    }

    pub(crate) fn rewrite(&mut self) -> Result<PreparedQuery> {
        let mut pattern = self.query.pattern().clone();
        self.visit(&mut pattern, None)?;
        Ok(self.query.with_pattern(pattern))
    }

    fn is_extended(&self, pattern: &GraphPattern) -> bool {
        match pattern {
            GraphPattern::Bgp { patterns } => patterns.iter().any(|triple| self.magic_predicate(triple).is_some()),
            GraphPattern::Service { name: NamedNodePattern::NamedNode(name), .. } => {
                kind_of(name.as_ref(), self.federation) == Some(ExtensionKind::Service)
            }
            _ => false,
        }
    }

    fn magic_predicate(&self, triple: &TriplePattern) -> Option<(NamedNode, ExtensionKind)> {
        let NamedNodePattern::NamedNode(name) = &triple.predicate else { return None };
        let kind = kind_of(name.as_ref(), self.federation)?;
        matches!(kind, ExtensionKind::Predicate | ExtensionKind::ObjectTest).then(|| (name.clone(), kind))
    }

    fn holders(&self, name: &NamedNode) -> Vec<NamedNode> {
        let sources = self.federation.iter().map(|(_, member)| member.description());
        let holders = sources.filter(|source| source.extension(name.as_ref()).is_some());
        holders.filter_map(|source| NamedNode::new(source.location?).ok()).collect()
    }

    fn visit(&mut self, pattern: &mut GraphPattern, graph: Option<&NamedNodePattern>) -> Result<()> {
        for tested in tested_patterns_mut(pattern) {
            self.visit(tested, graph)?;
        }
        if matches!(pattern, GraphPattern::Join { .. }) || self.is_extended(pattern) {
            return self.visit_join(pattern, graph);
        }
        with_stack(|| match pattern {
            GraphPattern::Service { .. } => Ok(()),
            GraphPattern::Graph { name, inner } => self.visit(inner, Some(name)),
            _ => children_mut(pattern).into_iter().try_for_each(|child| self.visit(child, graph)),
        })
    }

    fn visit_join(&mut self, pattern: &mut GraphPattern, graph: Option<&NamedNodePattern>) -> Result<()> {
        let (mut triples, mut others, mut calls) = (Vec::new(), Vec::new(), Vec::new());
        let mut open = vec![take(pattern)];
        while let Some(mut operand) = open.pop() {
            let is_extended = self.is_extended(&operand);
            match operand {
                GraphPattern::Join { left, right } => open.extend([*right, *left]),
                GraphPattern::Bgp { patterns } => triples.extend(patterns),
                GraphPattern::Service { name: NamedNodePattern::NamedNode(ref name), .. } if is_extended => {
                    let (name, holders) = (name.clone(), self.holders(name));
                    if holders.is_empty() {
                        self.unknown.push(name);
                        others.push(operand);
                    } else {
                        calls.push(ExtensionCall { name, body: operand, holders });
                    }
                }
                _ => {
                    with_stack(|| self.visit(&mut operand, graph))?;
                    others.push(operand);
                }
            }
        }
        calls.splice(0..0, self.take_magic_triples(&mut triples));
        let rest = others.into_iter().fold(GraphPattern::Bgp { patterns: triples }, join);
        *pattern = calls.into_iter().try_fold(rest, |rest, call| self.join_call(rest, call, graph))?;
        Ok(())
    }

    /// The magic predicates of one member go together, since one may describe another's match.
    fn take_magic_triples(&mut self, triples: &mut Vec<TriplePattern>) -> Vec<ExtensionCall> {
        let mut calls = Vec::new();
        for (name, _) in triples.iter().filter_map(|triple| self.magic_predicate(triple)).collect::<Vec<_>>() {
            let holders = self.holders(&name);
            if holders.is_empty() {
                self.unknown.push(name);
                continue;
            }
            let is_theirs = |triple: &mut TriplePattern| {
                self.magic_predicate(triple).is_some_and(|(other, _)| self.holders(&other) == holders)
            };
            let magic: Vec<TriplePattern> = triples.extract_if(.., is_theirs).collect();
            if magic.is_empty() {
                continue;
            }
            let tests =
                magic.iter().filter(|test| matches!(self.magic_predicate(test), Some((_, ExtensionKind::ObjectTest))));
            let tested: Vec<&TermPattern> = tests.map(|test| &test.subject).collect();
            let mut patterns: Vec<_> = triples.extract_if(.., |triple| tested.contains(&&triple.object)).collect();
            let lists = take_argument_lists(&magic, triples);
            patterns.extend(magic);
            calls.push(ExtensionCall { name, body: with_lists(patterns, lists), holders });
        }
        calls
    }

    fn join_call(
        &self,
        rest: GraphPattern,
        call: ExtensionCall,
        graph: Option<&NamedNodePattern>,
    ) -> Result<GraphPattern> {
        let ExtensionCall { name, mut body, holders } = call;
        if self.query.dataset().is_some() {
            return Err(Error::Unusable(format!("{name} cannot be used with FROM; use GRAPH")));
        }
        let bound = in_scope_variables(&rest);
        let needs_input = objects(&body).any(|variable| bound.contains(variable));
        if let Some(name) = graph {
            body = GraphPattern::Graph { name: name.clone(), inner: Box::new(body) };
        }
        let service = |name| GraphPattern::Service { name, inner: Box::new(body.clone()), silent: false };
        let distinct = |inner| GraphPattern::Distinct { inner: Box::new(inner) };
        match &holders[..] {
            _ if !needs_input => {
                let each = holders.into_iter().map(|holder| service(holder.into()));
                Ok(join(rest, distinct(each.reduce(union).unwrap_or_default())))
            }
            // A SERVICE whose name is a variable waits for the rows that bind it, and gets their keys.
            [holder] => {
                let variable = self.query.fresh_variable();
                let waiting = distinct(service(variable.clone().into()));
                Ok(join(extend(rest, variable, holder.clone().into()), waiting))
            }
            _ => Err(Error::Unusable(format!("several members have {name}; choose one with SERVICE"))),
        }
    }
}

/// The triples that spell out the lists in the subjects and objects of magic predicates.
fn take_argument_lists(magic: &[TriplePattern], triples: &mut Vec<TriplePattern>) -> Vec<TriplePattern> {
    let mut cells: Vec<TermPattern> =
        magic.iter().flat_map(|triple| [triple.subject.clone(), triple.object.clone()]).collect();
    let mut lists = Vec::new();
    while let Some(cell) = cells.pop() {
        let is_of_cell = |triple: &mut TriplePattern| {
            let is_link = matches!(&triple.predicate, NamedNodePattern::NamedNode(link) if *link == rdf::FIRST || *link == rdf::REST);
            is_link && triple.subject == cell
        };
        for triple in triples.extract_if(.., is_of_cell) {
            cells.push(triple.object.clone());
            lists.push(triple);
        }
    }
    lists
}

/// The cells of an argument list are only syntax, and a server binds no variable to them.
fn with_lists(mut patterns: Vec<TriplePattern>, lists: Vec<TriplePattern>) -> GraphPattern {
    let cells: Vec<TermPattern> = lists.iter().map(|triple| triple.subject.clone()).collect();
    patterns.extend(lists);
    let body = GraphPattern::Bgp { patterns };
    if cells.is_empty() {
        return body;
    }
    let mut variables = in_scope_variables(&body);
    variables.retain(|variable| !cells.contains(&variable.clone().into()));
    project(body, variables)
}

/// Extensions take their arguments as objects.
fn objects(body: &GraphPattern) -> impl Iterator<Item = &Variable> {
    let triples =
        subpatterns(body).flat_map(|part| if let GraphPattern::Bgp { patterns } = part { &patterns[..] } else { &[] });
    triples
        .filter_map(|triple| if let TermPattern::Variable(variable) = &triple.object { Some(variable) } else { None })
}
