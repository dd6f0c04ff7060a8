//! Triple terms, base directions and LATERAL, for code that must compile with and without them.
//!
//! The feature `sparql-12` turns them on. Without it they can still exist, if another crate of the program has
//! turned them on in `oxrdf`. They are then [refused](refusal) where they come in: from a member, in a query, or
//! to a writer.

#[cfg_attr(feature = "sparql-12", path = "with_feature.rs")]
#[cfg_attr(not(feature = "sparql-12"), path = "without_feature.rs")]
mod variants;

use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, Literal, Term, TermRef, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern};
pub use variants::{
    direction, directional_literal, drop_nested, is_new_function, is_triple_function, lateral, nested_pattern,
    nested_pattern_mut, triple_parts, triple_term,
};

use crate::algebra::{all_expressions, call, not, or, subpatterns};

/// Whether the feature `sparql-12` is on.
pub const IS_ON: bool = cfg!(feature = "sparql-12");

/// Triple terms in data may be nested this deep, since copying and dropping a term recurse.
pub const MOST_NESTING: usize = 64;

/// The end of a message that refuses a part of SPARQL 1.2.
pub const NEEDS_FEATURE: &str = "is not SPARQL 1.1, and this program lacks the feature sparql-12";

/// Returns whether a term is a triple term or a literal with a base direction.
pub fn is_new_term<'a>(term: impl Into<TermRef<'a>>) -> bool {
    match term.into() {
        TermRef::Literal(literal) => literal.language().is_some() && literal.datatype() != rdf::LANG_STRING,
        term => is_triple_term(term),
    }
}

/// Returns whether a term is a triple term.
pub fn is_triple_term<'a>(term: impl Into<TermRef<'a>>) -> bool {
    let term = term.into();
    !(term.is_named_node() || term.is_literal() || term.is_blank_node())
}

/// Returns the error message for the first of these terms that needs the feature, if that is off.
pub fn refusal<'a>(terms: impl IntoIterator<Item = TermRef<'a>>) -> Option<String> {
    if IS_ON {
        return None;
    }
    let term = terms.into_iter().find(|term| is_new_term(*term))?;
    let kind = if term.is_literal() { "a literal with a base direction" } else { "a triple term" };
    Some(format!("{kind} {NEEDS_FEATURE}"))
}

/// Returns the IRIs, blank nodes and literals in a triple term, or else the term itself.
pub fn atoms<'a>(term: impl Into<TermRef<'a>>) -> impl Iterator<Item = TermRef<'a>> {
    // Only the object of a triple term can be another one.
    let (mut next_predicate, mut next_object) = (None, Some(term.into()));
    std::iter::from_fn(move || {
        let term = next_predicate.take().or_else(|| next_object.take())?;
        let Some([subject, predicate, object]) = triple_parts(term) else { return Some(term) };
        (next_predicate, next_object) = (Some(predicate), Some(object));
        Some(subject)
    })
}

/// Changes each of the [`atoms`] of a term. A change that would make a triple term invalid is dropped.
pub fn change_atoms(term: &mut Term, change: &mut impl FnMut(&mut Term)) {
    let Some(parts) = triple_parts(term.as_ref()) else { return change(term) };
    let mut parts = parts.map(TermRef::into_owned);
    parts.iter_mut().for_each(|part| change_atoms(part, change));
    if let Some(changed) = triple_term(parts) {
        *term = changed;
    }
}

/// Changes a blank node, or each blank node in a triple term.
pub fn change_blank_nodes(term: &mut Term, mut change: impl FnMut(&mut BlankNode)) {
    change_atoms(term, &mut |atom| {
        if let Term::BlankNode(node) = atom {
            change(node);
        }
    });
}

/// Returns whether a term is a blank node, or a triple term with one.
pub fn has_blank_node(term: &Term) -> bool {
    term.is_blank_node() || (is_triple_term(term) && atoms(term).any(|atom| atom.is_blank_node()))
}

/// Returns a condition in SPARQL 1.1 that holds for just the triple terms.
pub fn is_no_atom(variable: &Variable) -> Expression {
    let test = |function| call(function, variable.clone());
    not(or(or(test(Function::IsIri), test(Function::IsLiteral)), test(Function::IsBlank)))
}

/// Returns a condition in SPARQL 1.1 that holds for every term that [has a blank node](has_blank_node).
pub fn may_have_blank_node(variable: &Variable) -> Expression {
    let test = |function| call(function, variable.clone());
    or(test(Function::IsBlank), not(or(test(Function::IsIri), test(Function::IsLiteral))))
}

/// Returns a literal from its language tag as SPARQL writes it, which may end in a direction as `ar--rtl` does.
/// `None` if that direction is not valid, or the feature is off.
pub fn tagged_literal(text: String, tag: &str) -> Option<Literal> {
    match tag.split_once("--") {
        Some((language, direction)) => directional_literal(text, language, direction),
        None => Some(Literal::new_language_tagged_literal_unchecked(text, tag)),
    }
}

/// Returns an expression whose value is this term.
pub fn constant(term: GroundTerm) -> Expression {
    match term {
        GroundTerm::NamedNode(iri) => iri.into(),
        GroundTerm::Literal(literal) => literal.into(),
        #[allow(unreachable_patterns, reason = "there are no triple terms without RDF 1.2")]
        triple => variants::triple_expression(triple),
    }
}

/// Returns the subject, the predicate and the object of a triple pattern.
pub fn pattern_parts(triple: &TriplePattern) -> [TermPattern; 3] {
    [triple.subject.clone(), triple.predicate.clone().into(), triple.object.clone()]
}

/// Returns the variables of a term of a pattern, also those nested in it, in order of appearance.
pub fn term_variables(term: &TermPattern) -> Vec<Variable> {
    match term {
        TermPattern::Variable(variable) => vec![variable.clone()],
        _ => nested_pattern(term).into_iter().flat_map(pattern_parts).flat_map(|part| term_variables(&part)).collect(),
    }
}

/// Returns whether a term of a pattern is a triple term or a literal with a base direction.
pub fn is_new_term_pattern(term: &TermPattern) -> bool {
    match term {
        TermPattern::Literal(literal) => is_new_term(literal),
        _ => !matches!(term, TermPattern::NamedNode(_) | TermPattern::BlankNode(_) | TermPattern::Variable(_)),
    }
}

/// Returns whether the top of an expression needs SPARQL 1.2.
pub fn is_new_expression(expression: &Expression) -> bool {
    match expression {
        Expression::Literal(literal) => is_new_term(literal),
        Expression::FunctionCall(function, _) => is_new_function(function),
        _ => false,
    }
}

/// Returns whether an operator, apart from its inputs and expressions, needs more than SPARQL 1.1.
pub(crate) fn is_new_operator(operator: &GraphPattern) -> bool {
    match operator {
        GraphPattern::Bgp { patterns } => {
            patterns.iter().any(|triple| is_new_term_pattern(&triple.subject) || is_new_term_pattern(&triple.object))
        }
        GraphPattern::Path { subject, object, .. } => is_new_term_pattern(subject) || is_new_term_pattern(object),
        GraphPattern::Values { bindings, .. } => bindings.iter().flatten().flatten().any(|term| match term {
            GroundTerm::Literal(literal) => is_new_term(literal),
            other => !matches!(other, GroundTerm::NamedNode(_)),
        }),
        // Without the feature, LATERAL is an unknown operator, which has no children.
        _ => lateral(operator).is_some() || crate::algebra::children(operator).is_empty(),
    }
}

/// Returns whether any part of a pattern needs more than SPARQL 1.1.
pub fn is_used_in(pattern: &GraphPattern) -> bool {
    subpatterns(pattern).any(is_new_operator) || all_expressions(pattern).any(is_new_expression)
}

/// Returns whether a pattern has a triple term, or a function that makes one or looks into one.
pub fn names_triple_terms(pattern: &GraphPattern) -> bool {
    let is_nested = |term: &TermPattern| nested_pattern(term).is_some();
    let has_term = |operator: &GraphPattern| match operator {
        GraphPattern::Bgp { patterns } => patterns.iter().any(|own| is_nested(&own.subject) || is_nested(&own.object)),
        GraphPattern::Path { subject, object, .. } => is_nested(subject) || is_nested(object),
        GraphPattern::Values { bindings, .. } => bindings
            .iter()
            .flatten()
            .flatten()
            .any(|term| !matches!(term, GroundTerm::NamedNode(_) | GroundTerm::Literal(_))),
        _ => false,
    };
    let is_call =
        |part: &Expression| matches!(part, Expression::FunctionCall(function, _) if is_triple_function(function));
    subpatterns(pattern).any(has_term) || all_expressions(pattern).any(is_call)
}
