//! The parts of a member's graph that are known in full.

use fedcore::{Batch, Direction, Estimate, Hop, Probe};
use foldhash::{HashMap, HashSet};
use oxrdf::Term;
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

/// For some nodes, all the terms that one hop leads to. They keep their order, so that answers do too.
type Neighbours = indexmap::IndexMap<Term, Vec<Term>, foldhash::fast::RandomState>;

/// The edges of a member's default graph that its probe has brought. None has a blank node, since its
/// label would mean nothing beside those of a later answer.
#[derive(Debug, Default)]
pub(in crate::endpoint) struct KnownEdges {
    by_hop: HashMap<Hop, Neighbours>,
    /// The hops whose neighbours list every node that has an edge.
    whole: HashSet<Hop>,
}

impl KnownEdges {
    pub(in crate::endpoint) fn is_empty(&self) -> bool {
        self.by_hop.is_empty()
    }

    /// All terms that a hop from this node reaches, if they are known.
    pub(super) fn next_to(&self, node: &Term, hop: &Hop) -> Option<&[Term]> {
        match self.by_hop.get(hop)?.get(node) {
            Some(reached) => Some(reached),
            None => self.is_whole(hop).then_some(&[]),
        }
    }

    /// The nodes whose edges along a hop are listed.
    pub(super) fn nodes_with(&self, hop: &Hop) -> impl Iterator<Item = &Term> + use<'_> {
        self.by_hop.get(hop).into_iter().flat_map(Neighbours::keys)
    }

    pub(super) fn is_whole(&self, hop: &Hop) -> bool {
        self.whole.contains(hop)
    }

    /// Records that these distinct terms are all that a hop from this node reaches.
    pub(super) fn insert(&mut self, hop: &Hop, node: Term, reached: Vec<Term>) {
        if !reached.iter().any(Term::is_blank_node) && !self.is_whole(hop) {
            self.by_hop.entry(hop.clone()).or_default().insert(node, reached);
        }
    }

    /// Records the rows that the probes have brought.
    pub(in crate::endpoint) fn insert_small_patterns(&mut self, probes: &[Probe], estimates: &[Estimate]) {
        for (probe, estimate) in probes.iter().zip(estimates) {
            if let Some(rows) = &estimate.rows {
                self.insert_rows(&probe.pattern, rows);
            }
        }
    }

    fn insert_rows(&mut self, pattern: &QuadPattern, rows: &Batch) {
        let (NamedNodePattern::NamedNode(predicate), GraphNamePattern::DefaultGraph) =
            (&pattern.predicate, &pattern.graph_name)
        else {
            return;
        };
        for (from, hop, to) in Hop::along(&pattern.subject, predicate, &pattern.object) {
            match (Term::try_from(from.clone()), from, to) {
                (Ok(constant), _, TermPattern::Variable(_)) => {
                    self.insert(&hop, constant, rows.rows().flatten().flatten().cloned().collect());
                }
                (_, TermPattern::Variable(_), TermPattern::Variable(_))
                    if from != to && hop.direction == Direction::Forward =>
                {
                    self.insert_whole(hop, rows);
                }
                _ => {}
            }
        }
    }

    /// `rows` has each subject and object of the hop's predicate.
    fn insert_whole(&mut self, hop: Hop, rows: &Batch) {
        let mut neighbours = Neighbours::default();
        for row in rows.rows() {
            match row {
                [Some(subject), Some(object)] if !subject.is_blank_node() && !object.is_blank_node() => {
                    neighbours.entry(subject.clone()).or_default().push(object.clone());
                }
                _ => return,
            }
        }
        self.by_hop.insert(hop.clone(), neighbours);
        self.whole.insert(hop);
    }
}
