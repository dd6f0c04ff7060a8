//! Walking the paths that no one member will evaluate, although a summary spares the other probes.

use fedcore::{MemberId, Probe, Selection, Subquery, Walk};
use futures::future::join_all;
use oxrdf::Variable;
use spargebra::algebra::{GraphPattern, PropertyPathExpression};
use spargebra::term::{GraphNamePattern, QuadPattern};

use crate::SelectionRequest;

/// Sends a path's walks to the one member that has its predicate, if that member cannot be sent the path.
/// The engine would otherwise take a round for each hop, of which this request replaces at least the first.
pub(super) async fn walk_paths(request: &SelectionRequest<'_>, covered: &[MemberId], selection: &Selection) {
    let probes = request.walks.iter().filter_map(|(pattern, walks)| {
        let [only] = selection.candidates(pattern) else { return None };
        let first = walks.first().filter(|_| covered.contains(&only.member) && only.estimate.rows.is_none())?;
        let member = &request.federation[only.member];
        let needs_rounds = member.capabilities().language == fedcore::Language::Sparql
            && is_path(pattern)
            && !member.source().accepts(&path(first)?);
        let mut probe = Probe::new(first_hop(first)?);
        probe.walks.clone_from(walks);
        needs_rounds.then_some((member, probe))
    });
    // Nothing rests on the outcome. If the member has failed for good, the query's own requests find that out.
    join_all(probes.map(async |(member, probe)| member.estimate(&[probe], request.context).await)).await;
}

/// Any other pattern that begins a walk from a constant holds that constant.
fn is_path(pattern: &QuadPattern) -> bool {
    fedcore::algebra::quad_variables([pattern]).len() == 2
}

fn first_hop(walk: &Walk) -> Option<QuadPattern> {
    let triple = walk.hops.first()?.pattern(walk.start.clone()?.into(), end().into());
    let graph_name = GraphNamePattern::DefaultGraph;
    Some(QuadPattern { subject: triple.subject, predicate: triple.predicate, object: triple.object, graph_name })
}

fn path(walk: &Walk) -> Option<Subquery> {
    let QuadPattern { subject, object, .. } = first_hop(walk)?;
    let path = PropertyPathExpression::OneOrMore(Box::new(walk.hops.first()?.predicate.clone().into()));
    Some(Subquery::new(GraphPattern::Path { subject, path, object }, vec![end()]))
}

fn end() -> Variable {
    Variable::new_unchecked("end")
}
