//! Quads as sorted arrays of term numbers.

use std::ops::Range;

use fedcore::Lookup;
use indexmap::IndexSet;
use oxrdf::{GraphName, GraphNameRef, NamedOrBlankNodeRef, Quad, QuadRef, Term, TermRef};

/// The numbers of subject, predicate, object and graph.
pub(super) type Ids = [usize; 4];

/// The number of each fixed term. An open graph is any named graph.
pub(super) type Key = [Option<usize>; 4];

const DEFAULT_GRAPH: usize = usize::MAX;

/// Whatever a key fixes is a prefix of one of these. The last three serve keys with an open
/// graph, and hold only the quads of named graphs.
const ORDERS: [[usize; 4]; 6] = [[3, 0, 1, 2], [3, 1, 2, 0], [3, 2, 0, 1], [0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3]];

#[derive(Default)]
pub(super) struct Index {
    terms: IndexSet<Term>,
    quads: Vec<Ids>,
    /// For each order, the places in `quads`, sorted by it.
    sorted: [Vec<usize>; 6],
}

/// The quads that have a key's terms.
#[derive(Clone)]
pub(super) struct Matches {
    order: usize,
    pub(super) range: Range<usize>,
}

impl FromIterator<Quad> for Index {
    fn from_iter<I: IntoIterator<Item = Quad>>(input: I) -> Self {
        let mut terms = IndexSet::new();
        let mut number = |term: Term| terms.insert_full(term).0;
        let encode = |quad: Quad| {
            let [subject, predicate, object] =
                [quad.subject.into(), quad.predicate.into(), quad.object].map(&mut number);
            let graph = match quad.graph_name {
                GraphName::NamedNode(name) => number(name.into()),
                GraphName::BlankNode(name) => number(name.into()),
                GraphName::DefaultGraph => DEFAULT_GRAPH,
            };
            [subject, predicate, object, graph]
        };
        let mut quads: Vec<Ids> = input.into_iter().map(encode).collect();
        quads.sort_unstable();
        quads.dedup();
        let sorted = ORDERS.map(|order| {
            let belongs = |place: &usize| order[0] == 3 || quads[*place][3] != DEFAULT_GRAPH;
            let mut places: Vec<usize> = (0..quads.len()).filter(belongs).collect();
            places.sort_by_cached_key(|place| order.map(|slot| quads[*place][slot]));
            places
        });
        Self { terms, quads, sorted }
    }
}

impl Index {
    pub(super) fn len(&self) -> usize {
        self.quads.len()
    }

    pub(super) fn quads(&self) -> impl Iterator<Item = QuadRef<'_>> {
        self.quads.iter().filter_map(|ids| self.quad(*ids))
    }

    /// `None` if the lookup has a term that no quad has.
    pub(super) fn key(&self, lookup: &Lookup) -> Option<Key> {
        let number = |term: Option<&Term>| term.map_or(Some(None), |term| self.terms.get_index_of(term).map(Some));
        let graph = match lookup.graph() {
            None => None,
            Some(GraphNameRef::DefaultGraph) => Some(DEFAULT_GRAPH),
            Some(GraphNameRef::NamedNode(name)) => number(Some(&name.into()))?,
            Some(GraphNameRef::BlankNode(name)) => number(Some(&name.into()))?,
        };
        Some([number(lookup.subject())?, number(lookup.predicate())?, number(lookup.object())?, graph])
    }

    pub(super) fn find(&self, key: Key) -> Matches {
        let rotation = match key {
            [None, Some(_), ..] => 1,
            [_, None, Some(_), _] => 2,
            _ => 0,
        };
        let order = rotation + if key[3].is_some() { 0 } else { 3 };
        let fixed = || ORDERS[order].iter().map_while(|slot| key[*slot]);
        let length = fixed().count();
        let compare = |place: &usize| ORDERS[order][..length].iter().map(|slot| self.quads[*place][*slot]).cmp(fixed());
        let places = &self.sorted[order];
        let start = places.partition_point(|place| compare(place).is_lt());
        Matches { order, range: start..start + places[start..].partition_point(|place| compare(place).is_eq()) }
    }

    /// The match at a place in its range.
    pub(super) fn ids(&self, matches: &Matches, place: usize) -> Ids {
        self.quads[self.sorted[matches.order][place]]
    }

    pub(super) fn quad(&self, [subject, predicate, object, graph]: Ids) -> Option<QuadRef<'_>> {
        let node = |number: usize| match self.terms.get_index(number)?.as_ref() {
            TermRef::NamedNode(node) => Some(NamedOrBlankNodeRef::from(node)),
            TermRef::BlankNode(node) => Some(node.into()),
            TermRef::Literal(_) => None,
        };
        let NamedOrBlankNodeRef::NamedNode(predicate) = node(predicate)? else { return None };
        let graph = node(graph).map_or(GraphNameRef::DefaultGraph, Into::into);
        Some(QuadRef::new(node(subject)?, predicate, &self.terms[object], graph))
    }
}
