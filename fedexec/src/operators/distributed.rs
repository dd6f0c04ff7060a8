//! Macina's distributed join: the solutions that need triples of more than one member.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::MemberId;
use fedplan::{Operator, Plan};
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};

use super::flow::{collect, lazy};
use super::{Input, checkpoint, evaluate};
use crate::error::Result;
use crate::run::{Rows, Run};
use crate::table::{Matcher, RowSet, Table};

/// The members with a local join that hold all triples of a row, a bit each. Those past the 64th
/// have none, so their solutions are found twice.
type Holders = u64;
/// A pattern at one member, and that member's bit.
type Place = (Arc<Plan>, Holders);

#[derive(Clone)]
struct Join {
    run: Arc<Run>,
    input: Input,
    /// For each pattern that is still to be joined, where it is asked.
    patterns: Vec<Arc<[Place]>>,
}

pub(super) fn join(run: &Arc<Run>, patterns: &[Vec<Arc<Plan>>], local: &[MemberId], mut input: Input) -> Rows {
    let bit = |access: &Arc<Plan>| {
        let Operator::Access(access) = access.operator() else { return None };
        let member = access.targets().first()?.member;
        local.iter().zip(0..Holders::BITS).find_map(|(&own, bit)| (own == member).then_some(1 << bit))
    };
    let with_bits = |each: &Vec<Arc<Plan>>| each.iter().map(|a| (Arc::clone(a), bit(a).unwrap_or(0))).collect();
    let rows = input.keys.take().map_or_else(Table::unit, Arc::unwrap_or_clone);
    let holders = vec![Holders::MAX; rows.len()];
    Join { run: Arc::clone(run), input, patterns: patterns.iter().map(with_bits).collect() }.advance(rows, holders)
}

impl Join {
    /// Joins some rows with the first pattern that they reach, and then with the rest.
    fn advance(mut self, rows: Table, holders: Vec<Holders>) -> Rows {
        if self.patterns.is_empty() {
            return stream::iter([Ok(rows.filter(|row| holders[row] == 0))]).boxed();
        }
        let is_reached = |(access, _): &Place| access.variables().iter().any(|v| rows.column(v).is_some());
        let next = self.patterns.iter().position(|accesses| accesses.first().is_some_and(is_reached));
        let accesses = self.patterns.remove(next.unwrap_or(0));
        Box::pin(try_stream! {
            let Some((mut matches, matches_held)) = self.matches(&accesses, &rows, &holders).await? else { return };
            let partners = matches.table().clone();
            let mut matcher = Matcher::new(rows, partners.variables());
            for (joined, rows) in matcher.prepare(&partners).join(&partners) {
                checkpoint().await;
                let own = joined.project(Arc::clone(partners.variables()));
                let held = own.rows().zip(rows).map(|(own, row)| holders[row] & matches_held[matches.insert(own).0]);
                let (held, rest) = (held.collect(), self.clone());
                let mut answers = lazy(move || rest.advance(joined, held));
                while let Some(table) = answers.try_next().await? {
                    yield table;
                }
            }
        })
    }

    /// The matches of one pattern for some rows, each once, and who holds each.
    async fn matches(
        &self,
        accesses: &[Place],
        rows: &Table,
        holders: &[Holders],
    ) -> Result<Option<(RowSet, Vec<Holders>)>> {
        let asked = accesses.iter().filter_map(|(access, member)| {
            // A member's local join has found whatever the last pattern adds to its own rows.
            let rows = rows.filter(|row| !self.patterns.is_empty() || holders[row] & member == 0);
            let answer = (!rows.is_empty()).then(|| evaluate(&self.run, access, self.input.keyed_by(&rows, access)))?;
            let answer = collect(answer, Arc::clone(access.variables()), &self.run.store.budget);
            Some(async move { answer.await.map(|answer| (answer, *member)) })
        });
        let answers = try_join_all(asked.collect::<Vec<_>>()).await?;
        let Some((first, _)) = answers.first() else { return Ok(None) };
        let (mut matches, mut held) = (RowSet::new(Arc::clone(first.table.variables())), Vec::new());
        for (answer, member) in &answers {
            for row in answer.table.rows() {
                let place = matches.insert(row).0;
                held.resize(matches.table().len(), 0);
                held[place] |= member;
            }
        }
        Ok(Some((matches, held)))
    }
}
