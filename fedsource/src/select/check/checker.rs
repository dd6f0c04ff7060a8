//! The steps of a check.

use std::fmt;
use std::hash::RandomState;
use std::sync::Arc;
use std::time::Duration;

use fedcore::algebra::any_triple;
use fedcore::{
    Context, Federation, Language, Member, MemberError, Probe, Source, SourceError, SourceErrorKind, Subquery,
};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::time::timeout;

use super::findings::{Agreement, MemberCheck, Problem};
use super::fragments::Comparison;
use crate::select::summary::{Summarizer, Summary};

/// The requests of a check are heavy, and members often share a machine.
const PARALLEL_MEMBERS: usize = 8;
/// An endpoint is asked for this many triples, which shows the usual caps of up to 10,000 rows.
const ROWS_TO_MEET_A_CAP: usize = 12_345;

type Connector = dyn Fn(&str) -> Result<Arc<dyn Source>, SourceError> + Send + Sync;

/// A checker tries the members of a federation. It needs a Tokio runtime with its time driver on.
#[derive(Clone)]
#[must_use]
pub struct Checker {
    summary: Option<Summary>,
    budget: usize,
    timeout: Duration,
    connector: Option<Arc<Connector>>,
}

impl Default for Checker {
    fn default() -> Self {
        Self { summary: None, budget: 200_000, timeout: Duration::from_secs(60), connector: None }
    }
}

impl Checker {
    /// Creates a checker with the default limits and no summary.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compares this summary with the members that it covers, by summarising them again.
    pub fn with_summary(self, summary: Summary) -> Self {
        Self { summary: Some(summary), ..self }
    }

    /// Sets the most triples that are read from a remote member for one comparison. Larger fragments
    /// are only counted. The default is 200,000.
    pub fn with_budget(self, triples: usize) -> Self {
        Self { budget: triples, ..self }
    }

    /// Sets the time for each of a member's three steps: its answer, its summary and its fragments.
    /// The default is 60 s.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets how the URL of an origin that is no member becomes a source. Without this, the fragments
    /// of such an origin are reported as unchecked.
    pub fn with_origin_connector(
        self,
        connect: impl Fn(&str) -> Result<Arc<dyn Source>, SourceError> + Send + Sync + 'static,
    ) -> Self {
        Self { connector: Some(Arc::new(connect)), ..self }
    }

    /// Returns the findings for each member, in the federation's order. A failure is one of the findings.
    pub async fn check(&self, federation: &Federation, context: &Context) -> Vec<MemberCheck> {
        let each: Vec<_> = federation.iter().map(|(_, member)| self.member(member, federation, context)).collect();
        stream::iter(each).buffered(PARALLEL_MEMBERS).collect().await
    }

    async fn member(&self, member: &Member, federation: &Federation, context: &Context) -> MemberCheck {
        let late = |_| member.error(SourceError::new(SourceErrorKind::Timeout, self.too_slow()));
        let answer =
            timeout(self.timeout, self.first_triples(member, context)).await.map_err(late).and_then(|answer| answer);
        let summary = self.summary.as_ref().filter(|summary| summary.covers(member));
        let unknown_if = |is_declared| if is_declared { Agreement::Unknown } else { Agreement::NotDeclared };
        let mut check = MemberCheck {
            name: member.name().to_owned(),
            answers: answer.is_ok(),
            language: member.capabilities().language,
            engine: None,
            row_cap: None,
            summary: unknown_if(summary.is_some()),
            fragments: unknown_if(!member.fragments().is_empty()),
            problems: answer.err().map(Problem::NoAnswer).into_iter().collect(),
        };
        if let Some(summary) = summary.filter(|_| check.answers) {
            let problem = self.summary_problem(summary, member, context).await;
            check.summary = match problem {
                None => Agreement::Agrees,
                Some(Problem::SummaryUnchecked(_)) => Agreement::Unknown,
                Some(_) => Agreement::Stale,
            };
            check.problems.extend(problem);
        }
        if check.answers && !member.fragments().is_empty() {
            let (agreement, problems) = self.compare_fragments(member, federation, context).await;
            check.fragments = agreement;
            check.problems.extend(problems);
        }
        // Each step may have taught the source more about its server.
        let server = member.description().server;
        check.language = server.as_ref().map_or(check.language, |server| server.language);
        check.engine = server.and_then(|server| server.software);
        check.row_cap = member.capabilities().page_size;
        check
    }

    async fn first_triples(&self, member: &Member, context: &Context) -> Result<(), MemberError> {
        member.estimate(&[Probe::new(any_triple())], context).await?;
        if !member.description().required_inputs(&any_triple()).is_empty() {
            return Ok(());
        }
        let capabilities = member.capabilities();
        let may_hide_a_cap = capabilities.language.contains(Language::Sparql) && !capabilities.local;
        let mut wanted = if may_hide_a_cap { ROWS_TO_MEET_A_CAP.min(self.budget.max(1)) } else { 1 };
        let mut batches = member.evaluate(vec![Subquery::from_quads(&[any_triple()]).with_limit(wanted)], context);
        while wanted > 0
            && let Some((_, batch)) = batches.try_next().await?
        {
            wanted = wanted.saturating_sub(batch.len());
        }
        Ok(())
    }

    async fn summary_problem(&self, summary: &Summary, member: &Member, context: &Context) -> Option<Problem> {
        if summary.has_expired() {
            return Some(Problem::SummaryExpired);
        }
        let alone = Federation::new([member.clone()]).unwrap_or_default();
        let summarizer = Summarizer::default().with_budget(self.budget as u64);
        let reason = match timeout(self.timeout, summarizer.summarize(&alone, context)).await {
            Ok(Ok(newer)) if newer.covers(member) => return summary.change(&newer, member).map(Problem::StaleSummary),
            Ok(Ok(_)) => "the member is too large to summarise, or has refused the queries".to_owned(),
            Ok(Err(error)) => error.cause.to_string(),
            Err(_) => self.too_slow(),
        };
        Some(Problem::SummaryUnchecked(reason))
    }

    async fn compare_fragments(
        &self,
        replica: &Member,
        federation: &Federation,
        context: &Context,
    ) -> (Agreement, Vec<Problem>) {
        let origins = replica.fragments().iter().map(|fragment| self.origin(&fragment.origin, federation)).collect();
        let comparison = Comparison { replica, budget: self.budget, context, hasher: RandomState::new() };
        let reason = match timeout(self.timeout, comparison.run(origins)).await {
            Ok(Ok(findings)) => return findings,
            Ok(Err(error)) => error.to_string(),
            Err(_) => self.too_slow(),
        };
        let unchecked = |fragment| Problem::FragmentUnchecked { fragment, reason: reason.clone() };
        (Agreement::Unknown, replica.fragments().iter().cloned().map(unchecked).collect())
    }

    fn origin(&self, location: &str, federation: &Federation) -> Result<Member, String> {
        let mut members = federation.iter().map(|(_, member)| member);
        if let Some(member) = members.find(|member| member.description().location.as_deref() == Some(location)) {
            return Ok(member.clone());
        }
        let connect = self.connector.as_ref().ok_or("its origin is no member")?;
        Ok(Member::new(location, connect(location).map_err(|error| format!("its origin is no member: {error}"))?))
    }

    fn too_slow(&self) -> String {
        format!("no complete answer in {} s", self.timeout.as_secs_f64())
    }
}

impl fmt::Debug for Checker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checker").field("budget", &self.budget).field("timeout", &self.timeout).finish_non_exhaustive()
    }
}
