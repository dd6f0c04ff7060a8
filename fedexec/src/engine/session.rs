//! One query's way from selection to its last row, with its deadline and its second tries.

use std::collections::BTreeMap;
use std::time::Duration;

use async_stream::try_stream;
use fedcore::{Capabilities, Context, Member, MemberError, MemberId, Notice, Selection, SourceErrorKind};
use fedplan::{Interrupt, LogicalPlan, PhysicalPlan, Planner, PreparedQuery};
use fedsource::SelectionRequest;
use futures::TryStreamExt;
use spargebra::Query;
use tokio::time::{Instant, sleep_until};
use tracing::{Instrument, Span};

use super::ledger::Ledger;
use super::mapped::{host, warn_of_unknown_terms};
use super::{Engine, OnError, QueryRequest};
use crate::error::{Error, Result};
use crate::operators::Input;
use crate::run::{Rows, Setting, lock, off_thread};

/// A query with more triple patterns is planned on another thread, so that a timeout need not wait for it.
const QUICKLY_PLANNED: usize = 64;

pub(super) struct Session {
    engine: Engine,
    pub(super) query: PreparedQuery,
    pub(super) setting: Setting,
    clock: Clock,
    /// Replicas and origins that have failed, and that others may stand in for.
    failed: BTreeMap<MemberId, MemberError>,
    /// What the members could do when the plan was made.
    capabilities: Vec<Capabilities>,
}

impl Session {
    pub(super) fn new(engine: &Engine, query: &Query, request: &QueryRequest) -> Result<Self> {
        let parts = &engine.0;
        let context = request.context.clone().unwrap_or_else(|| Context::new(parts.observers.clone()));
        let limit = request.timeout.or(parts.timeout);
        let deadline = limit.and_then(|limit| Some((limit, Instant::now().checked_add(limit)?)));
        let span = tracing::info_span!("query", strategy = parts.strategy.name(), members = engine.federation().len());
        let prepared = PreparedQuery::new(query);
        parts.executor.check_services(prepared.pattern())?;
        Ok(Self {
            engine: engine.clone(),
            query: prepared,
            clock: Clock { deadline, context: context.clone(), span },
            setting: Setting {
                store: host(&parts.executor, &context),
                context,
                base_iri: query.base_iri().cloned(),
                dispensable: std::collections::HashSet::new(),
                profile: request.profile.clone(),
            },
            failed: BTreeMap::new(),
            capabilities: Vec::new(),
        })
    }

    /// Selects and plans, and gives the rows that are still to be fetched.
    pub(super) async fn start(mut self, input: Input) -> Result<Rows> {
        let (plan, _) = self.plan().await?;
        Ok(self.run(&plan, input))
    }

    /// Runs a plan. If a member fails and another plan can do without it, that one takes over.
    pub(super) fn run(mut self, plan: &PhysicalPlan, input: Input) -> Rows {
        let has_replicas = self.engine.federation().iter().any(|(_, member)| !member.fragments().is_empty());
        let mut ledger = Ledger::new(plan, has_replicas, &self.setting.store.budget);
        let mut rows = self.engine.0.executor.rows(plan, self.setting.clone(), input.clone());
        Box::pin(try_stream! {
            while !ledger.is_full() {
                match self.clock.within(rows.try_next()).await {
                    Ok(Some(table)) => {
                        let new = ledger.enter(table)?;
                        if !new.is_empty() {
                            yield new;
                        }
                    }
                    Ok(None) => break,
                    Err(Error::Member(error)) if ledger.can_start_over() && self.can_replan(&error) => {
                        ledger.start_over(error);
                        drop(rows);
                        let (plan, selection) = self.plan().await?;
                        rows = self.engine.0.executor.rows(&plan, self.setting.clone(), input.clone());
                        if let Some(profile) = &self.setting.profile {
                            profile.replace_plan(plan, selection);
                        }
                    }
                    Err(error) => Err(error)?,
                }
            }
            self.learn_latencies();
            ledger.close()?;
        })
    }

    /// The plan, and the selection that it rests on.
    pub(super) async fn plan(&mut self) -> Result<(PhysicalPlan, Selection)> {
        let query = self.query.clone();
        let logical = LogicalPlan::new(&query);
        let bgps = logical.bgps();
        let selection = self.select(&bgps).await?;
        warn_of_unknown_terms(self.engine.federation(), &bgps, &selection, &self.setting.context);
        let federation = self.engine.federation();
        self.learn_latencies();
        self.capabilities = federation.iter().map(|(_, member)| member.capabilities()).collect();
        let interrupt = InterruptOnDrop(Interrupt::default());
        let (engine, flag) = (self.engine.clone(), interrupt.0.clone());
        let make_plan = move |logical: &LogicalPlan<'_>| {
            let parts = &engine.0;
            let plan = Planner::new(engine.federation(), &selection)
                .with_strategy(parts.strategy.clone())
                .with_latencies(lock(&parts.latencies).clone())
                .with_local_functions(parts.executor.evaluator.functions().cloned())
                .with_interrupt(flag)
                .plan(logical);
            (plan, selection)
        };
        let (plan, selection) = if bgps.iter().map(Vec::len).sum::<usize>() <= QUICKLY_PLANNED {
            make_plan(&logical)
        } else {
            let query = self.query.clone();
            self.clock.within(off_thread(move || make_plan(&LogicalPlan::new(&query)))).await?
        };
        for bgp in plan.bgps.iter().filter(|bgp| !bgp.is_complete()) {
            let members = bgp.pruned.iter().map(|&member| federation[member].label()).collect();
            self.setting.context.notify(Notice::Pruned { density: bgp.density, members });
        }
        Ok((plan, selection))
    }

    pub(super) async fn select(&mut self, bgps: &[Vec<spargebra::term::QuadPattern>]) -> Result<Selection> {
        let (engine, context) = (self.engine.clone(), self.setting.context.clone());
        loop {
            let mut request = SelectionRequest::new(engine.federation(), bgps, &context);
            request.failed.clone_from(&self.failed);
            if engine.0.on_error == OnError::Partial {
                request.dispensable.extend(request.members.iter().filter(|&&member| !self.is_replaceable(member)));
            }
            match self.clock.within(async { Ok(engine.0.selector.select(&request).await?) }).await {
                Err(Error::Member(error)) if self.can_replan(&error) => {}
                Err(error) => return Err(error),
                Ok(selection) => {
                    self.setting.dispensable = request.dispensable;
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
    fn can_replan(&mut self, error: &MemberError) -> bool {
        let Some(id) = self.engine.federation().find(&error.member) else { return false };
        let language = self.engine.federation()[id].capabilities().language;
        let has_shrunk = |planned: &Capabilities| planned.language != language && planned.language.contains(language);
        if error.cause.kind() == SourceErrorKind::Unsupported && self.capabilities.get(id.0).is_some_and(has_shrunk) {
            self.capabilities.clear();
            return true;
        }
        self.is_replaceable(id) && self.failed.insert(id, error.clone()).is_none()
    }

    fn is_replaceable(&self, id: MemberId) -> bool {
        let federation = self.engine.federation();
        let mut fragments = federation.iter().flat_map(|(_, member)| member.fragments());
        let is_origin = |member: &Member, origin: &str| member.source().location().as_deref() == Some(origin);
        !self.failed.contains_key(&id)
            && (!federation[id].fragments().is_empty() || fragments.any(|f| is_origin(&federation[id], &f.origin)))
    }

    /// Moves each member's known round trip towards the one that this query has seen.
    fn learn_latencies(&self) {
        let mut latencies = lock(&self.engine.0.latencies);
        for (id, member) in self.engine.federation().iter() {
            if let Some(seen) = self.setting.context.latency(member.name()) {
                latencies.entry(id).and_modify(|known| *known = (*known + seen) / 2).or_insert(seen);
            }
        }
    }
}

/// Stops the planner when the query times out or is dropped.
struct InterruptOnDrop(Interrupt);

impl Drop for InterruptOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// A query's deadline, and the span that its work belongs to.
struct Clock {
    deadline: Option<(Duration, Instant)>,
    context: Context,
    span: Span,
}

impl Clock {
    async fn within<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let work = work.instrument(self.span.clone());
        let Some((limit, deadline)) = self.deadline else { return work.await };
        tokio::pin!(work);
        if Instant::now() < deadline {
            tokio::select! {
                biased;
                () = sleep_until(deadline) => {}
                done = &mut work => return done,
            }
        }
        // The work is still alive here, so its calls count as pending.
        let members = self.context.report().members;
        let pending = members.iter().filter(|member| member.pending > 0).map(fedcore::MemberStats::label).collect();
        Err(Error::Timeout { limit, pending })
    }
}
