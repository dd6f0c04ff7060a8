//! What an engine is made of.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedcore::sparql::QueryParser;
use fedcore::{Federation, Member, MemberId, Observer};
use fedplan::Strategy;
use fedsource::{Impatient, SourceSelector};
use oxrdf::Variable;

use crate::error::Result;
use crate::executor::Executor;
use crate::rewrites::identity::SameAs;
use crate::rows::lock;

/// What a query does when a member fails.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnError {
    /// It ends with that error.
    #[default]
    Fail,
    /// It goes on without the member, and its report says so.
    Partial,
}

#[derive(Clone)]
pub(super) struct EngineParts {
    pub(super) executor: Executor,
    pub(super) parser: QueryParser,
    pub(super) selector: Arc<dyn SourceSelector>,
    /// That selector behind the choice among replicas. The builder sets it.
    pub(super) replica_selector: Option<Arc<dyn SourceSelector>>,
    pub(super) strategy: Strategy,
    pub(super) on_error: OnError,
    pub(super) timeout: Option<Duration>,
    pub(super) observers: Vec<Arc<dyn Observer>>,
    pub(super) same_as: Option<Arc<SameAs>>,
    /// The column that names each row's members.
    pub(super) provenance: Option<Variable>,
    /// The round trips that earlier queries have measured.
    pub(super) latencies: Arc<Mutex<HashMap<String, Duration>>>,
}

impl EngineParts {
    /// The selector for these members, which chooses among replicas if there are any.
    pub(super) fn selector(&self) -> &dyn SourceSelector {
        self.replica_selector.as_deref().filter(|_| self.has_replicas()).unwrap_or(&*self.selector)
    }

    pub(super) fn has_replicas(&self) -> bool {
        self.executor.federation.iter().any(|(_, member)| !member.fragments().is_empty())
    }

    pub(super) fn known_latencies(&self) -> HashMap<MemberId, Duration> {
        let by_name = lock(&self.latencies);
        self.executor.federation.iter().filter_map(|(id, member)| Some((id, *by_name.get(member.name())?))).collect()
    }

    /// The member with the wrappers that the settings call for.
    pub(super) fn prepared(&self, member: Member) -> Member {
        if self.on_error == OnError::Partial && !member.capabilities().local {
            member.with_source(Impatient::new(Arc::clone(member.source())))
        } else {
            member
        }
    }

    /// The same settings and caches, for other members.
    pub(super) fn with_members(&self, members: impl IntoIterator<Item = Member>) -> Result<Self> {
        let mut parts = self.clone();
        parts.executor.federation = Federation::new(members)?;
        if let Some(same_as) = &parts.same_as {
            same_as.validate(&parts.executor.federation)?;
        }
        Ok(parts)
    }
}
