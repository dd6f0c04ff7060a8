//! Joins of two plans: bind join, OPTIONAL, MINUS and the symmetric hash join.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Formula, Plan};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::Variable;

use super::flow::each_chunk;
use super::{Input, checkpoint, evaluate};
use crate::expression;
use crate::run::{Rows, Run};
use crate::table::{Matcher, RowSet, Table};
use crate::terms::UNBOUND;

#[derive(Clone)]
pub(super) enum Kind {
    Inner,
    Optional(Option<Formula>),
    /// With the variables of which a row and its partner must both bind one.
    Minus(Vec<Variable>),
}

/// Asks `right` for the partners of each chunk of `left`.
pub(super) fn dependent(run: &Arc<Run>, left: &Arc<Plan>, right: &Arc<Plan>, kind: Kind, input: Input) -> Rows {
    let mut below = if matches!(kind, Kind::Optional(_)) { input.clone() } else { input.unlimited() };
    if !matches!(kind, Kind::Inner) && !right.is_correlated() {
        below.followers.push(Arc::clone(right));
    }
    let (rows, demand) = (evaluate(run, left, below), input.demand);
    let (run, right) = (Arc::clone(run), Arc::clone(right));
    each_chunk(rows, demand, move |chunk| {
        let mut keyed = input.keyed_by(&chunk, &right);
        keyed.demand = demand.filter(|_| !matches!(kind, Kind::Minus(_)));
        let partners = evaluate(&run, &right, keyed);
        match_chunk(Arc::clone(&run), Matcher::new(chunk, right.variables()), partners, kind.clone())
    })
}

fn match_chunk(run: Arc<Run>, mut chunk: Matcher, mut partners: Rows, kind: Kind) -> Rows {
    Box::pin(try_stream! {
        let mut is_matched = vec![false; chunk.rows().len()];
        let mut subtracted = None;
        let mut memory = run.store.budget.reserve();
        while let Some(table) = partners.try_next().await? {
            if let Kind::Minus(shared) = &kind {
                // Only the variables of both sides matter, and each of their values only once.
                let subtracted = subtracted.get_or_insert_with(|| {
                    let common = table.variables().iter().filter(|variable| chunk.rows().column(variable).is_some());
                    RowSet::new(common.cloned().collect::<Vec<_>>())
                });
                let new = subtracted.insert_all(&table.project(Arc::clone(subtracted.table().variables())));
                memory.add_rows(new.len(), new.width())?;
                subtract(&mut chunk, &new.project(Arc::clone(table.variables())), shared, &mut is_matched);
                continue;
            }
            for (joined, rows) in chunk.prepare(&table).join(&table) {
                let holds = match &kind {
                    Kind::Optional(Some(condition)) => expression::test(&run, condition, &joined).await?,
                    _ => vec![true; joined.len()],
                };
                rows.iter().zip(&holds).for_each(|(&row, holds)| is_matched[row] |= holds);
                checkpoint().await;
                yield joined.filter(|row| holds[row]);
            }
        }
        if !matches!(kind, Kind::Inner) {
            yield chunk.rows().filter(|row| !is_matched[row]);
        }
    })
}

fn subtract(chunk: &mut Matcher, subtrahend: &Table, shared: &[Variable], is_matched: &mut [bool]) {
    let (own, other) = (chunk.rows().project(shared), subtrahend.project(shared));
    let matches = chunk.prepare(subtrahend);
    for (row, values) in subtrahend.rows().zip(other.rows()) {
        for partner in matches.of(row) {
            is_matched[partner] |= own.row(partner).iter().zip(values).any(|(&a, &b)| a != UNBOUND && b != UNBOUND);
        }
    }
}

/// Reads both sides at once, and joins each batch with what the other side has given so far.
pub(super) fn symmetric(run: &Arc<Run>, left: &Arc<Plan>, right: &Arc<Plan>, input: &Input) -> Rows {
    let input = Input { followers: Vec::new(), ..input.unlimited() };
    let side = |plan, side: usize| evaluate(run, plan, input.clone()).map_ok(move |table| (side, table));
    let mut both = stream::select(side(left, 0), side(right, 1)).boxed();
    let empty = |own: &Plan, other: &Plan| Matcher::new(Table::new(Arc::clone(own.variables())), other.variables());
    let (mut seen, mut memory) = ([empty(left, right), empty(right, left)], run.store.budget.reserve());
    Box::pin(try_stream! {
        while let Some((side, table)) = both.try_next().await? {
            memory.add_rows(table.len(), table.width())?;
            seen[side].append(&table);
            for (joined, _) in seen[1 - side].prepare(&table).join(&table) {
                checkpoint().await;
                yield joined;
            }
        }
    })
}
