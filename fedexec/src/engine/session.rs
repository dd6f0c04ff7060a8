//! One query's way from selection to its last row, with its deadline and its second tries.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use async_stream::try_stream;
use fedcore::expression::check_regular_expressions;
use fedcore::{Context, Notice, Selection, Statistics};
use fedplan::{Explanation, Interrupt, LogicalPlan, PhysicalPlan, Planner, PreparedQuery};
use futures::TryStreamExt;
use oxrdf::{NamedNode, Variable};
use spargebra::Query;
use tokio::time::Instant;

use super::clock::QueryClock;
use super::failover::DeliveredResults;
use super::group_counts::count_groups;
use super::members::QueryMembers;
use super::parts::EngineParts;
use super::request::QueryRequest;
use super::stage::{Draft, Planned, PlanningStage};
use crate::error::{Error, Result};
use crate::rewrites::extensions::{RouteExtensions, functions_computed_here};
use crate::rewrites::identity::ResolveNames;
use crate::rewrites::mappings::WarnOfUnknownTerms;
use crate::rewrites::provenance::AddProvenance;
use crate::rows::TableStream;
use crate::runtime::{ExecutionSettings, Input, off_thread};

/// A query with more triple patterns is planned on another thread, so that a timeout need not wait for it.
const QUICKLY_PLANNED: usize = 64;

pub(super) struct Session {
    query: PreparedQuery,
    pub(super) members: QueryMembers,
    stages: Vec<Box<dyn PlanningStage>>,
    missing_extensions: Vec<NamedNode>,
    /// The column that names each row's members.
    provenance: Option<Variable>,
}

impl Session {
    pub(super) fn new(parts: &Arc<EngineParts>, query: &Query, request: &QueryRequest) -> Result<Self> {
        let parts = &request.choice.apply(parts)?;
        let context = request.context.clone().unwrap_or_else(|| Context::new(parts.observers.clone()));
        let mut settings = ExecutionSettings::new(context.clone(), parts.executor.new_store());
        // A graph has each triple once, and a plan that takes over must know the rows that have gone out.
        settings.is_streamed = matches!(query, Query::Select { .. }) && !parts.has_replicas();
        settings.measurements.clone_from(&request.measurements);
        let mut session = Self::with_settings(parts, query, request.timeout.or(parts.timeout), settings)?;
        match request.provenance.as_ref().or(parts.provenance.as_ref()) {
            None => {}
            Some(_) if !matches!(query, Query::Select { .. }) => {
                context.notify(Notice::Warning("only the rows of a SELECT query have a provenance column".into()));
            }
            Some(column) if session.query.variables().contains(column) => {
                return Err(Error::Unusable(format!("the query selects {column}, which is the provenance column")));
            }
            Some(column) => {
                session.stages.push(Box::new(AddProvenance(column.clone())));
                session.provenance = Some(column.clone());
            }
        }
        Ok(session)
    }

    pub(super) fn with_settings(
        parts: &Arc<EngineParts>,
        query: &Query,
        limit: Option<Duration>,
        mut settings: ExecutionSettings,
    ) -> Result<Self> {
        let federation = &parts.executor.federation;
        let prepared = PreparedQuery::new(query);
        parts.executor.services.check(prepared.pattern(), federation)?;
        check_regular_expressions(prepared.pattern()).map_err(|error| Error::Unusable(error.to_string()))?;
        settings.timeout = limit.and_then(|limit| Some((limit, Instant::now().checked_add(limit)?)));
        settings.context = settings.context.with_deadline(settings.timeout.map(|(_, deadline)| deadline.into_std()));
        settings.context =
            settings.context.with_budget(settings.store.budget.clone()).with_functions(&parts.executor.evaluator);
        settings.base_iri = query.base_iri().cloned();
        let span = tracing::info_span!("query", strategy = parts.strategy.name(), members = federation.len());
        let clock = QueryClock { deadline: settings.timeout, context: settings.context.clone(), span };
        let members = QueryMembers {
            parts: Arc::clone(parts),
            settings,
            clock,
            failed: BTreeMap::new(),
            capabilities: Vec::new(),
        };
        let mut stages: Vec<Box<dyn PlanningStage>> = vec![Box::new(RouteExtensions), Box::new(WarnOfUnknownTerms)];
        stages.extend(parts.same_as.clone().map(|same_as| Box::new(ResolveNames(same_as)) as _));
        Ok(Self { query: prepared, members, stages, missing_extensions: Vec::new(), provenance: None })
    }

    pub(super) fn context(&self) -> &Context {
        &self.members.settings.context
    }

    /// The plan in words, with the report so far.
    pub(super) fn explanation(&self, query: &Query, plan: &PhysicalPlan, selection: &Selection) -> Explanation {
        self.members.parts.explanation(query, plan, selection).with_report(self.context().report())
    }

    /// The columns of the rows that it gives.
    pub(super) fn columns(&self) -> Vec<Variable> {
        self.query.variables().iter().chain(&self.provenance).cloned().collect()
    }

    /// Selects and plans, and gives the rows that are still to be fetched.
    pub(super) async fn start(mut self, input: Input) -> Result<TableStream> {
        let (plan, _) = self.plan().await?;
        self.check_extensions()?;
        Ok(self.run(&plan, input))
    }

    pub(super) fn check_extensions(&self) -> Result<()> {
        let Some(name) = self.missing_extensions.first() else { return Ok(()) };
        Err(Error::Unusable(format!("{name} is an extension of SPARQL that no member is known to have")))
    }

    /// Runs a plan. If a member fails and another plan can do without it, that one takes over.
    pub(super) fn run(mut self, plan: &PhysicalPlan, input: Input) -> TableStream {
        let has_replicas = self.members.parts.has_replicas();
        let mut delivered =
            DeliveredResults::new(plan, self.query.variables(), has_replicas, &self.members.settings.store.budget);
        let mut rows = self.members.parts.executor.rows(plan, self.members.settings.clone(), input.clone());
        Box::pin(try_stream! {
            while !delivered.is_full() {
                match self.members.clock.within(rows.try_next()).await {
                    Ok(Some(table)) => {
                        let new = delivered.admit(table)?;
                        if !new.is_empty() {
                            yield new;
                        }
                    }
                    Ok(None) => break,
                    Err(Error::Member(error)) if delivered.can_start_over() && self.members.can_replan(&error) => {
                        delivered.start_over(error);
                        drop(rows);
                        let (plan, selection) = self.plan().await?;
                        rows = self.members.parts.executor.rows(&plan, self.members.settings.clone(), input.clone());
                        if let Some(measurements) = &self.members.settings.measurements {
                            measurements.replace_plan(plan, selection);
                        }
                    }
                    Err(error) => Err(error)?,
                }
            }
            self.members.learn_latencies();
            delivered.close()?;
        })
    }

    /// The plan, and the selection that it rests on.
    pub(super) async fn plan(&mut self) -> Result<(PhysicalPlan, Selection)> {
        let mut draft = Draft::new(self.query.clone());
        for stage in &self.stages {
            stage.rewrite(&mut draft, &mut self.members).await?;
        }
        let mut planned = self.select_and_plan(&mut draft).await?;
        if self.members.parts.strategy.stages().statistics == Statistics::GroupCounts {
            let QueryMembers { parts, settings, clock, .. } = &self.members;
            let started = Instant::now();
            let counting =
                count_groups(&planned.plan.bgps, &parts.executor.federation, &mut planned.selection, &settings.context);
            let has_counts = clock.within(async { Ok(counting.await) }).await?;
            settings.context.add_selection_time(started.elapsed());
            if has_counts {
                draft.selected = Some((planned.bgps, planned.selection));
                planned = self.select_and_plan(&mut draft).await?;
            }
        }
        self.context().set_selected_sources(planned.plan.bgps.iter().map(|bgp| bgp.selected_sources).sum());
        for stage in &self.stages {
            stage.finish(&mut draft, &mut planned, &self.members)?;
        }
        self.missing_extensions = draft.missing_extensions;
        for bgp in planned.plan.bgps.iter().filter(|bgp| !bgp.is_complete()) {
            let members = bgp.pruned.iter().map(|&member| self.members.federation()[member].label()).collect();
            self.context().notify(Notice::Pruned { density: bgp.density, members });
        }
        Ok((planned.plan, planned.selection))
    }

    async fn select_and_plan(&mut self, draft: &mut Draft) -> Result<Planned> {
        let members = &mut self.members;
        // Translating a query uses up its fresh names, so each translation gets a copy.
        let translated = draft.query.clone();
        let logical = LogicalPlan::new(&translated);
        let bgps = draft.widened(logical.bgps());
        let selection = match draft.selected.take() {
            Some((selected_for, selection)) if selected_for == bgps => selection,
            _ => members.select(&bgps, &members.walks(&logical)).await?,
        };
        members.learn_latencies();
        members.capabilities = members.federation().iter().map(|(_, member)| member.capabilities()).collect();
        let parts = Arc::clone(&members.parts);
        let strategy =
            parts.strategy.clone().with_rules(draft.first_rules().chain(parts.strategy.rules().iter().cloned()));
        let interrupt = InterruptOnDrop(Interrupt::default());
        let flag = interrupt.0.clone();
        let is_small = bgps.iter().map(Vec::len).sum::<usize>() <= QUICKLY_PLANNED;
        let mut local_functions = functions_computed_here(draft.query.pattern(), members.federation());
        local_functions.extend(parts.executor.evaluator.functions().cloned());
        let make_plan = move |logical: &LogicalPlan<'_>| {
            let plan = Planner::new(&parts.executor.federation, &selection)
                .with_strategy(strategy)
                .with_latencies(parts.known_latencies())
                .with_local_functions(local_functions)
                .with_interrupt(flag)
                .plan(logical);
            Planned { plan, bgps, selection }
        };
        if is_small {
            return Ok(make_plan(&logical));
        }
        let query = draft.query.clone();
        members.clock.within(off_thread(move || make_plan(&LogicalPlan::new(&query)))).await
    }
}

/// Stops the planner when the query times out or is dropped.
struct InterruptOnDrop(Interrupt);

impl Drop for InterruptOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}
