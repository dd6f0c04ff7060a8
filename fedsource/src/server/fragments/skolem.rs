//! Blank nodes as IRIs that a client can ask for.

use oxrdf::{BlankNode, NamedNode, NamedOrBlankNode, Term};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_');

pub(super) struct Skolemizer {
    /// The prefix of the Skolem IRIs. It is `None` if the source's labels hold for one answer only,
    /// because an IRI would promise a stable identity.
    prefix: Option<String>,
}

impl Skolemizer {
    pub(super) fn new(base: &str, is_stable: bool) -> Self {
        // Well-known paths stand at the root of a host.
        let origin = base.splitn(4, '/').take(3).collect::<Vec<_>>().join("/");
        Self { prefix: is_stable.then(|| format!("{origin}/.well-known/genid{}/", &base[origin.len()..])) }
    }

    pub(super) fn publish(&self, node: &BlankNode) -> NamedOrBlankNode {
        let label = utf8_percent_encode(node.as_str(), ESCAPED);
        match &self.prefix {
            Some(prefix) => NamedNode::new_unchecked(format!("{prefix}{label}")).into(),
            // The `d` keeps these labels distinct from those of the search form's blank nodes.
            None => BlankNode::new_unchecked(format!("d{label}").replace('%', "-")).into(),
        }
    }

    /// The blank node that a term stands for, or else the term.
    pub(super) fn resolve(&self, term: Term) -> Term {
        let label = match (&term, &self.prefix) {
            (Term::NamedNode(iri), Some(prefix)) => iri.as_str().strip_prefix(prefix),
            _ => None,
        };
        let node = label.and_then(|label| BlankNode::new(percent_decode_str(label).decode_utf8().ok()?).ok());
        node.map_or(term, Term::from)
    }
}
