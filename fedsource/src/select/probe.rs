//! Source selection that sends one probe to each member.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use fedcore::algebra::quad_variables;
use fedcore::{
    Context, Count, Estimate, IriPrefixes, Member, MemberError, MemberId, Notice, Probe, Selection, SourceErrorKind,
    VariableStats, Walk, async_trait,
};
use futures::TryStreamExt;
use futures::stream::FuturesUnordered;
use oxrdf::{Term, Variable};
use spargebra::term::{NamedNodePattern, QuadPattern, TermPattern};

use super::cache::EstimateCache;
use super::shapes::SharedProbe;
use super::{SelectionRequest, SourceSelector};

/// A pattern with at most this many rows gets them in the answer to the probe, which saves a round trip.
const SMALL_PATTERN: usize = 128;
/// With this many members or more, probes also ask for IRI prefixes, which costs less than a round of
/// requests to all members. They no longer ask for the rows of unselective patterns, which would add up
/// to more than they save.
const MANY_MEMBERS: usize = 8;
/// Walks cost each member some work, and save one round trip however many members there are.
const MOST_MEMBERS_FOR_WALKS: usize = 32;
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

    async fn estimates(
        &self,
        member: &Member,
        probes: &[Probe],
        context: &Context,
    ) -> Result<Vec<Estimate>, MemberError> {
        use SourceErrorKind::{Status, Timeout};
        let estimates = member.estimate(probes, context);
        if member.capabilities().local || tokio::runtime::Handle::try_current().is_err() {
            return estimates.await;
        }
        match tokio::time::timeout(self.timeout.unwrap_or(PROBE_TIMEOUT), estimates).await {
            Ok(Err(error)) if matches!(error.cause.kind(), Timeout | Status(408 | 504 | 524)) => {}
            Ok(outcome) => return outcome,
            Err(_) => {}
        }
        context.notify(Notice::Warning(format!(
            "the probe of member {} timed out, so its sizes are unknown",
            member.label()
        )));
        Ok(vec![Estimate::default(); probes.len()])
    }

    fn remember(&self, member: &Member, probe: &Probe, estimate: &Estimate) {
        match self.lifetime {
            _ if member.capabilities().local => {}
            Some(Duration::ZERO) => {}
            Some(_) => self.cache.put(member, &probe.pattern, estimate),
            None => {
                cacheable_size(probe, estimate).iter().for_each(|size| self.cache.put(member, &probe.pattern, size))
            }
        }
    }

    async fn probe_member(
        &self,
        id: MemberId,
        probes: &[SharedProbe],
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
                Some(estimate) => select(shared, &estimate),
                None => unknown.push(shared),
            }
        }
        if unknown.is_empty() {
            return Ok(selection);
        }
        let asked: Vec<Probe> = unknown.iter().map(|shared| shared.probe.clone()).collect();
        let estimates = match self.estimates(member, &asked, request.context).await {
            Ok(estimates) => estimates,
            Err(error) => return request.tolerate(id, error).map(|()| Selection::default()),
        };
        for (shared, mut estimate) in unknown.into_iter().zip(estimates) {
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
        let asked = request.members.iter().filter(|_| !probes.is_empty());
        let answers: FuturesUnordered<_> = asked.map(|&member| self.probe_member(member, &probes, request)).collect();
        let merge = async |mut all: Selection, one| {
            all.merge(one);
            Ok(all)
        };
        answers.try_fold(Selection::default(), merge).await
    }

    fn clear_cache(&self) {
        self.cache.clear();
    }
}

/// Returns the part of an estimate that can be cached safely, because no change to the data can make it
/// cause a wrong answer. Returns `None` if a new probe is worth its round trip, because it brings rows
/// or prefixes, or rules the member out.
fn cacheable_size(probe: &Probe, estimate: &Estimate) -> Option<Estimate> {
    let count = match estimate.count {
        Count::Exact(count) if count <= SMALL_PATTERN as u64 || !probe.iri_prefixes.is_empty() => return None,
        Count::Exact(count) => Count::About(count),
        Count::Unknown => return None,
        other => other,
    };
    let mut size = Estimate::new(count);
    size.variable_stats = estimate
        .variable_stats
        .iter()
        .map(|stats| VariableStats::new(stats.variable.clone(), stats.fan_out, None))
        .collect();
    Some(size)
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
        if !has_many_members || !has_variable_subject_and_object(pattern) {
            probe.rows = SMALL_PATTERN;
        }
        // A subject has few values for one predicate, so only the fan-out of objects is worth asking
        // for.
        probe.distinct.extend(joined(&pattern.object));
        if has_many_members {
            probe.iri_prefixes.extend(ends.into_iter().filter_map(joined));
            probe.iri_prefixes.dedup();
        }
        if request.members.len() <= MOST_MEMBERS_FOR_WALKS {
            probe.walks = request.walks.get(pattern).into_iter().flatten().filter(is_asked).cloned().collect();
            // The probe itself brings the rows of a single hop.
            if probe.walks.len() == 1 {
                probe.walks.clear();
            }
        }
        probe
    };
    patterns.iter().copied().map(probe).collect()
}

/// Whether subject and object are both variables, which makes a pattern large nearly always.
fn has_variable_subject_and_object(pattern: &QuadPattern) -> bool {
    [&pattern.subject, &pattern.object].into_iter().all(|end| matches!(end, TermPattern::Variable(_)))
}

/// Computes the exact spread of each variable, if the estimate holds all rows.
pub(crate) fn describe_rows(pattern: &QuadPattern, estimate: &mut Estimate) {
    let variables = quad_variables([pattern]);
    estimate.rows.take_if(|rows| rows.width() != variables.len());
    let Some(rows) = &estimate.rows else { return };
    let variable_stats = variables.into_iter().enumerate().map(|(column, variable)| {
        let values: HashSet<&Term> = rows.rows().filter_map(|row| row[column].as_ref()).collect();
        let fan_out = rows.len() as f64 / values.len().max(1) as f64;
        VariableStats::new(variable, Some(fan_out), Some(IriPrefixes::of(values)))
    });
    estimate.variable_stats = variable_stats.collect();
}
