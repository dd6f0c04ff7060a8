//! Literals that differ as terms, though their values or their texts are equal.
//!
//! `spareval` sees only a literal's value, so it cannot be the oracle for these as they are. The
//! oracle gets them under datatypes that it does not know, and then treats them as terms, as the
//! standard demands of joins, DISTINCT, `sameTerm`, `STR` and `COALESCE`.

use fastrand::Rng;
use oxrdf::{Literal, NamedNode, Term};

pub(super) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub(super) const OPAQUE: &str = "urn:opaque#";

const TYPED: [(&str, &str); 12] = [
    ("7", "integer"),
    ("07", "integer"),
    ("7", "int"),
    ("7.0", "decimal"),
    ("7.00", "decimal"),
    ("7e0", "double"),
    ("INF", "double"),
    ("n/a", "integer"),
    ("true", "boolean"),
    ("1", "boolean"),
    ("2020-01-02T00:00:00Z", "dateTime"),
    ("2020-01-02T00:00:00.000+00:00", "dateTime"),
];
const STRINGS: [&str; 5] = ["7", "", "C:\\users", "a%41+\"b\"\n", "a😀b"];

pub(super) fn literal(rng: &mut Rng) -> Literal {
    match rng.u8(..8) {
        0 => Literal::new_language_tagged_literal_unchecked("7", ["en", "en-gb"][rng.usize(..2)]),
        1 | 2 => STRINGS[rng.usize(..STRINGS.len())].into(),
        _ => {
            let (text, datatype) = TYPED[rng.usize(..TYPED.len())];
            Literal::new_typed_literal(text, NamedNode::new_unchecked(format!("{XSD}{datatype}")))
        }
    }
}

/// The term with its datatype moved from one namespace to another.
pub(super) fn moved(term: &Term, from: &str, to: &str) -> Term {
    let Term::Literal(literal) = term else { return term.clone() };
    match literal.datatype().as_str().strip_prefix(from) {
        Some(name) if name != "string" => {
            Literal::new_typed_literal(literal.value(), NamedNode::new_unchecked(format!("{to}{name}"))).into()
        }
        _ => term.clone(),
    }
}
