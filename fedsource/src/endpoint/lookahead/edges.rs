//! The parts of a member's graph that are known in full.

use fedcore::{Batch, Estimate, Hop, Probe};
use foldhash::HashMap;
use oxrdf::Term;
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

/// For some nodes, all the terms that one hop leads to. A node that is not listed may lead anywhere.
pub(super) type Neighbours = HashMap<Term, Vec<Term>>;

/// The edges of a member's default graph that its probe has brought. None has a blank node, since its
/// label would mean nothing beside those of a later answer.
#[derive(Debug, Default)]
pub(in crate::endpoint) struct KnownEdges(HashMap<Hop, Neighbours>);

impl KnownEdges {
    pub(in crate::endpoint) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn along(&self, hop: &Hop) -> Option<&Neighbours> {
        self.0.get(hop)
    }

    /// Records that these distinct terms are all that a hop from this node reaches.
    pub(super) fn insert(&mut self, hop: &Hop, node: Term, reached: Vec<Term>) {
        if !reached.iter().any(Term::is_blank_node) {
            self.0.entry(hop.clone()).or_default().insert(node, reached);
        }
    }

    /// Records the rows that the probes have brought for patterns that lead from a constant to a variable.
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
            if let (Ok(constant), TermPattern::Variable(_)) = (Term::try_from(from.clone()), to) {
                self.insert(&hop, constant, rows.rows().flatten().flatten().cloned().collect());
            }
        }
    }
}
