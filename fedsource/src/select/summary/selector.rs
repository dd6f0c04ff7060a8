//! Selection from a summary.

use std::collections::HashMap;
use std::sync::Arc;

use fedcore::{Count, Estimate, IriPrefixes, MemberError, MemberId, Notice, Selection, VariableStats, async_trait};
use oxrdf::Term;
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use super::bloom::TextHash;
use super::model::{MemberKey, MemberSummary, PredicateSummary, Summary, TermSummary, key};
use crate::{ProbeSelector, SelectionRequest, SourceSelector};

/// This selector uses a [`Summary`] and sends no request. It leaves to a fallback selector the members
/// that the summary does not cover, local files, the patterns in named graphs, and everything once the summary has
/// expired.
pub struct SummarySelector {
    summary: Summary,
    member_indexes: HashMap<MemberKey, usize>,
    fallback: Arc<dyn SourceSelector>,
}

impl SummarySelector {
    /// Creates a selector that falls back to a [`ProbeSelector`].
    pub fn new(summary: Summary) -> Self {
        let member_indexes = summary.members.iter().enumerate().map(|(index, member)| (member.key(), index)).collect();
        Self { summary, member_indexes, fallback: Arc::new(ProbeSelector::default()) }
    }

    /// Sets the selector to fall back to.
    #[must_use]
    pub fn with_fallback(self, fallback: impl SourceSelector) -> Self {
        Self { fallback: Arc::new(fallback), ..self }
    }

    fn entry(&self, request: &SelectionRequest<'_>, id: MemberId) -> Option<&MemberSummary> {
        // A file's probe is free, and sees the latest edit.
        let member = &request.federation[id];
        let is_usable = !request.failed.contains_key(&id) && !member.capabilities().local && !member.is_for_caller();
        let index = self.member_indexes.get(&key(member)).filter(|_| is_usable)?;
        Some(&self.summary.members[*index])
    }
}

#[async_trait]
impl SourceSelector for SummarySelector {
    async fn select(&self, request: &SelectionRequest<'_>) -> Result<Selection, MemberError> {
        if self.summary.has_expired() {
            request.context.notify(Notice::Warning("the summary has expired and was not used".into()));
            return self.fallback.select(request).await;
        }
        for &id in &request.members {
            if let Some(server) = self.entry(request, id).and_then(|entry| entry.server.as_ref()) {
                request.federation[id].description().expect_server(server);
            }
        }
        let is_covered = |id: &MemberId| self.entry(request, *id).is_some_and(|entry| entry.complete);
        let (covered, others): (Vec<MemberId>, Vec<MemberId>) = request.members.iter().copied().partition(is_covered);
        let (described, named): (Vec<&QuadPattern>, Vec<&QuadPattern>) =
            request.patterns().into_iter().partition(|pattern| pattern.graph_name == GraphNamePattern::DefaultGraph);
        let named = [named.into_iter().cloned().collect()];
        let uncovered = SelectionRequest { members: others, ..request.clone() };
        let in_named_graphs = SelectionRequest { members: covered.clone(), bgps: &named, ..request.clone() };
        let (mut selection, more) =
            futures::future::try_join(self.fallback.select(&uncovered), self.fallback.select(&in_named_graphs)).await?;
        selection.merge(more);

        for &id in &request.members {
            let Some(entry) = self.entry(request, id) else { continue };
            request.context.notify(Notice::SummaryUsed { created: self.summary.created });
            for &pattern in &described {
                let probed = selection.estimate(pattern, id).map(|probed| probed.count);
                let is_vague = matches!(probed, Some(Count::AtLeast(_) | Count::Unknown));
                let estimate = estimate(entry, pattern);
                if entry.complete || (is_vague && estimate.count.value() > probed.and_then(Count::value)) {
                    selection.insert(pattern, id, estimate);
                }
            }
        }
        Ok(selection)
    }

    fn clear_cache(&self) {
        self.fallback.clear_cache();
    }
}

impl std::fmt::Debug for SummarySelector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SummarySelector").field("created", &self.summary.created).finish_non_exhaustive()
    }
}

type TermSummaryOf = fn(&PredicateSummary) -> &TermSummary;

fn estimate(member: &MemberSummary, pattern: &QuadPattern) -> Estimate {
    let mut predicates: Vec<&PredicateSummary> = match &pattern.predicate {
        NamedNodePattern::NamedNode(name) => member.predicates.get(name.as_str()).into_iter().collect(),
        NamedNodePattern::Variable(_) => member.predicates.values().collect(),
    };
    let ends: [(&TermPattern, TermSummaryOf); 2] =
        [(&pattern.subject, |predicate| &predicate.subjects), (&pattern.object, |predicate| &predicate.objects)];
    let constants: Vec<_> =
        ends.iter().filter_map(|&(end, side)| Some((Term::try_from(end.clone()).ok()?, side))).collect();
    if member.complete {
        predicates.retain(|predicate| constants.iter().all(|(term, side)| side(predicate).admits(term)));
        predicates.retain(|predicate| predicate.instances(&pattern.object) != Some(0));
    }
    if predicates.is_empty() {
        return Estimate::new(Count::Exact(0));
    }
    let rows = |predicate: &&PredicateSummary| match predicate.instances(&pattern.object) {
        Some(instances) if constants.len() == 1 => instances as f64,
        _ => {
            constants.iter().fold(predicate.triples as f64, |rows, (_, side)| rows / side(predicate).values(predicate))
        }
    };
    let rows: f64 = predicates.iter().map(rows).sum();
    let mut estimate = Estimate::new(Count::About(rows.ceil() as u64));
    for (end, side) in ends {
        let TermPattern::Variable(variable) = end else { continue };
        let values = predicates.iter().map(|predicate| side(predicate).values(predicate)).fold(1.0, f64::max);
        let iri_prefixes = member.complete.then(|| {
            let prefixes = predicates.iter().flat_map(|predicate| side(predicate).prefixes.iter().cloned());
            IriPrefixes::new(prefixes, predicates.iter().any(|predicate| side(predicate).literals))
        });
        estimate.variable_stats.push(VariableStats::new(
            variable.clone(),
            Some((rows / values).max(1.0)),
            iri_prefixes,
        ));
    }
    estimate
}

impl PredicateSummary {
    /// Returns the number of triples with this object, if it is an IRI and the classes are listed.
    fn instances(&self, object: &TermPattern) -> Option<u64> {
        let TermPattern::NamedNode(class) = object else { return None };
        Some(self.classes.as_ref()?.get(class.as_str()).copied().unwrap_or(0))
    }
}

impl TermSummary {
    fn admits(&self, term: &Term) -> bool {
        self.has_kind_of(term)
            && self.filter.as_ref().is_none_or(|filter| TextHash::of(term).is_none_or(|hash| filter.may_contain(hash)))
    }

    fn has_kind_of(&self, term: &Term) -> bool {
        match term {
            Term::NamedNode(iri) => self.prefixes.iter().any(|prefix| iri.as_str().starts_with(prefix)),
            Term::Literal(_) => self.literals,
            _ => true,
        }
    }

    /// The number of distinct values, or a guess at it.
    fn values(&self, predicate: &PredicateSummary) -> f64 {
        if self.distinct > 0 { self.distinct as f64 } else { (predicate.triples as f64).sqrt().max(1.0) }
    }
}
