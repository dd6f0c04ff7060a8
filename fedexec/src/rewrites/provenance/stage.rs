//! Adds the provenance column to a finished plan.

use oxrdf::Variable;

use super::trace::add_provenance;
use crate::engine::{Draft, Planned, PlanningStage, QueryMembers};
use crate::error::Result;

pub(crate) struct AddProvenance(pub(crate) Variable);

impl PlanningStage for AddProvenance {
    fn finish(&self, draft: &mut Draft, planned: &mut Planned, _: &QueryMembers) -> Result<()> {
        add_provenance(&mut planned.plan, &self.0, draft.names.as_ref().map(|rule| rule.classes()))
    }
}
