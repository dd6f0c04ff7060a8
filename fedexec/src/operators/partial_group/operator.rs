//! The operator, and its way back to plain rows.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Access, Operator, PartialAggregates, Plan};
use futures::TryStreamExt;
use futures::future::OptionFuture;

use super::cells::Groups;
use super::members::{GroupedAccess, has_blank_node};
use crate::error::Result;
use crate::rows::{Table, TableStream};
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

    /// The groups without a blank node in their key. `None` if the members cannot compute them, or reading all
    /// rows is as cheap.
    async fn at_members(grouped: GroupedAccess<'_>, input: &Input) -> Result<Option<Groups>> {
        let store = grouped.execution.store();
        let keys = input.keys().map(|keys| keys.filter(|row| !has_blank_node(keys.row(row), &store.terms())));
        let Some(mut groups) = grouped.groups(keys.as_ref()).await? else { return Ok(None) };
        groups.has_blank_groups |= keys.as_ref().map(Table::len) != input.keys().map(|keys| keys.len());
        // A blank node can be the least value. It must come from a leaf, whose blank nodes can be compared.
        let terms = store.terms();
        let is_comparable = !groups.table.rows().any(|row| has_blank_node(row, &terms));
        Ok(is_comparable.then_some(groups))
    }
}

impl PhysicalOperator for PartialGroup {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let Self { inner, blank_groups, partial } = self.clone();
        let execution = execution.clone();
        Box::pin(try_stream! {
            let no_access = Access::default();
            let access = plain_access(&inner);
            let (partial, read_keys) = (&*partial, &*partial.keys);
            let grouped = GroupedAccess { execution: &execution, access: access.unwrap_or(&no_access), partial, read_keys };
            let groups = OptionFuture::from(access.map(|_| Self::at_members(grouped, &input))).await.transpose()?;
            let Some(groups) = groups.flatten() else {
                let mut rows = execution.evaluate(&inner, input.for_all_rows());
                while let Some(table) = rows.try_next().await? {
                    yield grouped.as_groups(&table)?;
                }
                return;
            };
            yield groups.table;
            if groups.has_blank_groups {
                let groups = grouped.as_groups(&execution.collect(&blank_groups, input.for_all_rows()).await?.table)?;
                // A member that takes no filter has sent the other rows too.
                let has_blank_key = |row| has_blank_node(&groups.row(row)[..read_keys.len()], &execution.store().terms());
                let blank_groups = groups.filter(has_blank_key);
                yield blank_groups;
            }
        })
    }
}

/// The access below the BINDs of the computed keys, unless a later rule has put something else there.
fn plain_access(plan: &Plan) -> Option<&Access> {
    match plan.operator() {
        Operator::Extend { inner, .. } => plain_access(inner),
        _ => plan.as_access(),
    }
}
