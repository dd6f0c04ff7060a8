//! The terms of RDF 1.2, which exist only if another crate of the program turns them on in `oxrdf`.
//!
//! The operators and the result formats are those of SPARQL 1.1. They would change such a term or miss
//! the blank nodes in it, so it is refused where it comes in: from a member, in a query, or to a writer.

use oxrdf::TermRef;
use oxrdf::vocab::rdf;

/// Returns the error message for the first such term.
pub fn find_in<'a>(terms: impl IntoIterator<Item = TermRef<'a>>) -> Option<&'static str> {
    terms.into_iter().find_map(|term| match term {
        TermRef::Literal(literal) if literal.language().is_some() && literal.datatype() != rdf::LANG_STRING => {
            Some("a literal with a base direction is not SPARQL 1.1")
        }
        _ if term.is_literal() || term.is_named_node() || term.is_blank_node() => None,
        _ => Some("a triple term is not SPARQL 1.1"),
    })
}
