//! One query's way from selection to its last row, with its deadline and its second tries.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use async_stream::try_stream;
use fedcore::expression::check_regular_expressions;
use fedcore::{
    Capabilities, Context, Federation, Member, MemberError, MemberId, Notice, Selection, SourceErrorKind, Walk,
};
use fedplan::{Interrupt, LogicalPlan, PhysicalPlan, PlanRule, Planner, PreparedQuery};
use fedsource::SelectionRequest;
use futures::TryStreamExt;
use oxrdf::{NamedNode, Variable};
use spargebra::Query;
use spargebra::term::{GraphNamePattern, QuadPattern};
use tokio::time::{Instant, sleep_until};
use tracing::{Instrument, Span};

use super::failover::DeliveredResults;
use super::parts::{EngineParts, OnError};
use super::request::QueryRequest;
use super::unknown_terms::warn_of_unknown_terms;
use crate::error::{Error, Result};
use crate::rewrites::extensions::ExtensionRouter;
use crate::rewrites::identity::{Classes, LinkSources, MergeNames, constants_of, link_patterns, with_canonical_names};
use crate::rewrites::provenance::add_provenance;
use crate::rows::{TableStream, TermStore, lock};
use crate::runtime::{ExecutionSettings, Input, off_thread};

/// A query with more triple patterns is planned on another thread, so that a timeout need not wait for it.
const QUICKLY_PLANNED: usize = 64;

pub(super) struct Session {
    parts: Arc<EngineParts>,
    pub(super) query: PreparedQuery,
    pub(super) settings: ExecutionSettings,
    clock: QueryClock,
    /// Replicas and origins that have failed, and that others may stand in for.
    failed: BTreeMap<MemberId, MemberError>,
    /// What the members could do when the plan was made.
    capabilities: Vec<Capabilities>,
    /// An extension that the query uses and no member has. Such a query can be explained, but not run.
    missing_extension: Option<NamedNode>,
    /// The column that names each row's members.
    provenance: Option<Variable>,
}

impl Session {
    pub(super) fn new(parts: &Arc<EngineParts>, query: &Query, request: &QueryRequest) -> Result<Self> {
        let context = request.context.clone().unwrap_or_else(|| Context::new(parts.observers.clone()));
        let mut settings = ExecutionSettings::new(context.clone(), parts.new_store(&context));
        // A graph has each triple once, and a plan that takes over must know the rows that have gone out.
        settings.is_streamed = matches!(query, Query::Select { .. }) && !has_replicas(&parts.executor.federation);
        let mut session = Self::in_context(parts, query, request, settings)?;
        match request.provenance.as_ref().or(parts.provenance.as_ref()) {
            None => {}
            Some(_) if !matches!(query, Query::Select { .. }) => {
                context.notify(Notice::Warning("only the rows of a SELECT query have a provenance column".into()));
            }
            Some(column) if session.query.variables().contains(column) => {
                return Err(Error::Unusable(format!("the query selects {column}, which is the provenance column")));
            }
            Some(column) => session.provenance = Some(column.clone()),
        }
        Ok(session)
    }

    /// A session whose keys are in `store` already.
    pub(super) fn with_store(
        parts: &Arc<EngineParts>,
        query: &Query,
        request: &QueryRequest,
        store: Arc<TermStore>,
    ) -> Result<Self> {
        Self::in_context(
            parts,
            query,
            request,
            ExecutionSettings::new(request.context.clone().unwrap_or_default(), store),
        )
    }

    fn in_context(
        parts: &Arc<EngineParts>,
        query: &Query,
        request: &QueryRequest,
        mut settings: ExecutionSettings,
    ) -> Result<Self> {
        let federation = &parts.executor.federation;
        let prepared = PreparedQuery::new(query);
        parts.executor.services.check(prepared.pattern(), federation)?;
        check_regular_expressions(prepared.pattern()).map_err(|error| Error::Unusable(error.to_string()))?;
        let limit = request.timeout.or(parts.timeout);
        settings.timeout = limit.and_then(|limit| Some((limit, Instant::now().checked_add(limit)?)));
        settings.context = settings.context.with_deadline(settings.timeout.map(|(_, deadline)| deadline.into_std()));
        settings.base_iri = query.base_iri().cloned();
        settings.measurements.clone_from(&request.measurements);
        let span = tracing::info_span!("query", strategy = parts.strategy.name(), members = federation.len());
        let clock = QueryClock { deadline: settings.timeout, context: settings.context.clone(), span };
        Ok(Self {
            parts: Arc::clone(parts),
            query: prepared,
            settings,
            clock,
            failed: BTreeMap::new(),
            capabilities: Vec::new(),
            missing_extension: None,
            provenance: None,
        })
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
        let Some(name) = &self.missing_extension else { return Ok(()) };
        Err(Error::Unusable(format!("{name} is an extension of SPARQL that no member is known to have")))
    }

    /// Sends magic predicates and services to the members that have them. Returns the predicates that none has.
    async fn route_extensions(&mut self) -> Result<Vec<NamedNode>> {
        let (parts, query) = (Arc::clone(&self.parts), self.query.clone());
        let Some(mut router) = ExtensionRouter::for_query(&query, &parts.executor.federation) else {
            return Ok(Vec::new());
        };
        // Any probe shows which engine a member runs.
        let [subject, predicate, object] = ["s", "p", "o"].map(Variable::new_unchecked);
        let any = QuadPattern {
            subject: subject.into(),
            predicate: predicate.into(),
            object: object.into(),
            graph_name: GraphNamePattern::DefaultGraph,
        };
        self.select(&[vec![any]]).await?;
        self.query = router.rewrite()?;
        self.missing_extension = router.unknown_services.pop();
        Ok(router.unknown_predicates)
    }

    /// Runs a plan. If a member fails and another plan can do without it, that one takes over.
    pub(super) fn run(mut self, plan: &PhysicalPlan, input: Input) -> TableStream {
        let has_replicas = has_replicas(&self.parts.executor.federation);
        let mut delivered =
            DeliveredResults::new(plan, self.query.variables(), has_replicas, &self.settings.store.budget);
        let mut rows = self.parts.executor.rows(plan, self.settings.clone(), input.clone());
        Box::pin(try_stream! {
            while !delivered.is_full() {
                match self.clock.within(rows.try_next()).await {
                    Ok(Some(table)) => {
                        let new = delivered.admit(table)?;
                        if !new.is_empty() {
                            yield new;
                        }
                    }
                    Ok(None) => break,
                    Err(Error::Member(error)) if delivered.can_start_over() && self.can_replan(&error) => {
                        delivered.start_over(error);
                        drop(rows);
                        let (plan, selection) = self.plan().await?;
                        rows = self.parts.executor.rows(&plan, self.settings.clone(), input.clone());
                        if let Some(measurements) = &self.settings.measurements {
                            measurements.replace_plan(plan, selection);
                        }
                    }
                    Err(error) => Err(error)?,
                }
            }
            self.learn_latencies();
            delivered.close()?;
        })
    }

    /// The plan, and the selection that it rests on.
    pub(super) async fn plan(&mut self) -> Result<(PhysicalPlan, Selection)> {
        let unknown_predicates = self.route_extensions().await?;
        let Names { query, rule, selected } = self.resolve_names().await?;
        let translated = query.clone();
        let logical = LogicalPlan::new(&translated);
        let bgps = rule.as_ref().map_or_else(|| logical.bgps(), |rule| rule.bgps(&logical.bgps()));
        let selection = match selected {
            Some((selected_for, selection)) if selected_for == bgps => selection,
            _ => self.select_among(&bgps, &self.all_members(), &self.walks(&logical)).await?,
        };
        let is_in_data = |name: &NamedNode| {
            let mut uses = bgps.iter().flatten().filter(|quad| quad.predicate == name.clone().into());
            uses.any(|quad| !selection.candidates(quad).is_empty())
        };
        self.missing_extension =
            self.missing_extension.take().or(unknown_predicates.into_iter().find(|name| !is_in_data(name)));
        let classes = rule.as_ref().map(|rule| Arc::clone(rule.classes()));
        // It is usual that most names of a term match nothing.
        if classes.is_none() {
            warn_of_unknown_terms(&self.parts.executor.federation, &bgps, &selection, &self.settings.context);
        }
        let first_rule = rule.map(|rule| Arc::new(rule) as Arc<dyn PlanRule>);
        let rules = first_rule.into_iter().chain(self.parts.strategy.rules().iter().cloned());
        let strategy = self.parts.strategy.clone().with_rules(rules);
        let federation = &self.parts.executor.federation;
        self.learn_latencies();
        self.capabilities = federation.iter().map(|(_, member)| member.capabilities()).collect();
        let interrupt = InterruptOnDrop(Interrupt::default());
        let parts = Arc::clone(&self.parts);
        let flag = interrupt.0.clone();
        let make_plan = move |logical: &LogicalPlan<'_>| {
            let plan = Planner::new(&parts.executor.federation, &selection)
                .with_strategy(strategy)
                .with_latencies(lock(&parts.latencies).clone())
                .with_local_functions(parts.executor.evaluator.functions().cloned())
                .with_interrupt(flag)
                .plan(logical);
            (plan, selection)
        };
        let (mut plan, selection) = if bgps.iter().map(Vec::len).sum::<usize>() <= QUICKLY_PLANNED {
            make_plan(&logical)
        } else {
            self.clock.within(off_thread(move || make_plan(&LogicalPlan::new(&query)))).await?
        };
        for bgp in plan.bgps.iter().filter(|bgp| !bgp.is_complete()) {
            let members = bgp.pruned.iter().map(|&member| federation[member].label()).collect();
            self.settings.context.notify(Notice::Pruned { density: bgp.density, members });
        }
        if let Some(column) = &self.provenance {
            add_provenance(&mut plan, column, classes.as_ref())?;
        }
        Ok((plan, selection))
    }

    /// Finds the members with links, and all names of the query's constants.
    async fn resolve_names(&mut self) -> Result<Names> {
        let parts = Arc::clone(&self.parts);
        let Some(same_as) = &parts.same_as else {
            return Ok(Names { query: self.query.clone(), rule: None, selected: None });
        };
        let federation = &parts.executor.federation;
        let trusted = same_as.trusted(federation);
        // If no constant has another name, the probe for links is the only one that the query needs.
        let own_plan = (trusted.len() == federation.len()).then(|| LogicalPlan::new(&self.query));
        let own_bgps = own_plan.as_ref().map(LogicalPlan::bgps);
        let walks = own_plan.map(|plan| self.walks(&plan)).unwrap_or_default();
        let bgps = [link_patterns(same_as), own_bgps.clone().unwrap_or_default()].concat();
        loop {
            let selection = self.select_among(&bgps, &trusted, &walks).await?;
            let links = LinkSources::new(same_as, federation, &selection, &self.settings.dispensable);
            let classes =
                Classes::new(Arc::clone(same_as), links, federation.clone(), self.settings.store.budget.clone());
            let selected = own_bgps.clone().map(|bgps| (bgps, selection));
            if classes.is_trivial() {
                return Ok(Names { query: self.query.clone(), rule: None, selected });
            }
            match self.clock.within(classes.resolve(constants_of(&self.query), &self.settings.context)).await {
                Err(Error::Member(error)) if self.can_replan(&error) => continue,
                outcome => outcome?,
            }
            let query = with_canonical_names(&self.query, &classes);
            return Ok(Names { rule: Some(MergeNames::new(Arc::new(classes), &query)), query, selected });
        }
    }

    pub(super) async fn select(&mut self, bgps: &[Vec<QuadPattern>]) -> Result<Selection> {
        self.select_among(bgps, &self.all_members(), &HashMap::new()).await
    }

    /// The walks that travel with a query's probes.
    fn walks(&self, logical: &LogicalPlan<'_>) -> HashMap<QuadPattern, Vec<Walk>> {
        let lookahead = self.parts.strategy.stages().lookahead.as_ref();
        lookahead.map(|lookahead| lookahead.walks(logical)).unwrap_or_default()
    }

    fn all_members(&self) -> Vec<MemberId> {
        self.parts.executor.federation.iter().map(|(id, _)| id).collect()
    }

    async fn select_among(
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
            if parts.on_error == OnError::Partial {
                request.dispensable.extend(request.members.iter().filter(|&&member| !self.is_replaceable(member)));
            }
            match self.clock.within(async { Ok(parts.selector.select(&request).await?) }).await {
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
    fn can_replan(&mut self, error: &MemberError) -> bool {
        let Some(id) = self.parts.executor.federation.find(&error.member) else { return false };
        let language = self.parts.executor.federation[id].capabilities().language;
        let has_shrunk = |planned: &Capabilities| planned.language != language && planned.language.contains(language);
        if error.cause.kind() == SourceErrorKind::Unsupported && self.capabilities.get(id.0).is_some_and(has_shrunk) {
            self.capabilities.clear();
            return true;
        }
        self.is_replaceable(id) && self.failed.insert(id, error.clone()).is_none()
    }

    fn is_replaceable(&self, id: MemberId) -> bool {
        let federation = &self.parts.executor.federation;
        let mut fragments = federation.iter().flat_map(|(_, member)| member.fragments());
        let is_origin = |member: &Member, origin: &str| member.source().location().as_deref() == Some(origin);
        !self.failed.contains_key(&id)
            && (!federation[id].fragments().is_empty() || fragments.any(|f| is_origin(&federation[id], &f.origin)))
    }

    /// Moves each member's known round trip towards the one that this query has seen.
    fn learn_latencies(&self) {
        let mut latencies = lock(&self.parts.latencies);
        for (id, member) in self.parts.executor.federation.iter() {
            if let Some(seen) = self.settings.context.latency(member.name()) {
                latencies.entry(id).and_modify(|known| *known = (*known + seen) / 2).or_insert(seen);
            }
        }
    }
}

fn has_replicas(federation: &Federation) -> bool {
    federation.iter().any(|(_, member)| !member.fragments().is_empty())
}

/// A query whose constants have their canonical names.
struct Names {
    query: PreparedQuery,
    /// There is no rule if no IRI can have another name.
    rule: Option<MergeNames>,
    /// Some basic graph patterns for which members have been selected on the way.
    selected: Option<(Vec<Vec<QuadPattern>>, Selection)>,
}

/// Stops the planner when the query times out or is dropped.
struct InterruptOnDrop(Interrupt);

impl Drop for InterruptOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// A query's deadline, and the span that its work belongs to.
struct QueryClock {
    deadline: Option<(Duration, Instant)>,
    context: Context,
    span: Span,
}

impl QueryClock {
    async fn within<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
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
