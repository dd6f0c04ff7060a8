//! Comparing a replica with the origins of its fragments.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use fedcore::algebra::{any_triple, in_default_graph, quad_variables};
use fedcore::{Context, Count, Fragment, Member, MemberError, Probe, Subquery};
use futures::TryStreamExt;
use oxrdf::Term;
use spargebra::term::{QuadPattern, TermPattern};

use super::findings::{Agreement, Problem};

/// Servers read a LIMIT as a signed 32-bit integer.
const COUNT_CAP: u64 = i32::MAX as u64;

/// For the hash of each triple, how often it occurs. Blank nodes all hash alike, so that may be more than once.
type TripleHashes = HashMap<u64, u64>;

/// One comparison of a replica with its origins.
pub(super) struct Comparison<'a> {
    pub(super) replica: &'a Member,
    /// The most triples that are read for one pattern from a remote member.
    pub(super) budget: usize,
    pub(super) context: &'a Context,
    pub(super) hasher: RandomState,
}

impl Comparison<'_> {
    /// `origins` has, for each of the replica's fragments, its origin or the reason why there is none.
    ///
    /// It fails if the replica does. The failure of an origin is one of the problems.
    pub(super) async fn run(
        &self,
        origins: Vec<Result<Member, String>>,
    ) -> Result<(Agreement, Vec<Problem>), MemberError> {
        let held = self.read(self.replica, &any_triple()).await?;
        let (mut expected, mut problems, mut is_all_read) = (TripleHashes::new(), Vec::new(), held.is_some());
        for (fragment, origin) in self.replica.fragments().iter().zip(origins) {
            let unchecked = |reason| Problem::FragmentUnchecked { fragment: fragment.clone(), reason };
            let read = match &origin {
                Ok(origin) => self.read(origin, &pattern_of(fragment)).await.map_err(|error| error.to_string()),
                Err(reason) => Err(reason.clone()),
            };
            match (read, &origin) {
                (Ok(Some(original)), _) => {
                    let copy = match &held {
                        Some(_) => None,
                        None => self.read(self.replica, &pattern_of(fragment)).await?,
                    };
                    match held.as_ref().or(copy.as_ref()) {
                        Some(copy) => problems.extend(missing(fragment, surplus(&original, copy))),
                        None => problems.extend(self.compare_counts(fragment, Ok(original.values().sum())).await?),
                    }
                    if let Some(copy) = copy.filter(|_| !self.may_overlap(fragment)) {
                        problems.extend(extra(surplus(&copy, &original)));
                    }
                    for (hash, count) in original {
                        expected.entry(hash).and_modify(|known| *known = count.max(*known)).or_insert(count);
                    }
                }
                (Ok(None), Ok(origin)) => {
                    is_all_read = false;
                    let count = self.count(origin, fragment).await.map_err(|error| error.to_string());
                    let count = count.and_then(|count| count.ok_or_else(|| self.too_large()));
                    problems.extend(self.compare_counts(fragment, count).await?);
                }
                (read, _) => {
                    is_all_read = false;
                    problems.push(unchecked(read.err().unwrap_or_default()));
                }
            }
        }
        if let Some(held) = held.filter(|_| is_all_read) {
            problems.extend(extra(surplus(&held, &expected)));
        }
        let agreement = match problems.iter().all(|problem| matches!(problem, Problem::FragmentUnchecked { .. })) {
            false => Agreement::Stale,
            true if !problems.is_empty() => Agreement::Unknown,
            true if is_all_read => Agreement::Agrees,
            true => Agreement::CountsAgree,
        };
        Ok((agreement, problems))
    }

    async fn compare_counts(
        &self,
        fragment: &Fragment,
        original: Result<u64, String>,
    ) -> Result<Option<Problem>, MemberError> {
        let unchecked = |reason| Some(Problem::FragmentUnchecked { fragment: fragment.clone(), reason });
        Ok(match (original, self.count(self.replica, fragment).await?) {
            (Err(reason), _) => unchecked(reason),
            (_, None) => unchecked(self.too_large()),
            (Ok(original), Some(copy)) if copy <= original => missing(fragment, original - copy),
            (Ok(_), Some(_)) if self.may_overlap(fragment) => {
                unchecked("it is too large to read, and its count includes the triples of another origin".into())
            }
            (Ok(original), Some(copy)) => extra(copy - original),
        })
    }

    /// Whether the replica may have matches of the fragment's pattern from another origin.
    fn may_overlap(&self, fragment: &Fragment) -> bool {
        let is_variable = |term: &TermPattern| matches!(term, TermPattern::Variable(_));
        let can_agree = |(a, b): (TermPattern, TermPattern)| a == b || is_variable(&a) || is_variable(&b);
        let mut others = self.replica.fragments().iter().filter(|other| other.origin != fragment.origin);
        others.any(|other| terms_of(&pattern_of(other)).into_iter().zip(terms_of(&pattern_of(fragment))).all(can_agree))
    }

    fn too_large(&self) -> String {
        format!("it has more than {} triples, and no exact count", self.budget)
    }

    /// The member's exact number of matches, if it tells that.
    async fn count(&self, member: &Member, fragment: &Fragment) -> Result<Option<u64>, MemberError> {
        let mut probe = Probe::new(pattern_of(fragment));
        probe.cap = COUNT_CAP;
        let estimates = member.estimate(&[probe], self.context).await?;
        Ok(estimates
            .first()
            .and_then(|estimate| if let Count::Exact(count) = estimate.count { Some(count) } else { None }))
    }

    /// All matches of a pattern, unless they are more than the budget.
    async fn read(&self, member: &Member, pattern: &QuadPattern) -> Result<Option<TripleHashes>, MemberError> {
        let budget = if member.capabilities().local { usize::MAX } else { self.budget };
        let mut subquery = Subquery::from_quads(std::slice::from_ref(pattern));
        subquery.limit = budget.checked_add(1);
        let variables = quad_variables([pattern]);
        let column_of = |term: &TermPattern| variables.iter().position(|own| TermPattern::from(own.clone()) == *term);
        let positions = terms_of(pattern).map(|term| (column_of(&term), Term::try_from(term).ok()));
        let (mut triples, mut read) = (TripleHashes::new(), 0);
        let mut batches = member.evaluate(vec![subquery], self.context);
        while let Some((_, batch)) = batches.try_next().await? {
            read += batch.len();
            if read > budget {
                return Ok(None);
            }
            for row in batch.rows() {
                let triple = positions.each_ref().map(|(column, constant)| {
                    column.map_or(constant, |column| &row[column]).as_ref().filter(|term| !term.is_blank_node())
                });
                let count = triples.entry(self.hasher.hash_one(triple)).or_default();
                // A server may repeat a triple that it has in several graphs.
                *count = if triple.contains(&None) { *count + 1 } else { 1 };
            }
        }
        Ok(Some(triples))
    }
}

/// The number of triples that `a` has and `b` lacks.
fn surplus(a: &TripleHashes, b: &TripleHashes) -> u64 {
    a.iter().map(|(hash, count)| count.saturating_sub(b.get(hash).copied().unwrap_or(0))).sum()
}

fn missing(fragment: &Fragment, count: u64) -> Option<Problem> {
    (count > 0).then(|| Problem::MissingTriples { fragment: fragment.clone(), count })
}

fn extra(count: u64) -> Option<Problem> {
    (count > 0).then_some(Problem::ExtraTriples(count))
}

fn pattern_of(fragment: &Fragment) -> QuadPattern {
    let triple = fragment.pattern.clone();
    in_default_graph(triple.subject, triple.predicate, triple.object)
}

fn terms_of(pattern: &QuadPattern) -> [TermPattern; 3] {
    [pattern.subject.clone(), pattern.predicate.clone().into(), pattern.object.clone()]
}
