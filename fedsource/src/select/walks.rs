//! Gives the edges that a member's walks have found to the patterns that they are rows of.

use std::collections::HashMap;
use std::sync::Arc;

use fedcore::algebra::quad_variables;
use fedcore::{Batch, Estimate, Hop, MemberId, Selection, Walk, WalkedEdges};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use super::selector::SelectionRequest;
use super::shapes::describe_rows;

/// For each walk of a query, the patterns that its last hop follows.
pub(super) struct WalkedPatterns<'a>(HashMap<&'a Walk, Vec<&'a QuadPattern>>);

impl<'a> WalkedPatterns<'a> {
    pub(super) fn of(request: &'a SelectionRequest<'_>) -> Self {
        let patterns = request.patterns();
        let mut followed = HashMap::<&Walk, Vec<&QuadPattern>>::new();
        for (start, walks) in &request.walks {
            // The step of a path has no constant, and is followed again and again.
            let is_path = quad_variables([start]).len() == 2 && walks.iter().all(|walk| walk.start.is_some());
            let mut reached = HashMap::<&[Hop], Vec<&TermPattern>>::new();
            for walk in walks {
                let Some((hop, before)) = walk.hops.split_last() else { continue };
                let is_first = before.is_empty() || is_path;
                let nodes = reached.get(before).cloned().unwrap_or_default();
                for &pattern in if is_first { std::slice::from_ref(&start) } else { &patterns[..] } {
                    if let Some((_, far)) = ends(pattern, hop).filter(|(near, _)| is_first || nodes.contains(near)) {
                        reached.entry(&walk.hops).or_default().push(far);
                        followed.entry(walk).or_default().push(pattern);
                    }
                }
            }
        }
        Self(followed)
    }

    pub(super) fn distribute(&self, found: Vec<Arc<WalkedEdges>>, member: MemberId, selection: &mut Selection) {
        for edges in found {
            for &pattern in self.0.get(&edges.walk).into_iter().flatten() {
                let Some(mut estimate) = selection.estimate(pattern, member).filter(|own| own.rows.is_none()).cloned()
                else {
                    continue;
                };
                if matches!(edges.near_end(pattern), TermPattern::Variable(_)) {
                    estimate.edges.push(Arc::clone(&edges));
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

/// The end of the pattern that the hop leaves, and the other variable that it reaches.
fn ends<'a>(pattern: &'a QuadPattern, hop: &Hop) -> Option<(&'a TermPattern, &'a TermPattern)> {
    let NamedNodePattern::NamedNode(predicate) = &pattern.predicate else { return None };
    let (near, _, far) =
        Hop::along(&pattern.subject, predicate, &pattern.object).into_iter().find(|way| way.1 == *hop)?;
    let is_fit = pattern.graph_name == GraphNamePattern::DefaultGraph && matches!(far, TermPattern::Variable(_));
    (is_fit && near != far).then_some((near, far))
}
