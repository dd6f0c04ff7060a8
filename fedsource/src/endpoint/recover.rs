//! What to change when a request fails, and what to remember when the change helps.

use fedcore::algebra::as_conjunction;
use fedcore::{SourceError, SourceErrorKind};

use super::call::Call;
use super::decode::Setback;
use super::features::Features;
use super::job::Job;
use super::profile::Profile;
use super::transport::Message;

/// Each timeout or server error is costly, so few smaller requests are tried after one.
const MAX_OVERLOADS: u8 = 3;

pub(super) struct Recovery {
    max_jobs: usize,
    /// Bindings in one request, where that differs from what the profile says.
    max_bindings: Option<usize>,
    /// The bindings of the last request that was refused for its size.
    refused: Option<usize>,
    overloads: u8,
    was_broken: bool,
    is_retry: bool,
}

impl Recovery {
    pub(super) fn new(max_jobs: usize, is_one_answer: bool) -> Self {
        let max_bindings = is_one_answer.then_some(usize::MAX);
        Self { max_jobs, max_bindings, refused: None, overloads: 0, was_broken: false, is_retry: false }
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
    pub(super) fn passed(&mut self, call: &Call, jobs: &[Job]) {
        let (bindings, refused) = (jobs.iter().map(|job| job.bindings.len()).sum(), self.refused.take());
        if bindings > 0 {
            call.endpoint.learn(|profile| profile.block_passed(bindings, refused));
        }
        self.max_bindings.take_if(|_| refused.is_some());
        (self.overloads, self.was_broken, self.is_retry) = (0, false, false);
    }

    /// Makes a change that may help these jobs through, or gives up.
    pub(super) async fn recover(
        &mut self,
        call: &Call,
        jobs: &[Job],
        used: Features,
        setback: Setback,
    ) -> Result<(), SourceError> {
        use SourceErrorKind::{Incomplete, Status, Timeout, TooLarge, Unsupported};
        let error = match setback {
            Setback::Reword => return Ok(()),
            Setback::Rounded => {
                call.endpoint.learn(|profile| profile.has_rounded = true);
                return Ok(());
            }
            Setback::Broken(error) if error.kind() == TooLarge || self.was_broken => return Err(error),
            Setback::Broken(_) => {
                (self.was_broken, self.is_retry) = (true, true);
                return Ok(());
            }
            Setback::Refused(error) => error,
        };
        self.is_retry = true;
        if matches!(error.kind(), Status(400 | 422 | 500 | 501))
            && test_features(call).await.ok_or_else(|| error.clone())? != used
        {
            return Ok(());
        }
        let divisor = match error.kind() {
            Status(414) => 2,
            Status(400 | 413 | 422 | 431 | 501) => 4,
            Status(408 | 500 | 504) | Timeout | Incomplete if self.overloads < MAX_OVERLOADS => {
                self.overloads += 1;
                8
            }
            _ => return Err(error),
        };
        let bindings: usize = jobs.iter().map(|job| job.bindings.len()).sum();
        let subquery = |job: &Job| &call.subqueries[job.subquery];
        if bindings > jobs.len() && jobs.iter().any(|job| job.can_split(subquery(job))) && self.max_bindings != Some(1)
        {
            let room = self.max_bindings.unwrap_or(usize::MAX).min(bindings);
            (self.max_bindings, self.refused) = (Some(room.div_ceil(divisor)), Some(bindings));
        } else if jobs.len() > 1 {
            self.max_jobs = jobs.len().div_ceil(divisor);
        } else if matches!(error.kind(), Status(400 | 414 | 422 | 501))
            && jobs.iter().any(|job| as_conjunction(&subquery(job).pattern).is_none())
        {
            return Err(SourceError::new(Unsupported, error));
        } else {
            return Err(error);
        }
        Ok(())
    }
}

/// The server's features, asked once with a tiny query for each. `None` if it takes no query at all.
async fn test_features(call: &Call) -> Option<Features> {
    let (endpoint, context) = (&call.endpoint, &call.context);
    let _one_at_a_time = endpoint.testing.lock().await;
    let profile = endpoint.profile();
    if profile.is_tested || profile.is_virtuoso() {
        return Some(profile.features);
    }
    let passes = async |text| match endpoint.send(&Message { text, takes_tsv: false, is_retry: false }, context).await {
        Ok(_) => Some(true),
        Err(failure) => matches!(failure.status(), Some(400 | 422 | 500 | 501)).then_some(false),
    };
    let [any, values, aggregates, subqueries] = Features::TESTS;
    passes(any).await.filter(|passed| *passed)?;
    let (values, aggregates, subqueries) = futures::join!(passes(values), passes(aggregates), passes(subqueries));
    let (values, aggregates, subqueries) = (values?, aggregates?, subqueries?);
    endpoint.learn(|profile| {
        profile.features.values &= values;
        profile.features.aggregates &= aggregates;
        profile.features.subqueries &= subqueries;
        profile.is_tested = true;
    });
    Some(endpoint.profile().features)
}
