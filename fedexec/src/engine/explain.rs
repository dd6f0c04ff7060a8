//! Showing what a query does.

use fedcore::Selection;
use fedcore::sparql::write_query;
use fedplan::{Explanation, PhysicalPlan, ServiceRewrite};
use futures::TryStreamExt;
use spargebra::Query;

use super::session::Session;
use super::{Engine, QueryRequest};
use crate::Error;
use crate::execution::Profile;
use crate::operators::Input;

impl Engine {
    /// Selects sources and plans a query, without running it. Members are probed.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query).
    pub async fn explain(&self, request: impl Into<QueryRequest>) -> Result<Explanation, Error> {
        let request = request.into();
        let query = self.parsed(&request)?;
        let mut session = Session::new(self, &query, &request)?;
        let (plan, selection) = session.plan().await?;
        Ok(self.explanation(&query, &plan, &selection).with_report(session.setting.context.report()))
    }

    /// Runs a query, drops its solutions, and explains it with each operator's real rows, requests
    /// and time. If a second plan had to take over, that one is shown.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query), and if the run fails.
    pub async fn analyze(&self, request: impl Into<QueryRequest>) -> Result<Explanation, Error> {
        let (mut request, profile) = (request.into(), Profile::default());
        request.profile = Some(profile.clone());
        let query = self.parsed(&request)?;
        let mut session = Session::new(self, &query, &request)?;
        let (context, first) = (session.setting.context.clone(), session.plan().await?);
        let mut rows = session.run(&first.0, Input::default());
        while let Some(table) = rows.try_next().await? {
            context.count_results(table.len() as u64);
        }
        drop(rows);
        context.finish();
        let (plan, selection) = profile.take_replacement().unwrap_or(first);
        let measure = |operator| profile.of(operator).map(|stats| (stats.rows, stats.requests, stats.time));
        Ok(self.explanation(&query, &plan, &selection).with_run(context.report(), measure))
    }

    /// The query as standard SPARQL with SERVICE clauses, which any engine can run; see
    /// [`ServiceRewrite`]. Members are probed, and none may fail unless replicas stand in for it.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query), and [`Error::Unusable`] for what SERVICE clauses cannot say.
    pub async fn service_query(&self, request: impl Into<QueryRequest>) -> Result<Query, Error> {
        let request = request.into();
        let query = self.parsed(&request)?;
        let unusable = |cause: fedplan::Inexpressible| Error::Unusable(cause.to_string());
        let rewrite = ServiceRewrite::new(&query).map_err(unusable)?;
        let mut session = Session::new(self, &query, &request)?;
        let selection = session.select(rewrite.bgps()).await?;
        // The query would carry no sign of what it lacks.
        if let Some(notice) = session.setting.context.report().notices.into_iter().find(|n| n.is_incomplete()) {
            return Err(match notice {
                fedcore::Notice::MemberFailed(error) => error.into(),
                other => Error::Unusable(other.to_string()),
            });
        }
        rewrite.finish(self.federation(), &selection).map_err(unusable)
    }

    fn explanation(&self, query: &Query, plan: &PhysicalPlan, selection: &Selection) -> Explanation {
        let mut explanation = Explanation::new(plan, selection, self.federation(), self.0.strategy.name());
        for (id, member) in self.federation().iter() {
            for fragment in member.fragments() {
                explanation.add_note(id, format!("copy of {} from {}", fragment.pattern, fragment.origin));
            }
            if let Some(view) = member.source().view() {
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
