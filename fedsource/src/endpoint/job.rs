//! The pieces into which subqueries are cut to fit requests.

use std::ops::Range;

use fedcore::Subquery;
use fedcore::algebra::{certain_variables, subpatterns};
use oxrdf::Term;
use spargebra::algebra::GraphPattern;

use super::page::ResultPage;
use super::profile::Profile;

/// More branches than this make a query that some servers are slow to compile.
pub(super) const MAX_JOBS: usize = 128;
/// An ordered answer cannot be had in pieces, so more bindings than this are left to the caller.
const MAX_ORDERED_BINDINGS: usize = 200;
/// Fewer rows than this cost less than a second request.
const MIN_WINDOW: usize = 1000;

/// One subquery, or the part of it for some of its bindings.
#[derive(Debug, Clone)]
pub(super) struct Job {
    pub(super) subquery: usize,
    pub(super) bindings: Range<usize>,
    /// Ask for no more rows than this. If they all come and more are read, the job is done again.
    pub(super) window: Option<usize>,
    pub(super) page: Option<ResultPage>,
    /// Whether the server has refused the job's one key, or a literal of its pattern.
    pub(super) is_key_refused: bool,
}

/// How keys are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum KeyForm {
    Values,
    /// As terms in a FILTER.
    Filter,
    /// As strings in a FILTER, which no server can find fault with.
    Text,
}

impl Job {
    pub(super) fn whole(index: usize, subquery: &Subquery) -> Self {
        let demand = subquery.demand.filter(|_| !subquery.needs_blank_identity && is_streamed(&subquery.pattern));
        Self {
            subquery: index,
            bindings: 0..subquery.bindings.as_ref().map_or(0, |bindings| bindings.rows.len()),
            window: subquery
                .limit
                .into_iter()
                .chain(demand.map(|rows| fedcore::next_window(rows).max(MIN_WINDOW)))
                .min(),
            page: None,
            is_key_refused: false,
        }
    }

    pub(super) fn binding_rows<'a>(&self, subquery: &'a Subquery) -> &'a [Vec<Term>] {
        subquery.bindings.as_ref().map_or(&[], |bindings| &bindings.rows[self.bindings.clone()])
    }

    /// About the length of its keys in a query.
    pub(super) fn key_bytes(&self, subquery: &Subquery) -> usize {
        self.binding_rows(subquery).iter().map(|key| key_bytes(key)).sum()
    }

    /// How many of its first keys fit into so many bytes.
    pub(super) fn keys_within(&self, subquery: &Subquery, mut bytes: usize) -> usize {
        let fits = |key: &&Vec<Term>| bytes.checked_sub(key_bytes(key)).map(|left| bytes = left).is_some();
        self.binding_rows(subquery).iter().take_while(fits).count()
    }

    pub(super) fn key_form(&self, profile: &Profile) -> KeyForm {
        match (self.is_key_refused, profile.syntax.values) {
            (true, _) => KeyForm::Text,
            (false, true) => KeyForm::Values,
            (false, false) => KeyForm::Filter,
        }
    }

    pub(super) fn can_split(&self, subquery: &Subquery) -> bool {
        self.bindings.len() > 1 && self.page.is_none() && !is_ordered(&subquery.pattern)
    }

    /// Keeps the first `count` bindings, and returns the job for the rest.
    pub(super) fn split_off(&mut self, count: usize) -> Self {
        let rest = Self { bindings: self.bindings.start + count..self.bindings.end, ..self.clone() };
        self.bindings.end = rest.bindings.start;
        rest
    }

    /// Whether its answer is likely small, or made whole on the server anyway.
    pub(super) fn is_bounded(&self, subquery: &Subquery) -> bool {
        self.window.is_some() || !self.bindings.is_empty() || !is_streamed(&subquery.pattern)
    }

    /// Whether it cannot be a branch of a UNION.
    pub(super) fn stands_alone(&self, subquery: &Subquery, profile: &Profile) -> bool {
        let has_marker = || {
            let certain = certain_variables(&subquery.pattern);
            subquery.variables.iter().any(|variable| certain.contains(variable))
        };
        self.page.is_some()
            || (is_ordered(&subquery.pattern) && !has_inner_limit(&subquery.pattern))
            || (!profile.syntax.subqueries && (self.window.is_some() || !has_marker()))
    }
}

pub(super) fn is_ordered(pattern: &GraphPattern) -> bool {
    matches!(modifiers(pattern).last(), Some(GraphPattern::OrderBy { .. }))
}

/// Whether a LIMIT lies below DISTINCT or another slice.
///
/// Such a LIMIT can drop an end row that is sorted last, and the whole answer would then look cut.
/// It belongs to a subquery, whose order need not be kept, so the pattern can go in a UNION instead.
fn has_inner_limit(pattern: &GraphPattern) -> bool {
    let without_projections = modifiers(pattern).filter(|modifier| !matches!(modifier, GraphPattern::Project { .. }));
    let mut below_the_outermost = without_projections.skip(1);
    below_the_outermost.any(|modifier| matches!(modifier, GraphPattern::Slice { length: Some(_), .. }))
}

/// The pattern, and what lies below each slice, DISTINCT and projection at its top.
fn modifiers(pattern: &GraphPattern) -> impl Iterator<Item = &GraphPattern> {
    use GraphPattern::{Distinct, Project, Reduced, Slice};
    std::iter::successors(Some(pattern), |pattern| match pattern {
        Slice { inner, .. } | Distinct { inner } | Reduced { inner } | Project { inner, .. } => Some(inner),
        _ => None,
    })
}

/// Turns a LIMIT at the top into the subquery's limit, and removes bindings that cannot be used.
pub(super) fn normalize(subquery: &mut Subquery) {
    if let GraphPattern::Slice { inner, start: 0, length: Some(length) } = &mut subquery.pattern
        && !is_ordered(inner)
    {
        // One narrowed by bindings would be another slice.
        subquery.bindings = None;
        subquery.limit = Some(subquery.limit.map_or(*length, |limit| limit.min(*length)));
        subquery.pattern = std::mem::take(inner);
    }
    if is_ordered(&subquery.pattern) {
        let is_sliced = matches!(subquery.pattern, GraphPattern::Slice { .. });
        subquery.bindings.take_if(|bindings| is_sliced || bindings.rows.len() > MAX_ORDERED_BINDINGS);
    }
    subquery.bindings.take_if(|bindings| bindings.variables.is_empty() && !bindings.rows.is_empty());
}

/// Whether an OFFSET may skip all rows, and the end row that is sorted among them too.
pub(super) fn may_skip_end_row(pattern: &GraphPattern) -> bool {
    is_ordered(pattern) && modifiers(pattern).any(|modifier| matches!(modifier, GraphPattern::Slice { start: 1.., .. }))
}

/// Whether the server can stop after its first rows, and gives the same ones again.
fn is_streamed(pattern: &GraphPattern) -> bool {
    let reads_all_first = |part| matches!(part, &GraphPattern::Group { .. } | GraphPattern::OrderBy { .. });
    fedcore::algebra::is_repeatable(pattern) && !subpatterns(pattern).any(reads_all_first)
}

fn key_bytes(key: &[Term]) -> usize {
    let bytes =
        |term: &Term| if let Term::Literal(literal) = term { literal.value().len() } else { fedcore::term_size(term) };
    key.iter().map(bytes).sum()
}
