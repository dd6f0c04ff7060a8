//! The recent requests of one client.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use oxrdf::Term;

use crate::ask::{Ask, Shape, Sighting, Span, Time, Value};

#[derive(Default)]
pub(crate) struct Window {
    pub(crate) asks: Vec<Ask>,
    /// The terms behind the inputs.
    pub(crate) terms: HashMap<Value, Term>,
    pub(crate) span: Span,
    /// Roughly the bytes that it holds.
    pub(crate) size: usize,
    /// The newest ask of each identity.
    newest: HashMap<u64, usize>,
    shapes: HashSet<Arc<Shape>>,
    /// The time and the size when finished BGPs were last taken out.
    reviewed: (Time, usize),
}

impl Window {
    pub(crate) fn new(time: Time) -> Self {
        Self { span: Span::at(time), reviewed: (time, 0), ..Self::default() }
    }

    /// Adds an ask, as part of an equal one if there is one within `merge_within`.
    pub(crate) fn add(&mut self, Sighting { mut ask, terms }: Sighting, merge_within: Option<Duration>) {
        self.span = self.span.union(ask.span);
        let identity = ask.identity();
        if let Some(earlier) = self.newest.get(&identity).map(|index| &mut self.asks[*index])
            && merge_within.is_some_and(|gap| earlier.span.is_near(ask.span, gap))
        {
            self.size -= earlier.size();
            earlier.absorb(ask);
            self.size += earlier.size();
            return;
        }
        for (input, term) in ask.inputs.iter().zip(terms) {
            self.terms.entry(input.value).or_insert(term);
        }
        match self.shapes.get(&ask.shape) {
            Some(shared) => ask.shape = Arc::clone(shared),
            None => drop(self.shapes.insert(Arc::clone(&ask.shape))),
        }
        self.size += ask.size();
        self.newest.insert(identity, self.asks.len());
        self.asks.push(ask);
    }

    /// Whether to look for finished BGPs though the client is still active. Waiting until the
    /// window has doubled keeps the work linear, however long a query runs.
    pub(crate) fn is_due(&self, gap: Duration) -> bool {
        let (time, size) = self.reviewed;
        self.span.last > time.plus(gap.saturating_mul(2)) && self.size >= 2 * size
    }

    /// Puts the asks in order of time. No ask can be added until [`retain`](Self::retain).
    pub(crate) fn sort(&mut self) {
        self.newest = HashMap::new();
        self.asks.sort_by_key(|ask| ask.span.first);
    }

    pub(crate) fn retain(&mut self, keep: &[bool]) {
        let mut keep = keep.iter();
        self.asks.retain(|_| keep.next() == Some(&true));
        self.newest = self.asks.iter().enumerate().map(|(index, ask)| (ask.identity(), index)).collect();
        self.shapes = self.asks.iter().map(|ask| Arc::clone(&ask.shape)).collect();
        let used: HashSet<Value> = self.asks.iter().flat_map(|ask| &ask.inputs).map(|input| input.value).collect();
        self.terms.retain(|value, _| used.contains(value));
        self.size = self.asks.iter().map(Ask::size).sum();
        self.reviewed = (self.span.last, self.size);
    }
}
