//! The members as one query sees them: which ones match its patterns, and which have failed.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use fedcore::{Capabilities, Federation, Member, MemberError, MemberId, Notice, Selection, SourceErrorKind, Walk};
use fedplan::LogicalPlan;
use fedsource::SelectionRequest;
use spargebra::term::QuadPattern;

use super::clock::QueryClock;
use super::parts::{EngineParts, OnError};
use crate::error::{Error, Result};
use crate::rows::lock;
use crate::runtime::ExecutionSettings;

pub(crate) struct QueryMembers {
    pub(super) parts: Arc<EngineParts>,
    pub(crate) settings: ExecutionSettings,
    pub(crate) clock: QueryClock,
    /// Replicas and origins that have failed, and that others may stand in for.
    pub(super) failed: BTreeMap<MemberId, MemberError>,
    /// What the members could do when the plan was made.
    pub(super) capabilities: Vec<Capabilities>,
}

impl QueryMembers {
    pub(crate) fn federation(&self) -> &Federation {
        &self.parts.executor.federation
    }

    pub(crate) async fn select(
        &mut self,
        bgps: &[Vec<QuadPattern>],
        walks: &HashMap<QuadPattern, Vec<Walk>>,
    ) -> Result<Selection> {
        let all: Vec<MemberId> = self.federation().iter().map(|(id, _)| id).collect();
        self.select_among(bgps, &all, walks).await
    }

    /// The walks that travel with a query's probes.
    pub(crate) fn walks(&self, logical: &LogicalPlan<'_>) -> HashMap<QuadPattern, Vec<Walk>> {
        let lookahead = self.parts.strategy.stages().lookahead.as_ref();
        lookahead.map(|lookahead| lookahead.walks(logical)).unwrap_or_default()
    }

    pub(crate) async fn select_among(
        &mut self,
        bgps: &[Vec<QuadPattern>],
        members: &[MemberId],
        walks: &HashMap<QuadPattern, Vec<Walk>>,
    ) -> Result<Selection> {
        let parts = Arc::clone(&self.parts);
        let context = self.settings.context.clone();
        loop {
            let mut request = SelectionRequest::new(&parts.executor.federation, bgps, &context);
            request.members = members.to_vec();
            request.failed.clone_from(&self.failed);
            request.walks.clone_from(walks);
            request.statistics = parts.strategy.stages().statistics;
            if parts.on_error == OnError::Partial {
                request.dispensable.extend(request.members.iter().filter(|&&member| !self.is_replaceable(member)));
            }
            let started = std::time::Instant::now();
            let selected = self.clock.within(async { Ok(parts.selector().select(&request).await?) }).await;
            context.add_selection_time(started.elapsed());
            match selected {
                Err(Error::Member(error)) if self.can_replan(&error) => {}
                Err(error) => return Err(error),
                Ok(selection) => {
                    self.settings.dispensable = request.dispensable;
                    let notices = context.report().notices;
                    let replaced =
                        self.failed.values().filter(|e| !notices.contains(&Notice::MemberFailed((*e).clone())));
                    replaced.for_each(|error| context.notify(Notice::ReplicaReplaced(error.clone())));
                    return Ok(selection);
                }
            }
        }
    }

    /// Whether something has changed that a new plan can use: the member has turned out to speak
    /// a smaller language, or it is the first failure of a member whose data has copies.
    pub(crate) fn can_replan(&mut self, error: &MemberError) -> bool {
        let Some(id) = self.federation().find(&error.member) else { return false };
        let language = self.federation()[id].capabilities().language;
        let has_shrunk = |planned: &Capabilities| planned.language != language && planned.language.contains(language);
        if error.cause.kind() == SourceErrorKind::Unsupported && self.capabilities.get(id.0).is_some_and(has_shrunk) {
            self.capabilities.clear();
            return true;
        }
        self.is_replaceable(id) && self.failed.insert(id, error.clone()).is_none()
    }

    fn is_replaceable(&self, id: MemberId) -> bool {
        let federation = self.federation();
        let mut fragments = federation.iter().flat_map(|(_, member)| member.fragments());
        let is_origin = |member: &Member, origin: &str| member.description().location.as_deref() == Some(origin);
        !self.failed.contains_key(&id)
            && (!federation[id].fragments().is_empty() || fragments.any(|f| is_origin(&federation[id], &f.origin)))
    }

    /// Moves each member's known round trip towards the one that this query has seen.
    pub(super) fn learn_latencies(&self) {
        let mut latencies = lock(&self.parts.latencies);
        for (_, member) in self.federation().iter() {
            if let Some(seen) = self.settings.context.latency(member.name()) {
                latencies
                    .entry(member.name().to_owned())
                    .and_modify(|known| *known = (*known + seen) / 2)
                    .or_insert(seen);
            }
        }
    }
}
