//! Finds the members with links, and all names of the query's constants.

use std::sync::Arc;

use fedcore::{Federation, async_trait};
use fedplan::LogicalPlan;
use oxrdf::NamedNode;

use super::classes::Classes;
use super::constants::{constants_of, with_canonical_names};
use super::links::{LinkSources, Secrecy, link_patterns};
use super::rule::MergeNames;
use super::settings::SameAs;
use crate::engine::{Draft, PlanningStage, QueryMembers};
use crate::error::{Error, Result};

pub(crate) struct ResolveNames(pub(crate) Arc<SameAs>);

#[async_trait]
impl PlanningStage for ResolveNames {
    async fn rewrite(&self, draft: &mut Draft, members: &mut QueryMembers) -> Result<()> {
        // A triple term keeps the names that it was written with, so it would not meet the merged ones.
        let pattern = draft.query.pattern();
        if fedcore::rdf12::names_triple_terms(pattern) {
            return Err(crate::Error::Unusable("a query with triple terms cannot merge the names of things".into()));
        }
        let same_as = &self.0;
        let federation = members.federation().clone();
        let trusted = same_as.trusted(&federation);
        // If no constant has another name, the probe for links is the only one that the query needs.
        let own_plan = (trusted.len() == federation.len()).then(|| LogicalPlan::new(&draft.query));
        let own_bgps = own_plan.as_ref().map(LogicalPlan::bgps);
        let walks = own_plan.map(|plan| members.walks(&plan)).unwrap_or_default();
        let bgps = [link_patterns(same_as), own_bgps.clone().unwrap_or_default()].concat();
        loop {
            let selection = members.select_among(&bgps, &trusted, &walks).await?;
            let links = LinkSources::new(same_as, &federation, &selection, &members.settings.dispensable);
            members.settings.has_confidential_names = links.are_confidential;
            let budget = members.settings.store.budget.clone();
            let classes = Classes::new(Arc::clone(same_as), links, federation.clone(), budget);
            draft.selected = own_bgps.clone().map(|bgps| (bgps, selection));
            if classes.is_trivial() {
                return Ok(());
            }
            let constants = constants_of(&draft.query);
            match members
                .clock
                .within(classes.resolve(constants.clone(), Secrecy::Public, &members.settings.context))
                .await
            {
                Err(Error::Member(error)) if members.can_replan(&error) => continue,
                outcome => outcome?,
            }
            constants.iter().try_for_each(|constant| check_names_are_public(constant, &classes, &federation))?;
            draft.query = with_canonical_names(&draft.query, &classes);
            draft.names = Some(Arc::new(MergeNames::new(Arc::new(classes), &draft.query)));
            return Ok(());
        }
    }
}

/// The other names of a constant are written into the patterns that all members are probed for.
fn check_names_are_public(constant: &NamedNode, classes: &Classes, federation: &Federation) -> Result<()> {
    let is_secret =
        classes.of(constant).is_some_and(|class| class.linked_by.iter().any(|&id| federation[id].is_confidential()));
    match federation.iter().find(|(_, member)| is_secret && member.is_public()) {
        Some((_, public)) => Err(Error::confidential(public, format!("such a member gives {constant} another name"))),
        None => Ok(()),
    }
}
