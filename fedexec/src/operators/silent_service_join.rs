//! SERVICE SILENT with keys.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::Plan;
use futures::{StreamExt, TryStreamExt, stream};

use super::bind_join::join;
use super::left_join::left_join;
use super::service_scan::silenced;
use crate::rows::{JoinIndex, TableStream};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// A join with a SERVICE SILENT, which answers for all rows or fails for all.
///
/// It reads the left whole and asks the service for all its keys, before it gives a row.
#[derive(Debug, Clone)]
pub struct SilentServiceJoin {
    left: Arc<Plan>,
    service: Arc<Plan>,
    is_optional: bool,
}

impl SilentServiceJoin {
    /// The join of a plan with a SERVICE that is not silent itself.
    pub fn new(left: Arc<Plan>, service: Arc<Plan>) -> Self {
        Self { left, service, is_optional: false }
    }

    /// Also gives the left's rows that have no partner.
    #[must_use]
    pub fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }
}

impl PhysicalOperator for SilentServiceJoin {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let Self { left, service, is_optional } = self.clone();
        let execution = execution.clone();
        Box::pin(try_stream! {
            let left_rows = execution.collect(&left, input.for_all_rows()).await?;
            if left_rows.table.is_empty() {
                return;
            }
            let mut wanted = input.for_partners_of(&left_rows.table, &service);
            if !input.is_only_evaluation() {
                // Other keys could fail after these have passed. Without keys, all evaluations share one outcome.
                wanted = wanted.with_keys(None);
            }
            let answer = execution.collect(&service, wanted).await;
            let partners = match &answer {
                Ok(rows) => rows.table.clone(),
                Err(error) => silenced(error.clone(), &execution)?.into_columns(service.variables()),
            };
            let index = JoinIndex::new(left_rows.table.clone(), service.variables());
            let partners = stream::iter([Ok(partners)]).boxed();
            let mut rows = if is_optional { left_join(execution.clone(), index, partners, None) } else { join(index, partners) };
            while let Some(table) = rows.try_next().await? {
                yield table;
            }
        })
    }
}
