//! One probe for all patterns that differ only in the names of their variables.

use std::collections::HashSet;

use fedcore::algebra::quad_variables;
use fedcore::{Estimate, IriPrefixes, Probe, VariableStats};
use indexmap::IndexMap;
use oxrdf::{Term, Variable};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

/// A probe, and the patterns that it answers.
pub(super) struct SharedProbe {
    pub(super) probe: Probe,
    patterns: Vec<QuadPattern>,
}

impl SharedProbe {
    /// Merges the probes of one shape. The merged probe asks for all that any of them does.
    pub(super) fn merge(probes: impl IntoIterator<Item = Probe>) -> Vec<Self> {
        let mut by_shape = IndexMap::<QuadPattern, Self>::new();
        for probe in probes {
            let first = || Self { probe: probe.clone(), patterns: Vec::new() };
            let shared = by_shape.entry(shape_of(&probe.pattern)).or_insert_with(first);
            let own = &mut shared.probe;
            for (wanted, more) in [(&mut own.distinct, &probe.distinct), (&mut own.iri_prefixes, &probe.iri_prefixes)] {
                for variable in more.iter().filter_map(|variable| counterpart(variable, &probe.pattern, &own.pattern)) {
                    if !wanted.contains(&variable) {
                        wanted.push(variable);
                    }
                }
            }
            for walk in probe.walks {
                if !own.walks.contains(&walk) {
                    own.walks.push(walk);
                }
            }
            shared.patterns.push(probe.pattern);
        }
        by_shape.into_values().collect()
    }

    /// Each pattern with the probe's answer in its own variables.
    pub(super) fn distribute<'a>(
        &'a self,
        estimate: &'a Estimate,
    ) -> impl Iterator<Item = (&'a QuadPattern, Estimate)> {
        self.patterns.iter().map(|pattern| (pattern, renamed(estimate, &self.probe.pattern, pattern)))
    }
}

/// The pattern with numbers for its variables, in order of appearance.
pub(super) fn shape_of(pattern: &QuadPattern) -> QuadPattern {
    let variables = quad_variables([pattern]);
    let number = |variable: &mut Variable| {
        let index = variables.iter().position(|known| known == variable).unwrap_or_default();
        *variable = Variable::new_unchecked(index.to_string());
    };
    let mut numbered = pattern.clone();
    for term in [&mut numbered.subject, &mut numbered.object] {
        if let TermPattern::Variable(variable) = term {
            number(variable);
        }
    }
    if let NamedNodePattern::Variable(variable) = &mut numbered.predicate {
        number(variable);
    }
    if let GraphNamePattern::Variable(variable) = &mut numbered.graph_name {
        number(variable);
    }
    numbered
}

/// The estimate of one pattern as that of another with the same shape.
pub(super) fn renamed(estimate: &Estimate, from: &QuadPattern, to: &QuadPattern) -> Estimate {
    let mut estimate = estimate.clone();
    if from != to {
        estimate
            .variable_stats
            .retain_mut(|stats| counterpart(&stats.variable, from, to).map(|own| stats.variable = own).is_some());
    }
    estimate
}

fn counterpart(variable: &Variable, from: &QuadPattern, to: &QuadPattern) -> Option<Variable> {
    let place = quad_variables([from]).iter().position(|own| own == variable)?;
    quad_variables([to]).into_iter().nth(place)
}

/// Computes the exact statistics of each variable, if the estimate holds all rows.
pub(super) fn describe_rows(pattern: &QuadPattern, estimate: &mut Estimate) {
    let variables = quad_variables([pattern]);
    estimate.rows.take_if(|rows| rows.width() != variables.len());
    let Some(rows) = &estimate.rows else { return };
    let variable_stats = variables.into_iter().enumerate().map(|(column, variable)| {
        let values: HashSet<&Term> = rows.rows().filter_map(|row| row[column].as_ref()).collect();
        let fan_out = rows.len() as f64 / values.len().max(1) as f64;
        VariableStats::new(variable, Some(fan_out), Some(IriPrefixes::of(values)))
    });
    estimate.variable_stats = variable_stats.collect();
}
