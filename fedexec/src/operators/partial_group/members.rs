//! What one member is asked for a partial group.

use fedcore::{Bindings, Subquery};
use fedplan::{Access, GroupedSubqueries, PartialAggregates, Target};
use futures::future::{OptionFuture, try_join};
use oxrdf::{Literal, Term, Variable};

use crate::error::Result;
use crate::rows::{BufferedTable, RowSet, Table, TermDictionary, TermId};
use crate::runtime::Execution;

/// An access, and the groups that are wanted of it.
#[derive(Clone, Copy)]
pub(super) struct GroupedAccess<'a> {
    pub(super) execution: &'a Execution,
    pub(super) access: &'a Access,
    pub(super) partial: &'a PartialAggregates,
    /// The keys that the rest of the plan reads. The others only tell which members may overlap.
    pub(super) read_keys: &'a [Variable],
}

/// One member's rows, but for those with a blank node in a key.
pub(super) struct MemberShare {
    /// The groups that it has computed.
    pub(super) groups: BufferedTable,
    /// The number of rows in each.
    pub(super) counts: Vec<u64>,
    /// The rows that it cannot group, with all variables of the access.
    pub(super) rows: BufferedTable,
    pub(super) has_blank_groups: bool,
}

impl MemberShare {
    pub(super) fn retain_groups(&mut self, is_kept: &[bool]) {
        self.groups.table = self.groups.table.filter(|group| is_kept[group]);
        let mut is_kept = is_kept.iter();
        self.counts.retain(|_| is_kept.next() == Some(&true));
    }
}

impl GroupedAccess<'_> {
    /// `None` if the member refuses, or sends a count that is no number.
    pub(super) async fn share_of(&self, target: &Target, keys: Option<&Table>) -> Result<Option<MemberShare>> {
        let bound = keys.map_or(&[][..], |keys| keys.variables());
        let member = &self.execution.federation()[target.member];
        let GroupedSubqueries { groups, rows, .. } =
            self.access.grouped(target, member.source().as_ref(), bound, self.partial);
        let answer = async |subquery: Option<Subquery>, columns: Vec<Variable>| {
            let asked = OptionFuture::from(subquery.map(|subquery| self.ask(target, subquery, keys))).await;
            asked.unwrap_or_else(|| Ok(Some(Table::new(columns))))
        };
        let answers = try_join(answer(groups, self.partial.columns()), answer(rows, self.access.variables())).await?;
        let (Some(groups), Some(rows)) = answers else { return Ok(None) };

        let rows = self.with_computed_keys(rows).await?;
        let terms = self.execution.store().terms();
        let without_blank_keys = |table: &Table| {
            let keys = table.project(self.read_keys);
            table.filter(|row| !has_blank_node(keys.row(row), &terms))
        };
        let (ground_groups, ground_rows) = (without_blank_keys(&groups), without_blank_keys(&rows));
        let has_blank_groups = ground_groups.len() < groups.len() || ground_rows.len() < rows.len();
        let count =
            |id| if let Some(Term::Literal(count)) = terms.get(id) { count.value().parse::<u64>().ok() } else { None };
        let Some(mut counts) = ground_groups.values(&self.partial.count).map(count).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        // Without keys, a member that has no rows still has a group.
        let groups = self.buffered(&ground_groups.filter(|row| counts[row] > 0))?;
        counts.retain(|&count| count > 0);
        Ok(Some(MemberShare { groups, counts, rows: self.buffered(&ground_rows)?, has_blank_groups }))
    }

    /// A member's rows that agree with a key, with all variables of the access.
    pub(super) async fn rows_of(&self, target: &Target, keys: &Table) -> Result<Option<Table>> {
        let subquery = Subquery::new(self.access.subquery(target, keys.variables()).pattern, self.access.variables());
        let Some(rows) = self.ask(target, subquery, Some(keys)).await? else { return Ok(None) };
        self.with_computed_keys(rows).await.map(Some)
    }

    /// The columns of a row that is not in a group.
    pub(super) fn row_columns(&self) -> Vec<Variable> {
        self.access.variables().into_iter().chain(self.partial.computed.iter().map(|(key, _)| key.clone())).collect()
    }

    /// The keys by which a member can be asked for rows.
    pub(super) fn stored_keys(&self) -> Vec<Variable> {
        let variables = self.access.variables();
        self.partial.keys.iter().filter(|key| variables.contains(key)).cloned().collect()
    }

    async fn with_computed_keys(&self, mut rows: Table) -> Result<Table> {
        for (key, value) in &self.partial.computed {
            rows = rows.with_column(key, self.execution.values(&value.clone().into(), &rows).await?);
        }
        Ok(rows)
    }

    /// Each row as a group of its own.
    pub(super) fn as_groups(&self, rows: &Table) -> Result<Table> {
        let one = self.execution.store().terms().intern(Some(Literal::from(1).into()))?;
        let PartialAggregates { keys, count, aggregates, .. } = self.partial;
        let arguments = aggregates.iter().flat_map(|aggregate| &aggregate.arguments);
        let columns: Vec<_> = keys.iter().chain([count]).chain(arguments).cloned().collect();
        Ok(rows.with_column(count, std::iter::repeat(one)).project(columns).renamed(self.partial.columns()))
    }

    pub(super) fn buffered(&self, rows: &Table) -> Result<BufferedTable> {
        let mut buffered = BufferedTable::new(rows.variables().clone(), self.execution.budget());
        buffered.append(rows).map(|()| buffered)
    }

    pub(super) async fn ask(
        &self,
        target: &Target,
        mut subquery: Subquery,
        keys: Option<&Table>,
    ) -> Result<Option<Table>> {
        if keys.is_some_and(Table::is_empty) {
            return Ok(Some(Table::new(subquery.variables)));
        }
        subquery.bindings = keys.filter(|keys| keys.width() > 0).map(|keys| {
            let terms = self.execution.store().terms();
            let rows = keys.rows().map(|row| row.iter().filter_map(|&id| terms.get(id).cloned()).collect());
            Bindings::new(keys.variables().to_vec(), rows.collect())
        });
        let answer = self.execution.ask(target.member, subquery).await?;
        Ok(answer.map(|answer| match keys {
            Some(keys) => RowSet::of(keys).semi_join(&answer.table),
            None => answer.table,
        }))
    }
}

pub(super) fn has_blank_node(row: &[TermId], terms: &TermDictionary) -> bool {
    row.iter().any(|&id| terms.has_blank_node(id))
}
