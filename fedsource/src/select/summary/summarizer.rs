//! Making a summary.

use std::time::SystemTime;

use fedcore::algebra::any_triple;
use fedcore::{Context, Count, Federation, Language, Member, MemberError, Notice, Probe};
use futures::{StreamExt, TryStreamExt, stream};

use super::model::{MemberSummary, PredicateSummaries, Summary, key};
use super::objects::add_filters;
use super::{by_paging, by_query, void};

/// Summary queries are heavy, and members often share a machine.
const PARALLEL_MEMBERS: usize = 8;

/// A summarizer makes a [`Summary`]. It sends a few queries to each endpoint and reads its smallest
/// predicates, and reads all triples of the other members.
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
    /// Sets the maximum number of triples that are read from a remote member. The default is 200,000.
    pub fn with_budget(self, triples: u64) -> Self {
        Self { budget: triples, ..self }
    }

    /// Sets whether a member that does not answer at all is left out, with a notice, or is an error.
    pub fn skipping_failures(self, skips_failures: bool) -> Self {
        Self { skips_failures, ..self }
    }

    /// Summarises each member. A member that is too large is not [covered](Summary::covers), and the
    /// context's report says so. If such a member has a VoID description, that is kept for estimates.
    ///
    /// # Errors
    ///
    /// Fails if a member does not answer at all.
    pub async fn summarize(self, federation: &Federation, context: &Context) -> Result<Summary, MemberError> {
        // Data that arrives while we read may be missed, so the summary is as old as its start.
        let created = SystemTime::now();
        let each: Vec<_> = federation.iter().map(|(_, member)| self.member(member, context)).collect();
        let members: Vec<MemberSummary> = stream::iter(each).buffered(PARALLEL_MEMBERS).try_collect().await?;
        Ok(Summary { created, lifetime: None, members })
    }

    async fn member(self, member: &Member, context: &Context) -> Result<MemberSummary, MemberError> {
        let (name, location) = key(member);
        let incomplete =
            MemberSummary { name, location, server: None, complete: false, predicates: PredicateSummaries::new() };
        let size = match member.estimate(&[Probe::new(any_triple())], context).await {
            Ok(estimates) => estimates.first().map_or(Count::Unknown, |estimate| estimate.count),
            Err(error) if !self.skips_failures => return Err(error),
            Err(error) => {
                context.notify(Notice::MemberFailed(error));
                return Ok(incomplete);
            }
        };
        let reason = match self.read(member, size, context).await {
            Ok(Some(predicates)) => {
                let server = member.description().server;
                return Ok(MemberSummary { server, complete: true, predicates, ..incomplete });
            }
            Ok(None) => format!("it has more than the budget of {} triples", self.budget),
            Err(error) => error.cause.to_string(),
        };
        context
            .notify(Notice::Warning(format!("member {} is not covered, and will be probed: {reason}", member.label())));
        Ok(MemberSummary { predicates: void::estimates(member, context).await, ..incomplete })
    }

    async fn read(
        self,
        member: &Member,
        size: Count,
        context: &Context,
    ) -> Result<Option<PredicateSummaries>, MemberError> {
        let capabilities = member.capabilities();
        let mut by_query = Ok(None);
        if capabilities.language.contains(Language::Sparql) {
            by_query = by_query::summarize(member, context).await;
        }
        let budget = if capabilities.local { u64::MAX } else { self.budget };
        if let Ok(Some(predicates)) = &mut by_query
            && let Err(error) = add_filters(predicates, member, budget, context).await
        {
            context.notify(Notice::Warning(format!("the summary lacks the filters of {error}")));
        }
        if matches!(by_query, Ok(Some(_))) || size.value().is_some_and(|size| size > budget) {
            return by_query;
        }
        by_paging::summarize(member, budget, context)
            .await
            .and_then(|read| read.map_or(by_query, |read| Ok(Some(read))))
    }
}
