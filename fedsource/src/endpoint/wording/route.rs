//! Whether a subquery is sent as it is, as a checked conjunction, or not at all.

use fedcore::Subquery;
use fedcore::algebra::{all_expressions, expressions, subpatterns};
use oxrdf::{Literal, Term};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GraphNamePattern, GroundTerm, NamedNodePattern, TermPattern};

use super::features::features;
use super::filters::{reads_constants_rightly, trusted_part};
use super::literals::{LiteralLookup, lookup};
use super::repeats::repeats_variable;
use super::shape::CheckableSubquery;
use super::sharing::LiteralVariables;
use crate::dialect::{Feature, Quirk};
use crate::endpoint::engine::{ServerEngine, Trust};
use crate::endpoint::profile::Profile;

pub(in crate::endpoint) enum SubqueryRoute<'a> {
    Direct,
    Checked(CheckableSubquery<'a>),
    /// It asks for a named graph, and the server has none.
    Empty,
}

impl SubqueryRoute<'_> {
    pub(in crate::endpoint) fn is_empty(&self) -> bool {
        matches!(self, Self::Empty)
    }
}

/// `None` if the server cannot be trusted with the subquery in any form.
pub(in crate::endpoint) fn route<'a>(subquery: &'a Subquery, profile: &Profile) -> Option<SubqueryRoute<'a>> {
    let engine = &profile.engine;
    let can_parse = profile.syntax.can_express(&subquery.pattern);
    let is_direct = can_parse && is_trusted(subquery, engine);
    // The arguments of a magic predicate are no terms to match, so they must stay as they are.
    if (is_direct && engine.compares_literals_exactly())
        || (subquery.as_written && has_magic_predicate(subquery, engine))
    {
        return Some(SubqueryRoute::Direct);
    }
    match CheckableSubquery::of(subquery).filter(|shape| shape.counts.is_none() || can_count(shape, subquery, profile))
    {
        Some(shape) if !profile.syntax.graphs && has_named_graph(&shape) => {
            shape.counts.is_none().then_some(SubqueryRoute::Empty)
        }
        Some(shape) if !is_direct || shape.only_filters() => Some(SubqueryRoute::Checked(shape)),
        _ => (is_direct || (can_parse && subquery.as_written)).then_some(SubqueryRoute::Direct),
    }
}

/// Whether a planner should send the subquery whole. Tests that are still open are taken to pass.
pub(in crate::endpoint) fn accepts(subquery: &Subquery, mut profile: Profile) -> bool {
    if !profile.engine.compares_literals_exactly()
        && !profile.engine.is_vouched_for
        && !profile.engine.is_pending()
        && LiteralVariables::of(&subquery.pattern).are_joined()
    {
        return false;
    }
    profile.engine = profile.engine.at_best(features(&subquery.pattern));
    route(subquery, &profile).is_some()
}

/// Whether the subquery should wait for the engine to be recognised and tested.
///
/// A plain conjunction need not, since its cautious form suits every engine.
pub(in crate::endpoint) fn needs_tests(subquery: &Subquery) -> bool {
    !subquery.as_written && features(&subquery.pattern).iter().any(|feature| *feature != Feature::TermTests)
}

fn has_magic_predicate(subquery: &Subquery, engine: &ServerEngine) -> bool {
    let is_magic = |predicate: &NamedNodePattern| matches!(predicate, NamedNodePattern::NamedNode(iri) if engine.extension(iri.as_ref()).is_some());
    subpatterns(&subquery.pattern).any(|part| matches!(part, GraphPattern::Bgp { patterns } if patterns.iter().any(|triple| is_magic(&triple.predicate))))
}

fn is_trusted(subquery: &Subquery, engine: &ServerEngine) -> bool {
    let pattern = &subquery.pattern;
    let compares_rightly = || {
        let variables = LiteralVariables::of(pattern);
        !variables.are_joined() && !variables.are_merged_in(pattern)
    };
    let misreads_repeats = engine.has(Quirk::IgnoresRepeatedVariables) && repeats_variable(pattern);
    !engine.has(Quirk::RepeatsTriples)
        && !misreads_repeats
        && features(pattern).into_iter().all(|feature| engine.trust(feature) == Trust::Yes)
        && (engine.compares_literals_exactly() || engine.is_vouched_for || compares_rightly())
        && subpatterns(pattern).all(|operator| finds_constants(operator, engine))
        && all_expressions(pattern).all(|expression| reads_constants_rightly(expression, engine))
        && finds_keys(subquery, engine)
}

fn finds_constants(operator: &GraphPattern, engine: &ServerEngine) -> bool {
    let is_found = |term: &TermPattern| match term {
        TermPattern::Literal(literal) => lookup(literal, engine) == LiteralLookup::Exact,
        _ => true,
    };
    // These come back in the answer, and must do so as they were written.
    let is_kept = |literal: &Literal| match lookup(literal, engine) {
        LiteralLookup::ByText => false,
        _ => fedcore::expression::canonical_form(literal).is_none(),
    };
    match operator {
        GraphPattern::Bgp { patterns } => patterns.iter().all(|triple| is_found(&triple.object)),
        GraphPattern::Path { subject, object, .. } => is_found(subject) && is_found(object),
        GraphPattern::Values { bindings, .. } => bindings.iter().flatten().flatten().all(|term| match term {
            GroundTerm::Literal(literal) => is_kept(literal),
            _ => true,
        }),
        _ => expressions(operator).into_iter().all(|value| !matches!(value, Expression::Literal(l) if !is_kept(l))),
    }
}

/// Whether no two keys find the same row, and none finds a row that has another term.
fn finds_keys(subquery: &Subquery, engine: &ServerEngine) -> bool {
    let mut terms = subquery.bindings.iter().flat_map(|bindings| bindings.rows.iter().flatten());
    terms.all(|term| match term {
        Term::Literal(literal) => {
            lookup(literal, engine) != LiteralLookup::ByValue && engine.dialect().stored_form(literal).is_none()
        }
        _ => true,
    })
}

/// A count cannot be checked, so the server must match and group just the right terms.
fn can_count(shape: &CheckableSubquery<'_>, subquery: &Subquery, profile: &Profile) -> bool {
    let engine = &profile.engine;
    let is_found = |object: &TermPattern| match object {
        TermPattern::Literal(literal) => {
            matches!(lookup(literal, engine), LiteralLookup::Exact | LiteralLookup::Spellings(_))
        }
        _ => true,
    };
    let mut keys = subquery.bindings.iter().flat_map(|bindings| bindings.rows.iter().flatten());
    profile.syntax.aggregates
        && profile.syntax.subqueries
        && engine.trust(Feature::Counts) == Trust::Yes
        && !shape.variables.is_empty()
        && shape.quads.iter().all(|quad| is_found(&quad.object))
        && !keys.any(Term::is_literal)
        && shape
            .counts
            .iter()
            .flat_map(|counts| &counts.kind_tests)
            .all(|test| trusted_part(test, engine).as_ref() == Some(test))
        && !shape.counts.iter().any(|counts| counts.merge_literals(&LiteralVariables::of(&subquery.pattern)))
}

fn has_named_graph(shape: &CheckableSubquery<'_>) -> bool {
    shape.quads.iter().any(|quad| quad.graph_name != GraphNamePattern::DefaultGraph)
}
