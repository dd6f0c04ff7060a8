//! What to change when a request fails, and what to remember when the change helps.

use fedcore::algebra::as_conjunction;
use fedcore::{Context, SourceError, SourceErrorKind, Subquery};
use spargebra::term::TermPattern;

use super::connection::Connection;
use super::examine::{is_refusal, test_syntax};
use super::job::{Job, KeyForm, MAX_JOBS};
use super::outcome::RequestFailure;
use super::pending_response::EndpointCall;
use super::profile::Profile;

/// Each timeout or server error is costly, so few smaller requests are tried after one.
const MAX_OVERLOADS: u8 = 3;
/// Each new query text follows a new fact about the server, and there are only so many.
const MAX_REGENERATIONS: u8 = 8;

/// A refusal of longer keys than this says nothing about the blocks of other queries.
const USUAL_KEY_BYTES: usize = 200;

pub(super) struct Recovery {
    connection: Connection,
    context: Context,
    max_jobs: usize,
    /// Bindings in one request, where that differs from what the profile says.
    max_bindings: Option<usize>,
    /// The bindings of the last request that was refused for its size.
    refused: Option<usize>,
    /// The server's block size before any refusal, and the smallest block that it had refused.
    sizes_at_start: (Option<usize>, Option<usize>),
    overloads: u8,
    regenerations: u8,
    /// A timeout or a long key says more about these subqueries than about the server, so it lowers no other's
    /// block size.
    is_unusual: bool,
    was_broken: bool,
    is_retry: bool,
}

impl Recovery {
    pub(super) fn new(call: &EndpointCall) -> Self {
        let profile = call.connection.profile();
        Self {
            connection: call.connection.clone(),
            context: call.context.clone(),
            max_jobs: if call.is_one_answer { usize::MAX } else { MAX_JOBS },
            max_bindings: call.is_one_answer.then_some(usize::MAX),
            refused: None,
            sizes_at_start: (profile.block_size, profile.refused_block),
            overloads: 0,
            regenerations: 0,
            is_unusual: false,
            was_broken: false,
            is_retry: false,
        }
    }

    /// The jobs and the bindings that the next request may have.
    pub(super) fn room(&self, profile: &Profile) -> (usize, usize) {
        (self.max_jobs, self.max_bindings.unwrap_or_else(|| profile.request_size()))
    }

    pub(super) fn is_retry(&self) -> bool {
        self.is_retry
    }

    pub(super) fn halve(&mut self, jobs: usize) {
        self.max_jobs = jobs.div_ceil(2);
    }

    /// A size is learnt only now, so that a request which fails for another reason teaches nothing.
    pub(super) fn passed(&mut self, jobs: &[Job]) {
        let bindings = jobs.iter().map(|job| job.bindings.len()).sum();
        let refused = self.refused.take();
        if jobs.iter().any(|job| job.is_key_refused) {
            // The refusals were about this key, and not about the size of its blocks.
            self.connection.learn(|profile| (profile.block_size, profile.refused_block) = self.sizes_at_start);
            self.max_bindings = None;
        } else if !self.is_unusual {
            if bindings > 0 {
                self.connection.learn(|profile| profile.block_passed(bindings, refused));
            }
            self.max_bindings.take_if(|_| refused.is_some());
        }
        self.overloads = 0;
        self.was_broken = false;
        self.is_retry = false;
    }

    /// Makes a change that may help these jobs through, or gives up.
    pub(super) async fn recover(
        &mut self,
        jobs: &mut [Job],
        subqueries: &[Subquery],
        written_for: &Profile,
        failure: RequestFailure,
    ) -> Result<(), SourceError> {
        let error = match failure {
            RequestFailure::Regenerate => return self.regenerate(),
            RequestFailure::Fatal(error) => return Err(error),
            RequestFailure::Rounded => {
                self.connection.learn(|profile| profile.has_rounded = true);
                // With more columns, the pages start anew.
                jobs.iter_mut().for_each(|job| job.page = None);
                return self.regenerate();
            }
            RequestFailure::Broken(error)
                if matches!(error.kind(), SourceErrorKind::TooLarge | SourceErrorKind::QuotaExceeded)
                    || self.was_broken =>
            {
                return Err(error);
            }
            RequestFailure::Broken(_) => {
                self.was_broken = true;
                self.is_retry = true;
                return Ok(());
            }
            RequestFailure::Refused(error) => error,
        };
        self.is_retry = true;
        let asks_for_graphs = jobs.iter().any(|job| has_graph(&subqueries[job.subquery]));
        if is_refusal(&error) {
            if asks_for_graphs
                && written_for.syntax.graphs
                && self.connection.test_for_lack_of_graphs(&self.context).await
            {
                return self.regenerate();
            }
            let syntax = test_syntax(&self.connection, &self.context).await.ok_or_else(|| error.clone())?;
            if syntax != written_for.syntax {
                return self.regenerate();
            }
            if written_for.wants_signature() {
                // The refusal may be about the signature, or about a form that the engine does not need.
                super::examine::test_abilities(&self.connection, &[], &self.context).await?;
                return self.regenerate();
            }
        }
        let advise = |error: SourceError| match asks_for_graphs && is_refusal(&error) {
            true => {
                SourceError::new(error.kind(), format!("{error}; if it has no named graphs, set named-graphs to false"))
            }
            false => error,
        };
        self.shrink(jobs, subqueries, written_for, error).map_err(advise)
    }

    fn regenerate(&mut self) -> Result<(), SourceError> {
        self.regenerations += 1;
        if self.regenerations > MAX_REGENERATIONS {
            return Err(SourceError::new(SourceErrorKind::Malformed, "the server keeps answering like another engine"));
        }
        Ok(())
    }

    fn shrink(
        &mut self,
        jobs: &mut [Job],
        subqueries: &[Subquery],
        profile: &Profile,
        error: SourceError,
    ) -> Result<(), SourceError> {
        use SourceErrorKind::{Status, Unsupported};
        let divisor = match error.kind() {
            Status(414) => 2,
            Status(400 | 413 | 422 | 431 | 501) => 4,
            kind if (kind.is_overload() || kind == Status(500)) && self.overloads < MAX_OVERLOADS => {
                self.overloads += 1;
                self.is_unusual |= error.kind() != Status(500);
                8
            }
            _ => return Err(error),
        };
        if is_refusal(&error)
            && jobs.len() > 1
            && jobs.iter().any(|job| is_compared_and_complex(&subqueries[job.subquery]))
        {
            // Several answers would not agree on their blank nodes, but one with simpler subqueries may pass.
            return Err(SourceError::new(Unsupported, error));
        }
        let bindings: usize = jobs.iter().map(|job| job.bindings.len()).sum();
        let can_split = jobs.iter().any(|job| job.can_split(&subqueries[job.subquery]));
        if bindings > jobs.len() && can_split && self.max_bindings != Some(1) {
            let room = self.max_bindings.unwrap_or(usize::MAX).min(bindings);
            self.max_bindings = Some(room.div_ceil(divisor));
            self.refused = Some(bindings);
            let bytes: usize = jobs.iter().map(|job| job.key_bytes(&subqueries[job.subquery])).sum();
            self.is_unusual |= bytes > USUAL_KEY_BYTES * bindings;
            return Ok(());
        }
        let [job] = jobs else {
            self.max_jobs = jobs.len().div_ceil(divisor);
            return Ok(());
        };
        let subquery = &subqueries[job.subquery];
        if !is_refusal(&error) && !matches!(error.kind(), Status(413 | 414)) {
            return Err(error);
        }
        if as_conjunction(&subquery.pattern).is_none() && !subquery.as_written {
            self.connection.remember_refusal(&subquery.pattern);
            return Err(SourceError::new(Unsupported, error));
        }
        let has_literal = subquery.quads().iter().flatten().any(|quad| matches!(quad.object, TermPattern::Literal(_)));
        if (job.bindings.len() == 1 || has_literal) && job.key_form(profile) != KeyForm::Text {
            job.is_key_refused = true;
            return Ok(());
        }
        Err(error)
    }
}

fn is_compared_and_complex(subquery: &Subquery) -> bool {
    subquery.needs_blank_identity && !subquery.as_written && as_conjunction(&subquery.pattern).is_none()
}

fn has_graph(subquery: &Subquery) -> bool {
    fedcore::algebra::subpatterns(&subquery.pattern)
        .any(|part| matches!(part, spargebra::algebra::GraphPattern::Graph { .. }))
}
