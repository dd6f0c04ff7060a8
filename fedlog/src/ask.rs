//! The unit of deduction: some triple patterns, asked with one value in each constant position.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use oxrdf::{Term, TermRef};

/// A term's fingerprint. Answers are only ever compared, so their text is not kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Value(u64);

impl Value {
    pub(crate) fn of(term: TermRef<'_>) -> Self {
        Self(fingerprint(&term) << 1 | u64::from(term.is_literal()))
    }

    pub(crate) fn is_literal(self) -> bool {
        self.0 & 1 == 1
    }
}

pub(crate) fn fingerprint(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Microseconds since 1970.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(u64);

impl Time {
    pub(crate) fn of(time: SystemTime) -> Self {
        Self::default().plus(time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default())
    }

    pub(crate) fn plus(self, span: Duration) -> Self {
        Self(self.0.saturating_add(u64::try_from(span.as_micros()).unwrap_or(u64::MAX)))
    }

    /// Whether it comes from a clock that tells more than whole seconds.
    pub(crate) fn is_precise(self) -> bool {
        !self.0.is_multiple_of(1_000_000)
    }
}

/// The times of a first and a last request.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Span {
    pub(crate) first: Time,
    pub(crate) last: Time,
}

impl Span {
    pub(crate) fn at(time: Time) -> Self {
        Self { first: time, last: time }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    pub(crate) fn is_near(self, other: Self, gap: Duration) -> bool {
        self.first <= other.last.plus(gap) && other.first <= self.last.plus(gap)
    }
}

/// What stands in one position of a pattern.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    /// A term that the client sent: a constant of its query, or a binding.
    Input(usize),
    /// A variable that the server filled.
    Output(usize),
}

/// Patterns without their terms and names.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub(crate) patterns: Vec<[Part; 3]>,
    pub(crate) outputs: usize,
}

impl Shape {
    pub(crate) fn has_at(&self, position: usize, input: usize) -> bool {
        self.patterns.iter().any(|pattern| pattern[position] == Part::Input(input))
    }

    pub(crate) fn is_predicate(&self, input: usize) -> bool {
        self.has_at(1, input)
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Input {
    pub(crate) value: Value,
    /// The request's syntax shows it to be a binding, as in VALUES.
    pub(crate) is_binding: bool,
}

/// A triple pattern's constants.
pub(crate) type Outline = [Option<Value>; 3];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Purpose {
    Data,
    /// An ASK without variables: the test of a binding if a loop explains it, and else a probe.
    Check,
    /// An ASK or a count. It is no part of a BGP, but shows a pattern as the user wrote it.
    Probe,
}

#[derive(Debug, Clone)]
pub(crate) struct Visit {
    pub(crate) provider: Arc<str>,
    /// How often the first page was asked.
    pub(crate) times: u32,
    pub(crate) is_sample: bool,
    /// The last page was read.
    pub(crate) is_finished: bool,
}

/// All requests of a window for the same patterns with the same inputs, and their answers.
#[derive(Debug, Clone)]
pub(crate) struct Ask {
    pub(crate) shape: Arc<Shape>,
    pub(crate) inputs: Box<[Input]>,
    /// The names that a SPARQL request gave its variables.
    pub(crate) names: Box<[(Part, Arc<str>)]>,
    pub(crate) purpose: Purpose,
    /// For a probe, what tells the probes of one request from others; otherwise 0.
    pub(crate) batch: u64,
    pub(crate) span: Span,
    pub(crate) visits: Vec<Visit>,
    /// The values of each output in the order in which they came, without blank nodes.
    pub(crate) outputs: Box<[Vec<Value>]>,
    /// Some answer had a row, or is not known.
    pub(crate) may_match: bool,
    pub(crate) is_cut: bool,
}

/// An ask, with the terms behind its inputs.
pub(crate) struct Sighting {
    pub(crate) ask: Ask,
    pub(crate) terms: Vec<Term>,
}

impl Ask {
    /// Equal for asks that are pages or repetitions of each other.
    pub(crate) fn identity(&self) -> u64 {
        fingerprint(&(
            &self.shape,
            self.purpose,
            self.batch,
            self.inputs.iter().map(|input| input.value).collect::<Vec<_>>(),
        ))
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        self.span = self.span.union(other.span);
        self.may_match |= other.may_match;
        self.is_cut |= other.is_cut;
        for (mine, theirs) in self.inputs.iter_mut().zip(other.inputs) {
            mine.is_binding |= theirs.is_binding;
        }
        if other.names.len() > self.names.len() {
            self.names = other.names;
        }
        for (mine, theirs) in self.outputs.iter_mut().zip(other.outputs) {
            // Repeats are dropped when the list would have to grow, which keeps the work linear.
            if mine.len() + theirs.len() > mine.capacity() {
                let mut seen = std::collections::HashSet::new();
                mine.retain(|value| seen.insert(*value));
                mine.reserve(mine.len() + theirs.len());
            }
            mine.extend(theirs);
        }
        for visit in other.visits {
            match self.visits.iter_mut().find(|mine| mine.provider == visit.provider) {
                Some(mine) => {
                    mine.times = mine.times.saturating_add(visit.times);
                    // A sample may be empty because the pattern is large.
                    mine.is_finished = match (mine.is_sample, visit.is_sample) {
                        (true, false) => visit.is_finished,
                        (false, true) => mine.is_finished,
                        _ => mine.is_finished || visit.is_finished,
                    };
                    mine.is_sample &= visit.is_sample;
                }
                None => self.visits.push(visit),
            }
        }
    }

    /// Roughly the bytes that it holds, with its share of the window's tables.
    pub(crate) fn size(&self) -> usize {
        600 + 24 * self.inputs.len() + 8 * self.outputs.iter().map(Vec::capacity).sum::<usize>()
    }

    /// How often the client started it anew.
    pub(crate) fn times(&self) -> u32 {
        self.visits.iter().map(|visit| visit.times).min().unwrap_or_default().max(1)
    }

    /// Whether its rows only ever came along with counts.
    pub(crate) fn is_sample(&self) -> bool {
        self.visits.iter().all(|visit| visit.is_sample)
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.visits.iter().all(|visit| visit.is_finished)
    }

    pub(crate) fn name(&self, part: Part) -> Option<&str> {
        self.names.iter().find(|(named, _)| *named == part).map(|(_, name)| &**name)
    }

    pub(crate) fn has_bindings(&self) -> bool {
        self.inputs.iter().any(|input| input.is_binding)
    }

    /// Each input as a constant.
    pub(crate) fn constants(&self) -> Vec<Option<Value>> {
        self.inputs.iter().map(|input| Some(input.value)).collect()
    }

    /// Each input as a constant, unless it is known to be a binding.
    pub(crate) fn written_constants(&self) -> Vec<Option<Value>> {
        self.inputs.iter().map(|input| (!input.is_binding).then_some(input.value)).collect()
    }

    pub(crate) fn outlines<'a>(&'a self, constants: &'a [Option<Value>]) -> impl Iterator<Item = Outline> + 'a {
        self.shape.patterns.iter().map(|pattern| {
            pattern.map(|part| match part {
                Part::Input(input) => constants[input],
                Part::Output(_) => None,
            })
        })
    }

    /// Equal for asks that can be steps of one loop: those with one shape and the same predicates.
    /// The input `varying` may differ even if it is a predicate.
    pub(crate) fn family(&self, varying: Option<usize>) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.shape.hash(&mut hasher);
        for (index, input) in self.inputs.iter().enumerate() {
            if Some(index) != varying && !input.is_binding && self.shape.is_predicate(index) {
                (index, input.value).hash(&mut hasher);
            }
        }
        hasher.finish()
    }
}
