//! Scores the hypothesis that some subqueries are the inner side of a nested loop over a variable.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::time::Duration;

use indexmap::IndexMap;

use super::explanations::Explanations;
use super::graph::{JoinGraph, NodeVariable, PatternNode};
use super::probes::ProbeIndex;
use crate::TriplePosition;
use crate::model::subquery::{LogTime, LoggedSubquery, PatternSlot, TermFingerprint, fingerprint};

/// The values of one variable of a node.
pub(super) struct OuterColumn {
    pub(super) node_variable: NodeVariable,
    /// The outermost node of its loops.
    pub(super) tree: usize,
    /// Whether the node may have been requested only for its count.
    may_be_probe: bool,
    values: HashSet<TermFingerprint>,
    /// The number of values that are not literals.
    resources: usize,
}

impl OuterColumn {
    pub(super) fn new(
        node_variable: NodeVariable,
        tree: usize,
        may_be_probe: bool,
        values: impl Iterator<Item = TermFingerprint>,
    ) -> Self {
        let values: HashSet<TermFingerprint> = values.collect();
        let resources = values.iter().filter(|value| !value.is_literal()).count();
        Self { node_variable, tree, may_be_probe, values, resources }
    }
}

/// The subqueries of one template that have values of an outer column in one of their inputs.
pub(super) struct LoopCandidate {
    pub(super) column: usize,
    pub(super) input: usize,
    pub(super) matches: Vec<BindingMatch>,
}

/// A subquery whose input is a value of the outer column.
#[derive(Clone, Copy)]
pub(super) struct BindingMatch {
    pub(super) subquery: usize,
    /// The index of that value in the column.
    pub(super) place: usize,
    pub(super) timing: RequestTiming,
}

/// When an inner request was logged, relative to the answer that contains its binding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RequestTiming {
    After,
    /// It was logged before the answer, but by a clock that is too coarse to be trusted.
    Before,
}

impl RequestTiming {
    /// Returns `None` if the request cannot have used the answer.
    pub(super) fn of(answered: LogTime, asked: LogTime) -> Option<Self> {
        match answered.is_precise() && asked.is_precise() {
            true => (answered <= asked).then_some(Self::After),
            false if answered <= asked.plus(Duration::from_secs(1)) => Some(Self::After),
            false => Some(Self::Before),
        }
    }
}

/// The node that accepting a candidate would add, with its score.
pub(super) struct ScoredLoop {
    pub(super) node: PatternNode,
    /// The columns that fill its inputs, each with the input that it fills.
    pub(super) feeds: Vec<(usize, usize)>,
    pub(super) score: f64,
    pub(super) confidence: f64,
}

/// Above this coverage, a loop needs no other evidence.
const CLEAR_COVERAGE: f64 = 0.5;
/// This many values that nothing else explains are not a coincidence.
const MANY_VALUES: usize = 3;

/// What loop detection has found so far, against which candidates are scored.
pub(super) struct PartialDeduction<'a> {
    pub(super) graph: JoinGraph<'a>,
    pub(super) probes: &'a ProbeIndex,
    pub(super) columns: Vec<OuterColumn>,
    pub(super) explanations: Explanations,
    /// For each shape and input, the columns whose values occur there, grouped by their outermost
    /// node.
    pub(super) feeders: HashMap<(u64, usize), IndexMap<usize, Vec<usize>>>,
}

/// How the inputs of a candidate's subqueries are filled.
struct ResolvedInputs {
    constants: Vec<Option<TermFingerprint>>,
    feeds: Vec<(usize, usize)>,
    /// The share of the unexplained matches that have these constants.
    share: f64,
}

impl PartialDeduction<'_> {
    /// Scores a candidate. It returns `None` if the candidate explains nothing new, or may well be
    /// a chance overlap.
    pub(super) fn score(&self, candidate: &LoopCandidate) -> Option<ScoredLoop> {
        let subqueries = self.graph.subqueries;
        let column = &self.columns[candidate.column];
        let mut matches = candidate.matches.clone();
        let ResolvedInputs { constants, feeds, share } = self.resolve_inputs(candidate, &mut matches)?;
        let first = &subqueries[matches[0].subquery];
        let places = |matches: &mut dyn Iterator<Item = &BindingMatch>| {
            matches.map(|matched| matched.place).collect::<HashSet<_>>().len()
        };
        let used = places(&mut matches.iter());
        let gain = places(&mut matches.iter().filter(|matched| self.is_claimable(candidate, matched)));

        // A single shared value is not enough to supersede the start of a query.
        if used == 1 && matches.iter().all(|matched| self.explanations.is_explained(matched.subquery)) {
            return None;
        }

        let is_subject = first.shape.has_at(TriplePosition::Subject, candidate.input);
        let usable = if is_subject { column.resources.max(used) } else { column.values.len() };
        let reached = matches.iter().map(|matched| matched.place + 1).max()?;
        let coverage = f64::max(used as f64 / (usable as f64 + 0.25), 0.9 * used as f64 / (reached + 1) as f64) * share;
        let in_order = matches.iter().filter(|matched| matched.timing == RequestTiming::After).count() as f64
            / matches.len() as f64;

        let is_declared = matches.iter().any(|matched| subqueries[matched.subquery].inputs[candidate.input].is_binding);
        // A group of patterns that comes alone after a pause is a query of its own, even if its
        // constant was in an earlier answer.
        let has_paused = first.burst != self.graph.first(column.node_variable.0).burst;
        if has_paused && used == 1 && !is_declared && first.shape.patterns.len() > 1 {
            return None;
        }
        let is_shown =
            first.constants_by_pattern(&constants).all(|pattern_constants| self.probes.has_pattern(&pattern_constants));
        let is_self_join = self.is_self_join(column, first, &constants, candidate.input);
        let is_plausible = if is_self_join {
            first.shape.outputs > 0 && coverage > CLEAR_COVERAGE && gain > 1
        } else if first.shape.is_predicate(candidate.input) {
            is_declared || coverage > CLEAR_COVERAGE && gain > 1
        } else {
            is_declared
                || coverage > CLEAR_COVERAGE
                || gain >= MANY_VALUES
                || is_shown && !column.may_be_probe && in_order > 0.0
        };

        let mut score = coverage * (0.7 + 0.3 * in_order);
        let is_incomplete = constants.iter().filter(|constant| constant.is_none()).count() > feeds.len();
        let names = self.graph.name(column.node_variable).zip(first.name(PatternSlot::Input(candidate.input)));
        let penalties = [
            (is_self_join, 0.1),
            // Of two loops that explain as much, a chain along one predicate is the rarer.
            (
                first
                    .constants_by_pattern(&constants)
                    .all(|own| own[1] == self.graph.pattern_constants(column.node_variable)[1]),
                0.95,
            ),
            (column.may_be_probe, 0.5),
            (is_incomplete, 0.5),
            (names.is_some_and(|(outer, inner)| outer != inner), 0.7),
        ];
        score *= penalties.into_iter().filter(|(applies, _)| *applies).map(|(_, factor)| factor).product::<f64>();
        let confidence = coverage.max(gain as f64 / (gain + 2 * MANY_VALUES) as f64) * (0.7 + 0.3 * in_order);
        let node = PatternNode { subqueries: matches.iter().map(|matched| matched.subquery).collect(), constants };
        is_plausible.then_some(ScoredLoop { node, feeds, score, confidence })
    }

    fn is_claimable(&self, candidate: &LoopCandidate, matched: &BindingMatch) -> bool {
        self.explanations.is_claimable(matched.subquery, self.columns[candidate.column].node_variable.0)
    }

    /// Decides for each of the other inputs whether a column fills it too. If none does, only the
    /// matches with the most common constant in that input are kept.
    fn resolve_inputs(&self, candidate: &LoopCandidate, matches: &mut Vec<BindingMatch>) -> Option<ResolvedInputs> {
        let subqueries = self.graph.subqueries;
        let first = &subqueries[matches.iter().find(|matched| self.is_claimable(candidate, matched))?.subquery];
        let mut constants = first.constants();
        let mut feeds = vec![(candidate.column, candidate.input)];
        let mut share = 1.0;
        constants[candidate.input] = None;
        for input in (0..first.inputs.len()).filter(|input| *input != candidate.input) {
            let of = |matched: &BindingMatch| subqueries[matched.subquery].inputs[input];
            let is_declared =
                matches.iter().any(|matched| self.is_claimable(candidate, matched) && of(matched).is_binding);
            if !is_declared && first.shape.is_predicate(input) {
                continue;
            }
            let mut counts: IndexMap<TermFingerprint, usize> = IndexMap::new();
            for matched in matches.iter().filter(|matched| self.is_claimable(candidate, matched)) {
                *counts.entry(of(matched).value).or_default() += 1;
            }
            let feeder = self.feeder(self.columns[candidate.column].tree, first, input, &counts, is_declared);
            if let Some(feeder) = feeder {
                matches.retain(|matched| {
                    self.is_claimable(candidate, matched) || self.columns[feeder].values.contains(&of(matched).value)
                });
                feeds.push((feeder, input));
            }
            constants[input] = None;
            if feeder.is_none() && !is_declared {
                let (value, count) = counts.iter().min_by_key(|(_, count)| Reverse(**count))?;
                matches.retain(|matched| of(matched).value == *value);
                share *= *count as f64 / counts.values().sum::<usize>() as f64;
                constants[input] = Some(*value);
            }
        }
        Some(ResolvedInputs { constants, feeds, share })
    }

    /// Returns the smallest column that contains all these values of an input.
    fn feeder(
        &self,
        tree: usize,
        subquery: &LoggedSubquery,
        input: usize,
        values: &IndexMap<TermFingerprint, usize>,
        is_declared: bool,
    ) -> Option<usize> {
        let trees = self.feeders.get(&(fingerprint(&subquery.shape), input))?;
        let holds_all = |column: &usize| {
            let held = &self.columns[*column].values;
            // A single value is taken to be a constant, unless it is the column's only value.
            (is_declared || values.len() > 1 || held.len() == 1) && values.keys().all(|value| held.contains(value))
        };
        let size = |column: &usize| self.columns[*column].values.len();
        let near = trees.get(&tree).into_iter().flatten().copied().filter(holds_all).min_by_key(size);
        near.or_else(|| {
            trees.values().take_while(|_| is_declared).flatten().copied().filter(holds_all).min_by_key(size)
        })
    }

    /// Returns whether the subqueries merely repeat the pattern of an outermost node with more
    /// terms filled in, as they do after a count probe.
    fn is_self_join(
        &self,
        column: &OuterColumn,
        subquery: &LoggedSubquery,
        constants: &[Option<TermFingerprint>],
        input: usize,
    ) -> bool {
        let (pattern, position) = self.graph.place(column.node_variable);
        let outer = self.graph.constants_by_pattern(column.node_variable.0).nth(pattern);
        let mut inner = subquery.constants_by_pattern(constants).zip(&subquery.shape.patterns);
        column.node_variable.0 == column.tree
            && subquery.shape.patterns.len() == 1
            && inner.any(|(pattern_constants, slots)| {
                Some(pattern_constants) == outer && slots[position] == PatternSlot::Input(input)
            })
    }
}
