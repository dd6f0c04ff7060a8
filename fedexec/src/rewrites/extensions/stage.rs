//! Sends magic predicates and services to the members that have them.

use std::collections::HashMap;

use fedcore::algebra::any_triple;
use fedcore::async_trait;
use oxrdf::NamedNode;

use super::patterns::ExtensionRouter;
use crate::engine::{Draft, Planned, PlanningStage, QueryMembers};
use crate::error::Result;

pub(crate) struct RouteExtensions;

#[async_trait]
impl PlanningStage for RouteExtensions {
    async fn rewrite(&self, draft: &mut Draft, members: &mut QueryMembers) -> Result<()> {
        let federation = members.federation().clone();
        let Some(mut router) = ExtensionRouter::for_query(&draft.query, &federation) else { return Ok(()) };
        // Any probe shows which engine a member runs.
        members.select(&[vec![any_triple()]], &HashMap::new()).await?;
        let query = router.rewrite()?;
        draft.missing_extensions = router.unknown;
        draft.query = query;
        Ok(())
    }

    /// Data may use the IRI of a magic predicate too.
    fn finish(&self, draft: &mut Draft, planned: &mut Planned, _: &QueryMembers) -> Result<()> {
        let is_in_data = |name: &NamedNode| {
            let mut uses = planned.bgps.iter().flatten().filter(|quad| quad.predicate == name.clone().into());
            uses.any(|quad| !planned.selection.candidates(quad).is_empty())
        };
        draft.missing_extensions.retain(|name| !is_in_data(name));
        Ok(())
    }
}
