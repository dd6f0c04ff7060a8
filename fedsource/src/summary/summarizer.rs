//! Making a summary.

use std::time::SystemTime;

use fedcore::{Context, Count, Federation, Language, Member, MemberError, Notice, Probe};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::Variable;
use spargebra::term::{GraphNamePattern, QuadPattern};

use super::{MemberSummary, Predicates, Summary, by_paging, by_query, key, void};

/// Summary queries are heavy, and members often share a machine.
const PARALLEL_MEMBERS: usize = 8;

/// Makes a [`Summary`]: by a few queries to each endpoint, and by reading the other members whole.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Summarizer {
    budget: u64,
    skips_failures: bool,
}

impl Default for Summarizer {
    fn default() -> Self {
        Self { budget: 200_000, skips_failures: false }
    }
}

impl Summarizer {
    /// Sets the most triples that are read from a remote member without SPARQL. The default is 200,000.
    pub fn with_budget(self, triples: u64) -> Self {
        Self { budget: triples, ..self }
    }

    /// Sets whether a member that does not answer at all is left out, with a notice, or is an error.
    pub fn skipping_failures(self, skips_failures: bool) -> Self {
        Self { skips_failures, ..self }
    }

    /// Summarises each member. One that is too large for that is not [covered](Summary::covers),
    /// which the context's report tells; its VoID, if it has one, is kept for estimates.
    ///
    /// # Errors
    ///
    /// If a member does not answer at all.
    pub async fn summarize(self, federation: &Federation, context: &Context) -> Result<Summary, MemberError> {
        // Data that arrives while we read may be missed, so the summary is as old as its start.
        let created = SystemTime::now();
        let each: Vec<_> = federation.iter().map(|(_, member)| self.member(member, context)).collect();
        let members = stream::iter(each).buffered(PARALLEL_MEMBERS).try_collect().await?;
        Ok(Summary { created, lifetime: None, members })
    }

    async fn member(self, member: &Member, context: &Context) -> Result<MemberSummary, MemberError> {
        let (name, location) = key(member);
        let entry = |complete, predicates| MemberSummary {
            name,
            location,
            server: member.source().server_info().filter(|_| complete),
            complete,
            predicates,
        };
        let size = match member.estimate(&[Probe::new(all_triples())], context).await {
            Ok(estimates) => estimates.first().map_or(Count::Unknown, |estimate| estimate.count),
            Err(error) if !self.skips_failures => return Err(error),
            Err(error) => {
                context.notify(Notice::MemberFailed(error));
                return Ok(entry(false, Predicates::new()));
            }
        };
        let reason = match self.read(member, size, context).await {
            Ok(Some(predicates)) => return Ok(entry(true, predicates)),
            Ok(None) => format!("it has more than the budget of {} triples", self.budget),
            Err(error) => error.cause.to_string(),
        };
        context
            .notify(Notice::Warning(format!("member {} is not covered, and will be probed: {reason}", member.label())));
        Ok(entry(false, void::estimates(member, context).await))
    }

    async fn read(self, member: &Member, size: Count, context: &Context) -> Result<Option<Predicates>, MemberError> {
        let (capabilities, mut by_query) = (member.capabilities(), Ok(None));
        if capabilities.language.contains(Language::Sparql) {
            by_query = by_query::summarize(member, context).await;
        }
        let budget = if capabilities.local { u64::MAX } else { self.budget };
        if matches!(by_query, Ok(Some(_))) || size.value().is_some_and(|size| size > budget) {
            return by_query;
        }
        by_paging::summarize(member, budget, context)
            .await
            .and_then(|read| read.map_or(by_query, |read| Ok(Some(read))))
    }
}

/// `?s ?p ?o` in the default graph.
pub(super) fn all_triples() -> QuadPattern {
    let [subject, predicate, object] = ["s", "p", "o"].map(Variable::new_unchecked);
    let graph_name = GraphNamePattern::DefaultGraph;
    QuadPattern { subject: subject.into(), predicate: predicate.into(), object: object.into(), graph_name }
}
