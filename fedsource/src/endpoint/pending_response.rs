//! Sending one request of a call, and telling whether its answer was cut.

use std::collections::VecDeque;
use std::sync::OnceLock;

use fedcore::{Context, Reservation, SourceError, SourceErrorKind, Subquery};

use super::connection::Connection;
use super::decode::JobRows;
use super::exchange::{PreparedRequest, RunningRequest};
use super::job::{Job, may_skip_end_row};
use super::outcome::{AnswerSummary, RequestFailure};
use super::profile::Profile;
use super::query_text::SparqlRequest;

/// A server takes long over a full page, so the next ones are asked for with it. Those past the end are wasted.
const PAGES_AHEAD: usize = 2;

/// A request whose answer is being read.
pub(super) struct PendingResponse {
    pub(super) jobs: Vec<Job>,
    pub(super) exchange: RunningRequest,
    pub(super) written_for: Profile,
    has_end_row: bool,
    limit: Option<usize>,
    /// Rows with blank nodes that the caller compares. They wait for the end of the answer, since
    /// another answer could not continue them.
    pub(super) held: Vec<JobRows>,
    pub(super) held_memory: Reservation,
}

impl PendingResponse {
    /// Whether it is the request for the page that these jobs are at.
    pub(super) fn is_page_of(&self, jobs: &[Job]) -> bool {
        let ([own], [job]) = (&self.jobs[..], jobs) else { return false };
        let pages = own.page.as_ref().zip(job.page.as_ref());
        own.subquery == job.subquery && own.bindings == job.bindings && pages.is_some_and(|(a, b)| a.is_same_place(b))
    }
}

/// What has happened in a sequence before one of its requests.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub(super) is_retry: bool,
    /// Whether rows of an earlier answer have gone out.
    pub(super) has_rows: bool,
}

/// What the sequences of one call share.
pub(super) struct EndpointCall {
    pub(super) connection: Connection,
    pub(super) context: Context,
    pub(super) subqueries: Vec<Subquery>,
    /// Whether blank nodes are compared whose labels hold only within one answer.
    pub(super) is_one_answer: bool,
    /// The one answer whose blank nodes the caller may compare.
    answer_with_blank_nodes: OnceLock<u64>,
}

impl EndpointCall {
    pub(super) fn new(connection: Connection, context: Context, subqueries: Vec<Subquery>) -> Self {
        let is_one_answer = subqueries.iter().any(|subquery| subquery.needs_blank_identity)
            && !connection.profile().engine.behaviour().stable_blank_labels;
        Self { connection, context, subqueries, is_one_answer, answer_with_blank_nodes: OnceLock::new() }
    }

    pub(super) fn claim_blank_nodes(&self, answer: u64) -> Result<(), SourceError> {
        if *self.answer_with_blank_nodes.get_or_init(|| answer) == answer {
            return Ok(());
        }
        let message = "the query compares blank nodes that the server will not send in one answer";
        Err(SourceError::new(SourceErrorKind::Incomplete, message))
    }

    pub(super) fn send(
        &self,
        jobs: Vec<Job>,
        profile: Profile,
        attempt: Attempt,
    ) -> Result<PendingResponse, SourceError> {
        let request = SparqlRequest::new(&jobs, &self.subqueries, &profile)?;
        let has_end_row = request.end_column.is_some();
        let limit = request.limit();
        let prepared = PreparedRequest {
            request,
            profile: profile.clone(),
            first_row: jobs.first().and_then(|job| job.page.as_ref()?.first_row()),
            is_retry: attempt.is_retry,
            compares_blank_nodes: self.is_one_answer && !attempt.has_rows,
        };
        let exchange = RunningRequest::start(&self.connection, prepared, &self.context)?;
        let held_memory = self.context.reserve();
        Ok(PendingResponse { jobs, exchange, written_for: profile, has_end_row, limit, held: Vec::new(), held_memory })
    }

    /// The requests for the pages that follow this answer's, where they need not wait for it.
    pub(super) fn send_pages_ahead(
        &self,
        answer: &PendingResponse,
        attempt: Attempt,
    ) -> Result<VecDeque<PendingResponse>, SourceError> {
        let [job @ Job { page: Some(page), .. }] = &answer.jobs[..] else { return Ok(VecDeque::new()) };
        let wanted = job.window.unwrap_or(usize::MAX);
        let most = PAGES_AHEAD.min(self.connection.client.parallelism() - 1);
        let pages = (1..=most).map_while(|distance| page.ahead(distance).filter(|page| page.offset < wanted));
        let jobs = pages.map(|page| Job { page: Some(page), ..job.clone() });
        jobs.map(|job| self.send(vec![job], answer.written_for.clone(), attempt)).collect()
    }

    pub(super) async fn is_cut(
        &self,
        answer: &PendingResponse,
        summary: &AnswerSummary,
    ) -> Result<bool, RequestFailure> {
        let connection = &self.connection;
        connection.learn(|profile| {
            profile.answer_arrived(summary.rows);
            profile.has_sent_rdf_12 |= summary.has_rdf_12;
        });
        let profile = connection.profile();
        let is_as_asked = matches!(
            &answer.jobs[..],
            [job] if job.page.is_some() || (job.window == Some(summary.rows_of_job[0]) && !profile.engine.is_pending())
        );
        if is_as_asked || answer.limit == Some(summary.rows) || summary.end_row == Some(summary.rows) {
            return Ok(false);
        }
        if let [job] = &answer.jobs[..]
            && answer.has_end_row
            && summary.rows == 0
            && may_skip_end_row(&self.subqueries[job.subquery].pattern)
        {
            return Ok(!self.is_confirmed_empty(answer).await?);
        }
        if (answer.has_end_row && summary.end_row.is_none())
            || summary.announced_cap.is_some_and(|cap| summary.rows >= cap)
            || profile.row_cap == Some(summary.rows)
        {
            return Ok(true);
        }
        connection.learn(|profile| profile.reorders |= summary.end_row.is_some());
        if !profile.may_be_cap(summary.rows) {
            return Ok(false);
        }
        let request = SparqlRequest::new(&answer.jobs, &self.subqueries, &answer.written_for);
        let check = self.check(answer, request.map_err(RequestFailure::Refused)?.row_after(summary.rows)).await?;
        Ok(check.rows > 0)
    }

    /// Asks for the answer's one job again as a branch of a UNION, where no OFFSET can skip the end row.
    async fn is_confirmed_empty(&self, answer: &PendingResponse) -> Result<bool, RequestFailure> {
        let request = SparqlRequest::together(&answer.jobs, &self.subqueries, &answer.written_for, true);
        let check = self.check(answer, request.map_err(RequestFailure::Refused)?).await?;
        let is_whole = check.end_row == Some(check.rows);
        Ok(is_whole && check.rows_of_job == [0])
    }

    /// Sends a request whose only use is to tell whether an answer was whole.
    async fn check(&self, answer: &PendingResponse, request: SparqlRequest) -> Result<AnswerSummary, RequestFailure> {
        let prepared = PreparedRequest {
            request,
            profile: answer.written_for.clone(),
            first_row: None,
            is_retry: false,
            compares_blank_nodes: false,
        };
        let exchange = RunningRequest::start(&self.connection, prepared, &self.context);
        exchange.map_err(RequestFailure::Refused)?.summary().await
    }
}
