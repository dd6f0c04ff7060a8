//! Keeping the blank nodes of different members, and of different answers, apart.

use fedcore::Batch;
use fedcore::rdf12::change_blank_nodes;
use oxrdf::{BlankNode, Term};

/// Where the label of a blank node has its meaning. Inside a query, it is part of the label.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LabelScope {
    /// In all answers of the member or service with this number.
    Connection(usize),
    /// In the answer with this number alone.
    Answer(u64),
}

impl LabelScope {
    /// Qualifies the labels of a batch, and says whether it has any.
    pub(crate) fn qualify_all(self, batch: &mut Batch) -> bool {
        let mut has_blank_nodes = false;
        for term in batch.cells_mut().iter_mut().flatten() {
            change_blank_nodes(term, |node| {
                *node = self.qualify(node);
                has_blank_nodes = true;
            });
        }
        has_blank_nodes
    }

    pub(crate) fn qualify(self, node: &BlankNode) -> BlankNode {
        BlankNode::new_unchecked(match self {
            Self::Connection(number) => format!("m{number}_{}", node.as_str()),
            Self::Answer(number) => format!("r{number}_{}", node.as_str()),
        })
    }

    /// The term as the source of this connection labels its blank nodes, if they are all from there.
    pub(crate) fn unqualify(term: &Term, connection: usize) -> Option<Term> {
        let (mut term, mut is_own) = (term.clone(), true);
        change_blank_nodes(&mut term, |node| {
            match node.as_str().strip_prefix('m').and_then(|rest| rest.split_once('_')) {
                Some((number, label)) if number.parse() == Ok(connection) => *node = BlankNode::new_unchecked(label),
                _ => is_own = false,
            }
        });
        is_own.then_some(term)
    }
}
