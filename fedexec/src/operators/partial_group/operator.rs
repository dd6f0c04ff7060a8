//! The operator, and its way back to plain rows.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{PartialAggregates, Plan};
use futures::TryStreamExt;
use futures::future::try_join_all;
use oxrdf::Literal;

use super::members::{GroupedAccess, has_blank_node};
use super::overlap::count_once;
use crate::error::Result;
use crate::rows::{BufferedTable, Table, TableStream};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// The groups of an access as its members compute them. A GROUP BY above combines its rows.
///
/// A row that several members hold counts once. Where members may overlap in a group, the largest
/// keeps its figures. The rows of the others are read, and sent to it as keys to find the common ones.
#[derive(Debug, Clone)]
pub struct PartialGroup {
    inner: Arc<Plan>,
    blank_groups: Arc<Plan>,
    partial: Arc<PartialAggregates>,
}

impl PartialGroup {
    /// The groups of `inner`, which is an access. `blank_groups` has its rows with a blank node in a key.
    pub fn new(inner: Arc<Plan>, blank_groups: Arc<Plan>, partial: Arc<PartialAggregates>) -> Self {
        Self { inner, blank_groups, partial }
    }

    /// The groups without a blank node in their key, and whether there may be others. `None` if the
    /// members cannot compute them, or reading all rows is as cheap.
    async fn at_members(&self, execution: &Execution, input: &Input) -> Result<Option<(BufferedTable, bool)>> {
        let Some(access) = self.inner.as_access() else { return Ok(None) };
        let grouped = GroupedAccess { execution, access, partial: &self.partial };
        let keys = input.keys().map(|keys| {
            let terms = execution.store().terms();
            keys.filter(|row| !has_blank_node(keys.row(row), &terms))
        });
        let has_blank_keys = keys.as_ref().map(Table::len) != input.keys().map(|keys| keys.len());
        let shares = try_join_all(access.targets.iter().map(|target| grouped.share_of(target, keys.as_ref()))).await?;
        let Some(mut shares) = shares.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let has_blank_groups = has_blank_keys || shares.iter().any(|share| share.has_blank_groups);
        let Some(rows) = count_once(&grouped, &mut shares).await? else { return Ok(None) };
        let mut all = BufferedTable::new(self.partial.columns(), execution.budget());
        all.append(&self.as_groups(execution, &rows)?)?;
        shares.iter().try_for_each(|share| all.append(&share.groups.table))?;
        // A blank node can be the least value. It must come from a leaf, whose blank nodes can be compared.
        let terms = execution.store().terms();
        let is_comparable = !all.table.rows().any(|row| has_blank_node(row, &terms));
        Ok(is_comparable.then_some((all, has_blank_groups)))
    }

    /// Each row as a group of its own.
    fn as_groups(&self, execution: &Execution, rows: &Table) -> Result<Table> {
        let one = execution.store().terms().intern(Some(Literal::from(1).into()))?;
        let PartialAggregates { keys, count, aggregates, .. } = &*self.partial;
        let arguments = aggregates.iter().flat_map(|aggregate| &aggregate.arguments);
        let columns: Vec<_> = keys.iter().chain([count]).chain(arguments).cloned().collect();
        Ok(rows.with_column(count, std::iter::repeat(one)).project(columns).renamed(self.partial.columns()))
    }
}

impl PhysicalOperator for PartialGroup {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let this = self.clone();
        let execution = execution.clone();
        Box::pin(try_stream! {
            let Some((groups, has_blank_groups)) = this.at_members(&execution, &input).await? else {
                let mut rows = execution.evaluate(&this.inner, input.for_all_rows());
                while let Some(table) = rows.try_next().await? {
                    yield this.as_groups(&execution, &table)?;
                }
                return;
            };
            yield groups.table.clone();
            if has_blank_groups {
                let rows = execution.collect(&this.blank_groups, input.for_all_rows()).await?;
                let groups = this.as_groups(&execution, &rows.table)?;
                // A member that takes no filter has sent the other rows too.
                let has_blank_key = |row| has_blank_node(&groups.row(row)[..this.partial.keys.len()], &execution.store().terms());
                let blank_groups = groups.filter(has_blank_key);
                yield blank_groups;
            }
        })
    }
}
