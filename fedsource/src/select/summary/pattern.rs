//! The pattern that matches all the data that a summary describes.

use oxrdf::Variable;
use spargebra::term::{GraphNamePattern, QuadPattern};

/// `?s ?p ?o` in the default graph.
pub(crate) fn all_triples() -> QuadPattern {
    let [subject, predicate, object] = ["s", "p", "o"].map(Variable::new_unchecked);
    let graph_name = GraphNamePattern::DefaultGraph;
    QuadPattern { subject: subject.into(), predicate: predicate.into(), object: object.into(), graph_name }
}
