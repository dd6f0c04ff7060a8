//! The warning for a term that nothing provides, which is often a slip in the query or the rules.

use fedcore::{Context, Federation, Notice, Selection};
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Variable};
use spargebra::term::{NamedNodePattern, QuadPattern, TermPattern};

use crate::engine::{Draft, Planned, PlanningStage, QueryMembers};
use crate::error::Result;

/// Warns only where some member has a mapping.
pub(crate) struct WarnOfUnknownTerms;

impl PlanningStage for WarnOfUnknownTerms {
    fn finish(&self, draft: &mut Draft, planned: &mut Planned, members: &QueryMembers) -> Result<()> {
        // It is usual that most names of a term match nothing.
        if draft.names.is_none() {
            warn(members.federation(), &planned.bgps, &planned.selection, &members.settings.context);
        }
        Ok(())
    }
}

fn warn(federation: &Federation, bgps: &[Vec<QuadPattern>], selection: &Selection, context: &Context) {
    let views: Vec<_> = federation.iter().filter_map(|(_, member)| member.description().view).collect();
    // A member that has failed may have had the term, and an engine inside a member sees only that one.
    if views.is_empty() || federation.find("").is_some() || !context.report().is_complete() {
        return;
    }
    let (matched, unmatched): (Vec<_>, Vec<_>) =
        bgps.iter().flatten().partition(|q| !selection.candidates(q).is_empty());
    for (term, any_use) in unmatched.into_iter().filter_map(vocabulary) {
        let is_matched = matched.iter().filter_map(|quad| vocabulary(quad)).any(|(other, _)| other == term);
        if !is_matched && views.iter().all(|view| view.rules_for(&any_use).is_empty()) {
            let message = format!("no rule provides {term}, and no member matches the query's patterns with it");
            context.notify(Notice::Warning(message));
        }
    }
}

/// The class or property that a pattern names, and the pattern of all its uses.
fn vocabulary(quad: &QuadPattern) -> Option<(&NamedNode, QuadPattern)> {
    let NamedNodePattern::NamedNode(predicate) = &quad.predicate else { return None };
    let mut any_use = QuadPattern { subject: Variable::new_unchecked("s").into(), ..quad.clone() };
    match &quad.object {
        TermPattern::NamedNode(class) if *predicate == rdf::TYPE => Some((class, any_use)),
        _ => {
            any_use.object = Variable::new_unchecked("o").into();
            Some((predicate, any_use))
        }
    }
}
