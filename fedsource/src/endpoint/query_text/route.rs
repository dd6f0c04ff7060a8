//! Whether a subquery is sent as it is, as a checked conjunction, or not at all.

use fedcore::algebra::{expressions, subpatterns};
use fedcore::{Subquery, rdf12};
use oxrdf::{Literal, Term};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GraphNamePattern, GroundTerm, NamedNodePattern, TermPattern};

use super::features::{abilities, features};
use super::filters::sent_filter;
use super::literals::{LiteralLookup, lookup};
use super::repeats::repeats_variable;
use super::shape::CheckableSubquery;
use super::sharing::LiteralVariables;
use super::split::SplitSubquery;
use crate::endpoint::dialect::filters::Fidelity;
use crate::endpoint::dialect::{Feature, Quirk};
use crate::endpoint::engine::{ServerEngine, Trust};
use crate::endpoint::profile::Profile;

pub(in crate::endpoint) enum SubqueryRoute<'a> {
    Direct(SplitSubquery<'a>),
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
    let as_written = || SubqueryRoute::Direct(SplitSubquery::unchanged(&subquery.pattern));
    // The arguments of a magic predicate are no terms to match, so they must stay as they are.
    if subquery.as_written && has_magic_predicate(subquery, engine) {
        return Some(as_written());
    }
    if !subquery.as_written && rdf12::is_used_in(&subquery.pattern) {
        return None;
    }
    let split = SplitSubquery::of(subquery, engine)
        .filter(|split| profile.syntax.can_express(&split.pattern) && is_trusted(&split.pattern, subquery, engine));
    if split.is_some() && engine.compares_literals_exactly() {
        return split.map(SubqueryRoute::Direct);
    }
    match CheckableSubquery::of(subquery).filter(|shape| shape.counts.is_none() || can_count(shape, subquery, profile))
    {
        Some(shape) if !profile.syntax.graphs && has_named_graph(&shape) => {
            shape.counts.is_none().then_some(SubqueryRoute::Empty)
        }
        Some(shape) if split.is_none() || shape.only_filters() || spares_sort(&shape, subquery, engine) => {
            Some(SubqueryRoute::Checked(shape))
        }
        _ if split.is_some() => split.map(SubqueryRoute::Direct),
        _ => (subquery.as_written && profile.syntax.can_express(&subquery.pattern)).then(as_written),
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
    let needed = abilities(&subquery.pattern, &profile.engine);
    profile.engine = profile.engine.at_best(needed);
    route(subquery, &profile).is_some()
}

/// Whether the subquery should wait for the engine to be recognised and tested.
///
/// A plain conjunction need not, since its cautious form suits every engine.
pub(in crate::endpoint) fn needs_tests(subquery: &Subquery) -> bool {
    let has_filter = subpatterns(&subquery.pattern).any(|operator| matches!(operator, GraphPattern::Filter { .. }));
    !subquery.as_written && (has_filter || !features(&subquery.pattern).is_empty())
}

/// Whether it is better to drop repeats here, since the server would sort all rows for the first few.
fn spares_sort(shape: &CheckableSubquery<'_>, subquery: &Subquery, engine: &ServerEngine) -> bool {
    engine.has(Quirk::SortsForDistinct) && shape.counts.is_none() && subquery.limit.or(subquery.demand).is_some()
}

fn has_magic_predicate(subquery: &Subquery, engine: &ServerEngine) -> bool {
    let is_magic = |predicate: &NamedNodePattern| matches!(predicate, NamedNodePattern::NamedNode(iri) if engine.extension(iri.as_ref()).is_some());
    subpatterns(&subquery.pattern).any(|part| matches!(part, GraphPattern::Bgp { patterns } if patterns.iter().any(|triple| is_magic(&triple.predicate))))
}

fn is_trusted(pattern: &GraphPattern, subquery: &Subquery, engine: &ServerEngine) -> bool {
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
        _ => fedcore::value::canonical_form(literal).is_none(),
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
        && shape.counts.iter().all(|counts| counts.only_computes(engine.dialect().filters().literal_functions))
        && shape.quads.iter().all(|quad| is_found(&quad.object))
        && keys.all(|key| key.is_named_node() || key.is_blank_node())
        && shape.counts.iter().flat_map(|counts| &counts.kind_tests).all(|test| {
            sent_filter(test, &subquery.pattern, Fidelity::Exact, engine).is_some_and(|sent| sent.condition == **test)
        })
        && !shape.counts.iter().any(|counts| counts.merge_literals(&LiteralVariables::of(&subquery.pattern)))
}

fn has_named_graph(shape: &CheckableSubquery<'_>) -> bool {
    shape.quads.iter().any(|quad| quad.graph_name != GraphNamePattern::DefaultGraph)
}
