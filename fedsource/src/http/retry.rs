//! Whether and when a request is repeated.

use std::time::{Duration, SystemTime};

use fedcore::{SourceError, SourceErrorKind};

use super::{HttpFailure, HttpOptions, HttpRequest, ResponseHead};

const MAX_BACKOFF: Duration = Duration::from_secs(30);
const FIREWALL_FACTOR: u32 = 5;

/// The retries that one request has used.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct RetryState {
    used: u32,
    has_timed_out: bool,
}

impl RetryState {
    pub(super) fn has_retried(self) -> bool {
        self.used > 0
    }

    /// Waits until the request may be repeated, or returns the failure if it may not.
    pub(super) async fn wait(
        &mut self,
        mut failure: HttpFailure,
        request: &HttpRequest,
        options: &HttpOptions,
    ) -> Result<(), HttpFailure> {
        // Every timeout makes the caller wait for its full length, so only the first one is retried.
        let is_timeout = failure.error.kind() == SourceErrorKind::Timeout;
        if !failure.is_transient || (request.is_final)(&failure) {
            return Err(failure);
        }
        if self.used >= options.retries || (is_timeout && self.has_timed_out) {
            if self.has_retried() {
                let message = format!("{} (after {} attempts)", failure.error, u64::from(self.used) + 1);
                failure.error = SourceError::new(failure.error.kind(), message);
            }
            return Err(failure);
        }
        let delay = self.backoff(options).mul_f64(0.5 + fastrand::f64() / 2.0);
        tracing::debug!(error = %failure.error, ?delay, "retrying");
        self.used += 1;
        self.has_timed_out |= is_timeout;
        tokio::time::sleep(delay).await;
        Ok(())
    }

    /// Returns how long all requests to the host should pause after this error response.
    pub(super) fn pause(self, head: &ResponseHead, options: &HttpOptions) -> Option<Duration> {
        let asked = retry_after(head).filter(|_| matches!(head.status, 403 | 429 | 500..));
        asked.or_else(|| (head.status == 429).then(|| self.backoff(options).min(options.max_retry_after)))
    }

    /// The pause after a 403 that may be about our rate. Firewalls count requests over seconds.
    pub(super) fn firewall_pause(self, options: &HttpOptions) -> Duration {
        (self.backoff(options) * FIREWALL_FACTOR).min(MAX_BACKOFF).min(options.max_retry_after)
    }

    fn backoff(self, options: &HttpOptions) -> Duration {
        options.backoff.saturating_mul(2u32.saturating_pow(self.used)).min(MAX_BACKOFF)
    }
}

fn retry_after(head: &ResponseHead) -> Option<Duration> {
    let value = head.header("retry-after")?;
    if let Ok(seconds) = value.parse::<f64>() {
        return (seconds >= 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    }
    // The server's clock may differ from ours.
    let now = head.header("date").and_then(|date| httpdate::parse_http_date(date).ok());
    httpdate::parse_http_date(value).ok()?.duration_since(now.unwrap_or_else(SystemTime::now)).ok()
}
