//! The unit of deduction: a group of triple patterns with a single term in each constant position.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use oxrdf::{Term, TermRef};

use crate::TriplePosition;

/// A hash of a term, whose lowest bit tells whether it is a literal. The terms of answers are only
/// ever compared, so their text is not kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermFingerprint(u64);

impl TermFingerprint {
    /// Returns the fingerprint of a term.
    pub fn of(term: TermRef<'_>) -> Self {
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

/// A time, in microseconds since 1970.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LogTime(u64);

impl LogTime {
    pub(crate) fn of(time: SystemTime) -> Self {
        Self::default().plus(time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default())
    }

    pub(crate) fn plus(self, span: Duration) -> Self {
        Self(self.0.saturating_add(u64::try_from(span.as_micros()).unwrap_or(u64::MAX)))
    }

    pub(crate) fn system_time(self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_micros(self.0)
    }

    pub(crate) fn since(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }

    /// Returns whether the time comes from a clock that is finer than whole seconds.
    pub(crate) fn is_precise(self) -> bool {
        !self.0.is_multiple_of(1_000_000)
    }
}

/// The times of a first and a last request.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TimeSpan {
    pub(crate) first: LogTime,
    pub(crate) last: LogTime,
}

impl TimeSpan {
    pub(crate) fn at(time: LogTime) -> Self {
        Self { first: time, last: time }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    /// Returns whether the two spans overlap or are at most `gap` apart.
    pub(crate) fn is_near(self, other: Self, gap: Duration) -> bool {
        self.first <= other.last.plus(gap) && other.first <= self.last.plus(gap)
    }
}

/// One position of a triple pattern, as an index into the inputs or the outputs of its subquery.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum PatternSlot {
    /// A term that the client sent, which is either a constant of its query or a binding.
    Input(usize),
    /// A variable for which the server returned values.
    Output(usize),
}

/// The structure of a group of triple patterns, without its terms and variable names.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct SubqueryShape {
    pub(crate) patterns: Vec<[PatternSlot; 3]>,
    pub(crate) outputs: usize,
}

impl SubqueryShape {
    pub(crate) fn has_at(&self, position: TriplePosition, input: usize) -> bool {
        self.patterns.iter().any(|pattern| pattern[position as usize] == PatternSlot::Input(input))
    }

    pub(crate) fn is_predicate(&self, input: usize) -> bool {
        self.has_at(TriplePosition::Predicate, input)
    }
}

/// A term that the client sent as part of a subquery.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SubqueryInput {
    pub(crate) value: TermFingerprint,
    /// Whether the syntax of the request, such as a VALUES block, shows that the term is a binding.
    pub(crate) is_binding: bool,
}

/// The constants of a triple pattern, with `None` for each variable.
pub(crate) type PatternConstants = [Option<TermFingerprint>; 3];

/// Why the client sent a subquery.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum SubqueryPurpose {
    /// The client wants the solutions.
    Data,
    /// An ASK without variables. If a nested loop explains it, it tests a binding; otherwise it is
    /// a probe.
    Check,
    /// An ASK or a count. It is not part of a BGP, but it shows a pattern as the user wrote it.
    Probe,
}

/// How one provider was asked for a subquery.
#[derive(Debug, Clone)]
pub(crate) struct ProviderAccess {
    pub(crate) provider: Arc<str>,
    /// How often the first page was requested.
    pub(crate) times: u32,
    /// Whether the rows were only ever requested together with counts.
    pub(crate) is_sample: bool,
    /// Whether a page after the first was requested.
    pub(crate) is_paged: bool,
    /// Whether the last page was read.
    pub(crate) is_finished: bool,
}

/// A group of triple patterns with particular inputs. It merges all the requests for it in one
/// window, and their answers.
#[derive(Debug, Clone)]
pub(crate) struct LoggedSubquery {
    pub(crate) shape: Arc<SubqueryShape>,
    pub(crate) inputs: Box<[SubqueryInput]>,
    /// The names that a SPARQL request gave its variables.
    pub(crate) names: Box<[(PatternSlot, Arc<str>)]>,
    pub(crate) purpose: SubqueryPurpose,
    /// For a probe that was sent together with other probes, a hash that identifies that request.
    /// Otherwise it is 0.
    pub(crate) batch: u64,
    /// The number of the client's burst in which it was sent. A pause ends a burst.
    pub(crate) burst: u32,
    /// The number, among the client's requests, of the last one that held it.
    pub(crate) request: u64,
    /// Whether it is a count, which some clients send for each binding as well.
    pub(crate) is_count: bool,
    pub(crate) span: TimeSpan,
    pub(crate) accesses: Vec<ProviderAccess>,
    /// The values of each output in the order in which they arrived, without blank nodes.
    pub(crate) outputs: Box<[Vec<TermFingerprint>]>,
    /// Whether some answer had a row, or is not known.
    pub(crate) may_match: bool,
    /// Whether some answer was cut short or damaged.
    pub(crate) is_truncated: bool,
}

/// One occurrence of a subquery in a request, with the terms whose fingerprints are its inputs.
pub(crate) struct SubqueryOccurrence {
    pub(crate) subquery: LoggedSubquery,
    pub(crate) terms: Vec<Term>,
}

impl LoggedSubquery {
    /// Returns a hash that is equal for subqueries that are pages or repetitions of each other.
    pub(crate) fn identity(&self) -> u64 {
        fingerprint(&(
            &self.shape,
            self.purpose,
            self.batch,
            self.inputs.iter().map(|input| input.value).collect::<Vec<_>>(),
        ))
    }

    /// Merges another page or repetition of the same subquery into this one.
    pub(crate) fn merge(&mut self, mut other: Self) {
        // An engine counts a group before it reads it, and that is no further run of the query.
        if self.is_count != other.is_count {
            let count = if self.is_count { &mut *self } else { &mut other };
            count.accesses.iter_mut().for_each(|access| access.times = 0);
            self.is_count = false;
        }
        self.span = self.span.union(other.span);
        let is_same_request = self.request == other.request;
        self.request = other.request;
        self.may_match |= other.may_match;
        self.is_truncated |= other.is_truncated;
        for (mine, theirs) in self.inputs.iter_mut().zip(other.inputs) {
            mine.is_binding |= theirs.is_binding;
        }
        if other.names.len() > self.names.len() {
            self.names = other.names;
        }
        for (mine, theirs) in self.outputs.iter_mut().zip(other.outputs) {
            // Duplicates are removed only when the list would have to grow, which keeps the work
            // linear.
            if mine.len() + theirs.len() > mine.capacity() {
                let mut seen = std::collections::HashSet::new();
                mine.retain(|value| seen.insert(*value));
                mine.reserve(mine.len() + theirs.len());
            }
            mine.extend(theirs);
        }
        for access in other.accesses {
            match self.accesses.iter_mut().find(|mine| mine.provider == access.provider) {
                Some(mine) => {
                    mine.times = match is_same_request {
                        true => mine.times.max(access.times),
                        false => mine.times.saturating_add(access.times),
                    };
                    mine.is_paged |= access.is_paged;
                    // A sample may be empty just because the pattern is large, so a request that is
                    // not a sample takes precedence.
                    mine.is_finished = match (mine.is_sample, access.is_sample) {
                        (true, false) => access.is_finished,
                        (false, true) => mine.is_finished,
                        _ => mine.is_finished || access.is_finished,
                    };
                    mine.is_sample &= access.is_sample;
                }
                None => self.accesses.push(access),
            }
        }
    }

    /// Estimates its size in bytes, including its share of the window's hash tables.
    pub(crate) fn size(&self) -> usize {
        600 + 24 * self.inputs.len() + 8 * self.outputs.iter().map(Vec::capacity).sum::<usize>()
    }

    /// Returns how often the client requested it from the first page.
    pub(crate) fn times(&self) -> u32 {
        self.accesses.iter().map(|access| access.times).min().unwrap_or_default().max(1)
    }

    /// Returns whether its rows were only ever requested together with counts.
    pub(crate) fn is_sample(&self) -> bool {
        self.accesses.iter().all(|access| access.is_sample)
    }

    /// Returns whether only pages after the first were requested.
    pub(crate) fn is_later_page(&self) -> bool {
        self.accesses.iter().all(|access| access.is_paged && access.times == 0)
    }

    pub(crate) fn is_paged(&self) -> bool {
        self.accesses.iter().any(|access| access.is_paged)
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.accesses.iter().all(|access| access.is_finished)
    }

    pub(crate) fn name(&self, slot: PatternSlot) -> Option<&str> {
        self.names.iter().find(|(named, _)| *named == slot).map(|(_, name)| &**name)
    }

    pub(crate) fn has_bindings(&self) -> bool {
        self.inputs.iter().any(|input| input.is_binding)
    }

    /// Returns the values of all inputs, treating each as a constant.
    pub(crate) fn constants(&self) -> Vec<Option<TermFingerprint>> {
        self.inputs.iter().map(|input| Some(input.value)).collect()
    }

    /// Returns the values of the inputs, with `None` for those that are known to be bindings.
    pub(crate) fn written_constants(&self) -> Vec<Option<TermFingerprint>> {
        self.inputs.iter().map(|input| (!input.is_binding).then_some(input.value)).collect()
    }

    /// Returns the constants of each triple pattern, given the constant of each input.
    pub(crate) fn constants_by_pattern<'a>(
        &'a self,
        constants: &'a [Option<TermFingerprint>],
    ) -> impl Iterator<Item = PatternConstants> + 'a {
        self.shape.patterns.iter().map(|pattern| {
            pattern.map(|slot| match slot {
                PatternSlot::Input(input) => constants[input],
                PatternSlot::Output(_) => None,
            })
        })
    }

    /// Returns a hash of the subquery's template, which is its shape and its predicates. Subqueries
    /// with the same template can be iterations of one nested loop. The input `varying` is left out
    /// of the hash even if it is a predicate.
    pub(crate) fn template(&self, varying: Option<usize>) -> u64 {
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
