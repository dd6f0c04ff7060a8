//! A query's deadline.

use std::time::Duration;

use fedcore::Context;
use tokio::time::{Instant, sleep_until};
use tracing::{Instrument, Span};

use crate::error::{Error, Result};

/// A query's deadline, and the span that its work belongs to.
pub(crate) struct QueryClock {
    pub(super) deadline: Option<(Duration, Instant)>,
    pub(super) context: Context,
    pub(super) span: Span,
}

impl QueryClock {
    pub(crate) async fn within<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let work = work.instrument(self.span.clone());
        let Some((limit, deadline)) = self.deadline else { return work.await };
        tokio::pin!(work);
        if Instant::now() < deadline {
            tokio::select! {
                biased;
                () = sleep_until(deadline) => {}
                done = &mut work => {
                    // An expression that has run out of time fails by itself, maybe inside a member's source.
                    if done.is_ok() || Instant::now() < deadline {
                        return done;
                    }
                }
            }
        }
        // The work is still alive here, so its calls count as pending.
        let members = self.context.report().members;
        let pending = members.iter().filter(|member| member.pending > 0).map(fedcore::MemberStats::label).collect();
        Err(Error::Timeout { limit, pending })
    }
}
