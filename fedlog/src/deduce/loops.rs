//! Traces nested loops from the outside in, best evidence first.
//!
//! A loop uses up its outer side: every value, or the first ones if it stops early. A chance
//! overlap does not. So each variable of a node makes an [`Offer`] to the asks that hold its values,
//! the offer that uses up most becomes a node, and that node's variables make offers in turn. An
//! offer lapses once all its asks are explained, which leaves each binding with one parent.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::time::Duration;

use indexmap::IndexMap;

use super::claims::{Claims, Origin};
use super::graph::{Graph, Link, Node, Port};
use super::offer::{Column, Hit, Offer, Plan, Timing};
use super::probes::{Probes, is_greeting};
use crate::JoinKind;
use crate::ask::{Ask, Part, Purpose, Time, Value, fingerprint};

const CERTAIN: f64 = f64::INFINITY;
/// The rank of starting a query at an ask whose terms only later answers hold. Good offers beat it,
/// since a log can show an inner request first.
const EARLY_START: f64 = 0.45;

/// A value that more asks of one family hold is a constant of theirs, or their other inputs lead
/// to them. Following it each time would make the work quadratic.
const MOST_CONSUMERS: u32 = 32;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Start(Reverse<usize>),
    Offer(Reverse<usize>),
}

pub(super) struct Tracer<'a> {
    pub(super) graph: Graph<'a>,
    pub(super) probes: &'a Probes,
    pub(super) columns: Vec<Column>,
    pub(super) claims: Claims,
    /// The columns that made offers, by the shape and the input that they could fill, and by tree.
    pub(super) feeders: HashMap<(u64, usize), IndexMap<usize, Vec<usize>>>,
    gap: Duration,
    /// For each value, the asks that hold it, the input that does, and their family.
    consumers: HashMap<Value, Vec<(usize, usize, u64)>>,
    /// The asks with bindings in their syntax, by their shape and their other inputs.
    blocks: HashMap<u64, Vec<usize>>,
    offers: Vec<Offer>,
    agenda: BinaryHeap<(u64, Step)>,
}

pub(super) fn trace<'a>(asks: &'a [Ask], probes: &'a Probes, gap: Duration) -> Graph<'a> {
    let mut tracer = Tracer {
        graph: Graph::new(asks),
        probes,
        columns: Vec::new(),
        claims: Claims::new(asks.len()),
        feeders: HashMap::new(),
        gap,
        consumers: HashMap::new(),
        blocks: HashMap::new(),
        offers: Vec::new(),
        agenda: BinaryHeap::new(),
    };
    tracer.index();
    while let Some((rank, step)) = tracer.agenda.pop() {
        match step {
            Step::Start(Reverse(ask)) => {
                tracer.start(ask, if rank == self::rank(CERTAIN) { Origin::Start } else { Origin::Guess })
            }
            Step::Offer(Reverse(offer)) => tracer.consider(offer, rank),
        }
    }
    tracer.claims.settle(&mut tracer.graph);
    tracer.graph
}

/// Positive floats are in the order of their bits.
fn rank(score: f64) -> u64 {
    score.to_bits()
}

fn block(ask: &Ask) -> u64 {
    fingerprint(&(&ask.shape, ask.written_constants()))
}

impl Tracer<'_> {
    fn index(&mut self) {
        let asks = self.graph.asks.iter().enumerate();
        let asks = asks.filter(|(_, ask)| ask.purpose != Purpose::Probe && !is_greeting(ask));
        let mut counts: HashMap<(Value, u64, usize), u32> = HashMap::new();
        for (index, ask) in asks.clone() {
            for (number, input) in ask.inputs.iter().enumerate() {
                let family = ask.family(Some(number));
                let count = counts.entry((input.value, family, number)).or_default();
                if *count < MOST_CONSUMERS {
                    *count += 1;
                    self.consumers.entry(input.value).or_default().push((index, number, family));
                }
            }
            if ask.has_bindings() {
                self.blocks.entry(block(ask)).or_default().push(index);
            }
        }
        let mut first_producers: HashMap<Value, usize> = HashMap::new();
        for (index, ask) in asks.clone() {
            for value in ask.outputs.iter().flatten().filter(|value| self.consumers.contains_key(value)) {
                first_producers.entry(*value).or_insert(index);
            }
        }
        for (index, ask) in asks {
            let inputs = ask.inputs.iter().enumerate().filter(|(input, _)| !ask.shape.is_predicate(*input));
            let producer = inputs.filter_map(|(_, input)| first_producers.get(&input.value)).min();
            let score = match producer {
                _ if self.probes.confirm_constants(ask) => CERTAIN,
                _ if ask.has_bindings() => 0.0,
                None if ask.inputs.iter().all(|input| !first_producers.contains_key(&input.value)) => CERTAIN,
                // Its predicate may be a binding.
                None => EARLY_START,
                Some(producer) if *producer >= index => EARLY_START,
                Some(_) => 0.0,
            };
            self.agenda.push((rank(score), Step::Start(Reverse(index))));
        }
    }

    /// Makes an unexplained ask the outermost of a query.
    fn start(&mut self, index: usize, origin: Origin) {
        if self.claims.is_held(index) {
            return;
        }
        let ask = &self.graph.asks[index];
        let node = if ask.has_bindings() && !self.probes.confirm_constants(ask) {
            let mut asks = self.blocks.remove(&block(ask)).unwrap_or_else(|| vec![index]);
            asks.retain(|ask| !self.claims.is_held(*ask));
            Node { asks, constants: ask.written_constants() }
        } else {
            Node { asks: vec![index], constants: ask.constants() }
        };
        self.add(node, origin, self.graph.nodes.len(), self.probes.may_include(ask));
    }

    fn consider(&mut self, offer: usize, expected: u64) {
        let Some(plan) = self.plan(&self.offers[offer]) else {
            self.offers[offer].hits = Vec::new();
            return;
        };
        let next = self.agenda.peek().map_or(0, |(rank, _)| *rank);
        // It stays on the agenda either way: with other constants it may explain more.
        self.agenda.push((rank(plan.score), Step::Offer(Reverse(offer))));
        if rank(plan.score) >= expected.min(next) {
            self.accept(plan, self.offers[offer].column);
        }
    }

    fn accept(&mut self, Plan { node, feeds, confidence, .. }: Plan, column: usize) {
        let child = self.graph.nodes.len();
        for (column, input) in feeds {
            let (from, to) = (self.columns[column].port, (child, Part::Input(input)));
            self.graph.links.push(Link { from, to, kind: JoinKind::NestedLoop, confidence });
        }
        self.add(node, Origin::Loop(self.columns[column].port.0), self.columns[column].tree, false);
    }

    fn add(&mut self, node: Node, origin: Origin, tree: usize, may_be_probe: bool) {
        let node = self.graph.add(node);
        self.claims.add(&self.graph, origin);
        let ports: Vec<Port> = self.graph.outputs(node).chain(self.graph.variable_inputs(node)).collect();
        for port in ports {
            let values = self.graph.values(port);
            let offers = self.offers_of(node, &values);
            if offers.is_empty() {
                continue;
            }
            self.columns.push(Column::new(port, tree, may_be_probe, values.into_keys()));
            for offer in offers {
                let shape = fingerprint(&self.graph.asks[offer.hits[0].ask].shape);
                self.feeders.entry((shape, offer.input)).or_default().entry(tree).or_default().push(offer.column);
                if let Some(plan) = self.plan(&offer) {
                    self.agenda.push((rank(plan.score), Step::Offer(Reverse(self.offers.len()))));
                    self.offers.push(offer);
                }
            }
        }
    }

    /// The offers of the next column, which belongs to `node` and has these values.
    fn offers_of(&self, node: usize, values: &IndexMap<Value, Time>) -> Vec<Offer> {
        let asks = self.graph.asks;
        let mut families: IndexMap<(u64, usize), Vec<Hit>> = IndexMap::new();
        for (place, (value, known_since)) in values.iter().enumerate() {
            for (ask, input, family) in self.consumers.get(value).into_iter().flatten().copied() {
                if let Some(timing) = Timing::of(*known_since, asks[ask].span.last) {
                    families.entry((family, input)).or_default().push(Hit { ask, place, timing });
                }
            }
        }
        let span = self.graph.span(node);
        let offer = |((_, input), mut hits): (_, Vec<Hit>)| {
            // A loop may last longer than the gap, as long as it never pauses for so long.
            let mut reach = span;
            hits.sort_unstable_by_key(|hit| hit.ask);
            hits.retain(|hit| {
                let is_near = reach.is_near(asks[hit.ask].span, self.gap);
                reach.last = if is_near { reach.last.max(asks[hit.ask].span.last) } else { reach.last };
                is_near
            });
            (!hits.is_empty()).then_some(Offer { column: self.columns.len(), input, hits })
        };
        families.into_iter().filter_map(offer).collect()
    }
}
