//! The selector that identifies a fragment in a request.

use std::borrow::Cow;

use fedcore::Lookup;
use oxrdf::{GraphNameRef, Term};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use super::terms::{self, Representation};
use crate::quad_position::{GRAPH, OBJECT, PREDICATE, SUBJECT};

pub(super) const VARIABLES: [&str; 3] = ["?s", "?p", "?o"];
const CONVENTIONAL_NAMES: [&str; 3] = ["subject", "predicate", "object"];

/// Leaves as much unescaped as a query string allows, so that more bindings fit in a URL.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b':').remove(b'/').remove(b'(').remove(b')');

/// The terms of a request, as the server knows them. The fragment may hold more triples than the caller
/// wants.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct FragmentSelector {
    pub(super) terms: [Option<Term>; 3],
    pub(super) graph: GraphSelector,
    /// brTPF's block of bindings for [`VARIABLES`].
    pub(super) values: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) enum GraphSelector {
    #[default]
    Default,
    Named(Term),
    AnyNamed,
}

impl FragmentSelector {
    /// Builds the selector for a lookup. A position whose term cannot be sent is left unbound.
    pub(super) fn of(lookup: &Lookup) -> Self {
        let sendable = |position| term(lookup, position).as_ref().and_then(terms::sendable);
        let graph = match lookup.graph() {
            Some(GraphNameRef::DefaultGraph) => GraphSelector::Default,
            _ => sendable(GRAPH).map_or(GraphSelector::AnyNamed, GraphSelector::Named),
        };
        Self { terms: [SUBJECT, PREDICATE, OBJECT].map(sendable), graph, values: None }
    }

    /// If the object has a line break, returns a selector that covers the same triples without having
    /// that literal in the pattern.
    pub(super) fn without_line_break(&self, takes_values: bool) -> Option<Self> {
        let has_line_break =
            |term: &mut Term| matches!(term, Term::Literal(text) if text.value().contains(['\n', '\r']));
        let mut safer = self.clone();
        let object = safer.terms[OBJECT].take_if(has_line_break)?;
        if takes_values && safer.values.is_none() && terms::fits_values(&object) {
            safer.values = Some(format!("({}) {{ ({object}) }}", VARIABLES[OBJECT]));
        }
        Some(safer)
    }

    /// Returns the value of the URL parameter for the subject, the predicate or the object.
    pub(super) fn parameter(&self, position: usize, representation: Representation) -> Option<Cow<'_, str>> {
        let variable = self.values.as_ref().map(|_| VARIABLES[position].into());
        self.terms[position].as_ref().map(|term| terms::parameter(term, representation)).or(variable)
    }

    /// Builds the URL with the parameter names that nearly all servers use.
    pub(super) fn conventional_url(&self, dataset: &Url) -> Url {
        let mut url = dataset.clone();
        for (position, name) in CONVENTIONAL_NAMES.into_iter().enumerate() {
            if let Some(value) = self.parameter(position, Representation::Explicit) {
                append(&mut url, name, &value);
            }
        }
        self.with_values(url)
    }

    /// Adds brTPF's `values` parameter, which no search form declares.
    pub(super) fn with_values(&self, mut url: Url) -> Url {
        if let Some(values) = &self.values {
            append(&mut url, "values", values);
        }
        url
    }
}

/// Returns the term that a lookup has at a position, if it is bound.
pub(super) fn term(lookup: &Lookup, position: usize) -> Option<Term> {
    match (position, lookup.graph()) {
        (GRAPH, Some(GraphNameRef::NamedNode(name))) => Some(name.into()),
        (GRAPH, Some(GraphNameRef::BlankNode(name))) => Some(name.into()),
        (GRAPH, _) => None,
        _ => [lookup.subject(), lookup.predicate(), lookup.object()][position].cloned(),
    }
}

pub(super) fn encoded_length(text: &str) -> usize {
    utf8_percent_encode(text, ESCAPED).map(str::len).sum()
}

fn append(url: &mut Url, name: &str, value: &str) {
    let before = url.query().filter(|query| !query.is_empty()).map(|query| format!("{query}&")).unwrap_or_default();
    url.set_query(Some(&format!("{before}{name}={}", utf8_percent_encode(value, ESCAPED))));
}
