//! Weighs the claim that some asks are the inner side of a loop over a variable.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::time::Duration;

use indexmap::IndexMap;

use super::graph::{Node, Port};
use super::loops::Tracer;
use crate::ask::{Ask, Part, Time, Value, fingerprint};

/// The values of one variable of a node.
pub(super) struct Column {
    pub(super) port: Port,
    /// The outermost node of its loops.
    pub(super) tree: usize,
    may_be_probe: bool,
    values: HashSet<Value>,
    resources: usize,
}

impl Column {
    pub(super) fn new(port: Port, tree: usize, may_be_probe: bool, values: impl Iterator<Item = Value>) -> Self {
        let values: HashSet<Value> = values.collect();
        let resources = values.iter().filter(|value| !value.is_literal()).count();
        Self { port, tree, may_be_probe, values, resources }
    }
}

/// The asks of one family that hold a column's values in one input.
pub(super) struct Offer {
    pub(super) column: usize,
    pub(super) input: usize,
    pub(super) hits: Vec<Hit>,
}

#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub(super) ask: usize,
    /// The place of its value in the column.
    pub(super) place: usize,
    pub(super) timing: Timing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Timing {
    After,
    /// Logged before the answer, by a clock that is too coarse to be trusted.
    Before,
}

impl Timing {
    /// `None` if the ask cannot have used the answer.
    pub(super) fn of(answered: Time, asked: Time) -> Option<Self> {
        match answered.is_precise() && asked.is_precise() {
            true => (answered <= asked).then_some(Self::After),
            false if answered <= asked.plus(Duration::from_secs(1)) => Some(Self::After),
            false => Some(Self::Before),
        }
    }
}

/// The node that an offer would make.
pub(super) struct Plan {
    pub(super) node: Node,
    /// The columns that fill its inputs.
    pub(super) feeds: Vec<(usize, usize)>,
    pub(super) score: f64,
    pub(super) confidence: f64,
}

/// Above this coverage, a loop needs no other evidence.
const CLEAR: f64 = 0.5;
/// So many values that nothing else explains are no coincidence.
const MANY: usize = 3;

impl Tracer<'_> {
    /// `None` if the offer explains nothing new, or may well be chance.
    pub(super) fn plan(&self, offer: &Offer) -> Option<Plan> {
        let (asks, column) = (self.graph.asks, &self.columns[offer.column]);
        let mut hits = offer.hits.clone();
        let (constants, feeds, share) = self.settle_inputs(offer, &mut hits)?;
        let first = &asks[hits[0].ask];
        let places = |hits: &mut dyn Iterator<Item = &Hit>| hits.map(|hit| hit.place).collect::<HashSet<_>>().len();
        let used = places(&mut hits.iter());
        let gain = places(&mut hits.iter().filter(|hit| self.is_open(offer, hit)));

        // A start of a query does not give way to a single value.
        if used == 1 && hits.iter().all(|hit| self.claims.is_held(hit.ask)) {
            return None;
        }

        let is_subject = first.shape.has_at(0, offer.input);
        let askable = if is_subject { column.resources.max(used) } else { column.values.len() };
        let reached = hits.iter().map(|hit| hit.place + 1).max()?;
        let coverage =
            f64::max(used as f64 / (askable as f64 + 0.25), 0.9 * used as f64 / (reached + 1) as f64) * share;
        let in_order = hits.iter().filter(|hit| hit.timing == Timing::After).count() as f64 / hits.len() as f64;

        let is_declared = hits.iter().any(|hit| asks[hit.ask].inputs[offer.input].is_binding);
        let is_shown = first.outlines(&constants).all(|outline| self.probes.show(&outline));
        let is_self_join = self.is_self_join(column, first, &constants, offer.input);
        let is_plausible = if is_self_join {
            first.shape.outputs > 0 && coverage > CLEAR && gain > 1
        } else if first.shape.is_predicate(offer.input) {
            is_declared || coverage > CLEAR && gain > 1
        } else {
            is_declared || coverage > CLEAR || gain >= MANY || is_shown && !column.may_be_probe && in_order > 0.0
        };

        let mut score = coverage * (0.7 + 0.3 * in_order);
        let is_incomplete = constants.iter().filter(|constant| constant.is_none()).count() > feeds.len();
        let names = self.graph.name(column.port).zip(first.name(Part::Input(offer.input)));
        let doubts = [
            (is_self_join, 0.1),
            (column.may_be_probe, 0.5),
            (is_incomplete, 0.5),
            (names.is_some_and(|(outer, inner)| outer != inner), 0.7),
        ];
        score *= doubts.into_iter().filter(|(applies, _)| *applies).map(|(_, factor)| factor).product::<f64>();
        let confidence = coverage.max(gain as f64 / (gain + 2 * MANY) as f64) * (0.7 + 0.3 * in_order);
        let node = Node { asks: hits.iter().map(|hit| hit.ask).collect(), constants };
        is_plausible.then_some(Plan { node, feeds, score, confidence })
    }

    fn is_open(&self, offer: &Offer, hit: &Hit) -> bool {
        self.claims.is_open(hit.ask, self.columns[offer.column].port.0)
    }

    /// Decides for each other input whether a column fills it too, or else keeps the hits with its
    /// commonest constant. Also gives the share of unexplained hits that is kept.
    #[expect(clippy::type_complexity, reason = "the parts of a plan")]
    fn settle_inputs(
        &self,
        offer: &Offer,
        hits: &mut Vec<Hit>,
    ) -> Option<(Vec<Option<Value>>, Vec<(usize, usize)>, f64)> {
        let asks = self.graph.asks;
        let first = &asks[hits.iter().find(|hit| self.is_open(offer, hit))?.ask];
        let (mut constants, mut feeds, mut share) = (first.constants(), vec![(offer.column, offer.input)], 1.0);
        constants[offer.input] = None;
        for input in (0..first.inputs.len()).filter(|input| *input != offer.input) {
            let of = |hit: &Hit| asks[hit.ask].inputs[input];
            let is_declared = hits.iter().any(|hit| self.is_open(offer, hit) && of(hit).is_binding);
            if !is_declared && first.shape.is_predicate(input) {
                continue;
            }
            let mut counts: IndexMap<Value, usize> = IndexMap::new();
            for hit in hits.iter().filter(|hit| self.is_open(offer, hit)) {
                *counts.entry(of(hit).value).or_default() += 1;
            }
            let feeder = self.feeder(self.columns[offer.column].tree, first, input, &counts, is_declared);
            if let Some(feeder) = feeder {
                hits.retain(|hit| self.is_open(offer, hit) || self.columns[feeder].values.contains(&of(hit).value));
                feeds.push((feeder, input));
            }
            constants[input] = None;
            if feeder.is_none() && !is_declared {
                let (value, count) = counts.iter().min_by_key(|(_, count)| Reverse(**count))?;
                hits.retain(|hit| of(hit).value == *value);
                share *= *count as f64 / counts.values().sum::<usize>() as f64;
                constants[input] = Some(*value);
            }
        }
        Some((constants, feeds, share))
    }

    /// The smallest column that holds all these values of an input.
    fn feeder(
        &self,
        tree: usize,
        ask: &Ask,
        input: usize,
        values: &IndexMap<Value, usize>,
        is_declared: bool,
    ) -> Option<usize> {
        let trees = self.feeders.get(&(fingerprint(&ask.shape), input))?;
        let holds_all = |column: &usize| {
            let held = &self.columns[*column].values;
            // A lone value is a constant, unless it is all that the column has.
            (is_declared || values.len() > 1 || held.len() == 1) && values.keys().all(|value| held.contains(value))
        };
        let size = |column: &usize| self.columns[*column].values.len();
        let near = trees.get(&tree).into_iter().flatten().copied().filter(holds_all).min_by_key(size);
        near.or_else(|| {
            trees.values().take_while(|_| is_declared).flatten().copied().filter(holds_all).min_by_key(size)
        })
    }

    /// Whether the asks only narrow the pattern of an outermost node, as they do after a count probe.
    fn is_self_join(&self, column: &Column, ask: &Ask, constants: &[Option<Value>], input: usize) -> bool {
        let (pattern, position) = self.graph.place(column.port);
        let outer = self.graph.outlines(column.port.0).nth(pattern);
        let mut inner = ask.outlines(constants).zip(&ask.shape.patterns);
        column.port.0 == column.tree
            && ask.shape.patterns.len() == 1
            && inner.any(|(outline, parts)| Some(outline) == outer && parts[position] == Part::Input(input))
    }
}
