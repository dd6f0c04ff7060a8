//! Our labels for a server's blank nodes. Each has a scope, so that the nodes of different answers differ.

use std::fmt::Write;

use oxrdf::BlankNode;

/// The scope of labels that are the same in every answer.
pub(super) const STABLE: u64 = 0;

pub(super) fn scoped(label: &str, scope: u64) -> BlankNode {
    let mut name = format!("r{scope}x");
    for byte in label.bytes() {
        if byte.is_ascii_alphanumeric() {
            name.push(char::from(byte));
        } else {
            let _infallible = write!(name, "_{byte:02x}");
        }
    }
    BlankNode::new_unchecked(name)
}

/// The same node, from a server that has turned out to keep its labels.
pub(super) fn as_stable(node: &BlankNode) -> BlankNode {
    let label = node.as_str().split_once('x').map_or("", |(_, label)| label);
    BlankNode::new_unchecked(format!("r{STABLE}x{label}"))
}

/// The server's own label for a node, if that is stable.
pub(super) fn stable_label(node: &BlankNode) -> Option<String> {
    let escaped = node.as_str().strip_prefix(&format!("r{STABLE}x"))?.replace('_', "%");
    Some(percent_encoding::percent_decode_str(&escaped).decode_utf8().ok()?.into_owned())
}
