//! Source selection that sends one probe to each member.

use std::collections::{HashMap, HashSet};
use std::sync::Mutex;
use std::time::Duration;

use fedcore::algebra::quad_variables;
use fedcore::{
    Context, Count, Estimate, Member, MemberError, MemberId, Notice, Probe, Selection, Statistics, VariableStats, Walk,
    async_trait,
};
use futures::stream::FuturesUnordered;
use futures::{TryFutureExt, TryStreamExt};
use oxrdf::Variable;
use spargebra::term::{NamedNodePattern, QuadPattern, TermPattern};

use super::cache::EstimateCache;
use super::shapes::{SharedProbe, describe_rows};
use super::walks::{FoundEdges, WalkedPatterns};
use super::{SelectionRequest, SourceSelector};
use crate::mutex::lock;

/// A pattern with at most this many rows gets them in the answer to the probe, which saves a round trip.
const SMALL_PATTERN: usize = 128;
/// With this many members or more, the work and the bytes of the probes add up to more than a round of requests.
/// They then count less far, bring fewer rows and take no walks. But they ask for IRI prefixes, which spare most
/// members the later rounds.
const MANY_MEMBERS: usize = 8;
const CAP_WITH_MANY_MEMBERS: u64 = 600;
const ROWS_WITH_MANY_MEMBERS: usize = 32;
const PROBE_TIMEOUT: Duration = Duration::from_secs(10);
const SIZE_LIFETIME: Duration = Duration::from_secs(60);

/// This is the default selector. It sends each member one probe for all patterns, and asks all members
/// concurrently.
///
/// The sizes of large patterns are cached for a minute, to guide later plans. Anything that could rule a
/// member out is asked again for each query, unless a [lifetime](Self::with_lifetime) is set.
#[derive(Debug, Default)]
pub struct ProbeSelector {
    /// For how long the user accepts stale answers.
    lifetime: Option<Duration>,
    timeout: Option<Duration>,
    keeps_all_sizes: bool,
    cache: EstimateCache,
}

impl ProbeSelector {
    /// Keeps all counts and IRI prefixes for this long. Within that time a query can miss data that
    /// a member has just gained for a pattern that it did not match, or under a new prefix. Zero
    /// keeps nothing at all.
    #[must_use]
    pub fn with_lifetime(self, lifetime: Duration) -> Self {
        Self { lifetime: Some(lifetime), ..self }
    }

    /// Sets how long a member has for its probe. The default is 10 s. After that, or if its server
    /// gives up, the member is asked for every pattern, and their sizes are taken as unknown.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Keeps the sizes of small and empty patterns too, as guesses that rule no member out. That suits a single
    /// member, for which a second probe would cost more than it saves.
    #[must_use]
    pub fn with_all_sizes(self) -> Self {
        Self { keeps_all_sizes: true, ..self }
    }

    /// `None` if the member is late.
    async fn estimates(
        &self,
        member: &Member,
        probes: &[Probe],
        context: &Context,
    ) -> Result<Option<Vec<Estimate>>, MemberError> {
        let estimates = member.estimate(probes, context).map_ok(Some);
        if member.capabilities().local || tokio::runtime::Handle::try_current().is_err() {
            return estimates.await;
        }
        match tokio::time::timeout(self.timeout.unwrap_or(PROBE_TIMEOUT), estimates).await {
            Ok(Err(error)) if error.cause.kind().is_overload() => {}
            Ok(outcome) => return outcome,
            Err(_) => {}
        }
        context.notify(Notice::Warning(format!(
            "the probe of member {} timed out, so its sizes are unknown",
            member.label()
        )));
        Ok(None)
    }

    /// Keeps what it may of an estimate, also of one that somebody else has asked the member for.
    pub fn remember(&self, member: &Member, probe: &Probe, estimate: &Estimate) {
        match self.lifetime {
            _ if member.capabilities().local => {}
            Some(Duration::ZERO) => {}
            Some(_) => self.cache.put(member, &probe.pattern, estimate),
            None if self.keeps_all_sizes || !is_worth_repeating(probe, estimate) => {
                self.cache.put(member, &probe.pattern, &as_guess(estimate));
            }
            None => {}
        }
    }

    async fn probe_member(
        &self,
        id: MemberId,
        probes: &[SharedProbe],
        findings: &Mutex<Findings>,
        request: &SelectionRequest<'_>,
    ) -> Result<Selection, MemberError> {
        let member = &request.federation[id];
        let mut selection = Selection::default();
        if let Some(error) = request.failed.get(&id) {
            return request.tolerate(id, error.clone()).map(|()| selection);
        }
        let mut select = |shared: &SharedProbe, estimate: &Estimate| {
            shared.distribute(estimate).for_each(|(pattern, estimate)| selection.insert(pattern, id, estimate));
        };
        let mut unknown = Vec::new();
        for shared in probes {
            match self.cache.get(member, &shared.probe.pattern, self.lifetime.unwrap_or(SIZE_LIFETIME)) {
                Some((estimate, created)) => {
                    if self.lifetime.is_some() {
                        request.context.notify(Notice::ProbesReused { created });
                    }
                    select(shared, &estimate);
                }
                None => unknown.push(shared),
            }
        }
        if unknown.is_empty() {
            return Ok(selection);
        }
        let asked: Vec<Probe> = unknown.iter().map(|shared| shared.probe.clone()).collect();
        let estimates = match self.estimates(member, &asked, request.context).await {
            Ok(Some(estimates)) => estimates,
            Ok(None) => {
                lock(findings).late.push(id);
                vec![Estimate::default(); asked.len()]
            }
            Err(error) => return request.tolerate(id, error).map(|()| Selection::default()),
        };
        for (shared, mut estimate) in unknown.into_iter().zip(estimates) {
            lock(findings).edges.extend(estimate.edges.drain(..).map(|edges| ((id, edges.walk.clone()), edges)));
            self.remember(member, &shared.probe, &estimate);
            describe_rows(&shared.probe.pattern, &mut estimate);
            select(shared, &estimate);
        }
        Ok(selection)
    }
}

#[async_trait]
impl SourceSelector for ProbeSelector {
    async fn select(&self, request: &SelectionRequest<'_>) -> Result<Selection, MemberError> {
        let probes = SharedProbe::merge(probes(request));
        let findings = Mutex::default();
        let asked = request.members.iter().filter(|_| !probes.is_empty());
        let answers: FuturesUnordered<_> =
            asked.map(|&member| self.probe_member(member, &probes, &findings, request)).collect();
        let merge = async |mut all: Selection, one| {
            all.merge(one);
            Ok(all)
        };
        let mut selection = answers.try_fold(Selection::default(), merge).await?;
        let Findings { edges, late } = &*lock(&findings);
        WalkedPatterns::of(request).distribute(edges, &mut selection);
        for pattern in request.patterns() {
            late.iter().for_each(|&member| guess_from_others(pattern, member, &mut selection));
        }
        Ok(selection)
    }

    fn clear_cache(&self) {
        self.cache.clear();
    }
}

/// What the probes of one query bring beside their estimates.
#[derive(Default)]
struct Findings {
    edges: FoundEdges,
    late: Vec<MemberId>,
}

/// Takes a pattern with a constant to be as small at a late member as at the others, so that the plan
/// still starts from it.
fn guess_from_others(pattern: &QuadPattern, late: MemberId, selection: &mut Selection) {
    let is_unknown = selection.estimate(pattern, late).is_some_and(|own| own.count == Count::Unknown);
    let others = selection.candidates(pattern).iter().map(|candidate| &candidate.estimate);
    let largest = others.max_by_key(|estimate| estimate.count.value()).map(as_guess);
    if let Some(guess) = largest.filter(|_| is_unknown && !has_variable_subject_and_object(pattern)) {
        selection.insert(pattern, late, guess);
    }
}

/// Whether a new probe is worth its round trip, because it brings rows or prefixes, or rules the member out.
fn is_worth_repeating(probe: &Probe, estimate: &Estimate) -> bool {
    match estimate.count {
        Count::Exact(count) => count <= SMALL_PATTERN as u64 || !probe.iri_prefixes.is_empty(),
        other => other == Count::Unknown,
    }
}

/// The part of an estimate that no change to the data can make cause a wrong answer.
fn as_guess(estimate: &Estimate) -> Estimate {
    let count = if let Count::Exact(count) = estimate.count { Count::About(count) } else { estimate.count };
    let fan_outs =
        estimate.variable_stats.iter().map(|own| VariableStats::new(own.variable.clone(), own.fan_out, None));
    fan_outs.fold(Estimate::new(count), Estimate::with_stats)
}

fn probes(request: &SelectionRequest<'_>) -> Vec<Probe> {
    let patterns = request.patterns();
    let mut uses = HashMap::<Variable, usize>::new();
    for variable in patterns.iter().flat_map(|&pattern| quad_variables([pattern])) {
        *uses.entry(variable).or_default() += 1;
    }
    let has_many_members = request.federation.len() >= MANY_MEMBERS;
    let joined = |term: &TermPattern| match term {
        TermPattern::Variable(variable) if uses[variable] > 1 => Some(variable.clone()),
        _ => None,
    };
    // A selector around this one may have given some patterns to other members, which these must not be asked for.
    let predicates: HashSet<&NamedNodePattern> = patterns.iter().map(|pattern| &pattern.predicate).collect();
    let is_asked =
        |walk: &&Walk| walk.hops.iter().all(|hop| predicates.contains(&NamedNodePattern::from(hop.predicate.clone())));
    let probe = |pattern: &QuadPattern| {
        let mut probe = Probe::new(pattern.clone());
        let ends = [&pattern.subject, &pattern.object];
        match request.statistics {
            Statistics::Relevance => {
                probe.cap = 1;
                return probe;
            }
            Statistics::Prefixes => {
                probe.cap = u64::MAX;
                probe.iri_prefixes.extend(ends.into_iter().filter_map(joined));
                probe.iri_prefixes.dedup();
                return probe;
            }
            Statistics::Counts | Statistics::GroupCounts => {
                probe.cap = u64::MAX;
                return probe;
            }
            // A subject has few values for one predicate, so only the fan-out of objects is worth asking for.
            _ => probe.distinct.extend(joined(&pattern.object)),
        }
        if has_many_members {
            probe.iri_prefixes.extend(ends.into_iter().filter_map(joined));
            probe.iri_prefixes.dedup();
            match has_variable_subject_and_object(pattern) {
                true => probe.cap = CAP_WITH_MANY_MEMBERS,
                false => probe.rows = ROWS_WITH_MANY_MEMBERS,
            }
            return probe;
        }
        probe.rows = SMALL_PATTERN;
        probe.walks = request.walks.get(pattern).into_iter().flatten().filter(is_asked).cloned().collect();
        // The probe itself brings the rows of a single hop.
        if probe.walks.len() == 1 {
            probe.walks.clear();
        }
        probe
    };
    patterns.iter().copied().map(probe).collect()
}

/// Whether subject and object are both variables, which makes a pattern large nearly always.
fn has_variable_subject_and_object(pattern: &QuadPattern) -> bool {
    [&pattern.subject, &pattern.object].into_iter().all(|end| matches!(end, TermPattern::Variable(_)))
}
