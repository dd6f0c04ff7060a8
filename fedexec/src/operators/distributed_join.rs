//! Macina's distributed join: the solutions that need triples of more than one member.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::MemberId;
use fedplan::Plan;
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};

use crate::error::Result;
use crate::rows::{JoinIndex, RowSet, Table, TableStream};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint, lazy};

/// The members with a local join that hold all triples of a row, a bit each. Those past the 64th
/// have none, so their solutions are found twice.
type HolderBits = u64;
/// A pattern at one member, and that member's bit.
type MemberAccess = (Arc<Plan>, HolderBits);

/// Macina's distributed join. It joins triple patterns across members, and leaves out the solutions
/// that one member has found by joining them itself.
#[derive(Debug, Clone)]
pub struct DistributedJoin {
    patterns: Vec<Arc<[MemberAccess]>>,
}

impl DistributedJoin {
    /// Each pattern is given as one access for each of its members. The `local` members join all
    /// patterns themselves, beside this operator.
    pub fn new(patterns: &[Vec<Arc<Plan>>], local: &[MemberId]) -> Self {
        let bit = |access: &Plan| {
            let member = access.as_access()?.targets.first()?.member;
            local.iter().zip(0..HolderBits::BITS).find_map(|(&own, bit)| (own == member).then_some(1 << bit))
        };
        let with_bit = |access: &Arc<Plan>| (Arc::clone(access), bit(access).unwrap_or(0));
        Self { patterns: patterns.iter().map(|accesses| accesses.iter().map(with_bit).collect()).collect() }
    }
}

impl PhysicalOperator for DistributedJoin {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let rows = input.keys().map_or_else(Table::unit, |keys| Table::clone(keys));
        let holders = vec![HolderBits::MAX; rows.len()];
        let remaining = RemainingPatterns {
            execution: execution.clone(),
            input: input.with_keys(None),
            patterns: self.patterns.clone(),
        };
        remaining.advance(rows, holders)
    }
}

#[derive(Clone)]
struct RemainingPatterns {
    execution: Execution,
    input: Input,
    /// For each pattern that is still to be joined, where it is asked.
    patterns: Vec<Arc<[MemberAccess]>>,
}

impl RemainingPatterns {
    /// Joins some rows with the first pattern that they reach, and then with the rest.
    fn advance(mut self, rows: Table, holders: Vec<HolderBits>) -> TableStream {
        if self.patterns.is_empty() {
            return stream::iter([Ok(rows.filter(|row| holders[row] == 0))]).boxed();
        }
        let is_reached = |(access, _): &MemberAccess| access.variables().iter().any(|v| rows.column(v).is_some());
        let next = self.patterns.iter().position(|accesses| accesses.first().is_some_and(is_reached));
        let accesses = self.patterns.remove(next.unwrap_or(0));
        Box::pin(try_stream! {
            let Some((mut matches, matches_held)) = self.matches(&accesses, &rows, &holders).await? else { return };
            let partners = matches.table().clone();
            let mut index = JoinIndex::new(rows, partners.variables());
            for (joined, rows) in index.prepare(&partners).join(&partners) {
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
        accesses: &[MemberAccess],
        rows: &Table,
        holders: &[HolderBits],
    ) -> Result<Option<(RowSet, Vec<HolderBits>)>> {
        let asked = accesses.iter().filter_map(|(access, member)| {
            // A member's local join has found whatever the last pattern adds to its own rows.
            let rows = rows.filter(|row| !self.patterns.is_empty() || holders[row] & member == 0);
            let answer = (!rows.is_empty())
                .then(|| self.execution.collect(access, self.input.for_partners_of(&rows, access)))?;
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
