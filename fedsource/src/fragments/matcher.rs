//! From the triples of a page to the rows that were asked for.

use std::collections::HashSet;

use fedcore::{Batch, Lookup};
use oxrdf::{GraphNameRef, Quad, QuadRef, Term, Variable};
use spargebra::term::QuadPattern;

use super::form::Form;
use super::page::{Page, fingerprint};
use super::selector::{Graph, Selector, term};
use super::terms;

/// The terms of one row of bindings, in the order of their places in the pattern.
pub(super) type Key = Vec<Term>;
/// The fingerprints of the triples that have been handed out.
pub(super) type Seen = HashSet<u128>;

pub(super) struct Matcher {
    /// The pattern without bindings.
    pub(super) open: Lookup,
    /// The places that bindings fill.
    pub(super) bound: Vec<usize>,
    width: usize,
}

pub(super) struct Matches {
    pub(super) rows: Batch,
    /// The triples that match the pattern but none of the bindings.
    pub(super) strays: usize,
}

impl Matches {
    pub(super) fn has_unnamed_blank_nodes(&self) -> bool {
        self.rows.rows().flatten().flatten().any(terms::is_unnamed)
    }
}

impl Matcher {
    /// `example` is the pattern with any one row of bindings.
    pub(super) fn new(pattern: &QuadPattern, columns: &[Variable], example: Option<&Lookup>) -> Self {
        let open = Lookup::new(pattern, columns);
        let is_bound =
            |&place: &usize| term(&open, place).is_none() && example.is_some_and(|e| term(e, place).is_some());
        Self { bound: (0..4).filter(is_bound).collect(), open, width: columns.len() }
    }

    pub(super) fn key(&self, lookup: &Lookup) -> Key {
        self.bound.iter().filter_map(|&place| term(lookup, place)).collect()
    }

    /// The new rows on a page of the selector's fragment.
    pub(super) fn matches(
        &self,
        page: &Page,
        (selector, form): (&Selector, Option<&Form>),
        keys: &HashSet<Key>,
        seen: &mut Seen,
    ) -> Matches {
        let mut matches = Matches { rows: Batch::new(self.width), strays: 0 };
        for quad in &page.data {
            let quad = self.as_asked(quad, page, selector, form);
            let Some(row) = self.open.solution(quad) else { continue };
            if !self.bound.is_empty() && !keys.contains(&self.key_of(quad)) {
                matches.strays += 1;
            } else if seen.insert(fingerprint(quad)) {
                matches.rows.push(row);
            }
        }
        matches
    }

    /// Undoes the ways in which a server may write a matching quad differently.
    fn as_asked<'a>(&'a self, quad: &'a Quad, page: &Page, selector: &'a Selector, form: Option<&Form>) -> QuadRef<'a> {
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
            (GraphNameRef::DefaultGraph, Graph::Named(Term::NamedNode(name))) if !page.has_graphs => name.into(),
            (graph, _) => graph,
        };
        asked
    }

    fn key_of(&self, quad: QuadRef<'_>) -> Key {
        let term = |&place: &usize| match (place, quad.graph_name) {
            (0, _) => Some(quad.subject.into()),
            (1, _) => Some(quad.predicate.into()),
            (2, _) => Some(quad.object.into_owned()),
            (_, GraphNameRef::NamedNode(name)) => Some(name.into()),
            (_, GraphNameRef::BlankNode(name)) => Some(name.into()),
            (_, GraphNameRef::DefaultGraph) => None,
        };
        self.bound.iter().filter_map(term).collect()
    }
}
