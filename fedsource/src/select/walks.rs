//! Gives the edges that a member's walks have found to the patterns that they are rows of.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use fedcore::algebra::quad_variables;
use fedcore::{Batch, Candidate, Estimate, Hop, MemberId, Selection, Walk, WalkedEdges};
use oxrdf::Term;
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use super::selector::SelectionRequest;
use super::shapes::describe_rows;

/// For each walk of a query, the patterns that its last hop follows.
pub(super) struct WalkedPatterns<'a>(Vec<Step<'a>>);

/// The last hop of a walk, as a pattern. It comes after the step before it.
struct Step<'a> {
    walk: &'a Walk,
    pattern: &'a QuadPattern,
    /// The pattern that leads to it.
    previous: Option<&'a QuadPattern>,
}

/// The edges that each member's walks have found.
pub(super) type FoundEdges = HashMap<(MemberId, Walk), Arc<WalkedEdges>>;

impl<'a> WalkedPatterns<'a> {
    pub(super) fn of(request: &'a SelectionRequest<'_>) -> Self {
        let patterns = request.patterns();
        let mut steps = Vec::new();
        for (start, walks) in &request.walks {
            // The step of a path has no constant, and is followed again and again.
            let is_path = quad_variables([start]).len() == 2 && walks.iter().all(|walk| walk.start.is_some());
            let mut reached = HashMap::<&[Hop], Vec<(&QuadPattern, &TermPattern)>>::new();
            for walk in walks {
                let Some((hop, before)) = walk.hops.split_last() else { continue };
                let is_first = before.is_empty() || is_path;
                let earlier = reached.get(before).cloned().unwrap_or_default();
                for &pattern in if is_first { std::slice::from_ref(&start) } else { &patterns[..] } {
                    let Some((near, far)) = ends(pattern, hop) else { continue };
                    let previous = earlier.iter().find(|(_, node)| is_path || *node == near).map(|(own, _)| *own);
                    if is_first || previous.is_some() {
                        reached.entry(&walk.hops).or_default().push((pattern, far));
                        steps.push(Step { walk, pattern, previous });
                    }
                }
            }
        }
        Self(steps)
    }

    /// Edges are of use only if they hold every node that the pattern before them leads to, in any member.
    pub(super) fn distribute(&self, found: &FoundEdges, selection: &mut Selection) {
        let mut lacking = HashSet::new();
        for Step { walk, pattern, previous } in &self.0 {
            let edges_at = |member| found.get(&(member, (*walk).clone()));
            for Candidate { member, mut estimate, .. } in selection.candidates(pattern).to_vec() {
                let Some(edges) = edges_at(member).filter(|_| estimate.rows.is_none()) else { continue };
                let is_followed = |other: &Candidate| {
                    let theirs = edges_at(other.member).map(|theirs| nodes(theirs));
                    theirs.map_or_else(
                        || !may_lead_on(other, walk, member, found),
                        |theirs| theirs.is_subset(&nodes(edges)),
                    )
                };
                let is_covering = |previous: &&QuadPattern| {
                    !lacking.contains(previous) && selection.candidates(previous).iter().all(is_followed)
                };
                if !previous.iter().all(is_covering) {
                    lacking.insert(*pattern);
                    continue;
                }
                if matches!(edges.near_end(pattern), TermPattern::Variable(_)) {
                    estimate.edges.push(Arc::clone(edges));
                } else {
                    let mut rows = Batch::new(1);
                    edges
                        .neighbours
                        .iter()
                        .flat_map(|(_, reached)| reached)
                        .for_each(|term| rows.push([Some(term.clone())]));
                    estimate = Estimate::from_rows(rows);
                    describe_rows(pattern, &mut estimate);
                }
                selection.insert(pattern, member, estimate);
            }
        }
    }
}

fn nodes(edges: &WalkedEdges) -> HashSet<&Term> {
    edges.neighbours.iter().map(|(node, _)| node).collect()
}

/// Whether another member may have the hop before the walk's last, for the nodes that this member's walk has passed.
fn may_lead_on(other: &Candidate, walk: &Walk, member: MemberId, found: &FoundEdges) -> bool {
    let mut shorter = walk.clone();
    shorter.hops.pop();
    let Some(passed) = found.get(&(member, shorter)) else { return true };
    let mut known = other.estimate.variable_stats.iter().filter_map(|stats| stats.iri_prefixes.as_ref()).peekable();
    known.peek().is_none() || known.any(|prefixes| nodes(passed).iter().any(|node| prefixes.admits(node.as_ref())))
}

/// The end of the pattern that the hop leaves, and the other variable that it reaches.
fn ends<'a>(pattern: &'a QuadPattern, hop: &Hop) -> Option<(&'a TermPattern, &'a TermPattern)> {
    let NamedNodePattern::NamedNode(predicate) = &pattern.predicate else { return None };
    let (near, _, far) =
        Hop::along(&pattern.subject, predicate, &pattern.object).into_iter().find(|way| way.1 == *hop)?;
    let is_fit = pattern.graph_name == GraphNamePattern::DefaultGraph && matches!(far, TermPattern::Variable(_));
    (is_fit && near != far).then_some((near, far))
}
