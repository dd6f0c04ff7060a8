//! The steps that features add on a query's way to its plan.

use std::sync::Arc;

use fedcore::{Selection, async_trait};
use fedplan::{PhysicalPlan, PlanRule, PreparedQuery};
use oxrdf::NamedNode;
use spargebra::term::QuadPattern;

use super::members::QueryMembers;
use crate::error::Result;
use crate::rewrites::identity::MergeNames;

/// A feature's part in planning. All stages rewrite the query, then it is planned, and then all finish the plan.
#[async_trait]
pub(crate) trait PlanningStage: Send + Sync {
    /// Changes the query before its sources are selected.
    async fn rewrite(&self, _draft: &mut Draft, _members: &mut QueryMembers) -> Result<()> {
        Ok(())
    }

    /// Checks or changes the finished plan.
    fn finish(&self, _draft: &mut Draft, _planned: &mut Planned, _members: &QueryMembers) -> Result<()> {
        Ok(())
    }
}

/// A query, and what the stages have found out about it.
pub(crate) struct Draft {
    pub(crate) query: PreparedQuery,
    /// The rule that looks for each term under all its names, if any has several.
    pub(crate) names: Option<Arc<MergeNames>>,
    /// Some basic graph patterns for which members have been selected on the way.
    pub(crate) selected: Option<(Vec<Vec<QuadPattern>>, Selection)>,
    /// The extensions that the query uses and no member has. Such a query can be explained, but not run.
    pub(crate) missing_extensions: Vec<NamedNode>,
}

impl Draft {
    pub(super) fn new(query: PreparedQuery) -> Self {
        Self { query, names: None, selected: None, missing_extensions: Vec::new() }
    }

    /// The rules that come before the strategy's.
    pub(super) fn first_rules(&self) -> impl Iterator<Item = Arc<dyn PlanRule>> {
        self.names.iter().map(|rule| Arc::clone(rule) as _)
    }

    /// The patterns that sources are selected for, given those of the query.
    pub(super) fn widened(&self, bgps: Vec<Vec<QuadPattern>>) -> Vec<Vec<QuadPattern>> {
        self.names.iter().fold(bgps, |bgps, rule| rule.bgps(&bgps))
    }
}

/// A plan, and what it rests on.
pub(crate) struct Planned {
    pub(crate) plan: PhysicalPlan,
    pub(crate) bgps: Vec<Vec<QuadPattern>>,
    pub(crate) selection: Selection,
}
