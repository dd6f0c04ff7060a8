//! The subquery that an access sends, and its size.

use std::collections::BTreeSet;
use std::sync::Arc;

use fedcore::algebra::{conjunction, distinct, expression_variables, filter, join, quad_variables};
use fedcore::{Batch, Count, Estimate, Subquery, WalkedEdges};
use oxrdf::Variable;
use oxrdf::vocab::rdf;
use spargebra::algebra::GraphPattern;
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use super::node::{Access, Subtree};
use super::target::{Target, likely_rows};

/// The share of rows that a filter is taken to keep.
pub(super) const FILTER_SELECTIVITY: f64 = 0.1;

/// How many times more triples, and statements of a type, a member is taken to have than triples of one predicate.
const ALL_TRIPLES_FACTOR: f64 = 50.0;
const ALL_TYPES_FACTOR: f64 = 10.0;

impl Access {
    /// The join of some patterns at these members, with all its variables as columns.
    pub fn new(quads: Vec<QuadPattern>, targets: impl IntoIterator<Item = Target>) -> Self {
        Self { columns: quad_variables(&quads), quads, targets: targets.into_iter().collect(), ..Self::default() }
    }

    /// Whether it is only triple patterns and filters.
    pub fn is_conjunction(&self) -> bool {
        self.subtrees.is_empty() && self.optionals.is_empty() && !self.is_distinct
    }

    /// Whether the probes have already returned all its rows, so that it needs no request.
    pub fn is_answered(&self) -> bool {
        self.targets.iter().all(|target| self.known_rows(target).is_some())
    }

    /// Whether the probes have brought the rows that it is likely to be asked for, whole or by their walks.
    pub fn is_probed(&self) -> bool {
        self.targets.iter().all(|target| self.known_rows(target).is_some() || !self.walked_edges(target).is_empty())
    }

    /// The edges that a target's walks have found for it, if it is one bare triple pattern.
    pub fn walked_edges<'a>(&self, target: &'a Target) -> &'a [Arc<WalkedEdges>] {
        let is_bare = self.filters.is_empty() && self.subtrees.is_empty() && self.optionals.is_empty();
        match target.estimates.as_slice() {
            [only] if is_bare => &only.edges,
            _ => &[],
        }
    }

    /// The variables that each of its rows binds.
    pub fn certain(&self) -> BTreeSet<Variable> {
        self.certain_and_keyable().0
    }

    /// Whether rows that agree on all [requested](Self::requested) variables count once.
    pub fn needs_deduplication(&self) -> bool {
        self.is_distinct || self.may_overlap()
    }

    /// Whether two of its members may give the same row.
    pub fn may_overlap(&self) -> bool {
        self.targets.iter().filter(|target| !target.is_disjoint).count() > 1
    }

    /// Whether a member gives the same rows each time.
    pub fn is_repeatable(&self) -> bool {
        self.subtrees.iter().all(|subtree| fedcore::algebra::is_repeatable(&subtree.algebra))
    }

    /// The variables that members are asked for: the columns, then those that tell a replicated
    /// row from a different one.
    pub fn requested(&self) -> Vec<Variable> {
        let mut requested = self.columns.clone();
        if self.may_overlap() && !self.is_distinct {
            requested.extend(self.variables().into_iter().filter(|variable| !self.columns.contains(variable)));
        }
        requested
    }

    /// The rows that the probe brought back from a target, with their variables.
    pub fn known_rows<'a>(&self, target: &'a Target) -> Option<(Vec<Variable>, &'a Batch)> {
        match target.estimates.as_slice() {
            [Estimate { rows: Some(rows), .. }] if self.subtrees.is_empty() && self.optionals.is_empty() => {
                Some((quad_variables(&self.quads), rows))
            }
            _ => None,
        }
    }

    /// What a target is asked, ordered for keys that bind `bound`.
    pub fn subquery(&self, target: &Target, bound: &[Variable]) -> Subquery {
        let order = self.join_order(target, bound, None).0;
        let runs =
            order.chunk_by(|a, b| a.max(b) < &self.quads.len()).map(|run| match run[0].checked_sub(self.quads.len()) {
                Some(subtree) => self.subtrees[subtree].algebra.clone(),
                None => conjunction(&run.iter().map(|&at| self.quads[at].clone()).collect::<Vec<_>>()),
            });
        let mut pattern = runs.fold(GraphPattern::default(), join);
        let variables = self.requested();
        if target.speaks_sparql() {
            pattern = self.filters.iter().cloned().fold(pattern, filter);
            for optional in &self.optionals {
                let (left, right) = (Box::new(pattern), Box::new(optional.algebra.clone()));
                pattern = GraphPattern::LeftJoin { left, right, expression: None };
            }
            if self.is_distinct && !variables.is_empty() {
                pattern = distinct(pattern, variables.clone());
            }
        }
        let mut subquery = Subquery::new(pattern, variables);
        if let [only] = target.estimates.as_slice() {
            subquery.continuation.clone_from(&only.continuation);
        }
        subquery
    }

    /// About how many rows a target gives for one key that binds `bound`, or for no key.
    pub fn rows_per_key(&self, target: &Target, bound: &[Variable]) -> f64 {
        let rows = self.join_order(target, bound, None).1;
        let largest = self.quads.iter().zip(&target.estimates).map(|(quad, own)| size(quad, own)).fold(0.0, f64::max);
        if !bound.is_empty() || rows <= largest {
            return rows;
        }
        // The product of fan-outs depends on the starting pattern: it is too large from the top of a
        // hierarchy. So every start is tried, and the smallest product is taken.
        (0..self.quads.len()).map(|first| self.join_order(target, bound, Some(first)).1).fold(rows, f64::min)
    }

    /// About how many of its rows agree on these variables, at the member where that is most.
    pub fn rows_per_value(&self, variables: &[Variable]) -> f64 {
        self.targets.iter().map(|target| self.rows_per_key(target, variables)).fold(1.0, f64::max)
    }

    /// Whether one of its patterns has the variable in a place where no literal can stand.
    pub fn is_resource(&self, variable: &Variable) -> bool {
        self.quads.iter().any(|quad| {
            matches!(&quad.subject, TermPattern::Variable(own) if own == variable)
                || matches!(&quad.predicate, NamedNodePattern::Variable(own) if own == variable)
                || matches!(&quad.graph_name, GraphNamePattern::Variable(own) if own == variable)
        })
    }

    /// The rows that a target reads to answer without keys: those of the smallest pattern. It is
    /// infinite if no pattern has been counted to its end.
    pub fn scanned_rows(&self, target: &Target) -> f64 {
        let patterns = (0..self.quads.len()).map(|pattern| match target.estimate(pattern).count {
            Count::Exact(count) | Count::About(count) => count as f64,
            _ => f64::INFINITY,
        });
        let subtrees = self.subtrees.iter().map(|subtree| subtree.local_plan.forecast(&[], 1.0).scanned);
        patterns.chain(subtrees).reduce(f64::min).unwrap_or(0.0)
    }

    /// The share of its rows that are left once its filters have been applied here, for the
    /// members that cannot take them.
    pub(super) fn residual_selectivity(&self) -> f64 {
        let is_unfiltered = !self.filters.is_empty() && self.targets.iter().any(|target| !target.speaks_sparql());
        if is_unfiltered { FILTER_SELECTIVITY } else { 1.0 }
    }

    /// All its variables, wanted or not.
    pub fn variables(&self) -> Vec<Variable> {
        let mut variables = quad_variables(&self.quads);
        for variable in self.subtrees.iter().chain(&self.optionals).flat_map(|part| part.local_plan.variables().iter())
        {
            if !variables.contains(variable) {
                variables.push(variable.clone());
            }
        }
        variables
    }

    pub(super) fn certain_and_keyable(&self) -> (BTreeSet<Variable>, BTreeSet<Variable>) {
        let mut certain: BTreeSet<Variable> = quad_variables(&self.quads).into_iter().collect();
        let mut keyable = certain.clone();
        for Subtree { local_plan: plan, .. } in &self.subtrees {
            certain.extend(plan.certain().iter().cloned());
            keyable.extend(plan.keyable() & plan.certain());
        }
        if !self.is_repeatable() {
            keyable.clear();
        }
        (certain, keyable)
    }

    /// Orders the patterns, then the subtrees, by their places in that list: after `first`, always
    /// the connected one that multiplies the rows least. Also gives the product.
    fn join_order(&self, target: &Target, bound: &[Variable], first: Option<usize>) -> (Vec<usize>, f64) {
        let quads = self.quads.iter().map(|quad| quad_variables([quad]));
        let variables: Vec<Vec<Variable>> =
            quads.chain(self.subtrees.iter().map(|subtree| subtree.local_plan.variables().to_vec())).collect();
        let filters = self.filters.iter().filter(|_| target.speaks_sparql());
        let filters: Vec<BTreeSet<Variable>> = filters.map(expression_variables).collect();
        let (mut bound, mut order, mut rows, mut weight) = (bound.to_vec(), Vec::new(), 1.0, 1.0);
        while order.len() < variables.len() {
            let is_open =
                |at: &usize| first.filter(|_| order.is_empty()).map_or(!order.contains(at), |first| *at == first);
            let options = (0..variables.len()).filter(is_open).map(|at| {
                let factor = match at.checked_sub(self.quads.len()) {
                    Some(subtree) => self.subtrees[subtree].local_plan.forecast(&bound, 1.0).rows,
                    None => fan_out(&self.quads[at], target.estimate(at), &bound),
                };
                let completed = filters.iter().filter(|read| {
                    read.iter().any(|v| !bound.contains(v))
                        && read.iter().all(|v| bound.contains(v) || variables[at].contains(v))
                });
                let is_apart = !bound.is_empty() && !variables[at].iter().any(|v| bound.contains(v));
                (is_apart, completed.fold(factor, |factor, _| factor * FILTER_SELECTIVITY), at)
            });
            let Some((_, factor, at)) = options.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))) else { break };
            // Multiplying average fan-outs overestimates, since few rows meet a large one at every step.
            // So each further fan-out gets half the weight of the one before.
            let is_fan_out = !bound.is_empty() && factor > 1.0;
            rows *= if is_fan_out { factor.powf(weight) } else { factor };
            weight /= if is_fan_out && factor > 2.0 { 2.0 } else { 1.0 };
            order.push(at);
            bound.extend(variables[at].iter().cloned());
        }
        (order, rows)
    }
}

/// The likely rows of a pattern. Where counting has stopped, its shape tells the large from the very large.
fn size(quad: &QuadPattern, estimate: &Estimate) -> f64 {
    let is_open = [&quad.subject, &quad.object].iter().all(|end| matches!(end, TermPattern::Variable(_)));
    let factor = match &quad.predicate {
        _ if !is_open || matches!(estimate.count, Count::Exact(_) | Count::About(_)) => 1.0,
        NamedNodePattern::Variable(_) => ALL_TRIPLES_FACTOR,
        NamedNodePattern::NamedNode(predicate) if *predicate == rdf::TYPE => ALL_TYPES_FACTOR,
        NamedNodePattern::NamedNode(_) => 1.0,
    };
    likely_rows(estimate.count) * factor
}

/// The rows of one pattern for one value of the bound variables.
fn fan_out(quad: &QuadPattern, estimate: &Estimate, bound: &[Variable]) -> f64 {
    let size = size(quad, estimate);
    let variables = quad_variables([quad]);
    let measured = |term: &TermPattern, guess: f64| match term {
        TermPattern::Variable(variable) if bound.contains(variable) => {
            Some(estimate.stats(variable).and_then(|stats| stats.fan_out).unwrap_or(guess).min(size))
        }
        _ => None,
    };
    if variables.iter().all(|variable| bound.contains(variable)) {
        return 0.5;
    }
    match (measured(&quad.subject, 1.5), measured(&quad.object, size.cbrt())) {
        (Some(_), Some(_)) => 1.0,
        (Some(rows), None) | (None, Some(rows)) => rows,
        (None, None) if variables.iter().any(|variable| bound.contains(variable)) => size / 4.0,
        (None, None) => size,
    }
}
