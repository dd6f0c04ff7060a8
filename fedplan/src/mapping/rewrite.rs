//! The exact rewrite of a graph pattern.

use fedcore::Bindings;
use fedcore::algebra::{
    as_conjunction, balanced, children_mut, distinct, expressions, has_exists, in_scope_variables, mentioned_variables,
    quad_variables, union, with_stack,
};
use oxrdf::{NamedNode, Term, Variable};
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

use super::Mapping;
use super::narrow::expect_iris;
use super::patterns::{has_others, merged, nothing, quad};
use super::unfold::Helpers;

/// Servers evaluate a subquery whole, without the bindings around it. So a pattern's duplicates
/// wait for the end of its group, as long as they are reckoned to multiply the rows no more than this.
const MOST_DUPLICATES: usize = 16;
/// A server tests each row against each key, so more keys cost more than they save.
const MOST_TESTED_KEYS: usize = 200;

pub(super) fn rewrite(mapping: &Mapping, pattern: &mut GraphPattern, keys: Option<&Bindings>) -> Option<()> {
    let helpers = Helpers::avoiding(mentioned_variables(pattern));
    MappingRewriter { mapping, helpers }.pattern(pattern, keys.filter(|keys| keys.rows.len() <= MOST_TESTED_KEYS))
}

struct MappingRewriter<'a> {
    mapping: &'a Mapping,
    helpers: Helpers,
}

impl MappingRewriter<'_> {
    /// Solutions that agree with none of the `keys` may be left out.
    fn pattern(&mut self, pattern: &mut GraphPattern, keys: Option<&Bindings>) -> Option<()> {
        if expressions(pattern).into_iter().any(has_exists) {
            return None;
        }
        let keyed_children = match pattern {
            GraphPattern::Bgp { patterns } => {
                *pattern = self.group(patterns, keys)?;
                return Some(());
            }
            GraphPattern::Path { .. } => return None,
            GraphPattern::Graph { .. } if !self.mapping.keeps_unmapped => {
                *pattern = nothing(in_scope_variables(pattern));
                return Some(());
            }
            GraphPattern::Graph { .. } | GraphPattern::Service { .. } => return Some(()),
            GraphPattern::Project { variables, .. } => {
                usize::from(keys.is_some_and(|keys| keys.variables.iter().all(|key| variables.contains(key))))
            }
            GraphPattern::Slice { .. } | GraphPattern::Group { .. } => 0,
            GraphPattern::Join { .. } | GraphPattern::Union { .. } => 2,
            _ => 1,
        };
        let mut children = children_mut(pattern).into_iter().enumerate();
        children.try_for_each(|(at, child)| with_stack(|| self.pattern(child, keys.filter(|_| at < keyed_children))))
    }

    /// The solutions of a group are a set, so one DISTINCT around it undoes all duplicates inside.
    fn group(&mut self, triples: &[TriplePattern], keys: Option<&Bindings>) -> Option<GraphPattern> {
        let is_blank = |term: &TermPattern| matches!(term, TermPattern::BlankNode(_));
        if triples.iter().any(|triple| is_blank(&triple.subject) || is_blank(&triple.object)) {
            return None;
        }
        let quads: Vec<_> = triples.iter().map(quad).collect();
        let (mut group, mut duplicates) = (GraphPattern::default(), 1_usize);
        for quad in &quads {
            let variables = quad_variables([quad]);
            let mut bodies: Vec<_> =
                self.mapping.unfold_with(quad, &mut self.helpers).into_iter().map(|way| way.pattern).collect();
            for (variable, iris) in keys.into_iter().flat_map(iris_by_variable).filter(|(v, _)| variables.contains(v)) {
                bodies.iter_mut().for_each(|body| expect_iris(body, variable, &iris));
            }
            let own: usize = bodies.iter().map(|body| duplicates_of(body, &variables)).sum();
            let Some(mut matches) = balanced(bodies, union) else { return Some(nothing(quad_variables(&quads))) };
            if quads.len() == 1 || duplicates.saturating_mul(own) <= MOST_DUPLICATES {
                duplicates *= own;
            } else {
                matches = distinct(matches, variables);
            }
            group = merged(group, matches);
        }
        Some(if duplicates > 1 { distinct(group, quad_variables(&quads)) } else { group })
    }
}

/// An estimate of how many solutions of a body give the same match. It is 1 only if that is certain.
fn duplicates_of(body: &GraphPattern, variables: &[Variable]) -> usize {
    let (mut core, mut has_helpers) = (body, false);
    while let GraphPattern::Filter { inner, .. } | GraphPattern::Extend { inner, .. } = core {
        has_helpers |= matches!(core, GraphPattern::Extend { variable, .. } if !variables.contains(variable));
        core = inner;
    }
    if as_conjunction(core).is_some() && !has_helpers && !has_others(core, variables) {
        return 1;
    }
    // Few solutions share both a subject and an object, but any number may share just one of them.
    if variables.len() > 1 { 2 } else { MOST_DUPLICATES }
}

fn iris_by_variable(keys: &Bindings) -> impl Iterator<Item = (&Variable, Vec<&NamedNode>)> {
    keys.variables.iter().enumerate().map(|(column, variable)| {
        let iris = keys.rows.iter().filter_map(|row| match row.get(column) {
            Some(Term::NamedNode(iri)) => Some(iri),
            _ => None,
        });
        (variable, iris.collect())
    })
}
