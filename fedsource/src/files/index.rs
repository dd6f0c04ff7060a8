//! Quads as sorted arrays of term numbers.

use std::ops::Range;

use fedcore::Lookup;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use oxrdf::{GraphName, GraphNameRef, NamedOrBlankNodeRef, Quad, QuadRef, Term, TermRef};

use crate::quad_position::{GRAPH, OBJECT, PREDICATE, SUBJECT};

/// The numbers of subject, predicate, object and graph.
pub(super) type EncodedQuad = [usize; 4];

/// The number of each bound term. An unbound graph matches any named graph.
pub(super) type IndexKey = [Option<usize>; 4];

const DEFAULT_GRAPH: usize = usize::MAX;

/// The sort orders of the index. The bound positions of any key are a prefix of one of them. The last
/// three serve keys with an unbound graph, and hold only the quads of named graphs.
const ORDERS: [[usize; 4]; 6] = [
    [GRAPH, SUBJECT, PREDICATE, OBJECT],
    [GRAPH, PREDICATE, OBJECT, SUBJECT],
    [GRAPH, OBJECT, SUBJECT, PREDICATE],
    [SUBJECT, PREDICATE, OBJECT, GRAPH],
    [PREDICATE, OBJECT, SUBJECT, GRAPH],
    [OBJECT, SUBJECT, PREDICATE, GRAPH],
];

#[derive(Default)]
pub(super) struct QuadIndex {
    terms: IndexSet<Term, RandomState>,
    quads: Vec<EncodedQuad>,
    /// For each order, the offsets into `quads`, sorted in that order.
    sorted: [Vec<usize>; 6],
}

/// The range of one sort order that holds the quads that match a key.
#[derive(Clone)]
pub(super) struct IndexRange {
    order: usize,
    pub(super) range: Range<usize>,
}

/// The quads that have been read so far, as numbers.
#[derive(Default)]
pub(super) struct QuadIndexBuilder {
    terms: IndexSet<Term, RandomState>,
    quads: Vec<EncodedQuad>,
}

impl QuadIndexBuilder {
    pub(super) fn insert(&mut self, quad: Quad) {
        let mut number = |term: Term| self.terms.insert_full(term).0;
        let [subject, predicate, object] = [quad.subject.into(), quad.predicate.into(), quad.object].map(&mut number);
        let graph = match quad.graph_name {
            GraphName::NamedNode(name) => number(name.into()),
            GraphName::BlankNode(name) => number(name.into()),
            GraphName::DefaultGraph => DEFAULT_GRAPH,
        };
        self.quads.push([subject, predicate, object, graph]);
    }

    #[cfg(feature = "http")]
    pub(super) fn len(&self) -> usize {
        self.quads.len()
    }

    /// The quads that were inserted after so many others.
    #[cfg(feature = "http")]
    pub(super) fn quads_from(&self, start: usize) -> impl Iterator<Item = QuadRef<'_>> {
        self.quads[start..].iter().filter_map(|quad| decode(&self.terms, *quad))
    }

    pub(super) fn build(self) -> QuadIndex {
        let Self { terms, mut quads } = self;
        quads.sort_unstable();
        quads.dedup();
        let sorted = ORDERS.map(|order| {
            let belongs = |offset: &usize| order[0] == GRAPH || quads[*offset][GRAPH] != DEFAULT_GRAPH;
            let mut offsets: Vec<usize> = (0..quads.len()).filter(belongs).collect();
            offsets.sort_by_cached_key(|offset| order.map(|position| quads[*offset][position]));
            offsets
        });
        QuadIndex { terms, quads, sorted }
    }
}

impl QuadIndex {
    pub(super) fn len(&self) -> usize {
        self.quads.len()
    }

    pub(super) fn has_default_graph(&self) -> bool {
        !self.find([None, None, None, Some(DEFAULT_GRAPH)]).range.is_empty()
    }

    pub(super) fn quads(&self) -> impl Iterator<Item = QuadRef<'_>> {
        self.quads.iter().filter_map(|encoded_quad| self.quad(*encoded_quad))
    }

    /// Encodes a lookup. Returns `None` if it has a term that occurs in no quad.
    pub(super) fn key(&self, lookup: &Lookup) -> Option<IndexKey> {
        let number = |term: Option<&Term>| term.map_or(Some(None), |term| self.terms.get_index_of(term).map(Some));
        let graph = match lookup.graph() {
            None => None,
            Some(GraphNameRef::DefaultGraph) => Some(DEFAULT_GRAPH),
            Some(GraphNameRef::NamedNode(name)) => number(Some(&name.into()))?,
            Some(GraphNameRef::BlankNode(name)) => number(Some(&name.into()))?,
        };
        Some([number(lookup.subject())?, number(lookup.predicate())?, number(lookup.object())?, graph])
    }

    pub(super) fn find(&self, key: IndexKey) -> IndexRange {
        let rotation = match key {
            [None, Some(_), ..] => 1,
            [_, None, Some(_), _] => 2,
            _ => 0,
        };
        let order = rotation + if key[GRAPH].is_some() { 0 } else { 3 };
        let fixed = || ORDERS[order].iter().map_while(|position| key[*position]);
        let length = fixed().count();
        let compare =
            |offset: &usize| ORDERS[order][..length].iter().map(|position| self.quads[*offset][*position]).cmp(fixed());
        let offsets = &self.sorted[order];
        let start = offsets.partition_point(|offset| compare(offset).is_lt());
        IndexRange { order, range: start..start + offsets[start..].partition_point(|offset| compare(offset).is_eq()) }
    }

    /// Returns the quad at an offset within `matches.range`.
    pub(super) fn encoded_quad(&self, matches: &IndexRange, offset: usize) -> EncodedQuad {
        self.quads[self.sorted[matches.order][offset]]
    }

    /// Returns the term with this number. The default graph has none.
    pub(super) fn term(&self, number: usize) -> Option<&Term> {
        self.terms.get_index(number)
    }

    pub(super) fn quad(&self, quad: EncodedQuad) -> Option<QuadRef<'_>> {
        decode(&self.terms, quad)
    }
}

fn decode(
    terms: &IndexSet<Term, RandomState>,
    [subject, predicate, object, graph]: EncodedQuad,
) -> Option<QuadRef<'_>> {
    let node = |number: usize| match terms.get_index(number)?.as_ref() {
        TermRef::NamedNode(node) => Some(NamedOrBlankNodeRef::from(node)),
        TermRef::BlankNode(node) => Some(node.into()),
        _ => None,
    };
    let NamedOrBlankNodeRef::NamedNode(predicate) = node(predicate)? else { return None };
    let graph = node(graph).map_or(GraphNameRef::DefaultGraph, Into::into);
    Some(QuadRef::new(node(subject)?, predicate, &terms[object], graph))
}
