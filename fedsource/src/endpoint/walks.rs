//! The subquery that follows the walks from one start, and the reading of its answer.
//!
//! Each walk is a branch of a UNION, and a plain conjunction that begins at the start. It gives the
//! edges of its last hop. One LIMIT holds for all branches, and the shorter walks come first, so a hop that
//! finds very many nodes stops the work before any longer walk visits them.

use fedcore::algebra::{extend, first_rows, join};
use fedcore::{Batch, Probe, Subquery, Walk, WalkedEdges};
use indexmap::IndexMap;
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::TermPattern;

use super::counting::{count_if_small, number};
use super::engine::ServerEngine;
use super::query_text::{LiteralLookup, lookup, union};

/// The walks from one start bring no more edges than one block of keys could ask for.
const MOST_EDGES: usize = 2000;

// The first columns of the answer. Each walk then has one for the node that it reaches.
const TOTAL: usize = 0;
const LEAVES: usize = 1;
const FIRST_REACHED: usize = 2;

/// The distinct terms that one node leads to, in the order of the answer.
type Reached<'a> = indexmap::IndexSet<&'a Term, foldhash::fast::RandomState>;

/// The walks from one start, as a part of a probe.
pub(super) struct WalkProbe<'a> {
    start: Option<&'a Term>,
    /// Each comes after the walk that it continues.
    walks: Vec<&'a Walk>,
}

impl<'a> WalkProbe<'a> {
    /// One for each start of the probes' walks.
    pub(super) fn all(probes: &'a [Probe], engine: &ServerEngine) -> Vec<Self> {
        let mut by_start = IndexMap::<Option<&Term>, Self>::new();
        let can_write = |walk: &&Walk| match &walk.start {
            None | Some(Term::NamedNode(_)) => true,
            Some(Term::Literal(literal)) => lookup(literal, engine) != LiteralLookup::ByText,
            _ => false,
        };
        for walk in probes.iter().flat_map(|probe| &probe.walks).filter(can_write) {
            let start = walk.start.as_ref();
            let own = by_start.entry(start).or_insert_with(|| Self { start, walks: Vec::new() });
            if (walk.hops.len() == 1 || own.shorter(walk).is_some()) && !own.walks.contains(&walk) {
                own.walks.push(walk);
            }
        }
        by_start.into_values().filter(|own| !own.walks.is_empty()).collect()
    }

    /// The subquery for the edges of all walks. If they are too many, it has no rows.
    pub(super) fn subquery(&self) -> Subquery {
        let edges = union(self.walks.iter().enumerate().map(|(place, walk)| branch(walk, place)));
        let (guard, count) = count_if_small(&edges, MOST_EDGES);
        // The count proves that all rows have come. Only the first walk's rows carry it, which saves bytes.
        let never_bound = Variable::new_unchecked("no total");
        let expression = Expression::If(
            Box::new(Expression::Bound(reached(0))),
            Box::new(count.into()),
            Box::new(never_bound.into()),
        );
        let total = Variable::new_unchecked("the total");
        let pattern = extend(join(guard, first_rows(edges, MOST_EDGES)), total.clone(), expression);
        let columns = [total, leaves()].into_iter().chain((0..self.walks.len()).map(reached));
        Subquery::new(pattern, columns.collect()).as_written()
    }

    /// The edges of an answer, if it shows that it is complete. A walk is left out, with all that continue it, if
    /// it meets a term that could not be asked about again.
    pub(super) fn read(&self, answer: &Batch, engine: &ServerEngine) -> Vec<WalkedEdges> {
        let total = answer.rows().find_map(|row| number(&row[TOTAL]));
        if total != Some(answer.len()) || answer.len() > MOST_EDGES || !self.has_exact_start(engine) {
            return Vec::new();
        }
        let mut is_usable = Vec::new();
        let mut edges = Vec::new();
        for (index, walk) in self.walks.iter().enumerate() {
            let mut reached = answer.rows().filter_map(|row| row[FIRST_REACHED + index].as_ref());
            let has_plain_terms = !reached.any(|term| fedcore::rdf12::has_blank_node(term) || engine.may_round(term));
            is_usable.push(has_plain_terms && self.shorter(walk).is_none_or(|shorter| is_usable[shorter]));
            let neighbours = self.last_hops(index, answer).filter(|all| is_usable[index] && !all.is_empty());
            let owned = |(node, reached): (&Term, Reached<'_>)| (node.clone(), reached.into_iter().cloned().collect());
            edges.extend(neighbours.map(|all| WalkedEdges::new((*walk).clone(), all.into_iter().map(owned).collect())));
        }
        edges
    }

    /// For each IRI that a walk's last hop leaves, the terms that it reaches. A literal is left out, since
    /// the engine may take others for it. `None` for a first hop without a start, or if a row does not fit.
    fn last_hops<'b>(&'b self, place: usize, answer: &'b Batch) -> Option<IndexMap<&'b Term, Reached<'b>>> {
        let rows_of =
            |place: usize| answer.rows().filter_map(move |row| Some((row, row[FIRST_REACHED + place].as_ref()?)));
        let shorter = self.shorter(self.walks[place]);
        let nodes: Vec<&Term> = match shorter {
            Some(shorter) => rows_of(shorter).map(|(_, node)| node).collect(),
            None => vec![self.start?],
        };
        let iris = nodes.into_iter().filter(|node| node.is_named_node());
        let mut neighbours: IndexMap<&Term, Reached<'_>> = iris.map(|node| (node, Reached::default())).collect();
        for (row, reached) in rows_of(place) {
            let node = if shorter.is_some() { row[LEAVES].as_ref()? } else { self.start? };
            if node.is_named_node() {
                neighbours.get_mut(node)?.insert(reached);
            }
        }
        Some(neighbours)
    }

    /// The place of the walk that this one continues.
    fn shorter(&self, walk: &Walk) -> Option<usize> {
        let (_, earlier_hops) = walk.hops.split_last()?;
        self.walks.iter().position(|other| other.hops == earlier_hops)
    }

    /// An engine that matches a literal by its value might find other nodes for it in each branch.
    fn has_exact_start(&self, engine: &ServerEngine) -> bool {
        let is_exact =
            |literal: &Literal| matches!(lookup(literal, engine), LiteralLookup::Exact | LiteralLookup::Spellings(_));
        if let Some(Term::Literal(literal)) = self.start { is_exact(literal) } else { true }
    }
}

fn branch(walk: &Walk, place: usize) -> GraphPattern {
    let node = |distance: usize| match (&walk.start, walk.hops.len() - distance) {
        (Some(start), _) if distance == 0 => TermPattern::from(start.clone()),
        (_, 0) => reached(place).into(),
        (_, 1) if distance > 0 => leaves().into(),
        _ => Variable::new_unchecked(format!("node {distance}")).into(),
    };
    let patterns = walk.hops.iter().enumerate().map(|(distance, hop)| hop.pattern(node(distance), node(distance + 1)));
    GraphPattern::Bgp { patterns: patterns.collect() }
}

/// The node that a walk's last hop leaves. No query's variable has a space in its name.
fn leaves() -> Variable {
    Variable::new_unchecked("last but one")
}

/// The node at which one walk ends.
fn reached(place: usize) -> Variable {
    Variable::new_unchecked(format!("end {place}"))
}
