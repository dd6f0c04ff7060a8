//! Showing what a query does.

use std::sync::Arc;

use fedcore::sparql::write_query;
use fedcore::{Notice, Selection};
use fedplan::{Explanation, PhysicalPlan, ServiceRewrite};
use futures::TryStreamExt;
use spargebra::Query;

use super::parts::EngineParts;
use super::query::Engine;
use super::request::QueryRequest;
use super::session::Session;
use crate::Error;
use crate::runtime::{Input, Measurements};

impl Engine {
    /// Selects sources and plans a query, without running it. Members are probed.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query).
    pub async fn explain(&self, request: impl Into<QueryRequest>) -> Result<Explanation, Error> {
        let request = request.into();
        let query = request.parsed(&self.0.parser)?;
        let mut session = Session::new(&self.0, &query, &request)?;
        let (plan, selection) = session.plan().await?;
        if let Err(error) = session.check_extensions() {
            session.context().notify(Notice::Warning(format!("the query cannot be run: {error}")));
        }
        Ok(session.explanation(&query, &plan, &selection))
    }

    /// Runs a query, drops its solutions, and explains it with each operator's real rows, requests
    /// and time. If a second plan had to take over, that one is shown.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query), and if the run fails.
    pub async fn analyze(&self, request: impl Into<QueryRequest>) -> Result<Explanation, Error> {
        let (mut request, measurements) = (request.into(), Measurements::default());
        request.measurements = Some(measurements.clone());
        let query = request.parsed(&self.0.parser)?;
        let mut session = Session::new(&self.0, &query, &request)?;
        let (context, first) = (session.context().clone(), session.plan().await?);
        session.check_extensions()?;
        let parts = Arc::clone(&session.members.parts);
        let mut rows = session.run(&first.0, Input::default());
        while let Some(table) = rows.try_next().await? {
            context.count_results(table.len() as u64);
        }
        drop(rows);
        context.finish();
        let (plan, selection) = measurements.take_replacement().unwrap_or(first);
        let measure = |operator| measurements.of(operator).map(|stats| (stats.rows, stats.requests, stats.time));
        Ok(parts.explanation(&query, &plan, &selection).with_run(context.report(), measure))
    }

    /// The query as standard SPARQL with SERVICE clauses, which any engine can run; see
    /// [`ServiceRewrite`]. Members are probed, and none may fail unless replicas stand in for it.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query), and [`Error::Unusable`] for what SERVICE clauses cannot say.
    pub async fn service_query(&self, request: impl Into<QueryRequest>) -> Result<Query, Error> {
        let request = request.into();
        let query = request.parsed(&self.0.parser)?;
        if self.0.same_as.is_some() || self.0.provenance.is_some() {
            return Err(Error::Unusable("SERVICE clauses can neither merge names nor give provenance".into()));
        }
        let unusable = |cause: fedplan::Inexpressible| Error::Unusable(cause.to_string());
        let rewrite = ServiceRewrite::new(&query).map_err(unusable)?;
        let mut session = Session::new(&self.0, &query, &request)?;
        let selection = session.members.select(rewrite.bgps(), &Default::default()).await?;
        // The query would carry no sign of what it lacks.
        if let Some(notice) = session.context().report().notices.into_iter().find(|n| n.is_incomplete()) {
            return Err(match notice {
                Notice::MemberFailed(error) => error.into(),
                other => Error::Unusable(other.to_string()),
            });
        }
        rewrite.finish(session.members.federation(), &selection).map_err(unusable)
    }
}

impl EngineParts {
    pub(super) fn explanation(&self, query: &Query, plan: &PhysicalPlan, selection: &Selection) -> Explanation {
        let federation = &self.executor.federation;
        let mut explanation = Explanation::new(plan, selection, federation, self.strategy.name());
        for (id, member) in federation.iter() {
            for fragment in member.fragments() {
                explanation.add_note(id, format!("copy of {} from {}", fragment.pattern, fragment.origin));
            }
            if let Some(view) = member.description().view {
                for rule in plan.bgps.iter().flat_map(|bgp| &bgp.patterns).flat_map(|quad| view.rules_for(quad)) {
                    explanation.add_note(id, format!("rule {rule}"));
                }
                if let Some(subquery) = view.subquery(query) {
                    explanation.add_note(id, format!("its part: {}", write_query(&subquery)));
                }
            }
        }
        explanation
    }
}
