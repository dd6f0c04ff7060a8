//! The same functions as with the feature, for a program in which no term is new.

use oxrdf::{Literal, LiteralRef, Term, TermRef};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern};

/// Returns the subject, the predicate and the object of a triple term.
pub fn triple_parts(_: TermRef<'_>) -> Option<[TermRef<'_>; 3]> {
    None
}

/// Returns the triple term with this subject, predicate and object, if RDF allows it.
pub fn triple_term(_: [Term; 3]) -> Option<Term> {
    None
}

/// Returns the triple pattern that a term of a pattern is, if it is one.
pub fn nested_pattern(_: &TermPattern) -> Option<&TriplePattern> {
    None
}

/// Returns that triple pattern, so that it can be changed.
pub fn nested_pattern_mut(_: &mut TermPattern) -> Option<&mut TriplePattern> {
    None
}

/// Returns `ltr` or `rtl` for a literal with a base direction.
pub fn direction(_: LiteralRef<'_>) -> Option<&'static str> {
    None
}

/// Returns a literal with a base direction, if that is `ltr` or `rtl`.
pub fn directional_literal(_: String, _: &str, _: &str) -> Option<Literal> {
    None
}

/// Returns the two sides of a LATERAL.
pub fn lateral(_: &GraphPattern) -> Option<[&GraphPattern; 2]> {
    None
}

/// Returns whether SPARQL 1.2 has added this function.
pub fn is_new_function(_: &Function) -> bool {
    false
}

/// An expression that is always an error.
pub(super) fn triple_expression(_: GroundTerm) -> Expression {
    Expression::Coalesce(Vec::new())
}

/// Returns whether a function makes a triple term or looks into one.
pub fn is_triple_function(_: &Function) -> bool {
    false
}

/// Drops a triple term without recursion, however deep it is nested.
pub fn drop_nested(_: Term) {}
