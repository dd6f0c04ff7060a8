//! Keeping the blank nodes of different members, and of different answers, apart.

use fedcore::Batch;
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
        for cell in batch.cells_mut() {
            if let Some(Term::BlankNode(node)) = cell {
                *node = self.qualify(node);
                has_blank_nodes = true;
            }
        }
        has_blank_nodes
    }

    pub(crate) fn qualify(self, node: &BlankNode) -> BlankNode {
        BlankNode::new_unchecked(match self {
            Self::Connection(number) => format!("m{number}_{}", node.as_str()),
            Self::Answer(number) => format!("r{number}_{}", node.as_str()),
        })
    }

    /// The node as the source of this connection labels it, if it is from there.
    pub(crate) fn unqualify(node: &BlankNode, connection: usize) -> Option<BlankNode> {
        let (number, label) = node.as_str().strip_prefix('m')?.split_once('_')?;
        (number.parse() == Ok(connection)).then(|| BlankNode::new_unchecked(label))
    }
}
