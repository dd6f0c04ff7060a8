//! Reading the rows of a subquery from the index.

use std::sync::Arc;

use fedcore::{Batch, BatchStream, Lookup, Subquery};
use oxrdf::{Term, Variable};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};
use tokio::task::coop::consume_budget;

use super::index::{EncodedQuad, QuadIndex};

pub(super) const BATCH_ROWS: usize = 1024;
/// A scan offers to yield after this many quads.
const YIELD_INTERVAL: usize = 64;

/// Quads are matched as numbers, so no term is copied for one that is dropped.
pub(super) fn scan(index: Arc<QuadIndex>, subquery: Subquery) -> BatchStream {
    Box::pin(async_stream::try_stream! {
        let lookups = Lookup::of(&subquery)?;
        let Some(pattern) = subquery.quads().and_then(|mut quads| quads.pop()) else { return };
        let columns: Vec<Option<usize>> =
            subquery.variables.iter().map(|variable| positions(&pattern, variable).next()).collect();
        let repeats = repeated_positions(&pattern);
        let mut found: Vec<EncodedQuad> = Vec::new();
        let mut wanted = subquery.limit.unwrap_or(usize::MAX);
        for matches in lookups.iter().filter_map(|lookup| index.key(lookup)).map(|key| index.find(key)) {
            for offset in matches.range.clone() {
                if wanted == 0 {
                    break;
                }
                let quad = index.encoded_quad(&matches, offset);
                if repeats.iter().all(|&(first, second)| quad[first] == quad[second]) {
                    found.push(quad);
                    wanted -= 1;
                }
                if found.len() == BATCH_ROWS {
                    yield rows(&index, &std::mem::take(&mut found), &columns);
                }
                // This loop never waits, so it must yield now and then to let timers and other tasks run.
                if offset % YIELD_INTERVAL == 0 {
                    consume_budget().await;
                }
            }
        }
        if !found.is_empty() {
            yield rows(&index, &found, &columns);
        }
    })
}

/// `columns` has the position in a quad of each column.
fn rows(index: &QuadIndex, quads: &[EncodedQuad], columns: &[Option<usize>]) -> Batch {
    let cells = |quad: EncodedQuad| columns.iter().map(move |&position| index.term(quad[position?]));
    let mut batch = Batch::new(columns.len());
    for &quad in quads {
        batch.push(cells(quad).map(Option::<&Term>::cloned));
    }
    batch
}

/// The pairs of positions that hold the same variable.
fn repeated_positions(pattern: &QuadPattern) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    for variable in fedcore::algebra::quad_variables([pattern]) {
        let own: Vec<usize> = positions(pattern, &variable).collect();
        pairs.extend(own.iter().copied().zip(own.iter().copied().skip(1)));
    }
    pairs
}

/// Returns the positions of a variable among subject, predicate, object and graph.
pub(super) fn positions(pattern: &QuadPattern, variable: &Variable) -> impl Iterator<Item = usize> + use<> {
    let holds = [
        matches!(&pattern.subject, TermPattern::Variable(own) if own == variable),
        matches!(&pattern.predicate, NamedNodePattern::Variable(own) if own == variable),
        matches!(&pattern.object, TermPattern::Variable(own) if own == variable),
        matches!(&pattern.graph_name, GraphNamePattern::Variable(own) if own == variable),
    ];
    (0..4).filter(move |position| holds[*position])
}
