//! Access to the variants that RDF 1.2 adds to the types of `oxrdf` and `spargebra`.

use oxrdf::{BaseDirection, Literal, LiteralRef, Term, TermRef, Triple};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern};

/// Returns the subject, the predicate and the object of a triple term.
pub fn triple_parts(term: TermRef<'_>) -> Option<[TermRef<'_>; 3]> {
    let TermRef::Triple(triple) = term else { return None };
    Some([triple.subject.as_ref().into(), triple.predicate.as_ref().into(), triple.object.as_ref()])
}

/// Returns the triple term with this subject, predicate and object, if RDF allows it.
pub fn triple_term(parts: [Term; 3]) -> Option<Term> {
    let [subject, predicate, object] = parts;
    Some(Triple::from_terms(subject, predicate, object).ok()?.into())
}

/// Returns the triple pattern that a term of a pattern is, if it is one.
pub fn nested_pattern(term: &TermPattern) -> Option<&TriplePattern> {
    if let TermPattern::Triple(triple) = term { Some(triple) } else { None }
}

/// Returns that triple pattern, so that it can be changed.
pub fn nested_pattern_mut(term: &mut TermPattern) -> Option<&mut TriplePattern> {
    if let TermPattern::Triple(triple) = term { Some(triple) } else { None }
}

/// Returns `ltr` or `rtl` for a literal with a base direction.
pub fn direction(literal: LiteralRef<'_>) -> Option<&'static str> {
    literal.direction().map(|direction| if direction == BaseDirection::Ltr { "ltr" } else { "rtl" })
}

/// Returns a literal with a base direction, if that is `ltr` or `rtl`.
pub fn directional_literal(text: String, language: &str, direction: &str) -> Option<Literal> {
    let direction = match direction {
        "ltr" => BaseDirection::Ltr,
        "rtl" => BaseDirection::Rtl,
        _ => return None,
    };
    Some(Literal::new_directional_language_tagged_literal_unchecked(text, language, direction))
}

/// Returns the two sides of a LATERAL.
pub fn lateral(pattern: &GraphPattern) -> Option<[&GraphPattern; 2]> {
    if let GraphPattern::Lateral { left, right } = pattern { Some([left, right]) } else { None }
}

/// Returns whether SPARQL 1.2 has added this function.
pub fn is_new_function(function: &Function) -> bool {
    use Function::*;
    matches!(function, Triple | Subject | Predicate | Object | IsTriple | LangDir | HasLang | HasLangDir | StrLangDir)
}

pub(super) fn triple_expression(term: GroundTerm) -> Expression {
    let GroundTerm::Triple(triple) = term else { return super::constant(term) };
    let parts = vec![triple.subject.into(), triple.predicate.into(), super::constant(triple.object)];
    Expression::FunctionCall(Function::Triple, parts)
}

/// Returns whether a function makes a triple term or looks into one.
pub fn is_triple_function(function: &Function) -> bool {
    matches!(function, Function::Triple | Function::Subject | Function::Predicate | Function::Object)
}

/// Drops a triple term without recursion, however deep it is nested.
pub fn drop_nested(mut term: Term) {
    while let Term::Triple(triple) = term {
        term = triple.object;
    }
}
