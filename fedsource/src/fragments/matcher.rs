//! Turns the triples of a page into the rows that were asked for.

use std::collections::HashSet;

use fedcore::{Batch, Lookup};
use oxrdf::{GraphNameRef, Quad, QuadRef, Term, Variable};
use spargebra::term::QuadPattern;

use super::form::SearchForm;
use super::page::{FragmentPage, fingerprint};
use super::selector::{FragmentSelector, GraphSelector, term};
use super::terms;
use crate::quad_position::{GRAPH, OBJECT, PREDICATE, SUBJECT};

/// The terms of one row of bindings, in the order of their positions in the pattern.
pub(super) type BindingKey = Vec<Term>;
/// The fingerprints of the triples that have already been returned as rows.
pub(super) type SeenTriples = HashSet<u128>;

pub(super) struct PageMatcher {
    /// The pattern without bindings.
    pub(super) open: Lookup,
    /// The positions of the pattern that the bindings fill.
    pub(super) bound: Vec<usize>,
    width: usize,
}

pub(super) struct PageMatches {
    pub(super) rows: Batch,
    /// The number of triples that match the pattern but none of the bindings.
    pub(super) unrequested: usize,
}

impl PageMatches {
    pub(super) fn has_page_scoped_blank_nodes(&self) -> bool {
        self.rows.terms().any(terms::is_page_scoped)
    }
}

impl PageMatcher {
    /// `example` is the pattern with any one row of bindings.
    pub(super) fn new(pattern: &QuadPattern, columns: &[Variable], example: Option<&Lookup>) -> Self {
        let open = Lookup::new(pattern, columns);
        let is_bound =
            |&position: &usize| term(&open, position).is_none() && example.is_some_and(|e| term(e, position).is_some());
        Self { bound: (SUBJECT..=GRAPH).filter(is_bound).collect(), open, width: columns.len() }
    }

    pub(super) fn key(&self, lookup: &Lookup) -> BindingKey {
        self.bound.iter().filter_map(|&position| term(lookup, position)).collect()
    }

    /// Returns the rows on a page of the selector's fragment, except those that are in `seen`.
    pub(super) fn matches(
        &self,
        page: &FragmentPage,
        (selector, form): (&FragmentSelector, Option<&SearchForm>),
        keys: &HashSet<BindingKey>,
        seen: &mut SeenTriples,
    ) -> PageMatches {
        let mut matches = PageMatches { rows: Batch::new(self.width), unrequested: 0 };
        for quad in &page.data {
            self.add(self.as_asked(quad, page, selector, form), keys, seen, &mut matches);
        }
        matches
    }

    /// Returns the rows for some triples of the default graph, except those that are in `seen`.
    pub(super) fn rows_for(&self, triples: &[Quad], keys: &HashSet<BindingKey>, seen: &mut SeenTriples) -> Batch {
        let mut matches = PageMatches { rows: Batch::new(self.width), unrequested: 0 };
        triples.iter().for_each(|quad| self.add(quad.as_ref(), keys, seen, &mut matches));
        matches.rows
    }

    fn add(&self, quad: QuadRef<'_>, keys: &HashSet<BindingKey>, seen: &mut SeenTriples, matches: &mut PageMatches) {
        let Some(row) = self.open.solution(quad) else { return };
        if !self.bound.is_empty() && !keys.contains(&self.key_of(quad)) {
            matches.unrequested += 1;
        } else if seen.insert(fingerprint(quad)) {
            matches.rows.push(row);
        }
    }

    /// Whether a triple is one of those that are asked for.
    pub(super) fn is_wanted(&self, quad: &Quad, keys: &HashSet<BindingKey>) -> bool {
        !self.rows_for(std::slice::from_ref(quad), keys, &mut SeenTriples::new()).is_empty()
    }

    /// Rewrites a quad into the terms of the request. A server may spell a literal differently, give the
    /// default graph a name, or leave the graph out.
    fn as_asked<'a>(
        &'a self,
        quad: &'a Quad,
        page: &FragmentPage,
        selector: &'a FragmentSelector,
        form: Option<&SearchForm>,
    ) -> QuadRef<'a> {
        let mut asked = quad.as_ref();
        if let (Some(Term::Literal(constant)), Term::Literal(stored)) = (self.open.object(), &quad.object)
            && constant != stored
            && terms::is_same_value(constant, stored)
        {
            asked.object = constant.into();
        }
        let default_graph = form.and_then(|form| form.default_graph.as_ref());
        asked.graph_name = match (asked.graph_name, &selector.graph) {
            (GraphNameRef::NamedNode(name), _) if default_graph.is_some_and(|default| *default == name) => {
                GraphNameRef::DefaultGraph
            }
            (GraphNameRef::DefaultGraph, GraphSelector::Named(Term::NamedNode(name))) if !page.has_graphs => {
                name.into()
            }
            (graph, _) => graph,
        };
        asked
    }

    fn key_of(&self, quad: QuadRef<'_>) -> BindingKey {
        let term = |&position: &usize| match (position, quad.graph_name) {
            (SUBJECT, _) => Some(quad.subject.into()),
            (PREDICATE, _) => Some(quad.predicate.into()),
            (OBJECT, _) => Some(quad.object.into_owned()),
            (_, GraphNameRef::NamedNode(name)) => Some(name.into()),
            (_, GraphNameRef::BlankNode(name)) => Some(name.into()),
            (_, GraphNameRef::DefaultGraph) => None,
        };
        self.bound.iter().filter_map(term).collect()
    }
}
